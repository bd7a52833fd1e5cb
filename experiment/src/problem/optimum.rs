//! `problem.optimum`: where w* comes from when no formula gives it.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use dissent_formats::{MIB, read_text};
use dissent_numerics::objective::{Fit, Risk};
use dissent_numerics::vector::{dot, squared_distance};
use dissent_numerics::{Constraint, Objective, Optimum, Pooled, Rescale, catch_failure, fail, solve};
use serde::Deserialize;

use crate::error::{KeyError, Result, require};

use crate::spec::{OptimumSpec, Point, SOLVE};

const KEY: &str = "problem.optimum";
const PROGRESS_INTERVAL: Duration = Duration::from_secs(2);
/// The share of its length by which rounding may leave an optimum outside a constraint.
const ROUNDING: f64 = 1e-9;
/// Up to so many features, the directions in which the optimum is not unique are looked for.
const MOST_FEATURES: usize = 1024;

/// Tells whether the user no longer wants the solver's result.
#[derive(Clone)]
pub(crate) struct Interrupt(pub Arc<dyn Fn() -> bool + Send + Sync>);

impl fmt::Debug for Interrupt {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("Interrupt")
    }
}

/// What is read of the file that `dissent solve` writes.
#[derive(Deserialize)]
struct Solution {
    loss: f64,
    optimum: Vec<f64>,
    /// The loss at the point cannot show that it is the best only within some set.
    #[serde(default)]
    constraint: Option<Constraint>,
}

/// Finds the optimum and writes its numbers into `spec`, so that a stored experiment needs neither a file nor the
/// solver.
pub(super) fn resolve(
    spec: &mut Option<OptimumSpec>,
    dimension: usize,
    fit: Option<&Fit>,
    constraint: Option<&Constraint>,
    interrupt: &Interrupt,
) -> Result<Option<Optimum>> {
    let Some(spec) = spec else { return Ok(None) };
    let unsolvable = "must be a list of numbers here, since dissent cannot solve for the optimum of these functions";
    let whole = fit.ok_or(KeyError::new(KEY, unsolvable));
    let point = match &*spec {
        OptimumSpec::Given(point) => point.values().to_vec(),
        OptimumSpec::Named(name) if name == Path::new(SOLVE) => minimize(whole?, constraint, interrupt)?,
        OptimumSpec::Named(path) => read(path, whole?, constraint)?,
    };
    let is_sound = point.len() == dimension && point.iter().all(|value| value.is_finite());
    require(is_sound, KEY, format_args!("must be {dimension} finite numbers, and has {}", point.len()))?;
    if let Some(constraint) = constraint {
        let mut nearest = point.clone();
        constraint.project(&mut nearest);
        let is_within = squared_distance(&nearest, &point) <= ROUNDING * ROUNDING * dot(&point, &point);
        require(is_within, KEY, "lies outside the constraint; solve again with it, or say \"solve\"")?;
    }
    *spec = OptimumSpec::Given(Point::Vector(point.clone()));
    let mut optimum = Optimum::from(point);
    if let (Some(fit), None) = (fit, constraint) {
        optimum.idle_directions = idle_directions(fit);
    }
    Ok(Some(optimum))
}

/// With no penalty, columns that depend on each other leave many optima. `error` is the distance to the nearest.
fn idle_directions(fit: &Fit) -> Vec<Vec<f64>> {
    let Risk { l1, l2, penalizes_bias, .. } = fit.risk;
    // Runs with a penalized bias may have been stored with the distance to the solver's optimum.
    let may_have_any = l1 + l2 == 0.0 && !penalizes_bias && fit.shares[0].features() <= MOST_FEATURES;
    may_have_any.then(|| fit.pooled(Rescale::Whiten)).flatten().map(Pooled::idle_directions).unwrap_or_default()
}

fn minimize(fit: &Fit, constraint: Option<&Constraint>, interrupt: &Interrupt) -> Result<Vec<f64>> {
    let mut shown = Instant::now();
    let mut on_progress = |progress: solve::Progress| {
        if interrupt.0() {
            fail("was interrupted");
        } else if shown.elapsed() >= PROGRESS_INTERVAL {
            tracing::info!(iteration = progress.iteration, loss = progress.loss, "solving for the optimum");
            shown = Instant::now();
        }
    };
    let not_found = |cause: String| KeyError::new(KEY, format_args!("cannot be found: {cause}"));
    let found = catch_failure(|| solve::minimize_within(fit, constraint, &mut on_progress));
    found.map_err(|what| not_found(format!("the solver {what}")))?.map_err(|error| not_found(error.to_string()))
}

fn read(path: &Path, fit: &Fit, constraint: Option<&Constraint>) -> Result<Vec<f64>> {
    let remedy = "write it with `dissent solve --out`, or say \"solve\"";
    let unfit =
        |cause: &dyn fmt::Display| KeyError::new(KEY, format!("names a file that will not do: {cause}; {remedy}"));
    let text = read_text(path, 128 * MIB).map_err(|error| unfit(&error))?;
    let Solution { loss, optimum, constraint: solved_within } =
        serde_json::from_str(&text).map_err(|error| unfit(&error))?;
    let has_that_loss = |point: &[f64]| {
        let totals = fit.totals(point, point.len());
        totals.is_ok_and(|totals| (totals[0].value / fit.shares.len() as f64 - loss).abs() <= 1e-9 * loss.abs())
    };
    let belongs = optimum.len() == fit.risk.loss.dimension(fit.shares[0].features()) && has_that_loss(&optimum);
    if belongs && solved_within.as_ref() == constraint { Ok(optimum) } else { Err(unfit(&"it solves another problem")) }
}
