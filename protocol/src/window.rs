//! What an engine gives of a stretch of ticks.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::{Gauge, Message, Totals, Waits};

/// Some agents at one tick, in the user's units. The simulator lends its own matrices.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sample<'a> {
    pub tick: u64,
    /// What they have sent so far.
    pub bits: u64,
    /// What the oracle has read of them so far.
    pub oracle_bits: u64,
    /// W(t): after averaging, and before the step.
    pub mixed: Cow<'a, [f64]>,
    /// X(t - 1). Empty at tick 0, and where the algorithm takes its own steps.
    pub before: Cow<'a, [f64]>,
    /// The step-weighted time averages of W, if they are kept. Empty at tick 0.
    pub averaged: Cow<'a, [f64]>,
    /// One for each of the [declared columns](crate::Declarations::columns).
    pub gauges: Vec<Gauge>,
}

pub type OnSample<'a> = &'a mut dyn FnMut(Sample);

impl Sample<'_> {
    pub fn into_owned(self) -> Sample<'static> {
        let Self { tick, bits, oracle_bits, mixed, before, averaged, gauges } = self;
        let [mixed, before, averaged] = [mixed, before, averaged].map(|matrix| matrix.into_owned().into());
        Sample { tick, bits, oracle_bits, mixed, before, averaged, gauges }
    }

    /// Adds the next agent's part.
    pub(crate) fn append(&mut self, next: &Sample) {
        self.bits = self.bits.saturating_add(next.bits);
        self.oracle_bits = self.oracle_bits.saturating_add(next.oracle_bits);
        self.mixed.to_mut().extend_from_slice(&next.mixed);
        self.before.to_mut().extend_from_slice(&next.before);
        self.averaged.to_mut().extend_from_slice(&next.averaged);
        self.gauges.iter_mut().zip(&next.gauges).for_each(|(gauge, more)| gauge.include(more));
    }
}

/// What the logs need of a stretch of ticks, beside its samples.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Window {
    /// Those after its last tick.
    pub totals: Totals,
    /// In the order of the log. Empty unless that is kept.
    pub messages: Vec<Message>,
    /// By agent. Empty unless they are logged.
    pub waits: Vec<Waits>,
    /// Whether earlier ticks had to be taken again first, so that the time it took says nothing of its own.
    pub was_delayed: bool,
}
