//! A row of `metrics.csv`, and its columns.

use std::collections::BTreeMap;
use std::io::{self, Write};

use dissent_protocol::{Column, Declarations, Gauge, Plan, Rules};
use serde::{Deserialize, Serialize};

/// The columns of `comparison.csv` that say which run a row is of.
pub const RUN_LABELS: [&str; 7] = ["run", "case", "scheme", "variant", "repeat", "seed", "status"];

/// One row of `metrics.csv`, about W(t). J is the mean of the f_i.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Metrics {
    /// The tick of the row.
    pub tick: u64,
    /// What all agents have been charged so far.
    pub bits: u64,
    /// |W - 1 w*|_F
    pub error: Option<f64>,
    /// |W - mean|_F^2
    pub variance: f64,
    /// J at the mean estimate.
    pub loss: f64,
    /// What the oracle has read so far. It is not part of `bits`.
    pub oracle_bits: u64,
    /// The loss less J(w*).
    pub gap: Option<f64>,
    /// Of the mean estimate, on the rows that the agents hold.
    pub accuracy: Option<f64>,
    /// Of the mean estimate, on the test set.
    pub test_accuracy: Option<f64>,
    /// The mean loss on the test set, with no penalty.
    pub test_loss: Option<f64>,
    /// V(W(t)) / V(X(t - 1)).
    pub contraction: Option<f64>,
    /// The error of the time averages.
    pub average_error: Option<f64>,
    /// The greatest J at any agent's time average.
    pub average_loss: Option<f64>,
    /// `average_loss` less J(w*).
    pub average_gap: Option<f64>,
    /// How many gradients the agents have evaluated. Most runs have no such column, since it follows from the tick.
    pub gradients: Option<u64>,
    /// The greatest gap at any agent's estimate, under `telemetry.worst_gap`.
    pub worst_gap: Option<f64>,
    /// The latest of the agents' modelled clocks, under `[network]`.
    pub network_seconds: Option<f64>,
    /// How far dropped messages have moved the sum of the estimates.
    pub drift: Option<f64>,
    /// The least accuracy of any agent's estimate on the test set, under `telemetry.worst_test_accuracy`.
    pub worst_test_accuracy: Option<f64>,
    /// The greatest loss there, under `telemetry.worst_test_loss`.
    pub worst_test_loss: Option<f64>,
    /// Any other columns that the parts of the run declare.
    pub declared: BTreeMap<String, f64>,
}

impl Metrics {
    /// The columns with which every `metrics.csv` begins.
    pub const HEADER: &str = "tick,bits,error,variance,loss,oracle_bits,gap,accuracy,test_accuracy,test_loss,\
                              contraction,average_error,average_loss,average_gap";
    /// Those that only some runs have, in their order. Any [`declared`](Self::declared) ones follow.
    pub const OCCASIONAL: [&str; 6] =
        ["gradients", "worst_gap", "network_seconds", "drift", "worst_test_accuracy", "worst_test_loss"];

    /// All the columns of a run.
    pub fn columns(plan: &Plan) -> Vec<String> {
        let declared = Declarations::of(&plan.rules).columns.into_iter().filter(|column| column.is_logged);
        let mut more: Vec<_> = declared.map(|column| column.name).collect();
        more.extend(plan.logs_worst_gap.then(|| "worst_gap".to_owned()));
        more.extend(plan.worst_tests.accuracy.then(|| "worst_test_accuracy".to_owned()));
        more.extend(plan.worst_tests.loss.then(|| "worst_test_loss".to_owned()));
        more.sort_by_key(|name| Self::OCCASIONAL.iter().position(|known| known == name).unwrap_or(usize::MAX));
        Self::HEADER.split(',').map(str::to_owned).chain(more).collect()
    }

    /// Its value in a column that is no count, if it has one.
    pub fn get(&self, column: &str) -> Option<f64> {
        match column {
            "error" => self.error,
            "variance" => Some(self.variance),
            "loss" => Some(self.loss),
            "gap" => self.gap,
            "accuracy" => self.accuracy,
            "test_accuracy" => self.test_accuracy,
            "test_loss" => self.test_loss,
            "contraction" => self.contraction,
            "average_error" => self.average_error,
            "average_loss" => self.average_loss,
            "average_gap" => self.average_gap,
            "worst_gap" => self.worst_gap,
            "network_seconds" => self.network_seconds,
            "drift" => self.drift,
            "worst_test_accuracy" => self.worst_test_accuracy,
            "worst_test_loss" => self.worst_test_loss,
            _ => self.declared.get(column).copied(),
        }
    }

    /// Writes its cells in these columns, with commas between, in the fewest digits that read back exactly.
    pub fn write_cells(&self, out: &mut dyn Write, columns: &[impl AsRef<str>]) -> io::Result<()> {
        for (index, column) in columns.iter().map(AsRef::as_ref).enumerate() {
            out.write_all(if index == 0 { b"" } else { b"," })?;
            match (column, self.gradients) {
                ("tick", _) => write!(out, "{}", self.tick)?,
                ("bits", _) => write!(out, "{}", self.bits)?,
                ("oracle_bits", _) => write!(out, "{}", self.oracle_bits)?,
                ("gradients", Some(count)) => write!(out, "{count}")?,
                _ => self.get(column).map_or(Ok(()), |value| write!(out, "{value:?}"))?,
            }
        }
        Ok(())
    }

    /// Fills in the columns that come from the agents' state.
    pub fn read_gauges(&mut self, rules: &Rules, columns: &[Column], gauges: &[Gauge]) {
        for (Column { name, .. }, gauge) in columns.iter().zip(gauges) {
            let value = gauge.value(rules.rescaling.as_deref());
            match (name.as_str(), gauge) {
                ("gradients", &Gauge::Count(count)) => self.gradients = Some(count),
                ("network_seconds", _) => self.network_seconds = value,
                ("drift", _) => self.drift = value,
                _ => self.declared.extend(value.map(|value| (name.clone(), value))),
            }
        }
    }

    /// This row, with the losses and accuracies of an earlier one.
    pub fn with_scores_of(self, earlier: &Self) -> Self {
        let Self { loss, accuracy, test_loss, test_accuracy, .. } = *earlier;
        Self { loss, accuracy, test_loss, test_accuracy, ..self }
    }

    /// Whether nothing in the row has overflowed.
    pub fn is_finite(&self) -> bool {
        let may_overflow = [
            self.error,
            Some(self.variance),
            Some(self.loss),
            self.gap,
            self.test_loss,
            self.average_loss,
            self.worst_gap,
            self.worst_test_loss,
        ];
        may_overflow.into_iter().flatten().all(f64::is_finite)
    }

    /// The error, or else the loss, if a run ends with far more of it than it began with.
    pub fn regress(&self, start: &Self) -> Option<(&'static str, f64, f64)> {
        let (name, (before, now)) =
            start.error.zip(self.error).map_or(("loss", (start.loss, self.loss)), |errors| ("error", errors));
        (now - before > before.abs() && before != 0.0).then_some((name, before, now))
    }
}
