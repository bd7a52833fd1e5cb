//! The `[stop]` table.

use dissent_analysis::{ConvergenceTest, Evaluator, LossFloor, Metrics};
use dissent_protocol::{Engine, RunError};
use serde::{Deserialize, Serialize};

use crate::error::{Result, require};

/// A run ends at the first logged row at which every agent has reached one of these values, or when its bits are spent.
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
    /// Without it, the row alone decides: it is about the mean estimate, and its bits may be far past the budget.
    pub(super) strict: Option<bool>,
}

impl Stop {
    /// The bits with whose spending the run ends, at that very tick.
    pub fn budget(&self) -> Option<f64> {
        self.bits.filter(|_| self.is_strict())
    }

    /// Whether a logged row reaches one of the values. `mixed` is W at its tick.
    pub fn is_reached(
        &self,
        (row, mixed): (&Metrics, &[f64]),
        (evaluator, convergence): (&Evaluator, &ConvergenceTest),
        engine: &mut dyn Engine,
    ) -> Result<bool, RunError> {
        let is_below = |aim: Option<f64>, value: Option<f64>| aim.zip(value).is_some_and(|(aim, value)| value <= aim);
        if is_below(self.error, row.error)
            || is_below(self.worst_gap, row.worst_gap)
            || is_below(Some(row.bits as f64), self.bits)
        {
            return Ok(true);
        }
        // Agents that start alike have not come to agree, and they may agree on any point.
        if row.tick > 0 && is_below(self.variance, Some(row.variance)) {
            let is_enough = !self.is_strict() || convergence.floor == LossFloor::NoFunctions;
            if is_enough || convergence.nearness(engine, mixed, 0)?.has_converged() {
                return Ok(true);
            }
        }
        let mut reached = self.qualities_of(row);
        // Each agent costs as much to measure as a row does, so that ends with the first that falls short.
        for estimate in mixed.chunks_exact(evaluator.plan.rules.dimension).filter(|_| self.is_strict()) {
            if !reached.contains(&true) {
                break;
            }
            let own = self.qualities_of(&evaluator.of_one_estimate(estimate, engine)?);
            reached = std::array::from_fn(|index| reached[index] && own[index]);
        }
        Ok(reached.contains(&true))
    }

    /// Which of the values that are about one estimate a row reaches.
    fn qualities_of(&self, row: &Metrics) -> [bool; 5] {
        let pairs = [
            (row.gap, self.gap),
            (Some(row.loss), self.loss),
            (row.test_loss, self.test_loss),
            (self.accuracy, row.accuracy),
            (self.test_accuracy, row.test_accuracy),
        ];
        pairs.map(|(less, more)| less.zip(more).is_some_and(|(less, more)| less <= more))
    }

    fn is_strict(&self) -> bool {
        self.strict != Some(false)
    }

    /// Whether it has a value that only more digits than those of convergence might reach.
    pub(super) fn may_lie_beyond_convergence(&self) -> bool {
        self.key_that_needs_optimum().is_some() || self.variance.is_some()
    }

    pub(super) fn key_that_needs_optimum(&self) -> Option<&'static str> {
        let keys = [("stop.error", self.error), ("stop.gap", self.gap), ("stop.worst_gap", self.worst_gap)];
        keys.into_iter().find_map(|(key, value)| value.and(Some(key)))
    }

    /// Those of its keys that a comparison can rank by, each with the column that it watches and its value.
    pub(super) fn targets(&self) -> Vec<(&'static str, &'static str, f64)> {
        let column = |of_worst, of_mean| if self.is_strict() { of_worst } else { of_mean };
        let metrics = [
            ("error", "error", self.error),
            ("gap", column("worst_gap", "gap"), self.gap),
            ("worst_gap", "worst_gap", self.worst_gap),
            ("loss", "loss", self.loss),
            ("variance", "variance", self.variance),
            ("test_accuracy", column("worst_test_accuracy", "test_accuracy"), self.test_accuracy),
        ];
        metrics.into_iter().filter_map(|(key, column, value)| Some((key, column, value?))).collect()
    }

    pub(super) fn check(&self) -> Result {
        let cause = "names no metric; add one, as in `gap = 1e-6`, or remove the table";
        require(Self { strict: None, ..*self } != Self::default(), "stop", cause)?;
        self.check_values()
    }

    pub(super) fn check_values(&self) -> Result {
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
    pub(super) fn check_measured(&self, evaluator: &Evaluator) -> Result {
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
