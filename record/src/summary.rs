//! `summary.json`

use std::path::Path;

use dissent_analysis::{Metrics, Nearness};
use dissent_numerics::Name;
use dissent_protocol::{Method, RunError};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::json::{read_json, read_json_if_any};
use crate::{FORMAT, Progress, RecordError, Status, files, units};

/// The columns that are shown to users, each with its label.
pub(crate) const MEASURES: [(&str, &str); 10] = [
    ("error", "error"),
    ("variance", "variance"),
    ("loss", "loss"),
    ("gap", "gap"),
    ("worst_gap", "worst_gap"),
    ("accuracy", "accuracy"),
    ("test_accuracy", "test accuracy"),
    ("test_loss", "test loss"),
    ("average_gap", "gap of the time average"),
    ("drift", "drift"),
];

/// Where the agents ran, by the name of the command.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Placement {
    /// In the simulator, within one process.
    Simulate,
    /// As separate processes on one machine.
    Run,
    /// As separately started processes, on any hosts, that joined a coordinator.
    Coordinator,
}

/// The facts about a run that are known before its first tick.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct About {
    /// The gossip scheme.
    pub scheme: Name,
    /// The scheme's parameters and the extensions that are on, as text to display, such as `sketch 2`.
    pub options: Vec<String>,
    /// The number of agents.
    pub nodes: usize,
    /// The number of edges in the graph. If it is directed, each way counts.
    pub edges: usize,
    /// The number of values in one estimate.
    pub dimension: usize,
    /// The number of ticks that the run is meant to take, or the most that it may if it is open-ended.
    pub planned_ticks: u64,
    /// Whether it goes on until it has converged.
    #[serde(default)]
    pub open_ended: bool,
    /// The bits that agents spent on pooling for the rescaling, which `bits` does not include.
    #[serde(default)]
    pub setup_bits: u64,
    /// Where the agents ran.
    pub engine: Placement,
    /// An identifier that tells this run from others.
    pub run_id: String,
    /// The address that the coordinator listens on, if there is one.
    pub address: Option<String>,
    /// The version of dissent that wrote the summary.
    pub version: String,
    /// The columns of `metrics.csv` that the scheme or the method has added.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub declared_columns: Vec<String>,
}

/// The contents of `summary.json`: a run's status and its latest metrics.
///
/// A metric is `None` if it does not apply to the problem, or if nothing has been measured yet.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// The [`FORMAT`] of the folder when it was written.
    pub format: u32,
    /// How the run ended, or that it is still running.
    pub status: Status,
    /// Why the run failed.
    pub reason: Option<String>,
    /// Whether it failed because its estimates grew without bound.
    pub diverged: bool,
    /// Whether every agent is within a relative 1e-6 of the optimum. `None` if that has not been judged.
    pub converged: Option<bool>,
    /// The worst agent's loss less the least that is known, as a share of that.
    pub relative_gap: Option<f64>,
    /// The number of ticks completed.
    pub ticks: u64,
    /// The bits charged for all messages between agents.
    pub bits: u64,
    /// The bits that agents sent to the oracle of Global Max-Gossip, which `bits` does not include.
    pub oracle_bits: u64,
    /// The distance of the estimates from the optimum, in the Frobenius norm.
    pub error: Option<f64>,
    /// The sum of the squared distances of the estimates from their mean.
    pub variance: Option<f64>,
    /// The objective at the mean estimate.
    pub loss: Option<f64>,
    /// The loss minus the optimal loss.
    pub gap: Option<f64>,
    /// The fraction of the training rows that the mean estimate classifies correctly.
    pub accuracy: Option<f64>,
    /// The fraction of the test rows that the mean estimate classifies correctly.
    pub test_accuracy: Option<f64>,
    /// The mean loss on the test set, without the penalty.
    pub test_loss: Option<f64>,
    /// The largest gap at any agent's time average.
    pub average_gap: Option<f64>,
    /// The SHA-256 of the estimates, as little-endian `f64`. Equal digests mean bit-identical estimates. There
    /// is none while only the agents have the estimates of the last tick.
    pub digest: Option<String>,
    /// While an extension has not finished, the tick at which the run had. The estimates and their digest are still
    /// those of that tick.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub estimates_tick: Option<u64>,
    /// The wall-clock time that the run has taken.
    pub seconds: f64,
    /// The bytes that the coordinator wrote to its sockets.
    pub coordinator_bytes: Option<u64>,
    /// What ran, and where.
    #[serde(flatten)]
    pub about: About,
    /// How many gradients the agents have evaluated.
    pub gradients: Option<u64>,
    /// The greatest gap at any agent's estimate, under `telemetry.worst_gap`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worst_gap: Option<f64>,
    /// The least test accuracy of any agent's estimate, under `telemetry.worst_test_accuracy`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worst_test_accuracy: Option<f64>,
    /// The greatest test loss of any agent's estimate, under `telemetry.worst_test_loss`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub worst_test_loss: Option<f64>,
    /// The latest of the agents' modelled clocks, under `[network]`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network_seconds: Option<f64>,
    /// How far dropped messages have moved the sum of the estimates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drift: Option<f64>,
    /// The tick of the metrics, if the run has gone on since.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub measured_tick: Option<u64>,
}

impl About {
    pub(crate) fn method(&self) -> Method {
        if self.options.iter().any(|option| option == "tracking") { Method::Tracking } else { Method::Subgradient }
    }

    /// The scheme with its options.
    pub fn title(&self) -> String {
        self.options.iter().fold(self.scheme.to_string(), |title, option| format!("{title}, {option}"))
    }
}

