//! Looks for a lower loss near a point, by L-BFGS. Whatever it finds proves that the point is no optimum.
//!
//! It works on the values that agents hold. A weight that reaches a bound, or the kink of l1, rests there until its
//! slope moves it off.

use std::collections::VecDeque;

use dissent_numerics::Constraint;
use dissent_numerics::data::sign;
use dissent_numerics::solve::lbfgs::{self, Change};
use dissent_numerics::vector::{add_scaled, difference, dot, norm};
use dissent_protocol::{Engine, Plan, RunError};

const MOST_GRADIENTS: usize = 2000;
/// The most changes that shape a step, and the most values in all of them.
const HISTORY: (usize, usize) = (60, 1 << 23);
const MOST_TRIALS: usize = 40;
/// A step must gain the first share of what its slope promised, and leave at most the second share of that slope.
const WOLFE: (f64, f64) = (1e-4, 0.7);
/// Each step that gains nothing may still learn of one more flat direction. So many are tried, at most.
const MOST_IDLE_STEPS: usize = 20;
const ROUNDING: f64 = 1e-14;

pub(super) struct Probe<'a> {
    pub(super) plan: &'a Plan,
    /// The weight of l1 on each value, in the user's units, if there is such a term.
    pub(super) l1: &'a [f64],
    pub(super) engine: &'a mut dyn Engine,

    pub(super) gradients: usize,
}

struct Iterate {
    point: Vec<f64>,
    value: f64,
    /// The least subgradient, less any part that leads out of the constraint.
    slopes: Vec<f64>,
}

