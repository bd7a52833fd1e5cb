//! The engine that takes its ticks on a network of agents. It is their clock, their oracle and their
//! telemetry sink, and never carries an estimate from one to another.
//!
//! Call [`Coordinator::listen`], [`Coordinator::open`] and [`Admission::conduct`]; drive the [`Network`] as an
//! [`Engine`], and end with [`Network::dismiss`].

#![warn(missing_docs)]

mod absences;
mod measures;
mod membership;
mod outage;
mod service;
mod windows;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use dissent_experiment::data::Survey;
use dissent_experiment::{Experiment, Needs, Requirements};
use dissent_numerics::objective::{Curvature, value_and_gradient};
use dissent_numerics::{Objective, Pooled, Score};
use dissent_proto::net::{Listener, Patience, Security, SetupError};
use dissent_protocol::{Advance, Engine, NetworkLog, RunError, State, Traffic, Window};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::{Mutex, OwnedMutexGuard, watch};

pub use absences::Absences;
pub use membership::Farewell;
use membership::Membership;
use service::Guard;
use windows::WindowRunner;

/// Sending a value to an agent is taken to cost as much as so many multiplications.
const LOCAL_WORK: usize = 10_000;

/// Where and how the coordinator waits for its agents.
#[derive(Clone)]
pub struct Settings {
    /// The address to listen on, as host:port. Port 0 takes a free one.
    pub listen: String,
    /// How its connections are protected.
    pub security: Security,
    /// Whether an agent must name the run to be let in.
    pub require_run_id: bool,
    /// How long agents have to arrive at first, and to read their data.
    pub wait: Duration,
    /// How long a lost agent or a broken edge has to come back.
    pub timeout: Duration,
}

/// Stops a run from another thread.
#[derive(Clone, Default)]
pub struct StopSignal(watch::Sender<Option<RunError>>);

impl StopSignal {
    /// The first reason stands, unless the user then interrupts: a signal to a whole job kills agents too.
    pub fn raise(&self, reason: RunError) {
        self.0.send_modify(|raised| {
            if raised.is_none() || reason == RunError::Interrupted {
                *raised = Some(reason);
            }
        });
    }

    /// Gives the reason as an error, if one has been raised.
    pub fn check(&self) -> Result<(), RunError> {
        self.0.borrow().clone().map_or(Ok(()), Err)
    }
}

/// A bound port, on which nobody is let in yet.
pub struct Coordinator {
    runtime: Runtime,
    listener: Listener,
    settings: Settings,
    patience: Duration,
    secret: Option<String>,
}

impl Coordinator {
    /// Binds the port.
    pub fn listen(settings: Settings) -> Result<Self, SetupError> {
        // One thread of its own answers keep-alives, however long the caller spends on its files.
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build();
        let runtime = runtime.map_err(|error| SetupError(format!("cannot start the network thread: {error}")))?;
        let listener = runtime.block_on(async { Listener::bind(&settings.listen, &settings.security) })?;
        Ok(Self { runtime, listener, settings, patience: Patience::DEFAULT, secret: None })
    }

    /// Sets how long an agent may be silent before it is reported as missing. The agents are told, and wait twice as
    /// long for each other and for the coordinator.
    pub fn with_patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Lets in only agents that show `secret`.
    pub fn with_secret(self, secret: String) -> Self {
        Self { secret: Some(secret), ..self }
    }

    /// The address that was bound.
    pub fn address(&self) -> SocketAddr {
        self.listener.address
    }

    /// Begins to accept connections from so many agents.
    pub fn open(self, agents: usize, needs: &Needs, run_id: &str, stop: &StopSignal) -> Admission {
        let Self { runtime, listener, settings, patience, secret } = self;
        let patience = Patience { silence: patience, agents };
        let guard = secret.map_or_else(|| Guard::Security(settings.security.clone()), Guard::Secret);
        let events = service::spawn(&runtime, listener, patience.with_agent(), guard);
        let membership = Membership::new(settings, patience, run_id, needs, events, stop.0.subscribe());
        Admission { runtime, membership }
    }
}

/// Agents may come, though the experiment may not be whole yet.
pub struct Admission {
    runtime: Runtime,
    membership: Membership,
}

impl Admission {
    /// From here on, an agent whose program lacks the algorithm or the objective is refused.
    #[doc(hidden)]
    pub fn require(&mut self, requirements: Requirements) {
        self.membership.requirements = requirements;
    }

    /// Tells who is missing, from now until the run ends.
    pub fn absences(&self) -> Absences {
        self.membership.absences.clone()
    }

    /// Waits for all agents, and gives what they say of their own files.
    pub fn surveys(&mut self) -> Result<Vec<Survey>, RunError> {
        self.runtime.block_on(self.membership.surveys())
    }

    /// Waits for all agents, and gives what they pool of their rows, for [`Experiment::rescale_by`].
    pub fn pooled(&mut self, experiment: &Experiment) -> Result<Pooled, RunError> {
        self.require(experiment.requirements());
        self.membership.expect_data_of(experiment);
        self.runtime.block_on(measures::pooled(&mut self.membership, experiment))
    }

    /// Waits for all agents, and gives the curvatures of their functions, for [`Experiment::choose_step`].
    pub fn curvatures(&mut self, experiment: &Experiment) -> Result<Vec<Curvature>, RunError> {
        self.require(experiment.requirements());
        self.membership.expect_data_of(experiment);
        self.runtime.block_on(measures::curvatures(&mut self.membership, experiment))
    }

