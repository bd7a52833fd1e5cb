//! What a cohort shows of itself at a logged tick.

use std::borrow::Cow;

use super::Cohort;
use crate::gauge::{Gauge, OnGauge};
use crate::{OnSample, Sample};

#[derive(Default)]
pub(super) struct Sampling {
    /// The last tick of the window.
    pub(super) last_tick: u64,
    /// The next tick that is logged, or else that one.
    pub(super) next: u64,
    /// W and the gauges at the last tick of a window. Its step overwrites them, and a checkpoint may yet need them.
    mixed: Vec<f64>,
    gauges: Vec<Gauge>,
}

impl Cohort {
    /// Every column of `metrics.csv` that comes from the agents' state.
    pub(super) fn gauges(&self, on_gauge: OnGauge) {
        let rules = &self.rules;
        let medium = self.channel.medium.as_ref();
        let gradients = if rules.has_local_solve() {
            self.gradient_counts.iter().sum()
        } else {
            let if_never_away = self.agents.len() as u64 * self.method.spec.gradient.count(self.tick());
            if_never_away.saturating_sub(medium.map_or(0, |medium| medium.ticks_away.iter().sum())) * rules.local_steps
        };
        // In most runs it follows from the tick.
        let is_logged = rules.has_local_solve() || rules.has_absences() || rules.local_steps > 1;
        on_gauge("gradients", is_logged, Gauge::Count(gradients));
        medium.iter().for_each(|medium| medium.gauges(on_gauge));
        self.drift.gauges(rules, on_gauge);
        self.method.store.gauges(on_gauge);
        self.per_agent.gauges(on_gauge);
    }

    pub(super) fn read_gauges(&self) -> Vec<Gauge> {
        let mut gauges = Vec::new();
        self.gauges(&mut |_, _, gauge| gauges.push(gauge));
        gauges
    }

    pub(super) fn schedule_sample(&mut self) {
        self.sampling.next = self.rules.logged_ticks.next_after(self.tick()).min(self.sampling.last_tick);
    }

    #[inline(never)]
    pub(super) fn take_sample(&mut self, on_sample: OnSample) {
        if self.tick() < self.sampling.last_tick {
            on_sample(self.sample(&self.estimates, self.read_gauges()));
            return self.schedule_sample();
        }
        self.sampling.mixed.clone_from(&self.estimates);
        self.sampling.gauges = self.read_gauges();
        if self.rules.logged_ticks.contains(self.tick()) {
            on_sample(self.last_sample());
        }
    }

    /// That of the last tick of the window that has just ended.
    pub(crate) fn last_sample(&self) -> Sample<'_> {
        self.sample(&self.sampling.mixed, self.sampling.gauges.clone())
    }

    fn sample<'a>(&'a self, mixed: &'a [f64], gauges: Vec<Gauge>) -> Sample<'a> {
        let before = if self.has_own_step { &[] } else { &self.before[..] };
        let [mixed, before, averaged] = [mixed, before, &self.averages].map(|points| match self.rules.rescaling {
            None => Cow::Borrowed(points),
            Some(_) => Cow::Owned(self.rules.in_user_units(points)),
        });
        let ledger = &self.channel.ledger;
        Sample {
            tick: ledger.tick,
            bits: ledger.bits,
            oracle_bits: ledger.oracle_bits(),
            mixed,
            before,
            averaged,
            gauges,
        }
    }
}
