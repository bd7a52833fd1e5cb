//! The status of a run.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How a run ended, or that it has not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// The run is in progress, or was killed before it could record anything else.
    Running,
    /// The run reached its last tick, convergence if it had none, or a value in its `[stop]`.
    Finished,
    /// The run was stopped early on request, and can be resumed.
    Interrupted,
    /// The run stopped with an error, which the summary's `reason` gives.
    Failed,
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.serialize(formatter)
    }
}
