//! One node of the network. It owns its function, and talks to its neighbours directly.
//!
//! The coordinator sends it only numbers and settings: never a command to run or a path to open.

mod door;
mod handshake;
mod link;
mod node;
mod session;
mod story;
mod uplink;

use std::path::PathBuf;
use std::time::Duration;

use dissent_proto::FunctionServer;
use dissent_proto::net::{Security, SetupError};

pub struct Settings {
    /// As host:port.
    pub coordinator: String,
    pub id: Option<u32>,
    pub listen: Option<String>,
    /// A host, with or without a port.
    pub advertise: Option<String>,
    pub data: Option<PathBuf>,
    pub function: Option<FunctionServer>,
    pub run_id: Option<String>,
    pub security: Security,
    /// How long to keep dialling a coordinator that does not answer.
    pub wait: Duration,
    /// How many files this process may have open.
    pub open_files: u64,
}

#[derive(Debug, thiserror::Error)]
pub enum AgentError {
    /// Something that the user gave this agent is wrong.
    #[error("{0}")]
    Setup(String),
    #[error("{0}")]
    Failed(String),
}

impl From<SetupError> for AgentError {
    fn from(error: SetupError) -> Self {
        Self::Setup(error.0)
    }
}

/// Takes part in one run, to its end. A lost coordinator is dialled again.
pub fn run(settings: Settings) -> Result<(), AgentError> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| AgentError::Failed(format!("cannot start: {error}")))?;
    let outcome = runtime.block_on(session::Agent::new(settings).run());
    // A gradient that nobody needs any more is not waited for.
    runtime.shutdown_background();
    outcome
}
