//! Minimizes f(x) + weight |x|² / 2 - linear · x for one agent, by L-BFGS.
//!
//! It uses gradients alone, since near a minimum the values of f differ only by rounding.

use super::lbfgs::{self, Change};
use super::line::secant;
use crate::objective::FunctionError;
use crate::vector::{add_scaled, difference, dot, moved, norm};

const MOST_GRADIENTS: u64 = 10_000;
/// How many earlier steps shape the next one.
const HISTORY: usize = 30;
/// A line search ends where the slope has risen to between these multiples of the slope at its start.
const ACCEPTED_SLOPES: (f64, f64) = (0.9, -0.1);
const MOST_TRIALS: usize = 60;
/// For the one step that is taken from a start that is already within the tolerance.
const FEW_TRIALS: usize = 3;
/// A step of at most so many roundings of x cannot improve it.
const ROUNDINGS: f64 = 8.0;
/// A noisy solve ends after so many steps that find no shorter gradient.
const MOST_IDLE_STEPS: usize = 10;

pub struct LocalProblem<'a, G> {
    /// Writes the gradient of f at a point, or says why it cannot.
    pub gradient: G,
    pub weight: f64,
    pub linear: &'a [f64],
    pub tolerance: f64,
    /// Whether f is sure to be smooth and convex, but rounding may hide the tolerance. Getting no further is then no error.
    pub is_noisy: bool,
}

/// Why a local solve gave no minimum. The text leaves the agent for the caller to name.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum LocalError {
    #[error("{}", .0.reason)]
    Function(#[from] FunctionError),
    #[error(
        "the local solve stopped at a relative gradient of {shortfall:.1e} after {evaluations} evaluations, short of \
         {tolerance:e}; raise parameters.tolerance, and check that the function is smooth, convex and well scaled"
    )]
    Short { shortfall: f64, evaluations: u64, tolerance: f64 },
}

struct Solver<'a, G> {
    problem: LocalProblem<'a, G>,
    evaluations: u64,
    /// The newest first.
    history: Vec<Change>,
}

struct Iterate {
    point: Vec<f64>,
    /// That of the whole problem.
    gradient: Vec<f64>,
    /// The sum of the lengths of its three terms, against which it is measured.
    scale: f64,
}

impl<G: FnMut(&[f64], &mut [f64]) -> Result<(), FunctionError>> LocalProblem<'_, G> {
    /// Moves `x` to the minimum, and gives how many gradients that took.
    ///
    /// It stops once the gradient is within `tolerance` of the sum of the lengths of its terms, or of its own length at
    /// the start. It always tries one step, so that a loose tolerance slows the outer method but does not stall it.
    pub fn solve(self, x: &mut [f64]) -> Result<u64, LocalError> {
        let tolerance = self.tolerance;
        let mut solver = Solver { problem: self, evaluations: 0, history: Vec::new() };
        let mut at = solver.evaluate(x.to_vec())?;
        let first = norm(&at.gradient);
        let shortfall = |at: &Iterate| norm(&at.gradient) / at.scale.max(first).max(f64::MIN_POSITIVE);
        let (mut shortest, mut idle) = (first, 0);
        while solver.evaluations < MOST_GRADIENTS {
            // With no history, the weight bounds the curvature from below.
            let first_reach = (1.0 / solver.problem.weight).min((1.0 + norm(&at.point)) / norm(&at.gradient));
            let direction = lbfgs::direction(&at.gradient, &solver.history, first_reach);
            let is_rounding = norm(&direction) <= ROUNDINGS * f64::EPSILON * norm(&at.point);
            if is_rounding && shortfall(&at) <= tolerance.sqrt() {
                x.copy_from_slice(&at.point);
                return Ok(solver.evaluations);
            }
            let trials = if shortfall(&at) <= tolerance { FEW_TRIALS } else { MOST_TRIALS };
            let next = solver.search(&at, &direction, trials)?;
            let is_stuck = next.is_none();
            if let Some(next) = next {
                let change = Change::new(difference(&next.point, &at.point), difference(&next.gradient, &at.gradient));
                solver.history.splice(..0, change);
                solver.history.truncate(HISTORY);
                at = next;
            }
            idle = if norm(&at.gradient) < shortest { 0 } else { idle + 1 };
            shortest = shortest.min(norm(&at.gradient));
            let is_at_noise = idle >= MOST_IDLE_STEPS || (is_stuck && solver.history.is_empty());
            if shortfall(&at) <= tolerance || (solver.problem.is_noisy && is_at_noise && shortest.is_finite()) {
                x.copy_from_slice(&at.point);
                return Ok(solver.evaluations);
            }
            // The history may be what misleads it.
            if is_stuck && solver.history.drain(..).len() == 0 {
                break;
            }
        }
        Err(LocalError::Short { shortfall: shortfall(&at), evaluations: solver.evaluations, tolerance })
    }
}

