//! The `[stop]` table.

use dissent_model::{Evaluator, Metrics};
use serde::{Deserialize, Serialize};

use crate::error::{KeyError, require};

/// Values of metrics. A run ends at the first logged row that reaches any of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Stop {
    error: Option<f64>,
    gap: Option<f64>,
    pub(super) worst_gap: Option<f64>,
    loss: Option<f64>,
    variance: Option<f64>,
    test_loss: Option<f64>,
    accuracy: Option<f64>,
    test_accuracy: Option<f64>,
    bits: Option<f64>,
}

impl Stop {
    /// Whether a row reaches one of the values: from below for the accuracies and the bits, and from above for the rest.
    pub fn is_reached(&self, row: &Metrics, worst_gap: Option<f64>) -> bool {
        let falling = [
            (self.error, row.error),
            (self.gap, row.gap),
            (self.worst_gap, worst_gap),
            (self.loss, Some(row.loss)),
            // Agents that start alike have not come to agree.
            (self.variance, (row.tick > 0).then_some(row.variance)),
            (self.test_loss, row.test_loss),
        ];
        let rising = [
            (self.accuracy, row.accuracy),
            (self.test_accuracy, row.test_accuracy),
            (self.bits, Some(row.bits as f64)),
        ];
        falling.iter().filter_map(|(aim, value)| aim.zip(*value)).any(|(aim, value)| value <= aim)
            || rising.iter().filter_map(|(aim, value)| aim.zip(*value)).any(|(aim, value)| value >= aim)
    }

    pub(super) fn key_that_needs_optimum(&self) -> Option<&'static str> {
        let keys = [("stop.error", self.error), ("stop.gap", self.gap), ("stop.worst_gap", self.worst_gap)];
        keys.into_iter().find_map(|(key, value)| value.and(Some(key)))
    }

    /// Those of its metrics that a comparison can rank by, with their values.
    pub(super) fn targets(&self) -> Vec<(&'static str, f64)> {
        let metrics = [
            ("error", self.error),
            ("gap", self.gap),
            ("worst_gap", self.worst_gap),
            ("loss", self.loss),
            ("variance", self.variance),
        ];
        metrics.into_iter().filter_map(|(metric, value)| Some((metric, value?))).collect()
    }

    pub(super) fn check(&self) -> Result<(), KeyError> {
        require(*self != Self::default(), "stop", "names no metric; add one, as in `gap = 1e-6`, or remove the table")?;
        self.check_values()
    }

    pub(super) fn check_values(&self) -> Result<(), KeyError> {
        let positive = ("above 0", f64::MIN_POSITIVE..=f64::MAX);
        let finite = ("a finite number", f64::MIN..=f64::MAX);
        let share = ("a share from 0 to 1", 0.0..=1.0);
        for (key, value, (words, range)) in [
            ("stop.error", self.error, &positive),
            ("stop.gap", self.gap, &positive),
            ("stop.worst_gap", self.worst_gap, &positive),
            ("stop.variance", self.variance, &positive),
            ("stop.bits", self.bits, &positive),
            ("stop.loss", self.loss, &finite),
            ("stop.test_loss", self.test_loss, &finite),
            ("stop.accuracy", self.accuracy, &share),
            ("stop.test_accuracy", self.test_accuracy, &share),
        ] {
            let Some(value) = value else { continue };
            require(range.contains(&value), key, format_args!("must be {words}, not {value}"))?;
        }
        Ok(())
    }

    /// Refuses a metric that the run would never measure.
    pub(super) fn check_measured(&self, evaluator: &Evaluator) -> Result<(), KeyError> {
        let optimum = (evaluator.optimum.is_some(), "the optimum; give `problem.optimum`");
        let classifier = (evaluator.classified_rows.is_some(), "a problem that classifies; stop on `loss`");
        let test_set = (evaluator.test_set.is_some(), "a test set; give `data.test`");
        for (key, value, (is_met, need)) in [
            ("stop.error", self.error, optimum),
            ("stop.gap", self.gap, optimum),
            ("stop.worst_gap", self.worst_gap, optimum),
            ("stop.accuracy", self.accuracy, classifier),
            ("stop.test_accuracy", self.test_accuracy, classifier),
            ("stop.test_accuracy", self.test_accuracy, test_set),
            ("stop.test_loss", self.test_loss, test_set),
        ] {
            require(value.is_none() || is_met, key, format_args!("needs {need}"))?;
        }
        Ok(())
    }
}
