//! Groups the runs of a comparison into cases and series, and ranks them by ticks, bits and seconds.

use std::path::{Path, PathBuf};

use dissent_model::Scheme;

use super::cost::{Cost, TargetCrossing, Unit, is_rising};
use super::verdict::{Candidate, Verdict};
use super::{Entry, Manifest};
use crate::history::for_each_sample;
use crate::{Metric, Placement, Provenance, RecordError, Status, Summary};

/// The runs that share a graph, a problem and a length, and so can be ranked against each other.
pub struct Case {
    /// The settings that tell this case from the others. Empty if none are varied.
    pub label: String,
    /// The metric that the runs are ranked by.
    pub metric: Metric,
    /// The value of the metric to reach. `None` if none was given and no finished run improved on its start.
    pub target: Option<f64>,
    /// One series per scheme and variant.
    pub series: Vec<Series>,
}

/// The repeats of one scheme in one variant.
pub struct Series {
    /// The gossip scheme.
    pub scheme: Scheme,
    /// The label of the variant. Empty if no other settings are varied.
    pub variant: String,
    planned: usize,
    /// The keys of the graph, the problem and the data that the comparison set, with their values.
    case_settings: Vec<(String, String)>,
    /// The repeats that have started.
    pub(crate) runs: Vec<Run>,
}

pub(crate) struct Run {
    pub(crate) folder: PathBuf,
    pub(crate) summary: Summary,
    /// The hash of its graph, its problem and its length. A run of the first release has none.
    case_digest: Option<String>,
    crossing: TargetCrossing,
    is_rising: bool,
}

impl Manifest {
    /// Reads the runs from the comparison's `folder`, and finds where each reached its case's target.
    pub fn cases(&self, folder: &Path) -> Result<Vec<Case>, RecordError> {
        self.runs.chunk_by(|a, b| a.case == b.case).map(|entries| self.case(folder, entries)).collect()
    }

    fn case(&self, folder: &Path, entries: &[Entry]) -> Result<Case, RecordError> {
        let groups = entries.chunk_by(|a, b| (a.scheme, &a.variant) == (b.scheme, &b.variant));
        let mut series = groups.map(|entries| Series::read(folder, entries)).collect::<Result<Vec<_>, _>>()?;
        let runs: Vec<_> = series.iter().flat_map(|series| &series.runs).collect();
        let has_error = runs.iter().any(|run| run.summary.error.is_some());
        let metric = self.metric.unwrap_or(if has_error { Metric::Error } else { Metric::Loss });
        let target = if self.target.is_some() { self.target } else { default_target(&runs, metric)? };
        if let Some(target) = target {
            for run in series.iter_mut().flat_map(|series| &mut series.runs).filter(|run| !run.summary.diverged) {
                run.crossing = TargetCrossing::find(&run.folder, &run.summary, metric, target)?;
                run.is_rising = run.summary.status == Status::Finished && is_rising(&run.folder, &run.summary, metric)?;
            }
        }
        Ok(Case { label: entries[0].case.clone(), metric, target, series })
    }
}

/// The worst final value that is better than the start. It is not rounded: a loss may differ from the least one only
/// in its sixth digit.
fn default_target(runs: &[&Run], metric: Metric) -> Result<Option<f64>, RecordError> {
    let finished = || runs.iter().filter(|run| run.summary.status == Status::Finished);
    let mut start = None;
    if let Some(run) = finished().next() {
        for_each_sample(&run.folder, &run.summary, |sample| start = start.or(metric.of(&sample.metrics)))?;
    }
    // The variance of a common start is 0, and can only rise at first.
    let is_progress =
        |value: &f64| start.is_none_or(|start| *value < start || (start == 0.0 && metric == Metric::Variance));
    Ok(finished().filter_map(|run| run.final_value(metric)).filter(is_progress).reduce(f64::max))
}

impl Case {
    /// A sentence that says what the costs in [`table`](Self::table) measure.
    pub fn goal(&self) -> String {
        let metric = self.metric.name();
        match self.target {
            Some(target) => {
                format!("Costs are medians, at the first logged tick with the {metric} down to {target:?}.")
            }
            None => format!("No run has finished with less {metric} than it began with."),
        }
    }

    /// For each kind of cost: who reaches the target for the least, or why the repeats do not tell.
    /// The oracle's bits count.
    pub fn winners(&self) -> Vec<(&'static str, String)> {
        self.verdicts().into_iter().map(|(label, verdict)| (label, verdict.to_string())).collect()
    }

