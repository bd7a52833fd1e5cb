//! Groups the runs of a comparison into cases and series, and ranks them by each kind of cost.

mod target;

use std::path::{Path, PathBuf};

use super::cost::{Cost, TargetCrossing, is_rising};
use super::verdict::{Candidate, Verdict};
use super::{Entry, Manifest};
use crate::folder::name_of;
use crate::history::{Unit, has_bytes};
use crate::{Metric, Placement, Provenance, RecordError, Result, Status, Summary};

/// The runs that share a graph, a network, a problem and a length, and so can be ranked against each other.
pub struct Case {
    /// The settings that tell this case from the others. Empty if none are varied.
    pub label: String,
    pub metric: Metric,
    /// The value of the metric to reach. `None` if none was given and every finished run got nowhere.
    pub target: Option<f64>,
    pub(crate) series: Vec<Series>,
}

/// The repeats of one scheme in one variant.
pub(crate) struct Series {
    /// That of the first repeat.
    pub(crate) entry: Entry,
    planned: usize,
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
    got_nowhere: bool,
}

impl Manifest {
    /// Reads the runs from the comparison's `folder`, and finds where each reached its case's target.
    pub fn cases(&self, folder: &Path) -> Result<Vec<Case>> {
        self.runs.chunk_by(|a, b| a.case == b.case).map(|entries| self.case(folder, entries)).collect()
    }

    fn case(&self, folder: &Path, entries: &[Entry]) -> Result<Case> {
        let groups = entries.chunk_by(|a, b| (a.scheme, &a.variant) == (b.scheme, &b.variant));
        let mut series = groups.map(|entries| Series::read(folder, entries)).collect::<Result<Vec<_>, _>>()?;
        let has_error = series.iter().flat_map(|series| &series.runs).any(|run| run.summary.error.is_some());
        let metric = self.metric.unwrap_or(if has_error { Metric::Error } else { Metric::Loss });
        let target = self.target.or(target::survey(&mut series, metric)?);
        if let Some(target) = target {
            for run in series.iter_mut().flat_map(|series| &mut series.runs).filter(|run| !run.summary.diverged) {
                run.crossing = TargetCrossing::find(&run.folder, &run.summary, metric, target)?;
                run.is_rising = run.summary.status == Status::Finished && is_rising(&run.folder, &run.summary, metric)?;
            }
        }
        Ok(Case { label: entries[0].case.clone(), metric, target, series })
    }
}

impl Case {
    /// Any runs, each as a series of its own that is called by its folder. They are not ranked.
    pub(crate) fn of_runs(folders: &[PathBuf]) -> Result<Self> {
        let mut series = Vec::new();
        for folder in folders {
            if Manifest::read(folder)?.is_some() {
                return Err(RecordError::NotARun(folder.clone()));
            }
            let name = |folder: &PathBuf| name_of(folder).unwrap_or_default();
            let is_shared = folders.iter().filter(|other| name(other) == name(folder)).count() > 1;
            let variant = if is_shared { folder.display().to_string() } else { name(folder) };
            let entry = Entry { variant, ..Manifest::of_run(&Summary::read(folder)?).runs.remove(0) };
            series.push(Series::read(folder, &[entry])?);
        }
        let has_errors = series.iter().flat_map(|series| &series.runs).all(|run| run.summary.error.is_some());
        let metric = if has_errors { Metric::Error } else { Metric::Loss };
        Ok(Self { label: String::new(), metric, target: None, series })
    }

    /// A sentence that says what the costs in [`table`](Self::table) measure.
    pub fn goal(&self) -> String {
        let metric = self.metric.name();
        let way = if self.metric.is_accuracy() { "up" } else { "down" };
        match self.target {
            Some(target) => {
                format!("Costs are medians, at the first logged tick with the {metric} {way} to {target:?}.")
            }
            None => format!("Nothing is ranked, since no run has come a quarter of the way from its first {metric}."),
        }
    }

    /// For each kind of cost: who reaches the target for the least, or why the repeats do not tell.
    /// The oracle's bits count, and so do those of the setup.
    pub fn winners(&self) -> Vec<(&'static str, String)> {
        self.verdicts().into_iter().map(|(label, verdict)| (label, verdict.to_string())).collect()
    }

