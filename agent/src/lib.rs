//! One node of the network. It owns its function, and talks to its neighbours directly.
//!
//! The coordinator sends it only numbers, names and settings: never code, a command to run or a path to open.

mod function;
mod held;
mod link;
mod node;
mod peer_listener;
mod progress_log;
mod session;
mod uplink;
mod written;

use std::path::PathBuf;
use std::sync::mpsc;
use std::time::Duration;

use dissent_proto::FunctionServer;
use dissent_proto::net::{Security, SetupError};
use dissent_protocol::Registry;

/// Which node of the graph an agent is to be.
#[derive(Clone)]
pub enum Node {
    Id(u32),
    Name(String),
}

#[derive(Clone)]
pub struct Settings {
    /// The coordinator's address, as host:port.
    pub coordinator: String,
    /// With none, the coordinator assigns a vacant one.
    pub node: Option<Node>,
    /// How many processes like this one share the nodes. With more nodes than that, the one that gets the id i is also
    /// i plus each multiple of this number. With fewer, some are [not needed](AgentError::NotNeeded).
    pub replicas: Option<u32>,
    /// Where to listen for neighbours. With none, a free port on the address that reaches the coordinator.
    pub listen: Option<String>,
    /// What neighbours should dial: a host, with or without a port.
    pub advertise: Option<String>,
    /// This host's copy of the data, or the agent's own file.
    pub data: Option<PathBuf>,
    pub test: Option<PathBuf>,
    /// Whether it is to be sent its estimate, and the predictor, when the run has finished.
    pub keeps_model: bool,
    /// The server of an external problem's functions.
    pub function: Option<FunctionServer>,
    /// The only run to join.
    pub run_id: Option<String>,
    /// What the process that started it has given it to show, or else nothing.
    pub secret: String,
    /// Whether it takes part even if its sums give away a row of its own file.
    pub allows_disclosure: bool,
    pub security: Security,
    /// How long to keep dialling a coordinator that does not answer.
    pub wait: Duration,
    pub open_files: u64,
    pub registry: Registry,
}

/// What an agent has at the end of a finished run.
pub struct Outcome {
    pub id: u32,
    /// Its last estimate, in the user's units. Empty unless it [keeps the model](Settings::keeps_model).
    pub estimate: Vec<f64>,
    /// The text of `predictor.json`, if it keeps the model and that fits data.
    pub predictor: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum AgentError {
    /// Something that the user gave this agent is wrong.
    #[error("{0}")]
    Setup(String),
    /// The run failed, or the coordinator could not be reached.
    #[error("{0}")]
    Failed(String),
    /// It is a replica, and the others have taken all the nodes.
    #[error("the run has all its agents, so this one leaves")]
    NotNeeded,
}

impl From<SetupError> for AgentError {
    fn from(error: SetupError) -> Self {
        Self::Setup(error.0)
    }
}

/// Takes part in one run, to its end. A lost coordinator is dialled again.
pub fn run(settings: Settings) -> Result<Outcome, AgentError> {
    let Some(replicas) = settings.replicas else { return run_one(settings, None) };
    let (on_joining, joined) = mpsc::channel();
    let (on_ending, ended) = mpsc::channel();
    let start = |settings, on_joining| {
        let on_ending = on_ending.clone();
        std::thread::spawn(move || on_ending.send(run_one(settings, on_joining)));
    };
    start(settings.clone(), Some(on_joining));
    if let Ok((first, agents)) = joined.recv() {
        for id in (first..agents).step_by(replicas as usize).skip(1) {
            start(Settings { node: Some(Node::Id(id)), replicas: None, ..settings.clone() }, None);
        }
    }
    drop(on_ending);
    // One that fails ends the process, so that all its nodes come back together.
    ended.iter().try_fold(None, |_, outcome| outcome.map(Some))?.ok_or_else(|| AgentError::Failed("it crashed".into()))
}

fn run_one(settings: Settings, on_joining: Option<mpsc::Sender<(u32, u32)>>) -> Result<Outcome, AgentError> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| AgentError::Failed(format!("cannot start: {error}")))?;
    let outcome = runtime.block_on(session::Agent::new(settings, on_joining).run());
    // A gradient that nobody needs any more is not waited for.
    runtime.shutdown_background();
    outcome
}
