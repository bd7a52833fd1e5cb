//! The engine that takes its ticks on a network of agents. It is their clock, their oracle and their
//! telemetry sink, and never carries an estimate from one to another.
//!
//! Call [`Coordinator::listen`], [`Coordinator::open`] and [`Admission::conduct`]; drive the [`Network`] as an
//! [`Engine`], and end with [`Network::dismiss`].

mod conductor;
mod outage;
mod roster;
mod schedule;
mod service;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use conductor::Conductor;
use dissent_input::data::Survey;
use dissent_input::{Experiment, Needs};
use dissent_model::{Engine, RunError, Score, State, Traffic, Window};
use dissent_proto::net::{Listener, Security, SetupError};
use roster::Roster;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::{Mutex, OwnedMutexGuard, watch};

// The names that these had in the first release.
#[doc(hidden)]
pub use {Admission as Lobby, StopSignal as Alarm};

#[derive(Clone)]
pub struct Settings {
    pub listen: String,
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
        // One thread of its own answers keep-alives, however long the caller spends on its files.
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build();
        let runtime = runtime.map_err(|error| SetupError(format!("cannot start the network thread: {error}")))?;
        let listener = runtime.block_on(async { Listener::bind(&settings.listen, &settings.security) })?;
        Ok(Self { runtime, listener, settings })
    }

    pub fn address(&self) -> SocketAddr {
        self.listener.address
    }

    pub fn open(self, agents: usize, needs: &Needs, run_id: &str, alarm: &StopSignal) -> Admission {
        let Self { runtime, listener, settings } = self;
        let events = service::spawn(&runtime, listener);
        Admission { runtime, roster: Roster::new(settings, run_id, agents, needs, events, alarm.0.subscribe()) }
    }
}

/// Agents may come, though the experiment may not be whole yet.
pub struct Admission {
    runtime: Runtime,
    roster: Roster,
}

impl Admission {
    /// Waits for all agents, and gives what they say of their own files.
    pub fn surveys(&mut self) -> Result<Vec<Survey>, RunError> {
        self.runtime.block_on(self.roster.surveys())
    }

    /// Tells the agents why there will be no run.
    pub fn dismiss(mut self, reason: String) {
        self.runtime.block_on(self.roster.dismiss(Some(reason), Duration::ZERO));
    }

    pub fn conduct(mut self, experiment: &Experiment) -> Network {
        self.roster.hold_to(experiment);
        let assignments =
            (0..experiment.plan.graph.nodes()).map(|agent| experiment.problem.assignment(agent)).collect();
        let conductor = Conductor::new(experiment.plan.clone(), assignments, self.roster);
        Network { runtime: self.runtime, conductor: Arc::new(Mutex::new(conductor)) }
    }
}

pub struct Network {
    runtime: Runtime,
    conductor: Arc<Mutex<Conductor>>,
}

impl Network {
    /// Tells the agents that the run is over, and why if it stopped short. Those that are away have `linger` to
    /// come and hear it.
    pub fn dismiss(self, setback: Option<String>, linger: Duration) {
        self.call(|mut conductor| async move { conductor.roster.dismiss(setback, linger).await });
    }

    /// Runs on the network's thread, so that no message has to cross between threads.
    fn call<F>(&self, work: impl FnOnce(OwnedMutexGuard<Conductor>) -> F) -> F::Output
    where
        F: Future<Output: Send> + Send + 'static,
    {
        let task = self.runtime.spawn(work(self.conductor.clone().blocking_lock_owned()));
        self.runtime.block_on(task).unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
    }
}

impl Engine for Network {
    fn advance(&mut self, from: &State, last: u64) -> Result<Window, RunError> {
        let from = from.clone();
        self.call(|mut conductor| async move { conductor.advance(&from, last).await })
    }

    fn evaluate(&mut self, at: &State, points: &[f64]) -> Result<Vec<Score>, RunError> {
        let (at, points) = (at.clone(), points.to_vec());
        self.call(|mut conductor| async move { conductor.evaluate(&at, &points).await })
    }

    fn take_traffic(&mut self) -> Option<Traffic> {
        Some(self.conductor.blocking_lock().roster.take_traffic())
    }
}
