//! Several runs side by side. A comparison's folder holds ordinary run folders, and a manifest of them.

mod cost;
mod figures;
mod standings;
mod statistics;
mod tidy;
mod verdict;

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use dissent_model::Scheme;
use serde::{Deserialize, Serialize};
pub(crate) use standings::Run;
pub use standings::{Case, Series};
pub(crate) use tidy::TIDY_COLUMNS;
pub(crate) use verdict::Verdict;

use crate::json::read_json;
use crate::{FORMAT, Folder, Metric, Placement, RecordError, Summary, files};

/// `comparison.json`
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    format: u32,
    pub engine: Placement,
    /// With none, the error, or the loss where no optimum is known.
    pub metric: Option<Metric>,
    /// With none, each case gets a value that all its runs reach.
    pub target: Option<f64>,
    /// Grouped by case, and then by series.
    pub runs: Vec<Entry>,
    /// The folders of runs that a wider comparison made here. They may count again, and go when the rest do.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    set_aside: BTreeSet<PathBuf>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// Within the comparison's folder.
    pub folder: PathBuf,
    pub case: String,
    pub scheme: Scheme,
    pub variant: String,
    /// From 1.
    pub repeat: u64,
    pub seed: u64,
    /// The keys that were swept, with their values.
    pub settings: Vec<(String, String)>,
}

impl Manifest {
    pub fn new(engine: Placement, metric: Option<Metric>, target: Option<f64>, runs: Vec<Entry>) -> Self {
        Self { format: FORMAT, engine, metric, target, runs, set_aside: BTreeSet::new() }
    }

    /// The folder of every run that was made for it, whether or not it counts now.
    pub fn folders(&self) -> impl Iterator<Item = &Path> {
        self.runs.iter().map(|run| &run.folder).chain(&self.set_aside).map(PathBuf::as_path)
    }

    /// Remembers those runs of `earlier` that no longer count.
    pub fn take_over_from(&mut self, earlier: &Self) {
        let listed: BTreeSet<_> = self.folders().collect();
        let dropped: Vec<_> = earlier.folders().filter(|folder| !listed.contains(folder)).map(Path::to_owned).collect();
        self.set_aside.extend(dropped);
    }

    /// Gives nothing if the folder holds no comparison.
    pub fn read(folder: &Path) -> Result<Option<Self>, RecordError> {
        let path = folder.join(files::MANIFEST);
        let Some(manifest) = path.exists().then(|| read_json::<Self>(&path)).transpose()? else { return Ok(None) };
        let is_within =
            |run: &Path| run.file_name().is_some() && run.components().all(|part| matches!(part, Component::Normal(_)));
        if manifest.runs.is_empty() || !manifest.folders().all(is_within) {
            return Err(RecordError::unreadable(&path, "it must list runs, all within its own folder"));
        }
        Ok(Some(manifest))
    }

    /// One run, as a comparison of one.
    pub(crate) fn of_run(summary: &Summary) -> Self {
        let entry = Entry {
            folder: PathBuf::new(),
            case: String::new(),
            scheme: summary.about.scheme,
            variant: String::new(),
            repeat: 1,
            seed: 0,
            settings: Vec::new(),
        };
        Self::new(summary.about.engine, None, None, vec![entry])
    }

    pub fn write(&self, folder: &Folder) -> Result<(), RecordError> {
        folder.replace_json(files::MANIFEST, self)
    }

    /// How a winner is told.
    pub fn method_note(&self) -> &'static str {
        verdict::METHOD
    }

    /// What the seconds of the runs measure.
    pub fn timing_note(&self) -> &'static str {
        match self.engine {
            Placement::Simulate => {
                "The simulator's seconds say nothing of a network; `--engine run` times real processes and sockets."
            }
            Placement::Run => "Seconds are those of agent processes on one machine.",
            Placement::Coordinator => "Seconds are those of agents on their own hosts.",
        }
    }
}

/// Text as part of a file's name.
pub fn slug(text: &str) -> String {
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '.');
    let words: Vec<_> = words.map(|word| word.trim_matches('.')).filter(|word| !word.is_empty()).collect();
    words.join("-").to_ascii_lowercase().chars().take(80).collect()
}
