//! What a run asks of whatever takes its ticks.

use serde::{Deserialize, Serialize};

use crate::{Graph, Message, Rules, Score, State};

/// A run, less its functions: those belong to the agents.
#[derive(Clone, Debug)]
pub struct Plan {
    pub rules: Rules,
    pub graph: Graph,
}

/// The estimates of some agents at one tick.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sample {
    pub tick: u64,
    /// What they have sent so far.
    pub bits: u64,
    pub oracle_bits: u64,
    /// W(t): after averaging, and before the step.
    pub mixed: Vec<f64>,
}

impl Sample {
    /// Adds the next agent's part.
    pub fn append(&mut self, next: Self) {
        self.tick = next.tick;
        self.bits += next.bits;
        self.oracle_bits += next.oracle_bits;
        self.mixed.extend(next.mixed);
    }
}

/// What came of a stretch of ticks.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Window {
    pub state: State,
    /// One for each multiple of [`Rules::sample_every`], and one for the last tick.
    pub samples: Vec<Sample>,
    /// Empty unless [`Rules::log_messages`] is set.
    pub messages: Vec<Message>,
}

/// Why an agent could not take a tick.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Cause {
    #[error("its estimate overflowed")]
    Overflow,
    #[error("its function failed: {0}")]
    Function(String),
}

/// Of several faults, the least is the one that happened first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
#[error("agent {agent} stopped at tick {tick}: {cause}")]
pub struct Fault {
    pub tick: u64,
    pub agent: usize,
    pub cause: Cause,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Setback {
    #[error(transparent)]
    Fault(#[from] Fault),
    #[error("the run was interrupted")]
    Interrupted,
    /// Anything else, in words that name the culprit.
    #[error("{0}")]
    Failed(String),
}

/// Bytes really written to sockets.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Traffic {
    /// By agent.
    pub to_peers: Vec<u64>,
    /// By agent.
    pub to_coordinator: Vec<u64>,
    pub from_coordinator: u64,
}

pub trait Engine {
    /// Takes the ticks after `from.tick` up to `last`, with the messages in log order.
    ///
    /// `from` is either the state that the previous call returned, or any state with another tick.
    /// After a setback any state will do.
    fn advance(&mut self, from: &State, last: u64) -> Result<Window, Setback>;

    /// The agents' scores at each row of `points`, summed in the order of their ids.
    fn evaluate(&mut self, at: &State, points: &[f64]) -> Result<Vec<Score>, Setback>;

    /// Adds what was written to sockets since the last call.
    fn measure_traffic(&mut self, _total: &mut Option<Traffic>) {}
}
