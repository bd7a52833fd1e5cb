//! The crate's one error type.

use std::fmt::Display;
use std::path::Path;

use dissent_agent::AgentError;
use dissent_experiment::InputError;
use dissent_proto::net::SetupError;
use dissent_protocol::{HiddenState, RunError};
use dissent_record::RecordError;

/// Why a run could not start or did not finish. Each message names the cause, and a remedy if there is one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The experiment, the folder or a setting was refused.
    #[error("{0}")]
    Input(String),
    /// The estimates or the loss grew without bound. Resuming would give the same result.
    #[error("{0}")]
    Diverged(String),
    /// An agent, an external function or a write failed. The run can be resumed from its last checkpoint.
    #[error("{0}")]
    Run(String),
    /// The run was told to stop before it had a summary to return.
    #[error("{}", RunError::Interrupted)]
    Interrupted,
}

/// A result whose error is [`Error`] by default.
pub type Result<T = (), E = Error> = std::result::Result<T, E>;

impl Error {
    /// The refusal of a file or a folder.
    pub(crate) fn at(path: &Path, cause: impl Display) -> Self {
        Self::Input(format!("{}: {cause}", path.display()))
    }
}

impl From<InputError> for Error {
    fn from(error: InputError) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<HiddenState> for Error {
    fn from(error: HiddenState) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<SetupError> for Error {
    fn from(error: SetupError) -> Self {
        Self::Input(error.0)
    }
}

impl From<RecordError> for Error {
    fn from(error: RecordError) -> Self {
        match error {
            RecordError::Unwritable(..) => Self::Run(error.to_string()),
            _ => Self::Input(error.to_string()),
        }
    }
}

impl From<AgentError> for Error {
    fn from(error: AgentError) -> Self {
        match error {
            AgentError::Setup(message) => Self::Input(message),
            error => Self::Run(error.to_string()),
        }
    }
}

impl From<RunError> for Error {
    fn from(error: RunError) -> Self {
        match error {
            RunError::Interrupted => Self::Interrupted,
            RunError::Diverged(message) => Self::Diverged(message),
            error => Self::Run(error.to_string()),
        }
    }
}
