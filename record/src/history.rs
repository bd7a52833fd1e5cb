//! A run's rows, read one at a time, so that their number does not matter.

use std::path::Path;

use dissent_model::Metrics;
use serde::{Deserialize, Serialize};

use crate::table::{for_each_row, rows_of};
use crate::{RecordError, files};

/// About how many rows are kept for each of a linear and a logarithmic axis.
const RESOLUTION: f64 = 250.0;

/// What a comparison ranks by. Less is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Metric {
    Error,
    Gap,
    Loss,
    Variance,
}

impl Metric {
    pub fn named(name: &str) -> Option<Self> {
        [Self::Error, Self::Gap, Self::Loss, Self::Variance].into_iter().find(|metric| metric.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Gap => "gap",
            Self::Loss => "loss",
            Self::Variance => "variance",
        }
    }

    pub(crate) fn of(self, row: &Metrics) -> Option<f64> {
        match self {
            Self::Error => row.error,
            Self::Gap => row.gap,
            Self::Loss => Some(row.loss),
            Self::Variance => Some(row.variance),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Moment {
    pub(crate) metrics: Metrics,
    pub(crate) seconds: f64,
    /// The share of the variance that one averaging removed, as a mean over the rows so far.
    pub(crate) mean_fall: Option<f64>,
}

/// The clock is read once a window, so the seconds of a row within one are interpolated.
pub(crate) fn for_each_moment(folder: &Path, mut take: impl FnMut(&Moment)) -> Result<(), RecordError> {
    if !folder.join(files::METRICS).exists() {
        return Ok(());
    }
    let mut timing = rows_of::<(u64, f64)>(&folder.join(files::TIMING))?.map_while(Result::ok);
    let (mut before, mut after, mut falls, mut fallen) = ((0, 0.0), (0, 0.0), 0.0, 0.0);
    for_each_row(&folder.join(files::METRICS), |metrics: Metrics| {
        while after.0 < metrics.tick
            && let Some(next) = timing.next()
        {
            (before, after) = (after, next);
        }
        let share = metrics.tick.saturating_sub(before.0) as f64 / after.0.saturating_sub(before.0).max(1) as f64;
        if let Some(ratio) = metrics.contraction {
            (falls, fallen) = (falls + 1.0, fallen + (1.0 - ratio));
        }
        let seconds = before.1 + share * (after.1 - before.1);
        take(&Moment { metrics, seconds, mean_fall: (falls > 0.0).then(|| fallen / falls) });
    })
}

/// Enough rows to draw, with the last. Which are kept depends on the ticks alone, so repeats keep the same.
pub(crate) fn thinned(folder: &Path, planned_ticks: u64) -> Result<Vec<Moment>, RecordError> {
    let (mut kept, mut last_place, mut unkept) = (Vec::new(), None, None);
    for_each_moment(folder, |moment| {
        let (tick, planned) = (moment.metrics.tick as f64, planned_ticks.max(1) as f64);
        let place = Some([tick / planned, tick.ln_1p() / planned.ln_1p()].map(|share| (RESOLUTION * share) as u64));
        unkept = Some(moment.clone());
        if std::mem::replace(&mut last_place, place) != place {
            kept.extend(unkept.take());
        }
    })?;
    kept.extend(unkept);
    Ok(kept)
}
