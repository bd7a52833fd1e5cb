//! Minimizes the quadratic model of the loss about a point, plus the penalty, which gives a Newton step.
//!
//! Coordinate descent finds which weights rest at 0 or on a bound. Where it is slow, the others move together.

use super::face::Face;
use super::problem::Problem;
use super::terms::Terms;
use crate::Draws;
use crate::vector::{difference, dot};

const MOST_ROUNDS: usize = 30;
/// Coordinate descent goes on while so many sweeps shrink the residual by this factor.
const SWEEPS: usize = 4;
const QUICK: f64 = 0.3;
const MOST_HALVINGS: usize = 12;

pub(super) struct Quadratic<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) terms: &'a Terms,
    pub(super) center: &'a [f64],
    /// That of the loss alone.
    pub(super) gradient: &'a [f64],
    /// A curvature that is added to every row, as far as the diagonal goes.
    pub(super) damping: f64,
}

/// A point, and how its predictions differ from those of the center.
pub(super) struct Step {
    pub(super) point: Vec<f64>,
    pub(super) changes: Vec<f64>,
}

impl Quadratic<'_> {
    /// It aims for a residual of `goal`, and never ends above the center.
    pub(super) fn minimize(&self, goal: f64, draws: &mut Draws) -> Step {
        let Self { problem, center, gradient, .. } = *self;
        let penalty = &problem.penalty;
        let residual = |index: usize| penalty.residual(index, center[index], gradient[index]);
        if penalty.is_smooth() {
            let face = Face::new(problem, self.terms, self.damping, &vec![true; center.len()]);
            let direction = face.solve(&(0..center.len()).map(residual).collect::<Vec<_>>(), goal);
            return self.step_to(difference(center, &direction));
        }
        // A weight that is content to rest is left alone until the next Newton step.
        let may_move = |&index: &usize| residual(index) != 0.0 || penalty.smooth_range(index, center[index]).is_some();
        let mut moving: Vec<_> = (0..center.len()).filter(may_move).map(|index| (index, self.own(index))).collect();
        let mut step = Step { point: center.to_vec(), changes: vec![0.0; self.terms.slopes.len()] };
        for _ in 0..MOST_ROUNDS {
            let mut earlier = f64::INFINITY;
            for sweep in 0.. {
                draws.shuffle(&mut moving);
                let left = self.sweep(&moving, &mut step);
                if left <= goal {
                    return step;
                } else if sweep % SWEEPS == 0 {
                    if left.is_nan() || left >= QUICK * earlier {
                        break;
                    }
                    earlier = left;
                }
            }
            // No weight is woken before the face is done with, or the same few would come and go for ever.
            while !self.problem.is_spent() && self.cross_face(&mut step, goal / 4.0) {}
        }
        step
    }

    fn step_to(&self, point: Vec<f64>) -> Step {
        self.problem.meter.spend(self.problem.pass());
        Step { changes: self.problem.predictions(&difference(&point, self.center)), point }
    }

    fn damping_of(&self, index: usize) -> f64 {
        self.damping * self.problem.mean_squares[index / self.problem.outputs]
    }

    /// The model's curvature in one weight.
    fn own(&self, index: usize) -> f64 {
        let outputs = self.problem.outputs;
        let entries = self.problem.columns().row(index / outputs).entries();
        let terms =
            entries.map(|(row, value)| self.terms.own_curvature(row * outputs + index % outputs) * value * value);
        terms.sum::<f64>() + self.damping_of(index)
    }

    /// The model's slope in one weight, given what the rows add to it.
    fn slope(&self, index: usize, point: &[f64], of_rows: f64) -> f64 {
        self.gradient[index] + of_rows + self.damping_of(index) * (point[index] - self.center[index])
    }

    /// Moves each weight in turn to its best value, and gives the residual that it met on the way.
    fn sweep(&self, moving: &[(usize, f64)], step: &mut Step) -> f64 {
        let Problem { outputs, ref penalty, .. } = *self.problem;
        let Terms { ref curvatures, coupling, .. } = *self.terms;
        let Step { point, changes } = step;
        let by_row = curvatures.chunks_exact(outputs).zip(changes.chunks_exact(outputs));
        let mut means: Vec<_> = by_row.map(|(curvatures, changes)| coupling * dot(curvatures, changes)).collect();
        let mut left = 0.0;
        for &(index, own) in moving {
            let column = self.problem.columns().row(index / outputs);
            let output = index % outputs;
            let of_rows = if coupling == 0.0 {
                column.entries().map(|(row, value)| value * curvatures[row] * changes[row]).sum()
            } else {
                let bent = |row: usize, at: usize| curvatures[at] * (changes[at] - means[row]);
                column.entries().map(|(row, value)| value * bent(row, row * outputs + output)).sum()
            };
            let slope = self.slope(index, point, of_rows);
            let residual = penalty.residual(index, point[index], slope);
            self.problem.meter.spend(2 * column.values.len() + 20);
            if residual == 0.0 || own + penalty.l2_of(index) == 0.0 {
                continue;
            }
            left += residual * residual * self.problem.importance(index / outputs);
            let best = penalty.minimizer(index, own * point[index] - slope, own);
            let change = best - std::mem::replace(&mut point[index], best);
            if coupling == 0.0 {
                column.add(change, changes);
                continue;
            }
            for (row, value) in column.entries() {
                changes[row * outputs + output] += change * value;
                means[row] += coupling * curvatures[row * outputs + output] * change * value;
            }
        }
        left
    }

    /// Heads for the minimum over the weights that do not rest, and says whether some came to rest on the way.
    fn cross_face(&self, step: &mut Step, goal: f64) -> bool {
        let Self { problem, .. } = *self;
        let from = &step.point;
        let of_rows = problem.rows.sum_rows(&self.bent(&step.changes), problem.outputs);
        let residual =
            |index: usize| problem.penalty.residual(index, from[index], self.slope(index, from, of_rows[index]));
        let residuals: Vec<_> = (0..from.len()).map(residual).collect();
        let ranges: Vec<_> = (0..from.len()).map(|index| problem.penalty.smooth_range(index, from[index])).collect();
        let is_free: Vec<_> = ranges.iter().map(Option::is_some).collect();
        let direction = Face::new(problem, self.terms, self.damping, &is_free).solve(&residuals, goal);

        // Where each weight would come to rest, and after what length of step.
        let stop = |index: usize| match ranges[index] {
            Some((lower, upper)) if direction[index] != 0.0 => {
                let end = if direction[index] > 0.0 { lower } else { upper };
                (end, (from[index] - end) / direction[index])
            }
            _ => (from[index], f64::INFINITY),
        };
        let stops: Vec<_> = (0..from.len()).map(stop).collect();
        let first = stops.iter().map(|&(_, length)| length).fold(1.0, f64::min);
        // Up to the first stop the model is sure to fall. Beyond it, the path bends.
        let halvings = std::iter::successors(Some(1.0), |length| Some(length / 2.0)).take(MOST_HALVINGS);
        for length in halvings.take_while(|&length| length > first).chain([first]) {
            let moved = |(index, &(end, at)): (usize, &(f64, f64))| {
                if length >= at { end } else { problem.penalty.clamp(index, from[index] - length * direction[index]) }
            };
            let next = self.step_to(stops.iter().enumerate().map(moved).collect());
            if self.rise(step, &next, &residuals) < 0.0 {
                *step = next;
                return first < 1.0;
            }
        }
        false
    }

    /// How much higher the model is after a move within a face, where `residuals` is its gradient before.
    fn rise(&self, from: &Step, to: &Step, residuals: &[f64]) -> f64 {
        let changes = difference(&to.changes, &from.changes);
        let of_weight = |(index, residual): (usize, &f64)| {
            let change = to.point[index] - from.point[index];
            change * (residual + change * (self.problem.penalty.l2_of(index) + self.damping_of(index)) / 2.0)
        };
        residuals.iter().enumerate().map(of_weight).sum::<f64>() + dot(&changes, &self.bent(&changes)) / 2.0
    }

    /// Changes in the predictions, times the Hessian of the loss.
    fn bent(&self, changes: &[f64]) -> Vec<f64> {
        let mut bent = changes.to_vec();
        for (row, changes) in bent.chunks_exact_mut(self.problem.outputs).enumerate() {
            self.terms.bend(row, changes);
        }
        bent
    }
}