impl Summary {
    /// `ending` is `None` while the run is in progress.
    /// `metrics` are the latest that were measured. It has no digest yet.
    pub(crate) fn new(
        about: &About,
        ending: Option<&Result<(), RunError>>,
        progress: Option<&Progress>,
        metrics: Option<&Metrics>,
    ) -> Self {
        let (status, failure) = match ending {
            None => (Status::Running, None),
            Some(Ok(())) => (Status::Finished, None),
            Some(Err(RunError::Interrupted)) => (Status::Interrupted, None),
            Some(Err(failure)) => (Status::Failed, Some(failure)),
        };
        let get = |column| metrics?.get(column);
        let nearness = progress.and_then(|progress| progress.nearness);
        Self {
            format: FORMAT,
            status,
            reason: failure.map(ToString::to_string),
            diverged: matches!(failure, Some(RunError::Diverged(_))),
            converged: nearness.map(Nearness::has_converged),
            relative_gap: nearness.map(|nearness| nearness.gap),
            ticks: metrics.map_or(0, |metrics| metrics.tick),
            bits: metrics.map_or(0, |metrics| metrics.bits),
            oracle_bits: metrics.map_or(0, |metrics| metrics.oracle_bits),
            error: get("error"),
            variance: get("variance"),
            loss: get("loss"),
            gap: get("gap"),
            accuracy: get("accuracy"),
            test_accuracy: get("test_accuracy"),
            test_loss: get("test_loss"),
            average_gap: get("average_gap"),
            digest: None,
            estimates_tick: None,
            seconds: progress.map_or(0.0, |progress| progress.seconds),
            coordinator_bytes: progress.and_then(|progress| Some(progress.traffic.as_ref()?.from_coordinator)),
            about: about.clone(),
            gradients: metrics.map_or(Some(0), |metrics| metrics.gradients),
            worst_gap: get("worst_gap"),
            worst_test_accuracy: get("worst_test_accuracy"),
            worst_test_loss: get("worst_test_loss"),
            network_seconds: get("network_seconds"),
            drift: get("drift"),
            measured_tick: None,
        }
    }

    /// Reads the summary of a run folder. The run may still be in progress.
    ///
    /// ```
    /// use dissent_record::{Status, Summary};
    ///
    /// # let folder = std::path::Path::new("../tests/fixtures/format-1/local-max-1");
    /// let summary = Summary::read(folder)?;
    /// assert_eq!(summary.status, Status::Finished);
    /// assert_eq!(summary.ticks, 8);
    /// assert_eq!(summary.about.title(), "local-max, sketch 2, quantize 4, tracking");
    /// # Ok::<(), dissent_record::RecordError>(())
    /// ```
    pub fn read(folder: &Path) -> Result<Self, RecordError> {
        read_json(&folder.join(files::SUMMARY))
    }

    /// Like [`read`](Self::read), but returns `None` if there is no summary, as for a run that has not begun.
    pub fn read_if_any(folder: &Path) -> Result<Option<Self>, RecordError> {
        read_json_if_any(&folder.join(files::SUMMARY))
    }

    /// The name and formatted value of each metric that was measured.
    pub fn measures(&self) -> Vec<(&'static str, String)> {
        let usual = MEASURES.into_iter().filter(|(column, _)| !Metrics::OCCASIONAL.contains(column));
        usual.filter_map(|(column, label)| Some((label, units::real(self.get(column)?)))).collect()
    }

    /// Its value for a column of `metrics.csv`.
    pub(crate) fn get(&self, column: &str) -> Option<f64> {
        match column {
            "error" => self.error,
            "variance" => self.variance,
            "loss" => self.loss,
            "gap" => self.gap,
            "accuracy" => self.accuracy,
            "test_accuracy" => self.test_accuracy,
            "test_loss" => self.test_loss,
            "average_gap" => self.average_gap,
            "worst_gap" => self.worst_gap,
            "worst_test_accuracy" => self.worst_test_accuracy,
            "worst_test_loss" => self.worst_test_loss,
            "network_seconds" => self.network_seconds,
            "drift" => self.drift,
            _ => None,
        }
    }

    pub(crate) fn optimal_loss(&self) -> Option<f64> {
        Some(self.loss? - self.gap?)
    }

    /// How near the run is to the optimum, in words.
    pub fn nearness(&self) -> Option<String> {
        let gap = self.relative_gap?;
        Some(match self.converged? {
            true => "every agent is within a relative 1e-6 of the optimum".to_owned(),
            false if gap >= 1.0 => "the worst agent is far from the optimum".to_owned(),
            false => format!("the worst agent is a relative {gap:.1e} above the least loss that could be found"),
        })
    }

    /// The tick at which the run last came to an end with a result, if the folder still has its estimates.
    pub fn result_tick(&self, folder: &Path) -> Option<u64> {
        // Only a run that gave up has failed and yet has estimates of its own.
        let own = matches!(self.status, Status::Finished | Status::Failed).then_some(self.ticks);
        self.estimates_tick.or(own).filter(|_| folder.join(files::ESTIMATES).exists())
    }

    /// Whether the run finished or diverged, so that resuming it would change nothing.
    pub fn is_final(&self) -> bool {
        self.status == Status::Finished || self.diverged
    }
}

/// The SHA-256 of the values, as little-endian f64.
pub(crate) fn digest(values: &[f64]) -> String {
    let mut hash = Sha256::new();
    for some in values.chunks(1 << 12) {
        hash.update(some.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().as_flattened());
    }
    hex::encode(hash.finalize())
}
