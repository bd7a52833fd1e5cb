//! `summary.json`

use std::fmt;
use std::path::Path;

use dissent_model::{RunError, Scheme};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::json::read_json;
use crate::{FORMAT, Folder, Progress, RecordError, files, units};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Running,
    Finished,
    Interrupted,
    Failed,
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}

/// Where the agents ran, by the name of the command.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Placement {
    Simulate,
    Run,
    Coordinator,
}

/// What is known before the first tick.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct About {
    pub scheme: Scheme,
    /// The options beyond the paper that are on, for people.
    pub options: Vec<String>,
    pub nodes: usize,
    pub edges: usize,
    pub dimension: usize,
    pub planned_ticks: u64,
    pub engine: Placement,
    pub run_id: String,
    /// Where the coordinator listens.
    pub address: Option<String>,
    pub version: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub format: u32,
    pub status: Status,
    /// Why the run failed.
    pub reason: Option<String>,
    /// Whether it failed because its estimates grew without bound.
    pub diverged: bool,
    pub ticks: u64,
    pub bits: u64,
    pub oracle_bits: u64,
    pub error: Option<f64>,
    pub variance: Option<f64>,
    pub loss: Option<f64>,
    pub gap: Option<f64>,
    pub accuracy: Option<f64>,
    pub test_accuracy: Option<f64>,
    pub test_loss: Option<f64>,
    pub average_gap: Option<f64>,
    pub digest: Option<String>,
    pub seconds: f64,
    /// What the coordinator wrote to its sockets.
    pub coordinator_bytes: Option<u64>,
    #[serde(flatten)]
    pub about: About,
}

impl About {
    /// The scheme with its options.
    pub fn title(&self) -> String {
        self.options.iter().fold(self.scheme.to_string(), |title, option| format!("{title}, {option}"))
    }
}

impl Summary {
    /// `ending` is empty while the run goes on.
    pub(crate) fn new(about: &About, ending: Option<&Result<(), RunError>>, progress: Option<&Progress>) -> Self {
        let (status, failure) = match ending {
            None => (Status::Running, None),
            Some(Ok(())) => (Status::Finished, None),
            Some(Err(RunError::Interrupted)) => (Status::Interrupted, None),
            Some(Err(failure)) => (Status::Failed, Some(failure)),
        };
        let metrics = progress.map(|progress| &progress.metrics);
        Self {
            format: FORMAT,
            status,
            reason: failure.map(ToString::to_string),
            diverged: matches!(failure, Some(RunError::Diverged(_))),
            ticks: metrics.map_or(0, |metrics| metrics.tick),
            bits: metrics.map_or(0, |metrics| metrics.bits),
            oracle_bits: metrics.map_or(0, |metrics| metrics.oracle_bits),
            error: metrics.and_then(|metrics| metrics.error),
            variance: metrics.map(|metrics| metrics.variance),
            loss: metrics.map(|metrics| metrics.loss),
            gap: metrics.and_then(|metrics| metrics.gap),
            accuracy: metrics.and_then(|metrics| metrics.accuracy),
            test_accuracy: metrics.and_then(|metrics| metrics.test_accuracy),
            test_loss: metrics.and_then(|metrics| metrics.test_loss),
            average_gap: metrics.and_then(|metrics| metrics.average_gap),
            digest: progress.map(|progress| digest(&progress.mixed)),
            seconds: progress.map_or(0.0, |progress| progress.seconds),
            coordinator_bytes: progress.and_then(|progress| Some(progress.traffic.as_ref()?.from_coordinator)),
            about: about.clone(),
        }
    }

    pub fn read(folder: &Path) -> Result<Self, RecordError> {
        read_json(&folder.join(files::SUMMARY))
    }

    /// A run that has not begun, or that was killed in its first instant, has none.
    pub fn read_if_any(folder: &Path) -> Result<Option<Self>, RecordError> {
        folder.join(files::SUMMARY).exists().then(|| Self::read(folder)).transpose()
    }

    /// What was measured at the last tick, for people.
    pub fn measures(&self) -> Vec<(&'static str, String)> {
        let measures = [
            ("error", self.error),
            ("variance", self.variance),
            ("loss", self.loss),
            ("gap", self.gap),
            ("accuracy", self.accuracy),
            ("test accuracy", self.test_accuracy),
            ("test loss", self.test_loss),
            ("gap of the time average", self.average_gap),
        ];
        measures.into_iter().filter_map(|(name, value)| Some((name, units::real(value?)))).collect()
    }

    /// Whether running on would change nothing.
    pub fn is_final(&self) -> bool {
        self.status == Status::Finished || self.diverged
    }

    pub(crate) fn write(&self, folder: &Folder) -> Result<(), RecordError> {
        folder.replace_json(files::SUMMARY, self)
    }
}

/// The SHA-256 of the values, as little-endian f64.
fn digest(values: &[f64]) -> String {
    let mut hash = Sha256::new();
    for value in values {
        hash.update(value.to_le_bytes());
    }
    hex::encode(hash.finalize())
}
