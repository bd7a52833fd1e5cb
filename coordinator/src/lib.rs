//! The engine that takes its ticks on a network of agents. It is their clock, their oracle and their
//! telemetry sink, and never carries an estimate from one to another.
//!
//! Call [`Coordinator::listen`], [`Coordinator::open`] and [`Admission::conduct`]; drive the [`Network`] as an
//! [`Engine`], and end with [`Network::dismiss`].

mod attendance;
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
use dissent_proto::v1::Quantity;
use dissent_protocol::{Engine, OnSample, RunError, State, Traffic, Window};
use dissent_record::events::Kind;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::{Mutex, OwnedMutexGuard, watch};
use tracing::dispatcher;

pub use attendance::Attendance;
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
    pub security: Security,
    /// Whether an agent must name the run to be let in.
    pub require_run_id: bool,
    /// How long agents have to arrive at first, and to read their data.
    pub wait: Duration,
    /// How long a lost agent or a broken edge has to come back.
    pub timeout: Duration,
    /// How long an agent may be silent before it is reported as missing. The agents are told, and wait twice as long for
    /// each other and for the coordinator.
    pub patience: Duration,
    /// With one, only agents that show it are let in.
    pub secret: Option<String>,
}

/// The agents that a run waits for.
pub struct Roster {
    pub agents: usize,
    /// By id. It is empty if the nodes have no names.
    pub names: Vec<String>,
    /// By id: the hash of the private file that each had when the run was last going. It may be empty.
    pub files: Vec<String>,
    /// By id: the rows of each share, if the coordinator has dealt them out.
    pub rows: Vec<usize>,
    pub needs: Needs,
    pub requirements: Requirements,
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
}

impl Coordinator {
    pub fn listen(settings: Settings) -> Result<Self, SetupError> {
        // Setting even an empty dispatcher would end `tracing`'s fallback to `log` for the whole program.
        let logs = dispatcher::has_been_set().then(|| dispatcher::get_default(Clone::clone));
        let log_as_the_caller = move || std::mem::forget(logs.as_ref().map(dispatcher::set_default));
        // One thread of its own answers keep-alives, however long the caller spends on its files.
        let runtime =
            Builder::new_multi_thread().worker_threads(1).on_thread_start(log_as_the_caller).enable_all().build();
        let runtime = runtime.map_err(|error| SetupError(format!("cannot start the network thread: {error}")))?;
        let listener = runtime.block_on(async { Listener::bind(&settings.listen, &settings.security) })?;
        Ok(Self { runtime, listener, settings })
    }

    pub fn address(&self) -> SocketAddr {
        self.listener.address
    }

    /// Begins to accept connections.
    pub fn open(self, roster: Roster, run_id: &str, stop: &StopSignal) -> Admission {
        let Self { runtime, listener, settings } = self;
        let patience = Patience { silence: settings.patience, agents: roster.agents };
        let guard = settings.secret.clone().map_or_else(|| Guard::Security(settings.security.clone()), Guard::Secret);
        let mut detail =
            format!("run {run_id} of dissent {} listens on {}", env!("CARGO_PKG_VERSION"), listener.address);
        detail.extend(settings.security.certificate().map(|certificate| format!(", under {certificate}")));
        let events = service::spawn(&runtime, listener, patience.with_agent(), guard);
        let membership = Membership::new(settings, patience, run_id, roster, events, stop.0.subscribe());
        membership.attendance.record(Kind::Start, None, &detail);
        Admission { runtime, membership }
    }
}

/// Agents may come, though the experiment may not be whole yet.
pub struct Admission {
    runtime: Runtime,
    membership: Membership,
}

impl Admission {
    /// Tells who comes, goes and is missing, from now until the run ends.
    pub fn attendance(&self) -> Attendance {
        self.membership.attendance.clone()
    }

    /// Waits for all agents, and gives what they say of their own files.
    pub fn surveys(&mut self) -> Result<Vec<Survey>, RunError> {
        self.runtime.block_on(self.membership.surveys())
    }

    /// Waits for all agents, and gives what they pool of their rows, for [`Experiment::rescale_by`].
    pub fn pooled(&mut self, experiment: &Experiment) -> Result<Pooled, RunError> {
        self.runtime.block_on(measures::until_answered(&mut self.membership, experiment, measures::pool))
    }

