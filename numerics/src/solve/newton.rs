//! A proximal Newton method with inexact steps, for a smooth loss with any penalty and bounds.

use super::line;
use super::problem::Problem;
use super::quadratic::Quadratic;
use super::terms::{SmoothLoss, Terms};
use crate::{Draws, Purpose};

const MOST_STEPS: usize = 500;
/// The residual that is aimed for, and the one that will do where rounding stands in the way.
const EXACT: f64 = 1e-24;
const ENOUGH: f64 = 1e-19;
/// A small residual can hide a long and nearly flat way down. So small a duality gap rules that out.
/// Failing that, a step that is solved for with care must promise next to nothing.
const GAP: f64 = 1e-11;
const CAREFUL: f64 = 1e-8;
const ENOUGH_GAIN: f64 = 1e-12;
const MOST_CAREFUL_STEPS: usize = 30;
/// So many steps that promise no more than this, and do not halve the residual, show that only rounding is left.
const IDLE_GAIN: f64 = 1e-14;
const MOST_IDLE_STEPS: usize = 8;
/// Any other step aims to shrink the residual by a factor between these, and by more the smaller it is.
const FORCING: (f64, f64) = (1e-4, 0.03);
/// The first and the least.
const DAMPING: (f64, f64) = (1e-3, 1e-6);

/// What is known at a point, and how far that is from meeting the conditions for a minimum.
pub(super) struct Survey {
    pub(super) predictions: Vec<f64>,
    terms: Terms,
    gradient: Vec<f64>,
    /// The squared length of the least subgradient, with each column on its own scale.
    pub(super) residual: f64,
    /// What the objective could still lose at most, as a share of `unit`.
    pub(super) gap: f64,
    /// The least subgradient times the point, as such a share: the gap, were the constraints of the dual met.
    pub(super) slack: f64,
    pub(super) unit: f64,
}

/// Moves `point` to the minimum, and says whether it is sure of that.
pub(super) fn minimize(problem: &Problem, point: &mut Vec<f64>) -> bool {
    let loss = &|predictions: &[f64]| problem.terms(predictions);
    let mut newton = Newton::new(problem);
    newton.descend(loss, point, EXACT);
    for _ in 0..MOST_CAREFUL_STEPS {
        let here = Survey::of(problem, loss, point);
        if here.gap <= GAP || here.residual == 0.0 {
            return true;
        } else if !here.residual.is_finite() || problem.is_spent() {
            break;
        }
        let mut next = point.clone();
        let (gain, has_moved) = newton.step(loss, &here, &mut next, CAREFUL * here.residual);
        if gain <= ENOUGH_GAIN && here.residual <= ENOUGH {
            return true;
        } else if !has_moved {
            break;
        }
        *point = next;
    }
    false
}

pub(super) struct Newton<'a> {
    problem: &'a Problem<'a>,
    /// It keeps steps finite where the loss is flat. It rises when a step is too long, and fades with the residual.
    damping: f64,
    draws: Draws,
}

impl<'a> Newton<'a> {
    pub(super) fn new(problem: &'a Problem) -> Self {
        problem.renew_budget();
        Self { problem, damping: DAMPING.0, draws: Draws::new(0, Purpose::Batch, 0, 0) }
    }

    /// Minimizes `loss` plus the penalty, down to a residual of `goal` if it can.
    pub(super) fn descend(&mut self, loss: SmoothLoss, point: &mut Vec<f64>, goal: f64) -> Survey {
        let mut here = Survey::of(self.problem, loss, point);
        let mut least = here.residual;
        let mut idle = 0;
        for _ in 0..MOST_STEPS {
            let residual = here.residual;
            if residual <= goal || !residual.is_finite() || idle == MOST_IDLE_STEPS || self.problem.is_spent() {
                break;
            }
            let aim = (residual.sqrt().sqrt().clamp(FORCING.0, FORCING.1) * residual).max(goal / 4.0);
            let (gain, true) = self.step(loss, &here, point, aim) else { break };
            here = Survey::of(self.problem, loss, point);
            if here.residual < least / 2.0 {
                least = here.residual;
                idle = 0;
            } else if gain <= IDLE_GAIN {
                idle += 1;
            }
        }
        here
    }

    /// Gives the Newton decrement, as a share of the unit, and whether the point has moved.
    fn step(&mut self, loss: SmoothLoss, here: &Survey, point: &mut Vec<f64>, aim: f64) -> (f64, bool) {
        let problem = self.problem;
        let damping = self.damping * here.residual.sqrt().min(1.0) * problem.slope_scale / problem.scale;
        let model = Quadratic { problem, terms: &here.terms, center: point, gradient: &here.gradient, damping };
        let step = model.minimize(aim, &mut self.draws);
        let (slope, length) = line::search(&model, &here.predictions, &step, loss);
        let gain = slope.abs() / here.unit;
        let Some(length) = length else { return (gain, false) };
        if length == 1.0 {
            // Weights that came to rest must be there exactly.
            *point = step.point;
            self.damping = (self.damping / 4.0).max(DAMPING.1);
        } else {
            for (index, (weight, to)) in point.iter_mut().zip(step.point).enumerate() {
                *weight = problem.penalty.clamp(index, *weight + length * (to - *weight));
            }
            self.damping /= length.max(0.1);
        }
        (gain, true)
    }
}

impl Survey {
    fn of(problem: &Problem, loss: SmoothLoss, point: &[f64]) -> Self {
        let Problem { penalty, outputs, .. } = problem;
        let predictions = problem.predictions(point);
        let terms = loss(&predictions);
        let gradient = problem.rows.sum_rows(&terms.slopes, *outputs);
        let value = problem.begin_step(point, &predictions);
        let [mut residual, mut squares, mut greatest, mut slack, mut of_biases] = [0.0f64; 5];
        for (index, (&weight, &slope)) in point.iter().zip(&gradient).enumerate() {
            let own = penalty.residual(index, weight, slope);
            residual += own * own * problem.importance(index / outputs);
            squares += own * own;
            greatest = greatest.max(own.abs());
            slack += own * weight;
            if index >= penalty.free_from {
                of_biases += own * own * problem.importance(index / outputs) * problem.scale;
            }
        }
        // No loss is negative. So the objective bounds the gap, and also the penalty at the minimum.
        let gap = match (penalty.l1, penalty.l2) {
            (0.0, 0.0) => value,
            (l1, 0.0) => value.min(slack.abs() + greatest * value / l1),
            (_, l2) => squares / (2.0 * l2),
        };
        // Those bounds hold once no free bias has a slope.
        let gap = gap + of_biases;
        let unit = problem.unit(value);
        Self { predictions, terms, gradient, residual, gap: gap / unit, slack: slack.abs() / unit, unit }
    }
}
