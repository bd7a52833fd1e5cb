//! What a run asks of whatever takes its ticks.

use dissent_numerics::Score;
use serde::{Deserialize, Serialize};

use crate::{Advance, NetworkLog, State, Window};

/// Why an agent could not take a tick.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Cause {
    /// A value grew too large to travel.
    #[error("its estimate overflowed")]
    Overflow,
    /// Its function gave no usable answer, for this reason.
    #[error("its function failed: {0}")]
    Function(String),
    /// The algorithm panicked, or made a call that its declaration does not allow.
    #[error("its algorithm {reason}")]
    Algorithm {
        /// The index of the round, or the number of rounds if it happened in the update.
        round: u32,
        /// What it did, beginning with a verb.
        reason: String,
    },
}

/// An agent could not take a tick.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
#[error("agent {agent} stopped at tick {tick}: {cause}")]
pub struct TickError {
    /// The tick that could not be taken.
    pub tick: u64,
    /// The agent's id.
    pub agent: usize,
    /// What went wrong.
    pub cause: Cause,
}

impl TickError {
    /// Of several errors, the least by this key happened first. Later rounds may fail merely for lack of a message.
    pub fn precedence(&self) -> impl Ord + use<'_> {
        let round = if let Cause::Algorithm { round, .. } = self.cause { round } else { u32::MAX };
        (self.tick, round, self)
    }
}

/// Why a run stopped before its last tick.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum RunError {
    /// An agent could not take a tick.
    #[error(transparent)]
    Fault(#[from] TickError),
    /// The text says how it showed, and what to try.
    #[error("{0}")]
    Diverged(String),
    /// It was to go on until it had converged, and would not have. The text says why, and what to try.
    #[error("{0}")]
    GaveUp(String),
    /// The user asked it to stop.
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
    /// To all agents together.
    pub from_coordinator: u64,
}

impl Traffic {
    /// No bytes yet, among so many agents.
    pub fn none(agents: usize) -> Self {
        Self { to_peers: vec![0; agents], to_coordinator: vec![0; agents], from_coordinator: 0 }
    }

    /// The sum of two counts.
    pub fn plus(mut self, more: Self) -> Self {
        for (totals, more) in [(&mut self.to_peers, more.to_peers), (&mut self.to_coordinator, more.to_coordinator)] {
            totals.resize(more.len(), 0);
            for (total, more) in totals.iter_mut().zip(more) {
                *total = total.saturating_add(more);
            }
        }
        self.from_coordinator += more.from_coordinator;
        self
    }
}

/// Whatever takes the ticks of a run: the simulator, or a network of agents.
pub trait Engine {
    /// Takes the ticks after `from.tick` up to `last`, with the messages in log order.
    ///
    /// `from` is either the state that the previous call returned, or any state with another tick.
    /// After a setback any state will do.
    fn advance(&mut self, from: &State, last: u64) -> Result<Window, RunError>;

    /// Takes the ticks after `after` up to `last`, and may leave the state with the agents unless it is needed.
    ///
    /// `saved` is the last whole state that the engine gave or was given. It is that of the tick `after`, unless the
    /// engine has given an [`Excerpt`](crate::Excerpt) since.
    fn go_on(&mut self, saved: &State, after: u64, last: u64, _needs_state: bool) -> Result<Advance, RunError> {
        debug_assert_eq!(saved.tick, after);
        self.advance(saved, last).map(Advance::Whole)
    }

    /// The state that was left with the agents after `tick`, which is later than `saved`. The window has no messages,
    /// and has the sample of that tick only if it is asked for.
    fn recall(&mut self, saved: &State, tick: u64, with_sample: bool) -> Result<Window, RunError> {
        let Window { state, mut samples, .. } = self.advance(saved, tick)?;
        Ok(Window { state, samples: samples.pop().filter(|_| with_sample).into_iter().collect(), messages: Vec::new() })
    }

    /// The run is ending early. What is asked from here on is done in spite of a stop signal, but fails at once if an
    /// agent is missing.
    fn wind_down(&mut self) {}

    /// The agents' scores at each row of `points`, summed in the order of their ids.
    fn evaluate(&mut self, at: &State, points: &[f64]) -> Result<Vec<Score>, RunError>;

    /// The agents' values and subgradients at one point, summed in the same way. `None` if a function fails there.
    fn gradient(&mut self, at: &State, point: &[f64]) -> Result<Option<(f64, Vec<f64>)>, RunError>;

    /// For each row of `points`: each agent's score on the rows that it holds out.
    fn test(&mut self, at: &State, points: &[f64]) -> Result<Vec<Vec<Score>>, RunError>;

    /// For each sample of the last window: how many gradients the agents had evaluated. It is empty unless they solve
    /// locally, since the count then follows from the tick.
    fn gradient_counts(&self) -> Vec<u64> {
        Vec::new()
    }

    /// What else the last window has logged, if the plan has a [`NetworkModel`](crate::NetworkModel).
    fn network_log(&self) -> NetworkLog {
        NetworkLog::default()
    }

    /// What was written to sockets since the last call, if the engine has any.
    fn take_traffic(&mut self) -> Option<Traffic> {
        None
    }
}
