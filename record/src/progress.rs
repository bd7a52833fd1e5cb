//! The state of a run between two windows.

use dissent_model::{Metrics, State, Traffic};
use serde::{Deserialize, Serialize};

/// Where a run stands after a window.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    /// The state of all agents, from which the next window starts.
    pub state: State,
    /// The estimates W after the averaging of the state's tick, one row per agent.
    pub mixed: Vec<f64>,
    /// The metrics at the state's tick.
    pub metrics: Metrics,
    /// The wall-clock time that the run has taken so far.
    pub seconds: f64,
    /// The bytes written to sockets so far. `None` if the run was simulated, wholly or in part.
    pub traffic: Option<Traffic>,
}
