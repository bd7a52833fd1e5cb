//! Coordinate ascent on the dual, for the hinge, the absolute and Huber's loss with l2.
//!
//! The multipliers pull on each weight, and the weight is the one that best answers the pull. So the duality gap is a
//! sum over the rows alone.
//!
//! A bias with no penalty would tie the multipliers together. So it gets l2 after all, but about an anchor that follows
//! it until it is at rest.

use super::penalty::Penalty;
use super::problem::{Iterate, Problem};
use crate::vector::dot;
use crate::{Draws, Purpose};

/// It gives up when so many passes over the rows have not shrunk the gap tenfold.
const PATIENCE: u64 = 150;
/// All rows are looked at again after so many passes' worth of work on some of them.
const PASSES_BETWEEN_CHECKS: u64 = 20;

/// A free bias that is at rest is taken to be within this share of its best value.
const BIAS_REACH: f64 = 1e-3;

struct Ascent<'a> {
    problem: &'a Problem<'a>,
    /// With the same l2 on every weight.
    penalty: Penalty,
    /// That of a free bias.
    anchor: Option<f64>,
    at: &'a mut Iterate,
    pulls: Vec<f64>,
    /// By row: the most that its prediction falls when its multiplier rises by 1.
    responses: Vec<f64>,
}

/// What a look at all rows shows.
struct Check {
    gap: f64,
    unit: f64,
    /// The rows whose multipliers may move.
    unsettled: Vec<usize>,
}

/// Moves `at` towards the minimum, and says whether the duality gap fell to `goal`.
///
/// If not, `at` is still no worse than it was, for another method to go on from.
pub(super) fn minimize(problem: &Problem, at: &mut Iterate, goal: f64) -> bool {
    let squared_lengths = problem.rows.rows().map(|row| dot(row.values, row.values));
    let responses = squared_lengths.map(|squares| problem.weight * squares / problem.penalty.l2).collect();
    let before = at.clone();
    let penalty = Penalty { spared: 0.0, ..problem.penalty.clone() };
    let anchor = at.point.get(penalty.free_from).copied();
    let mut ascent = Ascent { problem, penalty, anchor, at, pulls: Vec::new(), responses };
    let mut draws = Draws::new(0, Purpose::Batch, 0, 0);
    let pass = problem.pass() as u64;
    let mut milestone = f64::INFINITY;
    let mut reached_at = problem.meter.work();
    loop {
        let Check { gap, unit, mut unsettled } = ascent.check();
        let whole = gap + ascent.follow_bias(gap, goal * unit);
        if whole <= goal * unit {
            return true;
        } else if whole < milestone / 10.0 {
            milestone = whole;
            reached_at = problem.meter.work();
        } else if problem.meter.work() - reached_at > PATIENCE * pass {
            break;
        }
        let next_check = problem.meter.work() + PASSES_BETWEEN_CHECKS * pass;
        while problem.meter.work() < next_check {
            draws.shuffle(&mut unsettled);
            let left = ascent.sweep(&unsettled);
            if left.is_nan() || left <= (whole / 30.0).max(goal * unit / 2.0) {
                break;
            }
        }
    }
    let is_better = problem.value_at(&at.point) < problem.value_at(&before.point);
    if !is_better {
        *at = before;
    }
    false
}

impl Ascent<'_> {
    /// Works the point out anew, free of the rounding that has built up.
    fn check(&mut self) -> Check {
        let Self { problem, penalty, anchor, at, .. } = self;
        let factors: Vec<_> = at.multipliers.iter().map(|multiplier| -problem.weight * multiplier).collect();
        self.pulls = problem.rows.sum_rows(&factors, 1);
        if let Some(anchor) = anchor {
            self.pulls[penalty.free_from] += problem.penalty.spared * *anchor;
        }
        at.point = self.pulls.iter().enumerate().map(|(index, &pull)| penalty.minimizer(index, pull, 0.0)).collect();
        let predictions = problem.predictions(&at.point);
        let value = problem.begin_step(&at.point, &predictions);
        let mut gap = 0.0;
        let mut unsettled = Vec::new();
        for (row, &multiplier) in at.multipliers.iter().enumerate() {
            let envelope = problem.envelope(row);
            let own = envelope.gap(multiplier, predictions[row]);
            gap += own;
            if own > 0.0 || envelope.is_inside(multiplier) {
                unsettled.push(row);
            }
        }
        Check { gap: problem.weight * gap, unit: problem.unit(value), unsettled }
    }

    /// Gives what the anchor's pull may cost. If that is more than the `gap` of the rows, the anchor moves to the bias.
    fn follow_bias(&mut self, gap: f64, goal: f64) -> f64 {
        let Some(anchor) = self.anchor else { return 0.0 };
        let index = self.penalty.free_from;
        let bias = self.at.point[index];
        let pull = self.problem.penalty.spared * (bias - anchor);
        let cost = pull.abs() * (bias - anchor).abs().max(BIAS_REACH * (1.0 + bias.abs()));
        if cost > gap && cost + gap > goal {
            self.anchor = Some(bias);
            self.pulls[index] += pull;
            self.at.point[index] = self.penalty.minimizer(index, self.pulls[index], 0.0);
        }
        cost
    }

    /// Improves the multiplier of each row in turn, and gives the gap that it met on the way.
    fn sweep(&mut self, rows: &[usize]) -> f64 {
        let Self { problem, penalty, at, pulls, responses, .. } = self;
        let mut gap = 0.0;
        for &row in rows {
            let entries = problem.rows.row(row);
            let multiplier = at.multipliers[row];
            let envelope = problem.envelope(row);
            let prediction = entries.dot(&at.point);
            gap += envelope.gap(multiplier, prediction);
            at.multipliers[row] = envelope.improve(multiplier, prediction, responses[row]);
            let factor = problem.weight * (multiplier - at.multipliers[row]);
            problem.meter.spend(2 * entries.values.len() + 20);
            if factor == 0.0 {
                continue;
            } else if penalty.is_smooth() {
                entries.add(factor / penalty.l2, &mut at.point);
                continue;
            }
            for (index, value) in entries.entries() {
                pulls[index] += factor * value;
                at.point[index] = penalty.minimizer(index, pulls[index], 0.0);
            }
        }
        problem.weight * gap
    }
}
