//! A window whose state has stayed with the agents.

use crate::{Message, Plan, Sample, State, Tally, Window};

/// What an [`Engine`](crate::Engine) gives when it need not give the state.
#[derive(Clone, Debug, PartialEq)]
pub enum Advance {
    /// It had the state at hand.
    Whole(Window),
    /// The state can be [recalled](crate::Engine::recall).
    Brief(Excerpt),
}

/// All that the logs need of a window.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Excerpt {
    /// Those after its last tick.
    pub totals: Totals,
    /// One for each of the [logged ticks](crate::LoggedTicks). There may be none.
    pub samples: Vec<Sample>,
    /// Empty unless `log_messages` is set.
    pub messages: Vec<Message>,
    /// Whether the engine had to recover from a fault first, so that the time it took says nothing of the ticks.
    pub was_delayed: bool,
}

/// What all agents have been charged up to a tick.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Totals {
    /// The last tick that was taken.
    pub tick: u64,
    /// As [`State::sent`].
    pub sent: Vec<Tally>,
    /// What has been lost of that, in the same order. It is empty unless messages are lost.
    pub lost: Vec<Tally>,
    /// What the oracle has read.
    pub oracle_bits: u64,
}

impl Totals {
    /// Those that a whole state holds.
    pub fn of(plan: &Plan, state: &State) -> Self {
        Self {
            tick: state.tick,
            sent: state.sent.clone(),
            lost: plan.network.as_ref().map(|network| network.lost_in(&plan.rules, state)).unwrap_or_default(),
            oracle_bits: state.oracle_bits.iter().sum(),
        }
    }

    /// All the bits that agents have sent each other.
    pub fn bits(&self) -> u64 {
        self.sent.iter().copied().sum::<Tally>().bits
    }
}