    pub(crate) fn verdicts(&self) -> Vec<(&'static str, Verdict)> {
        if self.series.len() < 2 || self.target.is_none() {
            return Vec::new();
        }
        let per_bit =
            if self.spends(Unit::OracleBits) { "first per bit, the oracle's included" } else { "first per bit" };
        let mut units = vec![("first per tick", Unit::Ticks), (per_bit, Unit::AllBits)];
        units.extend(self.spends(Unit::Bytes).then_some(("first per measured byte", Unit::Bytes)));
        let time = [Unit::NetworkSeconds, Unit::Seconds].into_iter().find(|&unit| self.spends(unit));
        units.extend(time.map(|unit| ("first per second", unit)));
        units.extend(self.spends(Unit::Gradients).then_some(("first per gradient", Unit::Gradients)));
        let verdict = |unit| {
            if !self.runs_are_comparable() {
                return Verdict::Withheld(
                    "the runs differ in their graph, network, problem or length; to rank them, compare anew with \
                     another --out",
                );
            }
            let takes_no_time = |run: &Run| run.summary.network_seconds == Some(0.0) && run.summary.ticks > 0;
            if unit == Unit::NetworkSeconds && self.series.iter().flat_map(Series::finished).any(takes_no_time) {
                return Verdict::Withheld("some schemes take no time on this network; set network.delay_ms");
            }
            let candidate = |series: &Series| Candidate { name: series.name(), costs: series.costs(unit) };
            Verdict::among(&self.series.iter().map(candidate).collect::<Vec<_>>())
        };
        units.into_iter().map(|(label, unit)| (label, verdict(unit))).collect()
    }

    /// Whether its runs really share a graph, a problem and a length. One may have been extended or replaced since.
    fn runs_are_comparable(&self) -> bool {
        let runs: Vec<_> = self.runs().collect();
        if runs.iter().all(|run| run.case_digest.is_some()) {
            return runs.windows(2).all(|pair| pair[0].case_digest == pair[1].case_digest);
        }
        // Without the hashes, there are only the lengths and the keys that were set.
        runs.windows(2).all(|pair| pair[0].summary.about.planned_ticks == pair[1].summary.about.planned_ticks)
            && self.series.windows(2).all(|pair| pair[0].case_settings().eq(pair[1].case_settings()))
    }

    pub(crate) fn runs(&self) -> impl Iterator<Item = &Run> {
        self.series.iter().flat_map(|series| &series.runs)
    }

    /// Whether this cost tells anything of its runs.
    pub(crate) fn spends(&self, unit: Unit) -> bool {
        let mut runs = self.runs().peekable();
        match unit {
            Unit::OracleBits => runs.any(|run| run.summary.oracle_bits > 0),
            Unit::SetupBits => runs.any(|run| run.summary.about.setup_bits > 0),
            Unit::NetworkSeconds => runs.any(|run| run.summary.network_seconds > Some(0.0)),
            // The simulator's seconds show only what is quick to simulate.
            Unit::Seconds => runs.peek().is_some() && runs.all(|run| run.summary.about.engine != Placement::Simulate),
            Unit::Bytes => runs.peek().is_some() && runs.all(|run| has_bytes(&run.folder, &run.summary)),
            // Otherwise they rank as the ticks do.
            Unit::Gradients => runs.any(|run| run.crossing.has_uneven_gradients(run.summary.about.nodes)),
            Unit::Ticks | Unit::Bits | Unit::BitsWithOracle | Unit::AllBits => true,
        }
    }
}

impl Series {
    fn read(folder: &Path, entries: &[Entry]) -> Result<Self> {
        let mut runs = Vec::new();
        for folder in entries.iter().map(|entry| folder.join(&entry.folder)) {
            if let Some(summary) = Summary::read_if_any(&folder)? {
                let case_digest = Provenance::read(&folder)?.map(|provenance| provenance.case);
                let crossing = TargetCrossing::default();
                runs.push(Run { folder, summary, case_digest, crossing, is_rising: false, got_nowhere: false });
            }
        }
        Ok(Self { entry: entries[0].clone(), planned: entries.len(), runs })
    }

    /// The keys of the graph, the problem and the data that the comparison set, with their values.
    fn case_settings(&self) -> impl Iterator<Item = &(String, String)> {
        let is_of_case = |key: &str| ["graph", "problem", "data"].iter().any(|table| key.starts_with(table));
        self.entry.settings.iter().filter(move |(key, _)| is_of_case(key) && key != "problem.batch")
    }

    /// The scheme with its variant or options, as tables and legends show it.
    pub(crate) fn name(&self) -> String {
        let first = self.runs.first().filter(|_| self.entry.variant.is_empty());
        first.map_or_else(|| self.entry.name(), |run| run.summary.about.title())
    }