impl<G: FnMut(&[f64], &mut [f64]) -> Result<(), FunctionError>> Solver<'_, G> {
    fn evaluate(&mut self, point: Vec<f64>) -> Result<Iterate, FunctionError> {
        let LocalProblem { weight, linear, .. } = self.problem;
        let mut gradient = vec![0.0; point.len()];
        (self.problem.gradient)(&point, &mut gradient)?;
        self.evaluations += 1;
        let scale = norm(&gradient) + weight * norm(&point) + norm(linear);
        add_scaled(&mut gradient, weight, &point);
        add_scaled(&mut gradient, -1.0, linear);
        Ok(Iterate { point, gradient, scale })
    }

    /// Along a line, the slope of a convex function only rises. This finds where it is near 0, by the secant.
    fn search(&mut self, from: &Iterate, direction: &[f64], trials: usize) -> Result<Option<Iterate>, FunctionError> {
        let start = dot(&from.gradient, direction);
        // Each is a step and the slope there.
        let mut short = (0.0, start);
        let mut long = None;
        let mut step = 1.0;
        for trial in (0..trials).take_while(|_| start < 0.0) {
            let at = self.evaluate(moved(&from.point, step, direction))?;
            let slope = dot(&at.gradient, direction);
            if slope < ACCEPTED_SLOPES.0 * start {
                short = (step, slope);
            } else if slope <= ACCEPTED_SLOPES.1 * start {
                return Ok(Some(at));
            } else {
                long = Some((step, slope));
            }
            step = match long {
                None => 10.0 * step,
                // The secant alone may creep up on the answer from one side.
                Some(far) if far.1.is_finite() && trial % 3 != 2 => secant(short, far),
                Some(far) => short.0.midpoint(far.0),
            };
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Where f is the sum over the coordinates k of a function with this slope.
    fn solve(slope: fn(usize, f64) -> f64, weight: f64, linear: &[f64], x: &mut [f64]) -> Result<u64, LocalError> {
        let gradient = |point: &[f64], out: &mut [f64]| {
            for (k, (out, &value)) in out.iter_mut().zip(point).enumerate() {
                *out = slope(k, value);
            }
            Ok(())
        };
        LocalProblem { gradient, weight, linear, tolerance: 1e-12, is_noisy: false }.solve(x)
    }

    #[test]
    fn curvatures_that_span_eight_orders_are_solved() {
        let mut x = [0.0; 9];
        solve(|k, value| 10f64.powi(k as i32 - 2) * value, 0.01, &[1.0; 9], &mut x).unwrap();
        for (k, value) in (0..).zip(x) {
            assert!((value * (10f64.powi(k - 2) + 0.01) - 1.0).abs() < 1e-10, "{x:?}");
        }
    }

    #[test]
    fn a_function_that_is_nearly_flat_far_away_is_solved_from_there() {
        let mut x = [1e4, -3e5];
        solve(|_, value| (value - 2.0).tanh(), 1e-9, &[2e-9; 2], &mut x).unwrap();
        assert!(x.iter().all(|value| (value - 2.0).abs() < 1e-10), "{x:?}");
    }

    #[test]
    fn a_start_at_the_minimum_costs_one_gradient() {
        assert_eq!(solve(|_, value| value, 1.0, &[0.0], &mut [0.0]), Ok(1));
        assert_eq!(solve(|_, value| value, 1.0, &[4.0], &mut [2.0]), Ok(1));
    }

    #[test]
    fn a_kink_at_the_minimum_is_an_error_and_no_answer() {
        let refusal = solve(|_, value| (value - 0.3).signum(), 1.0, &[0.0], &mut [5.0]).unwrap_err().to_string();
        assert!(refusal.contains("raise parameters.tolerance"), "{refusal}");
    }
}
