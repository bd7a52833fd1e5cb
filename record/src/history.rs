//! Streams a run's logged rows, so that memory does not grow with their number.

use std::path::Path;

use dissent_analysis::Metrics;
use serde::{Deserialize, Serialize};

use crate::table::rows_of;
use crate::{RecordError, Status, Summary, files};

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
    /// The metric with this [`name`](Self::name), if there is one.
    pub fn named(name: &str) -> Option<Self> {
        [
            Self::Error,
            Self::Gap,
            Self::Loss,
            Self::Variance,
            Self::WorstGap,
            Self::TestAccuracy,
            Self::WorstTestAccuracy,
        ]
        .into_iter()
        .find(|metric| metric.name() == name)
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

    /// Its value in a row, if it is known there.
    pub fn of(self, row: &Metrics) -> Option<f64> {
        row.get(self.name())
    }

    pub(crate) fn at(self, sample: &Sample) -> Option<f64> {
        self.of(&sample.metrics)
    }

    /// Whether it is measured on the test set, where more is better.
    pub fn is_accuracy(self) -> bool {
        matches!(self, Self::TestAccuracy | Self::WorstTestAccuracy)
    }

    /// A value as a number of which less is better.
    pub(crate) fn badness(self, value: f64) -> f64 {
        if self.is_accuracy() { 1.0 - value } else { value }
    }
}

/// One row of `metrics.csv`, with values derived from the logs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sample {
    pub(crate) metrics: Metrics,
    pub(crate) seconds: f64,
    /// How many gradients all agents have evaluated.
    pub(crate) gradients: u64,
    /// Those of the run, once it has begun.
    pub(crate) setup_bits: u64,

    /// The share of the variance that one averaging removed, as a mean over the rows so far.
    pub(crate) mean_variance_removed: Option<f64>,
}

impl Sample {
    /// No time is modelled on a perfect network.
    pub(crate) fn network_seconds(&self) -> f64 {
        self.metrics.network_seconds.unwrap_or(0.0)
    }
}

/// Calls `take` on each logged row. The clock is read once per window, so the seconds within one are interpolated.
/// Fails if a log is missing, or ends before the tick that `summary` reports.
pub(crate) fn for_each_sample(
    folder: &Path,
    summary: &Summary,
    mut take: impl FnMut(&Sample),
) -> Result<(), RecordError> {
    // Only a run that has measured tick 0 has a loss or a digest.
    if summary.loss.is_none() && summary.digest.is_none() {
        return Ok(());
    }
    let timing_path = folder.join(files::TIMING);
    let metrics_path = folder.join(files::METRICS);
    let may_grow = summary.status == Status::Running;
    // The other readers are opened later, and so reach at least as far.
    let rows = rows_of::<Metrics>(&metrics_path, may_grow)?;
    let mut timing = rows_of::<(u64, f64)>(&timing_path, may_grow)?;
    // The ends of the window that holds the row, each as a tick and its seconds.
    let mut before = (0, 0.0);
    let mut after = (0, 0.0);
    let mut contraction_count = 0.0;
    let mut total_removed = 0.0;
    let mut last_tick = None;

    let method = summary.about.method();
    for metrics in rows {
        let metrics = metrics.map_err(|error| RecordError::unreadable(&metrics_path, error))?;
        if last_tick.map_or(metrics.tick != 0, |last| metrics.tick <= last) {
            return Err(RecordError::unreadable(&metrics_path, "its ticks do not rise from 0"));
        }
        last_tick = Some(metrics.tick);
        while after.0 < metrics.tick
            && let Some(next) = timing.next()
        {
            before = after;
            after = next.map_err(|error| RecordError::unreadable(&timing_path, error))?;
        }
        let share = metrics.tick.saturating_sub(before.0) as f64 / after.0.saturating_sub(before.0).max(1) as f64;
        if let Some(ratio) = metrics.contraction {
            contraction_count += 1.0;
            total_removed += 1.0 - ratio;
        }
        let seconds = before.1 + share * (after.1 - before.1);

        let gradients =
            metrics.gradients.unwrap_or_else(|| summary.about.nodes as u64 * method.gradient_count(metrics.tick));
        take(&Sample {
            setup_bits: if metrics.tick > 0 { summary.about.setup_bits } else { 0 },
            metrics,
            seconds,
            gradients,
            mean_variance_removed: (contraction_count > 0.0).then(|| total_removed / contraction_count),
        });
    }
    let due = if summary.status == Status::Finished { summary.ticks } else { 0 };
    for (path, reached) in [(&metrics_path, last_tick), (&timing_path, Some(after.0))] {
        if reached.is_none_or(|reached| reached < due) {
            return Err(RecordError::unreadable(path, format_args!("it has no row for tick {due}")));
        }
    }
    Ok(())
}

/// A subset of the rows that is enough to plot, including the last. The choice depends only on the ticks, so all
/// repeats keep the same rows.
pub(crate) fn thinned(folder: &Path, summary: &Summary) -> Result<Vec<Sample>, RecordError> {
    let mut kept = Vec::new();
    let mut last_place = None;
    let mut last_skipped = None;
    for_each_sample(folder, summary, |sample| {
        let tick = sample.metrics.tick as f64;
        let planned = summary.about.planned_ticks.max(1) as f64;
        let place = Some([tick / planned, tick.ln_1p() / planned.ln_1p()].map(|share| (RESOLUTION * share) as u64));
        last_skipped = Some(sample.clone());
        if std::mem::replace(&mut last_place, place) != place {
            kept.extend(last_skipped.take());
        }
    })?;
    kept.extend(last_skipped);
    Ok(kept)
}
