//! Streams a run's logged rows, so that memory does not grow with their number.

use std::collections::BTreeMap;
use std::path::Path;

use dissent_analysis::Metrics;
use serde::{Deserialize, Serialize};

use crate::table::rows_of;
use crate::{RecordError, Result, Status, Summary, files};

/// About how many rows are kept for each of a linear and a logarithmic axis.
const RESOLUTION: f64 = 250.0;

/// What a comparison ranks by. Less is better, but for an accuracy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    /// The distance of the estimates from the optimum, in the Frobenius norm. Needs a known optimum.
    Error,
    /// The loss minus the optimal loss. Needs a known optimum.
    Gap,
    /// The objective at the mean estimate.
    Loss,
    /// The sum of the squared distances of the estimates from their mean.
    Variance,
    /// The greatest gap at any agent's own estimate. Needs a known optimum, and `telemetry.worst_gap`.
    WorstGap,
    /// The share of the test rows that the mean estimate classifies rightly.
    TestAccuracy,
    /// The least such share at any agent's own estimate. Needs `telemetry.worst_test_accuracy`.
    WorstTestAccuracy,
}

impl Metric {
    pub fn named(name: &str) -> Option<Self> {
        serde_json::from_value(name.into()).ok()
    }

    /// The metric's column in `metrics.csv`, which is also its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Gap => "gap",
            Self::Loss => "loss",
            Self::Variance => "variance",
            Self::WorstGap => "worst_gap",
            Self::TestAccuracy => "test_accuracy",
            Self::WorstTestAccuracy => "worst_test_accuracy",
        }
    }

    pub fn of(self, row: &Metrics) -> Option<f64> {
        row.get(self.name())
    }

    /// Whether it is measured on the test set, where more is better.
    pub fn is_accuracy(self) -> bool {
        matches!(self, Self::TestAccuracy | Self::WorstTestAccuracy)
    }

    /// A value as a number of which less is better.
    pub(crate) fn badness(self, value: f64) -> f64 {
        if self.is_accuracy() { 1.0 - value } else { value }
    }

    pub(crate) fn badness_at(self, sample: &Sample) -> Option<f64> {
        self.of(&sample.metrics).map(|value| self.badness(value))
    }
}

/// One row of `metrics.csv`, with values derived from the logs. It always has a count of gradients.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sample {
    pub(crate) metrics: Metrics,
    pub(crate) seconds: f64,
    /// Those of the run, once it has begun.
    setup_bits: u64,
    /// The share of the variance that one averaging removed, as a mean over the rows so far.
    pub(crate) mean_variance_removed: Option<f64>,
}

/// What a run spends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    Ticks,
    Bits,
    OracleBits,
    BitsWithOracle,
    SetupBits,
    AllBits,
    Seconds,
    /// By the modelled clocks of `[network]`.
    NetworkSeconds,
    Gradients,
}

impl Unit {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ticks => "ticks",
            Self::Bits | Self::BitsWithOracle | Self::AllBits => "bits",
            Self::OracleBits => "oracle bits",
            Self::SetupBits => "setup bits",
            Self::Seconds => "seconds",
            Self::NetworkSeconds => "network seconds",
            Self::Gradients => "gradients",
        }
    }

    pub(crate) fn is_time(self) -> bool {
        matches!(self, Self::Seconds | Self::NetworkSeconds)
    }

    pub(crate) fn of(self, sample: &Sample) -> f64 {
        let metrics = &sample.metrics;
        match self {
            Self::Ticks => metrics.tick as f64,
            Self::Bits => metrics.bits as f64,
            Self::OracleBits => metrics.oracle_bits as f64,
            Self::BitsWithOracle => metrics.bits as f64 + metrics.oracle_bits as f64,
            Self::SetupBits => sample.setup_bits as f64,
            Self::AllBits => Self::BitsWithOracle.of(sample) + sample.setup_bits as f64,
            Self::Seconds => sample.seconds,
            Self::NetworkSeconds => metrics.network_seconds.unwrap_or(0.0),
            Self::Gradients => metrics.gradients.unwrap_or(0) as f64,
        }
    }
}

