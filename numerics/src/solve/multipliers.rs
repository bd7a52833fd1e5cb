//! The method of multipliers, for the hinge, the absolute and Huber's loss with any penalty and bounds.
//!
//! Each kink is replaced by a parabola that has the row's multiplier as its slope there. Newton's method minimizes
//! that, and the slopes at the minimum are the next multipliers. The parabolas need never be very narrow.

use super::newton::Newton;
use super::problem::{ENOUGH_GAP, GAP, Iterate, Problem};
use super::terms::Terms;
use crate::data::Loss;

const MOST_ROUNDS: usize = 200;
/// The end comes after so many rounds that do not improve on one that will do.
const MOST_SETBACKS: usize = 5;
/// Without l2 the dual has constraints, as that of a linear program does. They count as met within this residual.
const RESIDUAL: f64 = 1e-18;
/// The residuals that the first round and the last aim for.
const GOALS: (f64, f64) = (1e-4, 1e-24);
/// The curvature of the parabolas, over that of one as wide as a typical miss: the first, and the greatest.
const STIFFNESS: (f64, f64) = (3.0, 1e7);
/// It grows by this factor after a round that did not shrink the gap by it.
const GROWTH: f64 = 4.0;
/// A round is solved to this share of the gap that the one before it left.
const INNER_SHARE: f64 = 1e-3;

/// Moves `at` towards the minimum, and says whether it got there.
///
/// It leaves off once Huber's loss is no narrower than the parabolas, since Newton's method can then take it as it is.
pub(super) fn minimize(problem: &Problem, at: &mut Iterate) -> bool {
    let mut newton = Newton::new(problem);
    let mut stiffness = STIFFNESS.0;
    let mut goal = GOALS.0;
    let mut earlier = f64::INFINITY;
    let mut least = ENOUGH_GAP;
    let mut best = None;
    let mut setbacks = 0;
    for _ in 0..MOST_ROUNDS {
        let resistance = problem.scale / problem.slope_scale / stiffness;
        if matches!(problem.risk.loss, Loss::Huber(_)) && resistance <= 1.0 {
            return false;
        }
        let loss = |predictions: &[f64]| {
            let jet = |row| problem.envelope(row).rounded(at.multipliers[row], predictions[row], resistance);
            Terms::from_jets(problem.weight, (0..predictions.len()).map(jet))
        };
        let left = newton.descend(&loss, &mut at.point, goal);

        let mut gap = 0.0;
        for (row, (multiplier, &prediction)) in at.multipliers.iter_mut().zip(&left.predictions).enumerate() {
            *multiplier = problem.envelope(row).improve(*multiplier, prediction, resistance);
            gap += problem.envelope(row).gap(*multiplier, prediction);
        }
        gap *= problem.weight / left.unit;
        let whole = gap + if left.residual <= RESIDUAL { left.gap.min(left.slack) } else { left.gap };
        if whole <= GAP {
            return true;
        } else if whole <= least {
            least = whole;
            best = Some(at.clone());
        } else if best.is_some() {
            setbacks += 1;
        }
        if setbacks == MOST_SETBACKS || problem.is_spent() || !gap.is_finite() {
            break;
        }
        if gap > GAP && gap > earlier / GROWTH {
            stiffness = (stiffness * GROWTH).min(STIFFNESS.1);
        }
        // There is no use in solving a round much better than its multipliers are known.
        goal = (INNER_SHARE * gap * left.unit / problem.scale / stiffness).min(goal / 2.0).max(GOALS.1);
        earlier = gap;
    }
    best.map(|found| *at = found).is_some()
}
