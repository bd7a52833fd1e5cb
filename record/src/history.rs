//! Streams a run's logged rows, so that memory does not grow with their number.

use std::collections::BTreeMap;
use std::path::Path;

use dissent_analysis::Metrics;
use serde::{Deserialize, Serialize};

use crate::table::{has_header, rows_of};
use crate::{RecordError, Result, Status, Summary, files, results};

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
    /// Those between agents and those of the coordinator, if they were logged.
    pub(crate) bytes: Option<[f64; 2]>,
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
    /// Measured between agents. Under an oracle, those of the coordinator count too.
    Bytes,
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
            Self::Bytes => "bytes",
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
            Self::Bytes => {
                let [peers, coordinator] = sample.bytes.unwrap_or_default();
                (peers + if metrics.oracle_bits > 0 { coordinator } else { 0.0 }).round()
            }
            Self::Seconds => sample.seconds,
            Self::NetworkSeconds => metrics.network_seconds.unwrap_or(0.0),
            Self::Gradients => metrics.gradients.unwrap_or(0) as f64,
        }
    }
}

/// A row of `timing.csv`.
#[derive(Clone, Copy, Default, Deserialize)]
struct Timing {
    tick: u64,
    seconds: f64,
    peer_bytes: Option<f64>,
    coordinator_bytes: Option<f64>,
}

/// Whether every row of a run has its measured bytes.
pub(crate) fn has_bytes(folder: &Path, summary: &Summary) -> bool {
    summary.coordinator_bytes.is_some() && has_header(&folder.join(files::TIMING), results::MEASURED_TIMING_HEADER)
}

/// Calls `take` on each logged row. Seconds and bytes are read once per window, and are interpolated within one.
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
    let mut timing = rows_of::<Timing>(&timing_path, may_grow)?;
    // The ends of the window that holds the row.
    let mut before = Timing::default();
    let mut after = Timing::default();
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
        while after.tick < metrics.tick
            && let Some(next) = timing.next()
        {
            before = after;
            after = next?;
        }
        let share =
            metrics.tick.saturating_sub(before.tick) as f64 / after.tick.saturating_sub(before.tick).max(1) as f64;
        let between = |before: f64, after: f64| before + share * (after - before);
        let bytes = |of: fn(Timing) -> Option<f64>| Some(between(of(before).unwrap_or(0.0), of(after)?));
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
            seconds: between(before.seconds, after.seconds),
            bytes: bytes(|it| it.peer_bytes).zip(bytes(|it| it.coordinator_bytes)).map(Into::into),
            mean_variance_removed: (contraction_count > 0.0).then(|| total_removed / contraction_count),
        });
    }
    let due = if summary.status == Status::Finished { summary.ticks } else { 0 };
    for (path, reached) in [(&metrics_path, last_tick), (&timing_path, Some(after.tick))] {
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