    /// Tells the agents why there will be no run.
    pub fn dismiss(mut self, reason: String) {
        self.runtime.block_on(self.membership.dismiss(Farewell::Stopped(reason), Duration::ZERO));
    }

    /// Gives the engine that runs `experiment`. It waits for the agents when it is first used.
    pub fn conduct(mut self, experiment: &Experiment) -> Network {
        self.require(experiment.requirements());
        self.membership.expect_data_of(experiment);
        let assignments =
            (0..experiment.plan.graph.nodes()).map(|agent| experiment.problem.assignment(agent)).collect();
        let runner = WindowRunner::new(experiment.plan.clone(), assignments, self.membership);
        let dimension = experiment.plan.rules.dimension;
        let most_work = (LOCAL_WORK * dimension).saturating_mul(experiment.plan.graph.nodes());
        let functions = experiment.problem.objective().filter(|functions| functions.work() <= most_work);
        Network {
            runtime: self.runtime,
            runner: Arc::new(Mutex::new(runner)),
            functions,
            agents: experiment.plan.graph.nodes(),
            dimension,
            needs_roll_call: true,
        }
    }
}

/// The [`Engine`] whose agents are processes. It recovers from lost agents and edges by taking ticks again.
pub struct Network {
    runtime: Runtime,
    runner: Arc<Mutex<WindowRunner>>,
    /// Those of all agents, if the coordinator has them and evaluating them here costs less than asking.
    functions: Option<Arc<dyn Objective>>,
    agents: usize,
    dimension: usize,
    /// Whether the next evaluation must hear from every agent, even so. The first one waits for them to come. One after
    /// a whole window learns of the bytes that were still leaving an agent when it reported.
    needs_roll_call: bool,
}

impl Network {
    /// Tells the agents that the run is over. Those that are away have `linger` to
    /// come and hear it.
    pub fn dismiss(self, farewell: Farewell, linger: Duration) {
        self.call(|mut runner| async move { runner.membership.dismiss(farewell, linger).await });
    }

    fn ask_for_scores(&mut self, points: Vec<f64>) -> Result<Vec<Score>, RunError> {
        self.needs_roll_call = false;
        self.call(|mut runner| async move { runner.evaluate(&points).await })
    }

    /// Runs on the network's thread, so that no message has to cross between threads.
    fn call<F>(&self, work: impl FnOnce(OwnedMutexGuard<WindowRunner>) -> F) -> F::Output
    where
        F: Future<Output: Send> + Send + 'static,
    {
        let task = self.runtime.spawn(work(self.runner.clone().blocking_lock_owned()));
        self.runtime.block_on(task).unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
    }
}

impl Engine for Network {
    fn advance(&mut self, from: &State, last: u64) -> Result<Window, RunError> {
        self.runner.blocking_lock().save(from);
        self.needs_roll_call = true;
        let after = from.tick;
        self.call(|mut runner| async move { runner.advance(after, last).await })
    }

    fn go_on(&mut self, saved: &State, after: u64, last: u64, needs_state: bool) -> Result<Advance, RunError> {
        self.runner.blocking_lock().save_if_nearer(saved, after);
        self.needs_roll_call = needs_state;
        self.call(|mut runner| async move {
            if needs_state {
                runner.advance(after, last).await.map(Advance::Whole)
            } else {
                runner.advance_briefly(after, last).await.map(Advance::Brief)
            }
        })
    }

    fn recall(&mut self, saved: &State, tick: u64, with_sample: bool) -> Result<Window, RunError> {
        let saved = saved.clone();
        self.call(|mut runner| async move { runner.recall(saved, tick, with_sample).await })
    }

    fn wind_down(&mut self) {
        self.runner.blocking_lock().membership.wind_down();
    }

    fn evaluate(&mut self, at: &State, points: &[f64]) -> Result<Vec<Score>, RunError> {
        self.runner.blocking_lock().save_if_nearer(at, u64::MAX);
        let Some(functions) = self.functions.clone() else { return self.ask_for_scores(points.to_vec()) };
        if self.needs_roll_call {
            self.ask_for_scores(Vec::new())?;
        }
        functions.totals(points, self.dimension).map_err(|error| RunError::Failed(error.to_string()))
    }

    fn gradient(&mut self, at: &State, point: &[f64]) -> Result<Option<(f64, Vec<f64>)>, RunError> {
        if let Some(functions) = &self.functions {
            return Ok(value_and_gradient(&**functions, 0..self.agents, point).ok());
        }
        self.runner.blocking_lock().save_if_nearer(at, u64::MAX);
        let point = point.to_vec();
        self.call(|mut runner| async move { runner.gradient(&point).await })
    }

    fn test(&mut self, at: &State, points: &[f64]) -> Result<Vec<Vec<Score>>, RunError> {
        if let Some(functions) = &self.functions {
            return Ok(points.chunks_exact(self.dimension).map(|point| functions.tests(point)).collect());
        }
        self.runner.blocking_lock().save_if_nearer(at, u64::MAX);
        let points = points.to_vec();
        self.call(|mut runner| async move { runner.test(&points).await })
    }

    fn gradient_counts(&self) -> Vec<u64> {
        self.runner.blocking_lock().gradient_counts.clone()
    }

    fn network_log(&self) -> NetworkLog {
        self.runner.blocking_lock().network_log.clone()
    }

    fn take_traffic(&mut self) -> Option<Traffic> {
        Some(self.runner.blocking_lock().membership.take_traffic())
    }
}
