//! The numbers that an algorithm or an objective takes from the experiment file.

use std::collections::BTreeMap;
use std::ops::{Bound, RangeBounds};

/// The values of parameters, by name.
pub type Parameters = BTreeMap<String, f64>;

/// A declared parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    name: String,
    range: (Bound<f64>, Bound<f64>),
    default: Option<f64>,
    pub tuning_start: Option<f64>,
}

/// A value that a parameter does not allow. The text completes a sentence that begins with its key.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ParameterError {
    /// It has no default, and the experiment gives no value.
    #[error("is missing; set it to {0}")]
    Missing(String),
    /// The range in words, and the value.
    #[error("must be {0}, not {1}")]
    OutOfRange(String, f64),
}

impl Parameter {
    pub fn new(name: &str, range: impl RangeBounds<f64>, default: Option<f64>) -> Self {
        let range = (range.start_bound().cloned(), range.end_bound().cloned());
        Self { name: name.to_owned(), range, default, tuning_start: None }
    }

    /// Its key in the experiment file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The value that is given, or else the default.
    pub fn value(&self, given: Option<f64>) -> Result<f64, ParameterError> {
        match given.or(self.default) {
            Some(value) if value.is_finite() && self.range.contains(&value) => Ok(value),
            Some(value) => Err(ParameterError::OutOfRange(self.allowed(), value)),
            None => Err(ParameterError::Missing(self.allowed())),
        }
    }

    /// Its value if the experiment gives none.
    pub fn default(&self) -> Option<f64> {
        self.default
    }

    /// Where `compare --tune` begins its search, if it searches this parameter.
    pub fn tuning_start(&self) -> Option<f64> {
        self.tuning_start
    }

    /// Its range in words, such as `a number above 0`.
    pub fn allowed(&self) -> String {
        let mut limits = Vec::new();
        for (bound, inclusive, exclusive) in [(self.range.0, "at least", "above"), (self.range.1, "at most", "below")] {
            match bound {
                Bound::Included(limit) => limits.push(format!("{inclusive} {}", short(limit))),
                Bound::Excluded(limit) => limits.push(format!("{exclusive} {}", short(limit))),
                Bound::Unbounded => {}
            }
        }
        if limits.is_empty() { "a finite number".to_owned() } else { format!("a number {}", limits.join(" and ")) }
    }
}

/// With an exponent where that is shorter, and with no final `.0`.
fn short(value: f64) -> String {
    format!("{value:?}").trim_end_matches(".0").to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_held_to_its_range_and_a_refusal_states_the_range() {
        let gamma = Parameter::new("gamma", 0.0..1.0, Some(0.5));
        assert_eq!(gamma.value(None), Ok(0.5));
        assert_eq!(gamma.value(Some(0.0)), Ok(0.0));
        assert_eq!(gamma.value(Some(1.0)).unwrap_err().to_string(), "must be a number at least 0 and below 1, not 1");

        let rho = Parameter::new("rho", .., None);
        assert_eq!(rho.value(None).unwrap_err().to_string(), "is missing; set it to a finite number");
        assert_eq!(rho.value(Some(f64::INFINITY)).unwrap_err().to_string(), "must be a finite number, not inf");
    }
}
