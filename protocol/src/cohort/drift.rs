//! How far dropped messages have moved the sum of the estimates.

use dissent_numerics::vector::add_scaled;

use super::Cohort;
use crate::Rules;
use crate::algorithm::Need;
use crate::gauge::{Gauge, OnGauge};
use crate::state::{Keeper, Per};

/// By agent: how far its estimate has moved, other than by its steps.
pub(super) struct Drift(Vec<f64>);

impl Drift {
    /// It is not kept for an algorithm that would not keep the sum anyway: one that solves locally, or lacks the
    /// constant step that it needs.
    pub(super) fn new(rules: &Rules, rows: usize) -> Self {
        let lacks_its_step = rules.scheme.spec().has_need(Need::ConstantStep) && rules.step.power != 0.0;
        let is_kept = rules.drops_messages() && !rules.has_local_solve() && !lacks_its_step;
        Self(vec![0.0; if is_kept { rows * rules.dimension } else { 0 }])
    }

    #[inline]
    pub(super) fn is_kept(&self) -> bool {
        !self.0.is_empty()
    }

    pub(super) fn keep(&mut self, keeper: &mut Keeper) {
        keeper.keep("drift", Per::Agent, &mut self.0);
    }

    pub(super) fn gauges(&self, rules: &Rules, on_gauge: OnGauge) {
        if rules.drops_messages() {
            let mut sum = vec![0.0; rules.dimension.min(self.0.len())];
            self.0.chunks_exact(rules.dimension).for_each(|row| add_scaled(&mut sum, 1.0, row));
            on_gauge("drift", true, Gauge::Moves(sum));
        }
    }
}

impl Cohort {
    /// An algorithm with its own step has taken it already, and that is no drift.
    #[inline(never)]
    pub(super) fn note_drift(&mut self, step_size: f64) {
        self.clear_descent_of_absent();
        let step_size = if self.has_own_step { step_size } else { 0.0 };
        let moves = self.estimates.iter().zip(&self.before).zip(&self.descent);
        for (drift, ((now, before), gradient)) in self.drift.0.iter_mut().zip(moves) {
            *drift += (now - before) + step_size * gradient;
        }
    }
}
