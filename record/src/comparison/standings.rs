//! Who gets there first: per tick, per bit and per second.

use std::path::{Path, PathBuf};

use dissent_model::Scheme;

use super::{Entry, Manifest};
use crate::history::{Moment, for_each_moment};
use crate::{Cell, Metric, RecordError, Status, Summary, Table, units};

/// One graph and problem.
pub struct Case {
    pub label: String,
    pub metric: Metric,
    pub target: Option<f64>,
    pub series: Vec<Series>,
}

/// The repeats of one scheme in one variant.
pub struct Series {
    pub scheme: Scheme,
    pub variant: String,
    planned: usize,
    /// Those that have begun.
    pub(crate) runs: Vec<Run>,
}

pub(crate) struct Run {
    pub(crate) folder: PathBuf,
    pub(crate) summary: Summary,
    arrival: Option<Moment>,
}

type Cost = fn(&Moment) -> f64;

const TICKS: Cost = |moment| moment.metrics.tick as f64;
const BITS: Cost = |moment| moment.metrics.bits as f64;
const ORACLE_BITS: Cost = |moment| moment.metrics.oracle_bits as f64;
const ALL_BITS: Cost = |moment| BITS(moment) + ORACLE_BITS(moment);
const SECONDS: Cost = |moment| moment.seconds;

impl Manifest {
    pub fn cases(&self, folder: &Path) -> Result<Vec<Case>, RecordError> {
        self.runs.chunk_by(|a, b| a.case == b.case).map(|entries| self.case(folder, entries)).collect()
    }

    fn case(&self, folder: &Path, entries: &[Entry]) -> Result<Case, RecordError> {
        let groups = entries.chunk_by(|a, b| (a.scheme, &a.variant) == (b.scheme, &b.variant));
        let mut series = groups.map(|entries| Series::read(folder, entries)).collect::<Result<Vec<_>, _>>()?;
        let summaries = || series.iter().flat_map(|series| &series.runs).map(|run| &run.summary);
        let has_error = summaries().any(|summary| summary.error.is_some());
        let metric = self.metric.unwrap_or(if has_error { Metric::Error } else { Metric::Loss });
        let ends = summaries()
            .filter(|summary| summary.status == Status::Finished)
            .filter_map(|summary| last_value(summary, metric));
        let mut start = None;
        if let Some(run) = series.iter().flat_map(|series| &series.runs).next() {
            for_each_moment(&run.folder, &run.summary, |moment| start = start.or(metric.of(&moment.metrics)))?;
        }
        // A target that holds at tick 0 would tell nothing.
        let is_progress = |value: &f64| start.is_none_or(|start| *value < start || start == 0.0);
        let worst = ends.filter(is_progress).reduce(f64::max);
        let target = self.target.or(worst.map(|worst| Some(rounded_up(worst)).filter(is_progress).unwrap_or(worst)));
        for run in series.iter_mut().flat_map(|series| &mut series.runs).filter(|run| !run.summary.diverged) {
            run.arrival = target.map(|target| arrival(run, metric, target)).transpose()?.flatten();
        }
        Ok(Case { label: entries[0].case.clone(), metric, target, series })
    }
}

impl Case {
    /// What the table's costs are for.
    pub fn goal(&self) -> String {
        let metric = self.metric.name();
        match self.target {
            Some(target) => {
                format!(
                    "Costs are medians, at the first logged tick with the {metric} down to {}.",
                    units::real(target)
                )
            }
            None => format!("No run has finished with less {metric} than it began with."),
        }
    }

    pub fn table(&self) -> Table {
        let row = |series: &Series| {
            let count = |cost| Cell::from(series.median(cost).map(|cost| cost as u64));
            let oracle = if series.scheme == Scheme::GlobalMax { count(ORACLE_BITS) } else { Cell::Empty };
            let (name, note) = (Cell::Text(series.name()), series.note().as_deref().into());
            vec![
                name,
                series.mean_end(self.metric).into(),
                count(TICKS),
                count(BITS),
                oracle,
                series.median(SECONDS).into(),
                note,
            ]
        };
        let end = format!("final {}", self.metric.name());
        Table::new(&["scheme", &end, "ticks", "bits", "oracle bits", "seconds", "note"], self.series.iter().map(row))
            .without_empty_columns()
    }

