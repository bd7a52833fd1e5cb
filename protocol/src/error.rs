//! What can go wrong in a run.

use dissent_numerics::graph::Site;
use dissent_numerics::objective::FunctionError;
use serde::{Deserialize, Serialize};

/// Why an agent could not take a tick.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, thiserror::Error)]
pub enum Cause {
    /// A value grew too large to travel.
    #[error("its estimate overflowed")]
    Overflow,
    #[error("its function failed: {0}")]
    Function(String),
    /// The algorithm panicked, or made a call that its declaration does not allow. The update counts as the round
    /// after the last.
    #[error("its algorithm {reason}")]
    Algorithm { round: u32, reason: String },
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, thiserror::Error)]
#[error("agent {agent} stopped at tick {tick}: {cause}")]
pub struct TickError {
    pub tick: u64,
    pub agent: usize,
    pub cause: Cause,
}

impl TickError {
    /// The one that happened first. Later rounds may fail merely for lack of a message.
    pub fn earliest(errors: impl IntoIterator<Item = Self>) -> Option<Self> {
        let round = |error: &Self| if let Cause::Algorithm { round, .. } = error.cause { round } else { u32::MAX };
        errors.into_iter().min_by(|a, b| (a.tick, round(a), a).cmp(&(b.tick, round(b), b)))
    }
}

/// Why a run stopped before its last tick.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum RunError {
    /// An agent could not take a tick.
    #[error(transparent)]
    Fault(#[from] TickError),
    /// A function failed while it was being measured.
    #[error(transparent)]
    Function(#[from] FunctionError),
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

impl RunError {
    /// The same failure, in words that have the name of the agent at fault.
    pub fn naming(self, names: &[String]) -> Self {
        match &self {
            Self::Fault(TickError { agent, .. }) | Self::Function(FunctionError { agent, .. }) => {
                Self::Failed(Site::among(names, *agent).named_in(&self))
            }
            _ => self,
        }
    }
}

/// An order or a message that breaks the protocol. The text completes the sentence "it sent ...".
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Malformed {
    /// It may be well formed, but is not what was due.
    #[error("a message out of turn")]
    OutOfTurn,
    #[error("{found} values, not {due}")]
    Length { found: usize, due: usize },
    #[error("something that this version cannot read ({0})")]
    Unreadable(String),
    #[error("settings that cannot be followed: {0}")]
    Unsound(String),
    #[error("{0}")]
    Impossible(&'static str),
}

impl Malformed {
    pub fn unless(holds: bool, what: &'static str) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::Impossible(what)) }
    }
}