    pub(crate) fn verdicts(&self) -> Vec<(&'static str, Verdict)> {
        if self.series.len() < 2 || self.target.is_none() {
            return Vec::new();
        }
        let per_bit = if self.has_oracle() { "first per bit, the oracle's included" } else { "first per bit" };
        let mut units = vec![("first per tick", Unit::Ticks), (per_bit, Unit::AllBits)];
        units.extend(self.is_timed().then_some(("first per second", Unit::Seconds)));
        let verdict = |unit| {
            if !self.runs_are_comparable() {
                return Verdict::Withheld(
                    "the runs differ in their graph, problem or length; to rank them, compare anew with another --out",
                );
            }
            let candidate = |series: &Series| Candidate { name: series.name(), costs: series.costs(unit) };
            Verdict::among(&self.series.iter().map(candidate).collect::<Vec<_>>())
        };
        units.into_iter().map(|(label, unit)| (label, verdict(unit))).collect()
    }

    /// Whether its runs really share a graph, a problem and a length. One may have been extended or replaced since.
    fn runs_are_comparable(&self) -> bool {
        let runs: Vec<_> = self.series.iter().flat_map(|series| &series.runs).collect();
        if runs.iter().all(|run| run.case_digest.is_some()) {
            return runs.windows(2).all(|pair| pair[0].case_digest == pair[1].case_digest);
        }
        // Without the hashes, there are only the lengths and the keys that were set.
        runs.windows(2).all(|pair| pair[0].summary.about.planned_ticks == pair[1].summary.about.planned_ticks)
            && self.series.windows(2).all(|pair| pair[0].case_settings == pair[1].case_settings)
    }

    pub(super) fn has_oracle(&self) -> bool {
        self.series.iter().any(|series| series.scheme == Scheme::GlobalMax)
    }

    /// Whether all runs used a network. The simulator's seconds show only what is quick to simulate.
    pub(crate) fn is_timed(&self) -> bool {
        let mut runs = self.series.iter().flat_map(|series| &series.runs).peekable();
        runs.peek().is_some() && runs.all(|run| run.summary.about.engine != Placement::Simulate)
    }
}

impl Series {
    fn read(folder: &Path, entries: &[Entry]) -> Result<Self, RecordError> {
        let mut runs = Vec::new();
        for folder in entries.iter().map(|entry| folder.join(&entry.folder)) {
            if let Some(summary) = Summary::read_if_any(&folder)? {
                let case_digest = Provenance::read(&folder)?.map(|provenance| provenance.case);
                runs.push(Run { folder, summary, case_digest, crossing: TargetCrossing::default(), is_rising: false });
            }
        }
        let Entry { scheme, variant, settings, .. } = &entries[0];
        let is_of_case = |key: &str| {
            ["graph", "problem", "data"].iter().any(|table| key.starts_with(table)) && key != "problem.batch"
        };
        let case_settings = settings.iter().filter(|(key, _)| is_of_case(key)).cloned().collect();
        Ok(Self { scheme: *scheme, variant: variant.clone(), planned: entries.len(), case_settings, runs })
    }

    /// The scheme with its variant or options, as tables and legends show it.
    pub fn name(&self) -> String {
        if self.variant.is_empty() {
            self.runs.first().map_or(self.scheme.to_string(), |run| run.summary.about.title())
        } else {
            format!("{}, {}", self.scheme, self.variant)
        }
    }

    /// A caveat on its results, such as `1 of 3 diverged`.
    pub(crate) fn note(&self) -> Option<String> {
        let count = |holds: fn(&Run) -> bool| self.runs.iter().filter(|run| holds(run)).count();
        let counts = [
            (count(|run| run.summary.diverged), "diverged"),
            (self.planned - count(|run| run.summary.is_final()), "unfinished"),
            (
                count(|run| run.summary.status == Status::Finished && !run.crossing.has_reached_target()),
                "never got there",
            ),
            (count(|run| run.is_rising && run.crossing.has_reached_target()), "rising at the end"),
        ];
        let notes = counts.into_iter().filter(|(count, _)| *count > 0).map(|(count, what)| {
            if count == self.planned { what.to_owned() } else { format!("{count} of {} {what}", self.planned) }
        });
        notes.reduce(|notes, note| format!("{notes}, {note}"))
    }

    pub(crate) fn finished(&self) -> impl Iterator<Item = &Run> {
        self.runs.iter().filter(|run| run.summary.status == Status::Finished)
    }

    /// The cost of each planned repeat, including those that have not started.
    pub(super) fn costs(&self, unit: Unit) -> Vec<Cost> {
        let cost = |run: &Run| match run.summary.status {
            _ if run.summary.diverged => Cost::Diverged,
            Status::Finished => run.crossing.cost(unit),
            _ => Cost::Unfinished,
        };
        self.runs.iter().map(cost).chain(std::iter::repeat(Cost::Unfinished)).take(self.planned).collect()
    }
}

impl Run {
    pub(super) fn final_value(&self, metric: Metric) -> Option<f64> {
        match metric {
            Metric::Error => self.summary.error,
            Metric::Gap => self.summary.gap,
            Metric::Loss => self.summary.loss,
            Metric::Variance => self.summary.variance,
        }
    }
}
