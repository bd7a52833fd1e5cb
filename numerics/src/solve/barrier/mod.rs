//! Newton's method with exact steps, for a problem with one output and no constraint.
//!
//! Kinks are rounded off, less and less, as an interior-point method would: so one loop serves every loss. Stored
//! comparisons hold its results, so its arithmetic must not change.

mod smooth;

use super::progress::Meter;
use crate::objective::Fit;
use crate::vector::moved;
use smooth::Smoothed;

const MOST_STEPS: usize = 200;
/// The rounding of a kink shrinks by this factor, so many times.
const SHRINK: f64 = 0.1;
const STAGES: i32 = 11;
/// How far from its least value the objective may be, as a share of its value at zero.
const EXACT: f64 = 1e-20;
const ENOUGH: f64 = 1e-9;

pub(super) fn minimize(fit: &Fit, meter: &Meter) -> Option<Vec<f64>> {
    let mut point = vec![0.0; fit.shares[0].features() + 1];
    let scale = Smoothed { fit, rounding: 1.0 }.value(&point).max(f64::MIN_POSITIVE);
    let mut shortfall = 0.0;
    for stage in 0..if fit.risk.is_smooth() { 1 } else { STAGES } {
        let rounding = scale * libm::pow(SHRINK, stage.into());
        shortfall = descend(&Smoothed { fit, rounding }, &mut point, scale * EXACT, meter);
    }
    (shortfall <= scale * ENOUGH && scale.is_finite()).then_some(point)
}

/// Gives the last Newton decrement, which is about twice what there is still to gain.
fn descend(objective: &Smoothed, point: &mut Vec<f64>, tolerance: f64, meter: &Meter) -> f64 {
    let mut value = objective.value(point);
    let mut decrement = f64::INFINITY;
    for _ in 0..MOST_STEPS {
        meter.step(value);
        let direction;
        (direction, decrement) = objective.newton_step(point, meter);
        // A gain this small is lost in the rounding of the value, so it cannot be searched for.
        if decrement <= tolerance.max(1e-14 * value.abs()) {
            let next = moved(point, -1.0, &direction);
            if objective.value(&next) <= value + 1e-13 * value.abs() {
                *point = next;
            }
            break;
        }
        let mut lengths = std::iter::successors(Some(1.0), |length: &f64| Some(length / 2.0)).take(80);
        let Some(better) = lengths.find_map(|length| {
            let next = moved(point, -length, &direction);
            let reached = objective.value(&next);
            (reached < value - 1e-4 * length * decrement).then_some((next, reached))
        }) else {
            break;
        };
        (*point, value) = better;
    }
    decrement
}
