//! The centralized optimum of a linear model, in f64.
//!
//! | problem | method |
//! |---|---|
//! | a smooth loss | `newton` |
//! | a loss with a kink | `dual` if there is l2, and `multipliers` if there is none or that is slow |
//! | within a ball | `ball`, around one of those |
//! | few features, one output and no constraint | `barrier`, whose result one of the others then checks |
//!
//! Every tolerance on the objective is a share of `Problem::unit`.

mod ball;
mod barrier;
mod centring;
mod cholesky;
mod dual;
mod envelope;
mod face;
pub mod lbfgs;
mod line;
pub mod local;
mod multipliers;
mod newton;
mod penalty;
mod problem;
mod progress;
mod quadratic;
mod terms;

use std::cell::RefCell;

pub use progress::Progress;

use crate::Constraint;
use crate::data::{Loss, Rows};
use crate::objective::Fit;
use crate::vector::dot;
use problem::{Iterate, Problem};
use progress::Meter;

/// Up to so many features the barrier method goes first: on sparse rows, and where there are kinks.
/// Stored comparisons hold its results, so neither may fall.
const FEW_SPARSE: usize = 1000;
const FEW_WITH_KINKS: usize = 500;
/// The duality gap at which one method hands over to the next.
const ROUGH_GAP: f64 = 1e-5;
/// The barrier method's result stands unless another is lower by more than this, or is so many times shorter.
const BARRIER_GAP: f64 = 1e-9;
const FAR_SHORTER: f64 = 1e3;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("the solver did not converge; standardize the data, or raise problem.l2")]
pub struct Unsolved;

/// The minimum over the points that meet a constraint. `fit` holds every share. `on_progress` is called often, so it
/// should be cheap.
///
/// Where the least value is only approached, as on separable rows with no penalty, it gives a point that is as good.
pub fn minimize_within(
    fit: &Fit,
    constraint: Option<&Constraint>,
    on_progress: &mut dyn FnMut(Progress),
) -> Result<Vec<f64>, Unsolved> {
    let dimension = fit.risk.loss.dimension(fit.shares[0].features());
    if constraint.is_some_and(|constraint| !constraint.fits(dimension)) {
        return Err(Unsolved);
    }
    let on_progress = RefCell::new(on_progress);
    let report = |progress| on_progress.borrow_mut()(progress);
    let meter = &Meter::new(&report);
    if fit.risk.penalizes_bias || constraint.is_some() {
        return minimize_as_given(fit, constraint, meter);
    }
    let centring = centring::Centring::of(fit);
    let mut point = minimize_as_given(&centring.applied_to(fit), None, meter)?;
    centring.restore(&mut point);
    Ok(point)
}

fn minimize_as_given(fit: &Fit, constraint: Option<&Constraint>, meter: &Meter) -> Result<Vec<f64>, Unsolved> {
    let mut problem = Problem::new(fit, constraint, meter);
    let found = match constraint {
        _ if !problem.is_finite() => None,
        None if is_narrow(fit) => by_barrier(fit, &problem),
        Some(&Constraint::Ball { radius }) => ball::minimize(&mut problem, radius, descend),
        _ => from_start(&problem),
    };
    let mut point = problem.in_blocks(&found.ok_or(Unsolved)?);
    if !point.iter().all(|weight| weight.is_finite()) {
        return Err(Unsolved);
    }
    if let Some(&Constraint::Ball { radius }) = constraint {
        ball::confine(&mut point, radius);
    }
    Ok(point)
}

fn is_narrow(fit: &Fit) -> bool {
    let most_features = match fit.shares[0].rows {
        _ if !fit.risk.is_smooth() => FEW_WITH_KINKS,
        Rows::Sparse(_) => FEW_SPARSE,
        Rows::Dense(_) | Rows::Pixels(_) => cholesky::LARGEST - 1,
    };
    !matches!(fit.risk.loss, Loss::Softmax(_)) && fit.shares[0].features() <= most_features
}

/// The barrier method can stop short on columns that are badly scaled, and not know it. So another goes on from there.
fn by_barrier(fit: &Fit, problem: &Problem) -> Option<Vec<f64>> {
    let Some(point) = barrier::minimize(fit, problem.meter) else { return from_start(problem) };
    let mut at = Iterate { point: point.clone(), ..problem.start() };
    let is_sure = descend(problem, &mut at);
    let value = problem.value_at(&point);
    if problem.value_at(&at.point) < value - BARRIER_GAP * problem.unit(value) {
        return is_sure.then_some(at.point);
    }
    // With no penalty the minima of a kinked loss may stretch without end, and the barrier then drives far along them.
    if !fit.risk.is_smooth() && fit.risk.l1 + fit.risk.l2 == 0.0 {
        let is_far_shorter = |other: &Vec<f64>| FAR_SHORTER * FAR_SHORTER * dot(other, other) < dot(&point, &point);
        return from_start(problem).filter(is_far_shorter).or(Some(point));
    }
    Some(point)
}

fn from_start(problem: &Problem) -> Option<Vec<f64>> {
    let mut at = problem.start();
    descend(problem, &mut at).then_some(at.point)
}

/// Moves `at` towards the minimum, and says whether it got there.
fn descend(problem: &Problem, at: &mut Iterate) -> bool {
    if problem.slope_scale == 0.0 {
        // Both the loss and the penalty are least there.
        *at = problem.start();
        return true;
    }
    let has_dual = problem.penalty.l2 > 0.0;
    match problem.risk.loss {
        Loss::Hinge | Loss::Absolute => {
            (has_dual && dual::minimize(problem, at, problem::GAP)) || multipliers::minimize(problem, at)
        }
        Loss::Huber(_) => {
            // Newton's method alone would take many steps to learn which rows end up within reach.
            let is_near = has_dual && dual::minimize(problem, at, ROUGH_GAP);
            let will_do = !is_near && multipliers::minimize(problem, at);
            let mut polished = at.point.clone();
            let is_sure = newton::minimize(problem, &mut polished);
            if is_sure || !will_do {
                at.point = polished;
            }
            is_sure || will_do
        }
        Loss::Logistic | Loss::Squared | Loss::Softmax(_) => newton::minimize(problem, &mut at.point),
    }
}
