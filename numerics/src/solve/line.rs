//! How much of a Newton step to take. It goes by slopes, since near a minimum the values differ only by rounding.

use super::quadratic::{Quadratic, Step};
use super::terms::Terms;
use crate::vector::{add_scaled, dot};

const MOST_TRIALS: usize = 50;
/// A search ends where the slope is within this share of that at its start.
const FLAT: f64 = 0.1;

/// The objective along a step, with the l1 penalty replaced by its chord, which lies above it.
pub(super) struct Line<'a> {
    /// The loss and the predictions where it begins, and how the whole step changes those.
    loss: f64,
    predictions: &'a [f64],
    changes: &'a [f64],
    /// The first two derivatives of the penalty there.
    linear: f64,
    quadratic: f64,
    /// A rise of no more than this may be rounding.
    rounding: f64,
    /// The slope of the whole there.
    pub(super) start: f64,
}

impl<'a> Line<'a> {
    pub(super) fn new(model: &Quadratic, predictions: &'a [f64], step: &'a Step) -> Self {
        let penalty = &model.problem.penalty;
        let mut linear = 0.0;
        let mut quadratic = 0.0;
        for (index, (from, to)) in model.center.iter().zip(&step.point).enumerate() {
            let (l1, l2) = (penalty.l1_of(index), penalty.l2_of(index));
            linear += l1 * (to.abs() - from.abs()) + l2 * from * (to - from);
            quadratic += l2 * (to - from) * (to - from);
        }
        let start = dot(&model.terms.slopes, &step.changes) + linear;
        let rounding = 1e-13 * model.problem.scale;
        Self { rounding, loss: model.terms.value, predictions, changes: &step.changes, linear, quadratic, start }
    }

    /// A length of at most 1 that leads down, if there is one.
    pub(super) fn search(&self, loss: &dyn Fn(&[f64]) -> Terms) -> Option<f64> {
        let Self { predictions, changes, linear, quadratic, start, .. } = *self;
        // Each is a length and the slope there.
        let mut short = (0.0, start);
        let mut long = (1.0, f64::NAN);
        let mut length = 1.0;
        for trial in (0..MOST_TRIALS).take_while(|_| start < 0.0) {
            let mut moved = predictions.to_vec();
            add_scaled(&mut moved, length, changes);
            let terms = loss(&moved);
            let slope = dot(&terms.slopes, changes) + linear + length * quadratic;
            let rise = terms.value - self.loss + length * (linear + length * quadratic / 2.0);
            let is_lower = slope <= 0.0 || rise <= self.rounding;
            if is_lower && slope <= -FLAT * start && (trial == 0 || slope >= FLAT * start) {
                return Some(length);
            }
            *(if slope < 0.0 { &mut short } else { &mut long }) = (length, slope);
            // The secant alone may creep up on the answer from one side.
            length = if long.1.is_finite() && trial % 2 == 0 {
                short.0 + (long.0 - short.0) * short.1 / (short.1 - long.1)
            } else {
                short.0.midpoint(long.0)
            };
        }
        Some(short.0).filter(|&length| length > 0.0)
    }
}