/// Calls `take` on each logged row. The clock is read once per window, so the seconds within one are interpolated.
/// Fails if a log is missing, or ends before the tick that `summary` reports.
pub(crate) fn for_each_sample(folder: &Path, summary: &Summary, mut take: impl FnMut(Sample)) -> Result {
    // Only a run that has measured tick 0 has a loss or a digest.
    if summary.loss.is_none() && summary.digest.is_none() {
        return Ok(());
    }
    let timing_path = folder.join(files::TIMING);
    let metrics_path = folder.join(files::METRICS);
    let may_grow = summary.status == Status::Running;
    // The other readers are opened later, and so reach at least as far.
    let rows = rows_of::<Metrics>(&metrics_path, may_grow)?;
    let mut cells = rows_of::<BTreeMap<String, Option<f64>>>(&metrics_path, may_grow)?;
    let mut timing = rows_of::<(u64, f64)>(&timing_path, may_grow)?;
    // The ends of the window that holds the row, each as a tick and its seconds.
    let mut before = (0, 0.0);
    let mut after = (0, 0.0);
    let mut contraction_count = 0.0;
    let mut total_removed = 0.0;
    let mut last_tick = None;
    let about = &summary.about;
    let method = about.method();
    for metrics in rows {
        let mut metrics = metrics?;
        if last_tick.map_or(metrics.tick != 0, |last| metrics.tick <= last) {
            return Err(RecordError::unreadable(&metrics_path, "its ticks do not rise from 0"));
        }
        last_tick = Some(metrics.tick);
        while after.0 < metrics.tick
            && let Some(next) = timing.next()
        {
            before = after;
            after = next?;
        }
        let share = metrics.tick.saturating_sub(before.0) as f64 / after.0.saturating_sub(before.0).max(1) as f64;
        if let Some(ratio) = metrics.contraction {
            contraction_count += 1.0;
            total_removed += 1.0 - ratio;
        }
        if !about.declared_columns.is_empty() {
            let cells = cells.next().transpose()?.unwrap_or_default();
            let value = |column: &String| Some((column.clone(), (*cells.get(column)?)?));
            metrics.declared = about.declared_columns.iter().filter_map(value).collect();
        }
        metrics.gradients.get_or_insert_with(|| about.nodes as u64 * method.gradient_count(metrics.tick));
        take(Sample {
            setup_bits: if metrics.tick > 0 { about.setup_bits } else { 0 },
            metrics,
            seconds: before.1 + share * (after.1 - before.1),
            mean_variance_removed: (contraction_count > 0.0).then(|| total_removed / contraction_count),
        });
    }
    let due = if summary.status == Status::Finished { summary.ticks } else { 0 };
    for (path, reached) in [(&metrics_path, last_tick), (&timing_path, Some(after.0))] {
        if reached.is_none_or(|reached| reached < due) {
            return Err(RecordError::unreadable(path, format!("it has no row for tick {due}")));
        }
    }
    Ok(())
}

/// A subset of the rows that is enough to plot, including the last. The choice depends only on the ticks, so all
/// repeats keep the same rows.
pub(crate) fn thinned(folder: &Path, summary: &Summary) -> Result<Vec<Sample>> {
    let mut kept = Vec::new();
    let mut last_place = None;
    let mut last_skipped = None;
    let planned = summary.about.planned_ticks.max(1) as f64;
    for_each_sample(folder, summary, |sample| {
        let tick = sample.metrics.tick as f64;
        let place = [tick / planned, tick.ln_1p() / planned.ln_1p()].map(|share| (RESOLUTION * share) as u64);
        last_skipped = Some(sample);
        kept.extend(last_skipped.take_if(|_| last_place.replace(place) != Some(place)));
    })?;
    kept.extend(last_skipped);
    Ok(kept)
}
