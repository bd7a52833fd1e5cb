//! How a command ends badly, and with which exit code.

use std::process::ExitCode;

use dissent_agent::AgentError;
use dissent_input::InputError;
use dissent_model::RunError;
use dissent_proto::net::SetupError;
use dissent_record::RecordError;

use crate::console;

#[derive(Debug)]
pub(crate) enum Failure {
    Input(String),
    Run(String),
    /// A signal stopped the run. That is no error, but a script must not take it for success.
    Interrupted,
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub(crate) fn reason(&self) -> Option<&str> {
        match self {
            Self::Input(reason) | Self::Run(reason) => Some(reason),
            Self::Interrupted => None,
        }
    }

    pub(crate) fn report(self) -> ExitCode {
        let (message, code) = match self {
            Self::Run(message) => (message, 1),
            Self::Input(message) => (message, 2),
            Self::Interrupted => return ExitCode::from(130),
        };
        console::error(&message);
        ExitCode::from(code)
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<SetupError> for Failure {
    fn from(error: SetupError) -> Self {
        Self::Input(error.0)
    }
}

impl From<RecordError> for Failure {
    fn from(error: RecordError) -> Self {
        match error {
            RecordError::Invalid(message) => Self::Input(message),
            RecordError::Write(message) => Self::Run(message),
        }
    }
}

impl From<AgentError> for Failure {
    fn from(error: AgentError) -> Self {
        match error {
            AgentError::Setup(message) => Self::Input(message),
            AgentError::Failed(message) => Self::Run(message),
        }
    }
}

impl From<RunError> for Failure {
    fn from(setback: RunError) -> Self {
        match setback {
            RunError::Interrupted => Self::Interrupted,
            setback => Self::Run(setback.to_string()),
        }
    }
}