    /// Who reaches the target for the least of each cost. The oracle's bits count.
    pub fn winners(&self) -> Vec<(&'static str, String)> {
        let winner = |(unit, cost): (&'static str, Cost)| {
            let least = self.series.iter().filter_map(|series| series.median(cost)).reduce(f64::min)?;
            let best = self.series.iter().filter(|series| series.median(cost) == Some(least));
            Some((unit, best.map(Series::name).collect::<Vec<_>>().join(" and ")))
        };
        let has_oracle = self.series.iter().any(|series| series.scheme == Scheme::GlobalMax);
        let per_bit = if has_oracle { "first per bit, the oracle's included" } else { "first per bit" };
        let costs = [("first per tick", TICKS), (per_bit, ALL_BITS), ("first per second", SECONDS)];
        costs.into_iter().filter(|_| self.series.len() > 1).filter_map(winner).collect()
    }
}

impl Series {
    fn read(folder: &Path, entries: &[Entry]) -> Result<Self, RecordError> {
        let mut runs = Vec::new();
        for folder in entries.iter().map(|entry| folder.join(&entry.folder)) {
            runs.extend(Summary::read_if_any(&folder)?.map(|summary| Run { folder, summary, arrival: None }));
        }
        Ok(Self { scheme: entries[0].scheme, variant: entries[0].variant.clone(), planned: entries.len(), runs })
    }

    pub fn name(&self) -> String {
        if self.variant.is_empty() {
            self.runs.first().map_or(self.scheme.to_string(), |run| run.summary.about.title())
        } else {
            format!("{}, {}", self.scheme, self.variant)
        }
    }

    /// What keeps its figures from being taken at face value.
    pub(crate) fn note(&self) -> Option<String> {
        let count = |holds: fn(&Run) -> bool| self.runs.iter().filter(|run| holds(run)).count();
        let counts = [
            (count(|run| run.summary.diverged), "diverged"),
            (self.planned - count(|run| run.summary.is_final()), "unfinished"),
            (count(|run| run.summary.status == Status::Finished && run.arrival.is_none()), "never got there"),
        ];
        let notes = counts.into_iter().filter(|(count, _)| *count > 0).map(|(count, what)| {
            if count == self.planned { what.to_owned() } else { format!("{count} of {} {what}", self.planned) }
        });
        notes.reduce(|notes, note| format!("{notes}, {note}"))
    }

    pub(crate) fn finished(&self) -> impl Iterator<Item = &Run> {
        self.runs.iter().filter(|run| run.summary.status == Status::Finished)
    }

    fn mean_end(&self, metric: Metric) -> Option<f64> {
        let ends: Vec<_> = self.finished().filter_map(|run| last_value(&run.summary, metric)).collect();
        (!ends.is_empty()).then(|| ends.iter().sum::<f64>() / ends.len() as f64)
    }

    /// A run that has not arrived counts as endlessly costly. Of two middle values, the greater is taken.
    fn median(&self, cost: Cost) -> Option<f64> {
        let mut costs: Vec<_> = self.runs.iter().filter_map(|run| run.arrival.as_ref().map(cost)).collect();
        costs.sort_by(f64::total_cmp);
        costs.get(self.planned / 2).copied()
    }
}

/// The first row that has come down to the target. The variance of a common start begins below it, and rises first.
fn arrival(run: &Run, metric: Metric, target: f64) -> Result<Option<Moment>, RecordError> {
    let (mut found, mut has_been_above) = (None, false);
    for_each_moment(&run.folder, &run.summary, |moment| match metric.of(&moment.metrics) {
        Some(value) if value <= target => _ = found.get_or_insert_with(|| moment.clone()),
        _ if !std::mem::replace(&mut has_been_above, true) => found = None,
        _ => {}
    })?;
    Ok(found)
}

fn last_value(summary: &Summary, metric: Metric) -> Option<f64> {
    match metric {
        Metric::Error => summary.error,
        Metric::Gap => summary.gap,
        Metric::Loss => summary.loss,
        Metric::Variance => summary.variance,
    }
}

/// To three significant digits.
fn rounded_up(value: f64) -> f64 {
    let mut shown =
        [value, value * 1.005, value * 1.01].into_iter().filter_map(|value| format!("{value:.2e}").parse().ok());
    shown.find(|&shown| shown >= value).unwrap_or(value)
}
