//! The names of the files in a run folder.

pub const CHECKPOINT: &str = "checkpoint.bin";
pub const EXPERIMENT: &str = "experiment.toml";
pub const SUMMARY: &str = "summary.json";
pub const METRICS: &str = "metrics.csv";
pub const MESSAGES: &str = "messages.csv";
pub const TIMING: &str = "timing.csv";
pub const BITS: &str = "bits.csv";
pub const ESTIMATES: &str = "estimates.csv";
pub const AVERAGES: &str = "averages.csv";
pub const TRAFFIC: &str = "traffic.csv";
pub const AGENTS: &str = "agents.csv";
pub const GRAPH: &str = "agents.graphml";
pub const FEATURES: &str = "weights.csv";
pub const PROVENANCE: &str = "provenance.json";
pub const ADDRESS: &str = "address.txt";
pub const MANIFEST: &str = "comparison.json";
pub const COMPARISON: &str = "comparison.csv";
pub const REPORT: &str = "report.html";
pub const FIGURES: &str = "figures";

/// The experiment comes early, so that a folder that is half cleared cannot be resumed. What shows the other files
/// to be a run's comes last, so that it can be cleared again.
pub(crate) const ALL: &[&str] = &[
    GRAPH, EXPERIMENT, CHECKPOINT, METRICS, MESSAGES, TIMING, BITS, ESTIMATES, AVERAGES, TRAFFIC, AGENTS, FEATURES,
    ADDRESS, COMPARISON, REPORT, MANIFEST, SUMMARY, PROVENANCE,
];