impl Probe<'_> {
    /// The least loss that it finds from `start`. It ends when steps gain no more than `negligible` of a loss, or
    /// when `suffices` says so of the loss and the gradients so far. `None` if a function fails at the start.
    pub(super) fn least_loss(
        &mut self,
        start: Vec<f64>,
        negligible: impl Fn(f64) -> f64,
        suffices: impl Fn(f64, usize) -> bool,
    ) -> Result<Option<f64>, RunError> {
        let most_changes = (HISTORY.1 / start.len()).clamp(2, HISTORY.0);
        let patience = start.len().min(MOST_IDLE_STEPS) + 2;
        let Some(mut at) = self.evaluate(start)? else { return Ok(None) };
        let mut history = VecDeque::new();
        let mut idle = 0;
        while idle < patience && self.gradients < MOST_GRADIENTS && !suffices(at.value, self.gradients) {
            let Some(next) = self.search(&at, &self.direction(&at, &history))? else {
                // The history may be what misleads it.
                if history.drain(..).len() == 0 {
                    break;
                }
                idle += 1;
                continue;
            };
            idle = if at.value - next.value <= negligible(next.value) { idle + 1 } else { 0 };
            let change = [difference(&next.point, &at.point), difference(&next.slopes, &at.slopes)];
            history.truncate(most_changes - 1);
            history.push_front(change);
            at = next;
        }
        Ok(Some(at.value))
    }

    fn evaluate(&mut self, mut point: Vec<f64>) -> Result<Option<Iterate>, RunError> {
        let Plan { rules, graph, .. } = self.plan;
        rules.project(&mut point);
        self.gradients += 1;
        let weights = self.plan.rules.in_user_units(&point);
        let Some((total, mut slopes)) = self.engine.gradient(&weights)? else { return Ok(None) };
        let agents = graph.nodes() as f64;
        slopes.iter_mut().for_each(|slope| *slope /= agents);
        rules.rescaling.iter().for_each(|rescaling| rescaling.apply_to_gradient(&mut slopes));
        self.keep_what_can_move(&point, &weights, &mut slopes);
        let is_finite = total.is_finite() && dot(&slopes, &slopes).is_finite();
        Ok(is_finite.then(|| Iterate { point, value: total / agents, slopes }))
    }

    fn keep_what_can_move(&self, point: &[f64], weights: &[f64], slopes: &mut [f64]) {
        let rescaling = self.plan.rules.rescaling.as_ref();
        let units = || rescaling.into_iter().flat_map(|it| it.units()).chain(std::iter::repeat(1.0));
        for (((slope, value), l1), unit) in slopes.iter_mut().zip(point).zip(self.l1).zip(units()) {
            if *value == 0.0 {
                *slope -= slope.clamp(-l1 / unit, l1 / unit);
            }
        }
        match &self.plan.rules.constraint {
            Some(Constraint::Box { lower, upper }) => {
                for (index, (slope, unit)) in slopes.iter_mut().zip(units()).enumerate() {
                    let bound = if *slope > 0.0 { lower[index] } else { upper[index] };
                    if point[index] == bound * unit {
                        *slope = 0.0;
                    }
                }
            }
            Some(Constraint::Ball { radius }) if norm(weights) >= radius * (1.0 - 1e-9) => {
                let outward: Vec<_> = weights.iter().zip(units()).map(|(weight, unit)| weight / unit).collect();
                let pull = dot(slopes, &outward).min(0.0) / dot(&outward, &outward);
                add_scaled(slopes, -pull, &outward);
            }
            _ => {}
        }
    }

    /// Among the values that are not at rest. `history` has how the point and the slopes changed in each step.
    fn direction(&self, at: &Iterate, history: &VecDeque<[Vec<f64>; 2]>) -> Vec<f64> {
        let may_rest = !self.l1.is_empty() || self.plan.rules.constraint.is_some();
        let moving = |vector: &[f64]| -> Vec<f64> {
            vector
                .iter()
                .zip(&at.slopes)
                .map(|(&value, &slope)| if may_rest && slope == 0.0 { 0.0 } else { value })
                .collect()
        };
        let changes: Vec<_> =
            history.iter().filter_map(|[moved, turned]| Change::new(moving(moved), moving(turned))).collect();
        // A short first step stays where a user's function is sure to be defined.
        let short = 1e-4 * norm(&at.point).max(1e-4) / norm(&at.slopes);
        lbfgs::direction(&at.slopes, &changes, if self.plan.rules.rescaling.is_some() { 1.0 } else { short })
    }

    /// A step that meets Wolfe's weak conditions, which can be met at a kink too. Failing that, any that gains.
    fn search(&mut self, from: &Iterate, direction: &[f64]) -> Result<Option<Iterate>, RunError> {
        let (mut short, mut long, mut length) = (0.0, f64::INFINITY, 1.0);
        let mut found = None;
        for _ in (0..MOST_TRIALS).take_while(|_| dot(&from.slopes, direction) < 0.0) {
            let mut point = from.point.clone();
            add_scaled(&mut point, length, direction);
            for (index, _) in self.l1.iter().enumerate().filter(|(_, l1)| **l1 > 0.0) {
                let side = if from.point[index] == 0.0 { -from.slopes[index] } else { from.point[index] };
                if sign(point[index]) != sign(side) {
                    point[index] = 0.0;
                }
            }
            let trial = self.evaluate(point)?.map(|next| (difference(&next.point, &from.point), next));
            let gains = |(moved, next): &(Vec<f64>, Iterate)| {
                let promise = dot(&from.slopes, moved);
                promise <= 0.0 && next.value <= from.value + WOLFE.0 * promise + ROUNDING * from.value.abs()
            };
            match trial.filter(gains) {
                Some((moved, next)) if dot(&next.slopes, &moved) > WOLFE.1 * dot(&from.slopes, &moved) => {
                    return Ok(Some(next));
                }
                Some((_, next)) => (short, found) = (length, Some(next)),
                None => long = length,
            }
            length = match (short, long) {
                (_, f64::INFINITY) => 8.0 * length,
                (0.0, _) => length / 4.0,
                _ => f64::midpoint(short, long),
            };
        }
        Ok(found.filter(|next| next.value < from.value))
    }
}