    /// Waits for all agents, and gives the curvatures of their functions, for [`Experiment::choose_step`].
    pub fn curvatures(&mut self, experiment: &Experiment) -> Result<Vec<Curvature>, RunError> {
        self.runtime.block_on(measures::until_answered(&mut self.membership, experiment, measures::measure))
    }

    /// Tells the agents why there will be no run.
    pub fn dismiss(mut self, reason: String) {
        self.runtime.block_on(self.membership.dismiss(Farewell::Stopped(reason), Duration::ZERO));
    }

    /// Gives the engine that runs `experiment` from a state. It waits for the agents when it is first used.
    pub fn conduct(mut self, experiment: &Experiment, state: Arc<State>) -> Network {
        self.membership.expect(experiment);
        self.membership.attendance.note_tick(state.tick);
        let runner = WindowRunner::new(experiment, self.membership, state);
        let dimension = experiment.plan.rules.dimension;
        let most_work = (LOCAL_WORK * dimension).saturating_mul(experiment.plan.graph.nodes());
        let functions = experiment.problem.objective().filter(|functions| functions.work() <= most_work);
        Network {
            runtime: self.runtime,
            runner: Arc::new(Mutex::new(runner)),
            functions,
            agents: experiment.plan.graph.nodes(),
            dimension,
            has_heard_all: false,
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
    /// The first evaluation waits for the agents to come, even so.
    has_heard_all: bool,
}

impl Network {
    /// Tells the agents that the run is over. Those that are away have `linger` to
    /// come and hear it.
    pub fn dismiss(self, farewell: Farewell, linger: Duration) {
        self.call(|mut runner| async move { runner.membership.dismiss(farewell, linger).await });
    }

    /// By point, and then by agent.
    fn ask(&mut self, quantity: Quantity, points: &[f64]) -> Result<Vec<Vec<Score>>, RunError> {
        self.has_heard_all = true;
        let points = points.to_vec();
        self.call(|mut runner| async move { runner.scores(quantity, &points).await })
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
    fn advance(&mut self, saved: &Arc<State>, after: u64, last: u64, on_sample: OnSample) -> Result<Window, RunError> {
        let saved = saved.clone();
        let report = self.call(|mut runner| async move { runner.advance(saved, after, last).await })?;
        report.samples.into_iter().for_each(on_sample);
        Ok(report.window)
    }

    fn recall(&mut self, saved: &Arc<State>, tick: u64, on_sample: Option<OnSample>) -> Result<Arc<State>, RunError> {
        let (saved, with_sample) = (saved.clone(), on_sample.is_some());
        let (state, sample) = self.call(|mut runner| async move { runner.recall(saved, tick, with_sample).await })?;
        on_sample.zip(sample).into_iter().for_each(|(on_sample, sample)| on_sample(sample));
        Ok(state)
    }

    fn wind_down(&mut self) {
        self.runner.blocking_lock().membership.wind_down();
    }

    fn evaluate(&mut self, points: &[f64]) -> Result<Vec<Score>, RunError> {
        let Some(functions) = self.functions.clone().filter(|_| !points.is_empty()) else {
            return Ok(self.ask(Quantity::Value, points)?.into_iter().map(Score::total).collect());
        };
        if !self.has_heard_all {
            self.ask(Quantity::Value, &[])?;
        }
        Ok(functions.totals(points, self.dimension)?)
    }

    fn gradient(&mut self, point: &[f64]) -> Result<Option<(f64, Vec<f64>)>, RunError> {
        if let Some(functions) = &self.functions {
            return Ok(value_and_gradient(&**functions, 0..self.agents, point).ok());
        }
        let point = point.to_vec();
        self.call(|mut runner| async move { runner.gradient(&point).await })
    }

    fn test(&mut self, points: &[f64]) -> Result<Vec<Vec<Score>>, RunError> {
        match &self.functions {
            Some(functions) => points.chunks_exact(self.dimension).map(|point| Ok(functions.tests(point)?)).collect(),
            None => self.ask(Quantity::Test, points),
        }
    }

    fn take_traffic(&mut self) -> Option<Traffic> {
        Some(self.runner.blocking_lock().membership.take_traffic())
    }
}
