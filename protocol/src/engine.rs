//! What a run asks of whatever takes its ticks.

use std::collections::BTreeMap;
use std::sync::Arc;

use dissent_numerics::Score;
use serde::{Deserialize, Serialize};

use crate::{OnSample, RunError, State, Window};

/// The simulator, or a network of agents.
///
/// The state stays with the engine until it is recalled. `saved` is the last that the run has accepted. An engine that
/// does not stand at the tick that it is asked for goes back to that, and takes the ticks since then again.
pub trait Engine {
    /// Takes the ticks after `after` up to `last`, with a sample of each [logged one](crate::LoggedTicks).
    fn advance(&mut self, saved: &Arc<State>, after: u64, last: u64, on_sample: OnSample) -> Result<Window, RunError>;

    /// The state after `tick`, which is later than `saved`, and the sample of that tick if it is wanted.
    fn recall(&mut self, saved: &Arc<State>, tick: u64, on_sample: Option<OnSample>) -> Result<Arc<State>, RunError>;

    /// The run is ending early. What is asked from here on is done in spite of a stop signal, but fails at once if an
    /// agent is missing.
    fn wind_down(&mut self) {}

    /// The agents' scores at each row of `points`, summed in the order of their ids. With no points, it only
    /// hears from every agent.
    fn evaluate(&mut self, points: &[f64]) -> Result<Vec<Score>, RunError>;

    /// The agents' values and subgradients at one point, summed in the same way. `None` if a function fails there.
    fn gradient(&mut self, point: &[f64]) -> Result<Option<(f64, Vec<f64>)>, RunError>;

    /// For each row of `points`: each agent's score on the rows that it holds out.
    fn test(&mut self, points: &[f64]) -> Result<Vec<Vec<Score>>, RunError>;

    /// What was written to sockets since the last call, if the engine has any.
    fn take_traffic(&mut self) -> Option<Traffic> {
        None
    }
}

/// Bytes really written to sockets.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Traffic {
    /// By agent.
    pub to_peers: Vec<u64>,
    /// By agent, and then by neighbour. They add up to `to_peers`, unless an earlier release began the run.
    #[serde(default)]
    pub by_neighbour: Vec<BTreeMap<u32, u64>>,
    /// By agent.
    pub to_coordinator: Vec<u64>,
    /// To all agents together.
    pub from_coordinator: u64,
}

impl Traffic {
    pub fn none(agents: usize) -> Self {
        Self {
            to_peers: vec![0; agents],
            by_neighbour: vec![BTreeMap::new(); agents],
            to_coordinator: vec![0; agents],
            from_coordinator: 0,
        }
    }

    /// All bytes between agents, and all to and from the coordinator.
    pub fn totals(&self) -> [u64; 2] {
        let sum = |first, bytes: &[u64]| bytes.iter().copied().fold(first, u64::saturating_add);
        [sum(0, &self.to_peers), sum(self.from_coordinator, &self.to_coordinator)]
    }

    pub fn is_known_by_neighbour(&self) -> bool {
        self.by_neighbour.iter().flat_map(BTreeMap::values).copied().fold(0, u64::saturating_add) == self.totals()[0]
    }

    pub fn plus(mut self, more: Self) -> Self {
        for (totals, more) in [(&mut self.to_peers, more.to_peers), (&mut self.to_coordinator, more.to_coordinator)] {
            totals.resize(more.len(), 0);
            for (total, more) in totals.iter_mut().zip(more) {
                *total = total.saturating_add(more);
            }
        }
        self.by_neighbour.resize(more.by_neighbour.len(), BTreeMap::new());
        for (totals, more) in self.by_neighbour.iter_mut().zip(more.by_neighbour) {
            for (neighbour, bytes) in more {
                totals.entry(neighbour).and_modify(|total| *total = total.saturating_add(bytes)).or_insert(bytes);
            }
        }
        self.from_coordinator += more.from_coordinator;
        self
    }
}
