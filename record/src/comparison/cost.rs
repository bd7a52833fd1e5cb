//! What it cost one run to reach the target, as far as its rows tell.

use std::path::Path;

use crate::history::{Moment, for_each_moment};
use crate::{Metric, RecordError, Summary};

/// An arrival was only a dip if the run is later so many times as far from the best value as the target is.
const RELAPSE: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unit {
    Ticks,
    Bits,
    OracleBits,
    /// The oracle's and the agents' together.
    AllBits,
    Seconds,
}

/// In one unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cost {
    /// It got there after one logged row and by the next, whose cost is `most`.
    Arrived {
        least: f64,
        most: f64,
    },
    /// It ended before it got there, having spent this much.
    MoreThan(f64),
    Diverged,
    Unfinished,
}

/// The rows around the first that has come down to the target, or the last row where none has.
#[derive(Default)]
pub(super) struct Arrival {
    before: Moment,
    at: Option<Moment>,
}

impl Unit {
    fn of(self, moment: &Moment) -> f64 {
        let metrics = &moment.metrics;
        match self {
            Self::Ticks => metrics.tick as f64,
            Self::Bits => metrics.bits as f64,
            Self::OracleBits => metrics.oracle_bits as f64,
            Self::AllBits => metrics.bits as f64 + metrics.oracle_bits as f64,
            Self::Seconds => moment.seconds,
        }
    }
}

impl Cost {
    /// As the table shows it. A run that has not arrived counts as endlessly costly.
    pub(super) fn logged(self) -> f64 {
        if let Self::Arrived { most, .. } = self { most } else { f64::INFINITY }
    }

    /// The least that it can really have been, if it is finite.
    pub(super) fn least(self) -> Option<f64> {
        match self {
            Self::Arrived { least, .. } | Self::MoreThan(least) => Some(least),
            Self::Diverged | Self::Unfinished => None,
        }
    }
}

impl Arrival {
    /// Two kinds of row below the target do not count: those before the value has first been above it, as with the
    /// variance of a common start, and a dip, as when the mean estimate passes the optimum on its way elsewhere.
    pub(super) fn find(folder: &Path, summary: &Summary, metric: Metric, target: f64) -> Result<Self, RecordError> {
        let floor = floor(folder, summary, metric)?.min(target);
        let ceiling = floor + RELAPSE * (target - floor);
        let mut arrival = Self::default();
        let mut has_been_above = false;
        for_each_moment(folder, summary, |moment| {
            let value = metric.of(&moment.metrics).unwrap_or(f64::INFINITY);
            if value <= target {
                arrival.at.get_or_insert_with(|| moment.clone());
            } else if arrival.at.is_none() || !has_been_above || value > ceiling {
                has_been_above = true;
                arrival = Self { before: moment.clone(), at: None };
            }
        })?;
        Ok(arrival)
    }

    pub(super) fn has_arrived(&self) -> bool {
        self.at.is_some()
    }

    pub(super) fn cost(&self, unit: Unit) -> Cost {
        let before = unit.of(&self.before);
        let Some(at) = &self.at else { return Cost::MoreThan(before) };
        let most = unit.of(at);
        // At best, it arrived one tick after the row before.
        match at.metrics.tick - self.before.metrics.tick {
            0 | 1 => Cost::Arrived { least: most, most },
            ticks => Cost::Arrived { least: before + (most - before) / ticks as f64, most },
        }
    }
}

/// The best value that the metric could have. Where the least loss is unknown, the run's own least stands for it.
fn floor(folder: &Path, summary: &Summary, metric: Metric) -> Result<f64, RecordError> {
    if metric != Metric::Loss {
        return Ok(0.0);
    }
    if let Some((loss, gap)) = summary.loss.zip(summary.gap) {
        return Ok(loss - gap);
    }
    let mut least = f64::INFINITY;
    for_each_moment(folder, summary, |moment| least = least.min(moment.metrics.loss))?;
    Ok(least)
}
