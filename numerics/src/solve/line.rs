//! How much of a Newton step to take. It goes by slopes, since near a minimum the values differ only by rounding.

use super::quadratic::{Quadratic, Step};
use super::terms::SmoothLoss;
use crate::vector::{dot, moved};

const MOST_TRIALS: usize = 50;
/// A search ends where the slope is within this share of that at its start.
const FLAT: f64 = 0.1;
/// A rise of no more than this share of the problem's scale may be rounding.
const ROUNDING: f64 = 1e-13;

/// Gives the slope at the model's center, which has these predictions, and a length of at most 1 that leads down, if
/// there is one. The l1 penalty is replaced by its chord, which lies above it.
pub(super) fn search(model: &Quadratic, predictions: &[f64], step: &Step, loss: SmoothLoss) -> (f64, Option<f64>) {
    let penalty = &model.problem.penalty;
    // The first two derivatives of the penalty along the step.
    let (mut linear, mut quadratic) = (0.0, 0.0);
    for (index, (from, to)) in model.center.iter().zip(&step.point).enumerate() {
        let (l1, l2) = (penalty.l1_of(index), penalty.l2_of(index));
        linear += l1 * (to.abs() - from.abs()) + l2 * from * (to - from);
        quadratic += l2 * (to - from) * (to - from);
    }
    let start = dot(&model.terms.slopes, &step.changes) + linear;
    // Each is a length and the slope there.
    let mut short = (0.0, start);
    let mut long = (1.0, f64::NAN);
    let mut length = 1.0;
    for trial in (0..MOST_TRIALS).take_while(|_| start < 0.0) {
        let terms = loss(&moved(predictions, length, &step.changes));
        let slope = dot(&terms.slopes, &step.changes) + linear + length * quadratic;
        let rise = terms.value - model.terms.value + length * (linear + length * quadratic / 2.0);
        let is_lower = slope <= 0.0 || rise <= ROUNDING * model.problem.scale;
        if is_lower && slope <= -FLAT * start && (trial == 0 || slope >= FLAT * start) {
            return (start, Some(length));
        }
        *(if slope < 0.0 { &mut short } else { &mut long }) = (length, slope);
        // The secant alone may creep up on the answer from one side.
        length = if long.1.is_finite() && trial % 2 == 0 { secant(short, long) } else { short.0.midpoint(long.0) };
    }
    (start, Some(short.0).filter(|&length| length > 0.0))
}

/// Where the line through two points (x, y) has y = 0.
pub(super) fn secant(near: (f64, f64), far: (f64, f64)) -> f64 {
    near.0 + (far.0 - near.0) * near.1 / (near.1 - far.1)
}
