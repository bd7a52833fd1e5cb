//! The names of the files in a run folder.

pub const CHECKPOINT: &str = "checkpoint.bin";
/// The experiment, with every default filled in.
pub const EXPERIMENT: &str = "experiment.toml";
pub const SUMMARY: &str = "summary.json";
pub const METRICS: &str = "metrics.csv";
/// One row per message, if `telemetry.messages` is on.
pub const MESSAGES: &str = "messages.csv";
/// The message log up to where it was turned off, if a run went on without it.
pub const EARLIER_MESSAGES: &str = "earlier-messages.csv";
/// The elapsed seconds at the end of each window that logged a row.
pub const TIMING: &str = "timing.csv";
/// The total messages and bits for each sender, receiver and kind of message.
pub const BITS: &str = "bits.csv";
pub const ESTIMATES: &str = "estimates.csv";
/// The time averages of the estimates, one row per agent, if `telemetry.time_average` is on.
pub const AVERAGES: &str = "averages.csv";
/// The bytes that each agent wrote to its sockets. Only networked runs have it.
pub const TRAFFIC: &str = "traffic.csv";
/// The same by sender and neighbour.
pub const LINK_TRAFFIC: &str = "link-traffic.csv";
/// Under `[network]`: how busy each arc was, and how long the run waited on it.
pub const LINKS: &str = "links.csv";
/// How long it waited on each agent's gradients, and on its link to the oracle.
pub const AGENT_TIME: &str = "agent-time.csv";
/// Who came and went in a networked run.
pub const EVENTS: &str = "events.csv";
/// What was taken from the run that `problem.start` named.
pub const WARM_START: &str = "warm-start.csv";
/// The name of each agent, if the graph came from a file.
pub const AGENTS: &str = "agents.csv";
/// A copy of the graph, if it came from a file.
pub const GRAPH: &str = "agents.graphml";
/// The data column that each weight belongs to, and how it was standardized.
pub const FEATURES: &str = "weights.csv";
/// How new rows become features, and outputs become labels. See [`model`](crate::model).
pub const PREDICTOR: &str = "predictor.json";
/// How the mean estimate does on each agent's own test rows, if they have any.
pub const HELD_OUT: &str = "held-out.csv";
pub const PROVENANCE: &str = "provenance.json";
pub const ADDRESS: &str = "address.txt";
/// The agents that the coordinator is waiting for, while there are any.
pub const MISSING: &str = "missing-agents.json";
/// The list of a comparison's runs. See [`Manifest`](crate::comparison::Manifest).
pub const MANIFEST: &str = "comparison.json";
/// The metrics of all runs of a comparison, in one table.
pub const COMPARISON: &str = "comparison.csv";
pub const REPORT: &str = "report.html";
/// The folder that holds the report's figures as SVG files.
pub const FIGURES: &str = "figures";

/// A user's file may well have one of these names, as a list of edges does. It is then left, and the run goes without.
pub(crate) const YIELDING: [&str; 4] = [LINK_TRAFFIC, LINKS, AGENT_TIME, EVENTS];

/// Every file, in the order of deletion. The experiment goes early, so that a half-cleared folder cannot be resumed.
/// The files that identify the folder as a run go last, so that clearing can be retried.
pub(crate) const ALL: &[&str] = &[
    GRAPH,
    WARM_START,
    EXPERIMENT,
    CHECKPOINT,
    METRICS,
    MESSAGES,
    EARLIER_MESSAGES,
    TIMING,
    BITS,
    ESTIMATES,
    AVERAGES,
    TRAFFIC,
    LINK_TRAFFIC,
    LINKS,
    AGENT_TIME,
    EVENTS,
    AGENTS,
    FEATURES,
    PREDICTOR,
    HELD_OUT,
    ADDRESS,
    MISSING,
    COMPARISON,
    REPORT,
    MANIFEST,
    SUMMARY,
    PROVENANCE,
];
