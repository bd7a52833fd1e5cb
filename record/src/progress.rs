//! The state of a run between two windows.

use dissent_model::{Metrics, State, Traffic};
use serde::{Deserialize, Serialize};

/// Where a run stands after a window.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub state: State,
    /// W at the state's tick.
    pub mixed: Vec<f64>,
    pub metrics: Metrics,
    pub seconds: f64,
    pub traffic: Option<Traffic>,
}
