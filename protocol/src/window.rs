//! What an engine gives of a stretch of ticks.

use crate::{Message, Plan, State, Tally};

/// The estimates of some agents at one tick.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sample {
    /// The tick at which it was taken.
    pub tick: u64,
    /// What they have sent so far.
    pub bits: u64,
    /// What the oracle has read of them so far.
    pub oracle_bits: u64,
    /// W(t): after averaging, and before the step.
    pub mixed: Vec<f64>,
    /// X(t - 1). Empty at tick 0.
    pub before: Vec<f64>,
    /// The step-weighted time averages of W, if they are kept. Empty at tick 0.
    pub averaged: Vec<f64>,
}

impl Sample {
    /// Adds the next agent's part.
    fn append(&mut self, next: Self) {
        self.tick = next.tick;
        self.bits += next.bits;
        self.oracle_bits += next.oracle_bits;
        self.mixed.extend(next.mixed);
        self.before.extend(next.before);
        self.averaged.extend(next.averaged);
    }
}

/// What came of a stretch of ticks.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Window {
    /// The state after the last tick.
    pub state: State,
    /// One for each of the [logged ticks](crate::LoggedTicks), and one for the last tick.
    pub samples: Vec<Sample>,
    /// Empty unless `log_messages` is set.
    pub messages: Vec<Message>,
}

impl Window {
    /// Puts together the parts of all agents, which come by rising id.
    pub fn join(parts: impl Iterator<Item = Self>) -> Self {
        let mut whole = Self::default();
        for part in parts {
            whole.state.append(part.state);
            whole.samples.resize_with(part.samples.len(), Sample::default);
            for (sample, part) in whole.samples.iter_mut().zip(part.samples) {
                sample.append(part);
            }
            whole.messages.extend(part.messages);
        }
        whole.messages.sort_unstable();
        whole
    }
}

/// What an [`Engine`](crate::Engine) gives when it need not give the state.
#[derive(Clone, Debug, PartialEq)]
pub enum Advance {
    /// It had the state at hand.
    Whole(Window),
    /// The state can be [recalled](crate::Engine::recall).
    Brief(Excerpt),
}

impl Advance {
    /// All the bits that agents have sent each other, up to its last tick.
    pub fn bits(&self) -> u64 {
        match self {
            Self::Whole(window) => window.state.total_sent().bits,
            Self::Brief(excerpt) => excerpt.totals.bits(),
        }
    }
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
