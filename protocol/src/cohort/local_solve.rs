//! Moves each agent to the minimum of the problem that its algorithm has posed.

use dissent_numerics::solve::local::LocalProblem;
use rayon::prelude::*;

use super::Cohort;
use crate::Cause;

/// A solve takes some tens of gradients, so threads pay sooner than they do for one.
const WORTH_THREADS: usize = 10_000;

/// By agent: minimize f_i(x) + weight |x|² / 2 - linear · x.
#[derive(Default)]
pub(crate) struct LocalProblems {
    pub(crate) weights: Vec<f64>,
    pub(crate) linear: Vec<f64>,
}

impl Cohort {
    /// An agent whose solve fails stays where it is, and the run fails at the end of this tick.
    pub(crate) fn solve_locally(&mut self, problems: &LocalProblems, tolerance: f64) {
        if self.has_failed() {
            return;
        }
        let dimension = self.rules.dimension;
        let rows = problems.weights.len();
        let objective = &*self.objective;
        let tolerance = tolerance.max(objective.finest_tolerance());
        let occasion = self.occasion((self.tick(), 0));
        let is_away = self.channel.medium.as_ref().map_or(&[][..], |medium| &medium.presence.is_away);
        let takes_gradients = u64::from(self.takes_gradients);
        let solve = |(row, x): (usize, &mut [f64])| {
            if is_away.get(row) == Some(&true) {
                return Ok(0);
            }
            let weight = problems.weights[row];
            let linear = &problems.linear[row * dimension..][..dimension];
            // The formula reads the function once, as a gradient does.
            if objective.solve_exactly(row, weight, linear, x) {
                return Ok(1 + takes_gradients);
            }
            let gradient = |point: &[f64], out: &mut [f64]| objective.subgradient_of(occasion, (row, rows), point, out);
            LocalProblem { gradient, weight, linear, tolerance, is_noisy: objective.is_rescaled() }
                .solve(x)
                .map(|count| count + takes_gradients)
        };
        let estimates = &mut self.estimates;
        let outcomes: Vec<_> = if rows > 1 && objective.work() > WORTH_THREADS {
            estimates.par_chunks_exact_mut(dimension).enumerate().map(solve).collect()
        } else {
            estimates.chunks_exact_mut(dimension).enumerate().map(solve).collect()
        };
        for (row, outcome) in outcomes.into_iter().enumerate() {
            match outcome {
                Ok(count) => {
                    self.gradient_counts[row] += count;
                    if let Some(medium) = &mut self.channel.medium {
                        medium.compute_several(row, count);
                    }
                }
                Err(error) => self.fail(self.agents.start + row, Cause::Function(error.to_string())),
            }
        }
    }
}
