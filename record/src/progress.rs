//! The state of a run between two windows.

use std::sync::Arc;

use dissent_analysis::{Metrics, Milestones, Nearness};
use dissent_protocol::{State, Traffic};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Progress {
    /// The state of all agents, from which the next window starts.
    pub state: Arc<State>,
    /// The estimates W after the averaging of the state's tick, one row per agent.
    pub mixed: Vec<f64>,
    pub metrics: Metrics,
    /// The tick that its losses and accuracies are of, if they were too costly to measure for a checkpoint alone.
    pub scored_tick: Option<u64>,
    /// The wall-clock time that the run has taken so far.
    pub seconds: f64,
    /// The bytes written to sockets so far. `None` if the run was simulated, wholly or in part.
    pub traffic: Option<Traffic>,
    /// The latest verdict of the test of convergence.
    pub nearness: Option<Nearness>,
    /// What that test remembers.
    pub milestones: Milestones,
    /// At the end of a run whose agents have test rows of their own, by agent.
    pub held_out: Vec<HeldOut>,
}

/// How the mean estimate does on one agent's own test rows.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct HeldOut {
    pub rows: u64,
    /// The mean loss, with no penalty.
    pub loss: Option<f64>,
    /// The share that is classified rightly.
    pub accuracy: Option<f64>,
}
