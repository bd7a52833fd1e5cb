//! `problem.lower`, `problem.upper` and `problem.radius`.

use dissent_numerics::Constraint;

use super::vectors::Shape;
use crate::error::{Result, above_zero, require};
use crate::spec::{Point, ProblemSpec};

const LOWER: &str = "problem.lower";
const UPPER: &str = "problem.upper";
const RADIUS: &str = "problem.radius";

impl ProblemSpec {
    /// The first key that constrains the estimates, if any does.
    pub(crate) fn constraint_key(&self) -> Option<&'static str> {
        let keys = [(LOWER, self.lower.is_some()), (UPPER, self.upper.is_some()), (RADIUS, self.radius.is_some())];
        keys.into_iter().find_map(|(key, is_set)| is_set.then_some(key))
    }
}

pub(super) fn build(spec: &ProblemSpec, shape: Shape) -> Result<Option<Constraint>> {
    let Some(key) = spec.constraint_key() else { return Ok(None) };
    if let Some(radius) = spec.radius {
        require(key == RADIUS, RADIUS, format_args!("cannot be combined with `{key}`; keep the ball or the box"))?;
        above_zero(RADIUS, radius)?;
        return Ok(Some(Constraint::Ball { radius }));
    }
    let lower = bounds(spec.lower.as_ref(), LOWER, f64::NEG_INFINITY, shape)?;
    let upper = bounds(spec.upper.as_ref(), UPPER, f64::INFINITY, shape)?;
    for (index, (lower, upper)) in lower.iter().zip(&upper).enumerate() {
        let cause = format_args!("is {lower} for w{index}, but `{UPPER}` is {upper}; it must not be above that");
        require(lower <= upper, LOWER, cause)?;
    }
    Ok(Some(Constraint::Box { lower, upper }))
}

/// `open` is the infinity that leaves this side open.
fn bounds(given: Option<&Point>, key: &str, open: f64, shape: Shape) -> Result<Vec<f64>> {
    let Shape { dimension, limit, .. } = shape;
    let values = shape.vector(given.unwrap_or(&Point::Scalar(open)));
    let count = format_args!("has {} values, but an estimate has {dimension}, with any bias last", values.len());
    require(values.len() == dimension, key, count)?;
    for value in &values {
        let range = format_args!("has {value}, but a bound must be within {limit:.1e} of 0, or {open} for none");
        require(*value == open || value.abs() <= limit, key, range)?;
    }
    Ok(values.iter().map(|value| value.clamp(f64::MIN, f64::MAX)).collect())
}