    /// The runs tell, where this program lacks the scheme.
    pub(crate) fn has_oracle(&self) -> bool {
        self.runs.iter().any(|run| run.summary.oracle_bits > 0)
    }

    /// A caveat on its results, such as `1 of 3 diverged`.
    pub(crate) fn note(&self) -> Option<String> {
        let count = |holds: fn(&Run) -> bool| self.runs.iter().filter(|run| holds(run)).count();
        let counts = [
            (count(|run| run.summary.diverged), "diverged"),
            (self.planned - count(|run| run.summary.is_final()), "unfinished"),
            (count(|run| run.has_fallen_short() && run.got_nowhere), "got nowhere"),
            (count(|run| run.has_fallen_short() && !run.got_nowhere && !run.has_converged()), "never got there"),
            (count(|run| run.has_fallen_short() && run.has_converged()), "converged short of the target"),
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
    fn has_fallen_short(&self) -> bool {
        self.summary.status == Status::Finished && !self.crossing.has_reached_target()
    }

    fn has_converged(&self) -> bool {
        self.summary.converged == Some(true)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use dissent_numerics::Name;
    use tempfile::TempDir;

    use super::*;
    use crate::comparison::test_runs::write_run;
    use crate::{Cell, Folder};

    /// The errors at ticks 0 to 4. `FAST` is down to 1 at tick 1, and `SLOW` at tick 4.
    const FAST: &[f64] = &[8.0, 1.0, 0.5, 0.25, 0.125];
    const SLOW: &[f64] = &[8.0, 6.0, 4.0, 2.0, 1.0];
    const WORSENING: &[f64] = &[8.0, 9.0, 10.0, 11.0, 12.0];
    const NOT_STARTED: &[f64] = &[];

    /// A comparison whose runs are in the subfolders `0`, `1`, and so on.
    struct Comparison {
        folder: TempDir,
        manifest: Manifest,
    }

    impl Comparison {
        fn new(runs: &[(&str, &[f64])]) -> Self {
            let folder = tempfile::tempdir().unwrap();
            let mut entries = Vec::new();
            for (index, &(scheme, errors)) in runs.iter().enumerate() {
                let name = PathBuf::from(index.to_string());
                if !errors.is_empty() {
                    let rows: Vec<_> = (0..).zip(errors.iter().copied()).collect();
                    write_run(&folder.path().join(&name), scheme, &rows);
                }
                entries.push(Entry {
                    folder: name,
                    case: String::new(),
                    scheme: Name::new(scheme).unwrap(),
                    variant: String::new(),
                    repeat: 1,
                    seed: 1,
                    settings: Vec::new(),
                });
            }
            Self { folder, manifest: Manifest::new(Placement::Simulate, None, None, entries) }
        }

        fn fast_against_slow(fast: &str) -> Self {
            Self::new(&[(fast, FAST), (fast, FAST), ("randomized", SLOW), ("randomized", SLOW)])
        }

        fn run_folder(&self, run: usize) -> Folder {
            Folder::claim(&self.folder.path().join(run.to_string())).unwrap()
        }

        fn edit_summary(&self, run: usize, edit: impl Fn(&mut Summary)) {
            let folder = self.run_folder(run);
            let mut summary = Summary::read(folder.path()).unwrap();
            edit(&mut summary);
            folder.replace_json(crate::files::SUMMARY, &summary).unwrap();
        }

        fn case(&self) -> Case {
            self.manifest.cases(self.folder.path()).unwrap().remove(0)
        }

        fn winners(&self) -> Vec<String> {
            self.case().winners().iter().map(|(label, winner)| format!("{label}: {winner}")).collect()
        }

        fn is_refused_as_unlike(&self) -> bool {
            self.winners()[0].contains("no verdict, since the runs differ")
        }
    }

    #[test]
    fn runs_are_grouped_by_case_and_then_by_scheme_and_variant() {
        let mut comparison = Comparison::new(&[("local-max", FAST); 4]);
        comparison.manifest.runs[2].variant = "lean".to_owned();
        comparison.manifest.runs[3].case = "ring".to_owned();
        let mut groups = Vec::new();
        for case in comparison.manifest.cases(comparison.folder.path()).unwrap() {
            for series in &case.series {
                groups.push(format!("{}/{}/{}", case.label, series.name(), series.runs.len()));
            }
        }
        assert_eq!(groups, ["/local-max/2", "/local-max, lean/1", "ring/local-max/1"]);
    }

    #[test]
    fn the_default_target_is_the_worst_final_value_that_improved_on_the_start() {
        let case = Comparison::new(&[("local-max", FAST), ("randomized", SLOW), ("global-max", WORSENING)]).case();
        assert_eq!(case.metric, Metric::Error);
        assert_eq!(case.target, Some(1.0));
    }

    #[test]
    fn there_is_no_target_and_no_winner_if_no_run_improved() {
        let case = Comparison::new(&[("local-max", WORSENING), ("randomized", WORSENING)]).case();
        assert_eq!(case.target, None);
        assert!(case.winners().is_empty());
    }

    #[test]
    fn runs_are_ranked_by_loss_if_the_optimum_is_unknown() {
        let comparison = Comparison::new(&[("local-max", SLOW)]);
        comparison.edit_summary(0, |summary| summary.error = None);
        let case = comparison.case();
        assert_eq!(case.metric, Metric::Loss);
        assert_eq!(case.target, Some(101.0));
    }

    #[test]
    fn the_table_has_the_mean_final_value_and_the_median_cost_to_the_given_target() {
        // They are down to 4 at ticks 1, 2 and 4, and their final errors sum to 4.5.
        let mut comparison =
            Comparison::new(&[("local-max", FAST), ("local-max", SLOW), ("local-max", &[8.0, 7.0, 6.0, 5.0, 3.375])]);
        comparison.manifest.target = Some(4.0);
        let table = comparison.case().table();
        assert_eq!(table.columns, ["scheme", "final error", "ticks", "bits", "gradients"]);
        assert_eq!(
            table.rows,
            [[Cell::from("local-max"), Cell::Real(1.5), Cell::Count(2), Cell::Count(200), Cell::Count(4)]]
        );
    }

    #[test]
    fn the_oracles_bits_count_against_global_max() {
        // One tick of 1100 bits, against four ticks of 100.
        assert_eq!(
            Comparison::fast_against_slow("global-max").winners(),
            ["first per tick: global-max", "first per bit, the oracle's included: randomized"]
        );
    }

    #[test]
    fn seconds_are_ranked_only_if_no_run_was_simulated() {
        let comparison = Comparison::fast_against_slow("local-max");
        for run in 0..4 {
            assert_eq!(comparison.winners(), ["first per tick: local-max", "first per bit: local-max"]);
            comparison.edit_summary(run, |summary| summary.about.engine = Placement::Run);
        }
        assert_eq!(comparison.winners()[2], "first per second: local-max");
    }

    #[test]
    fn runs_with_different_case_hashes_are_not_ranked() {
        let comparison = Comparison::fast_against_slow("local-max");
        let set_hash =
            |run, hash: &str| Provenance::new(BTreeMap::new(), hash.to_owned()).write(&comparison.run_folder(run));
        for run in 0..4 {
            set_hash(run, "same").unwrap();
        }
        assert!(!comparison.is_refused_as_unlike());
        set_hash(3, "other").unwrap();
        assert!(comparison.is_refused_as_unlike());
    }

    #[test]
    fn runs_without_hashes_must_agree_in_length_and_in_every_problem_key_but_the_batch() {
        let extended = Comparison::fast_against_slow("local-max");
        extended.edit_summary(0, |summary| summary.about.planned_ticks = 8);
        assert!(extended.is_refused_as_unlike());

        for (key, is_refused) in [("problem.l2", true), ("problem.batch", false), ("step.scale", false)] {
            let mut comparison = Comparison::fast_against_slow("local-max");
            comparison.manifest.runs[0].settings.push((key.to_owned(), "2".to_owned()));
            assert_eq!(comparison.is_refused_as_unlike(), is_refused, "{key}");
        }
    }

    #[test]
    fn every_planned_repeat_has_a_cost_and_the_note_counts_those_that_fell_short() {
        let mut comparison = Comparison::new(&[FAST, SLOW, WORSENING, NOT_STARTED].map(|errors| ("local-max", errors)));
        comparison.manifest.target = Some(0.5);
        comparison.edit_summary(2, |summary| {
            summary.status = Status::Failed;
            summary.diverged = true;
        });
        let series = &comparison.case().series[0];
        assert_eq!(
            series.costs(Unit::Ticks),
            [Cost::Reached { least: 2.0, most: 2.0 }, Cost::MoreThan(4.0), Cost::Diverged, Cost::Unfinished]
        );
        assert_eq!(series.note().unwrap(), "1 of 4 diverged, 1 of 4 unfinished, 1 of 4 never got there");
    }
}
