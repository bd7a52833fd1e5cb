//! Several runs side by side. A comparison's folder holds ordinary run folders, and a manifest of them.

mod cost;
mod figures;
mod scheme_keys;
mod standings;
mod statistics;
#[cfg(test)]
mod test_runs;
mod tidy;
mod verdict;

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use dissent_numerics::Name;
use serde::{Deserialize, Serialize};

use crate::history::Unit;
use crate::json::read_json_if_any;
use crate::{FORMAT, Folder, Metric, Placement, RecordError, Result, Summary, files};

pub use scheme_keys::SchemeKeys;
pub use standings::Case;
pub(crate) use standings::{Run, Series};

pub(crate) use verdict::Verdict;

/// The contents of `comparison.json`: the runs of a comparison, and how they are ranked.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    format: u32,
    pub engine: Placement,
    /// The metric to rank by. `None` means the error, or the loss if no optimum is known.
    pub metric: Option<Metric>,
    /// The value of the metric to reach. `None` means each case's worst final value among the runs that got somewhere.
    pub target: Option<f64>,
    /// Grouped by case, and within a case by scheme and variant.
    pub runs: Vec<Entry>,
    /// The folders of runs from an earlier, wider comparison. They can be reused, and are deleted with the rest.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    set_aside: BTreeSet<PathBuf>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    scheme_keys: Vec<SchemeKeys>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    tuning_seeds: Vec<u64>,
    /// Whether the problem is not convex, so that a trial counts by its last loss.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_of_networks: bool,
}

/// One planned run of a comparison.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// The run's folder, relative to the comparison's.
    pub folder: PathBuf,
    /// The label of the run's [`Case`]. Empty if the graph, the problem and the length are not varied.
    pub case: String,
    pub scheme: Name,
    /// The label of the other settings that were varied. Empty if there are none.
    pub variant: String,
    /// Which repeat this is, counting from 1.
    pub repeat: u64,
    pub seed: u64,
    /// The keys that were swept, fixed or tuned, with their values.
    pub settings: Vec<(String, String)>,
}

impl Entry {
    fn name(&self) -> String {
        if self.variant.is_empty() { self.scheme.to_string() } else { format!("{}, {}", self.scheme, self.variant) }
    }
}

impl Manifest {
    pub fn new(engine: Placement, metric: Option<Metric>, target: Option<f64>, runs: Vec<Entry>) -> Self {
        let (set_aside, scheme_keys, tuning_seeds) = Default::default();
        Self {
            format: FORMAT,
            engine,
            metric,
            target,
            runs,
            set_aside,
            scheme_keys,
            tuning_seeds,
            is_of_networks: false,
        }
    }

    /// The folder of every run that was made for it, whether or not it counts now.
    pub fn folders(&self) -> impl Iterator<Item = &Path> {
        self.runs.iter().map(|run| &run.folder).chain(&self.set_aside).map(PathBuf::as_path)
    }

    /// Remembers the run folders of `earlier` that this manifest does not list.
    pub fn take_over_from(&mut self, earlier: &Self) {
        let listed: BTreeSet<_> = self.folders().collect();
        let dropped: Vec<_> = earlier.folders().filter(|folder| !listed.contains(folder)).map(Path::to_owned).collect();
        self.set_aside.extend(dropped);
    }

    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(files::MANIFEST);
        let Some(manifest) = read_json_if_any::<Self>(&path)? else { return Ok(None) };
        let is_within =
            |run: &Path| run.file_name().is_some() && run.components().all(|part| matches!(part, Component::Normal(_)));
        if manifest.runs.is_empty() || !manifest.folders().all(is_within) {
            return Err(RecordError::unreadable(&path, "it must list runs, all within its own folder"));
        }
        Ok(Some(manifest))
    }

    /// One run, as a comparison of one.
    pub(crate) fn of_run(summary: &Summary) -> Self {
        let (folder, case, variant, settings) = Default::default();
        let entry = Entry { folder, case, scheme: summary.about.scheme, variant, repeat: 1, seed: 0, settings };
        Self::new(summary.about.engine, None, None, vec![entry])
    }

    pub fn write(&self, folder: &Folder) -> Result {
        folder.replace_json(files::MANIFEST, self)
    }

    /// A sentence that explains the statistical test behind [`Case::winners`].
    pub fn method_note(&self) -> &'static str {
        verdict::METHOD
    }

    /// The sentences that say how to read the costs of these cases.
    pub fn notes_on(&self, cases: &[Case]) -> Vec<String> {
        let caution = "Each case has a target of its own, so give --target to compare costs across them.";
        let targets_differ = cases.windows(2).any(|pair| pair[0].target != pair[1].target);
        let bytes = "Bytes are measured at the sockets between agents, and under an oracle at the coordinator's too.";
        let notes =
            [targets_differ.then_some(caution), cases.iter().any(|case| case.spends(Unit::Bytes)).then_some(bytes)];
        notes.into_iter().flatten().map(str::to_owned).chain([self.timing_note(cases)]).collect()
    }

    /// What the seconds of these cases measure.
    fn timing_note(&self, cases: &[Case]) -> String {
        let modelled = "Network seconds are computed from the `[network]` table, and not measured.";
        let measured = match self.engine {
            Placement::Simulate => {
                "The simulator's seconds say nothing of a network; `network.delay_ms` models one, and `--engine run` \
                 times real processes and sockets."
            }
            Placement::Run => "Seconds are those of agent processes on one machine.",
            Placement::Coordinator => "Seconds are those of agents on their own hosts.",
        };
        match self.engine {
            _ if !cases.iter().any(|case| case.spends(Unit::NetworkSeconds)) => measured.to_owned(),
            Placement::Simulate => modelled.to_owned(),
            _ => format!("{modelled} Any verdict per second goes by them. {measured}"),
        }
    }
}

/// Reduces text to at most 80 lower-case letters, digits, dots and hyphens, for use in a file name.
pub fn slug(text: &str) -> String {
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '.');
    let words: Vec<_> = words.map(|word| word.trim_matches('.')).filter(|word| !word.is_empty()).collect();
    words.join("-").to_ascii_lowercase().chars().take(80).collect()
}
