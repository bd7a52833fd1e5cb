//! The same figures in Prometheus's text format.

use std::fmt::Debug;

use indexmap::IndexMap;

use super::{RunView, Stage, Watched};
use crate::Result;
use crate::bits::{Grouping, Ledger};

/// A graph with more arcs than this, or a run with more missing agents, gets no series for each.
const MOST_SERIES: usize = 10_000;

/// Columns of `metrics.csv`, each with its help.
const GAUGES: [(&str, &str); 8] = [
    ("error", "Distance of the estimates from the optimum."),
    ("variance", "Squared distance of the estimates from their mean."),
    ("loss", "The objective at the mean estimate."),
    ("gap", "The loss less the optimal loss."),
    ("worst_gap", "The greatest gap at any agent's estimate."),
    ("accuracy", "Accuracy of the mean estimate on the agents' rows."),
    ("test_accuracy", "Accuracy of the mean estimate on the test set."),
    ("test_loss", "Loss of the mean estimate on the test set."),
];

/// The format wants all the samples of a metric together, so each is collected by itself.
#[derive(Default)]
struct Metrics(IndexMap<&'static str, String>);

impl Metrics {
    fn add(&mut self, name: &'static str, help: &str, labels: &[(&str, &str)], value: Option<impl Debug>) {
        let Some(value) = value else { return };
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let heading = || format!("# HELP dissent_{name} {help}\n# TYPE dissent_{name} {kind}\n");
        let quoted = |text: &str| text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
        let labels: Vec<_> = labels.iter().map(|(label, text)| format!("{label}=\"{}\"", quoted(text))).collect();
        *self.0.entry(name).or_insert_with(heading) += &format!("dissent_{name}{{{}}} {value:?}\n", labels.join(","));
    }

    fn add_run(&mut self, run: &RunView) {
        let of_run = ("run", run.name.as_str());
        for stage in Stage::ALL {
            let value = Some(u8::from(stage == run.stage));
            self.add("status", "1 for the status that the run has.", &[of_run, ("status", &stage.name())], value);
        }
        let nodes = run.summary.as_ref().map(|it| it.about.nodes).or(run.missing.as_ref().map(|it| it.nodes));
        self.add("agents", "Agents that the run has.", &[of_run], nodes);
        let missing = run.missing.as_ref().map_or(&[][..], |listed| &listed.missing);
        self.add("agents_missing", "Agents that the coordinator is waiting for.", &[of_run], Some(missing.len()));
        for missing in missing.iter().filter(|_| missing.len() <= MOST_SERIES) {
            let id = missing.agent.to_string();
            let labels = [of_run, ("agent", &id), ("name", if missing.name.is_empty() { &id } else { &missing.name })];
            self.add("agent_missing", "1 for each agent that is missing.", &labels, Some(1));
        }

        let Some(summary) = &run.summary else { return };
        let labels = [of_run, ("scheme", summary.about.scheme.as_str())];
        let mut count = |name, help, value| self.add(name, help, &labels, value);
        count("bits_total", "Bits charged for messages between agents.", Some(summary.bits));
        count("oracle_bits_total", "Bits that the oracle has read.", Some(summary.oracle_bits));
        count("ticks_total", "Ticks taken.", Some(summary.ticks));
        count("coordinator_bytes_total", "Bytes that the coordinator wrote to its sockets.", summary.coordinator_bytes);
        count("planned_ticks", "Ticks that the run is meant to take.", Some(summary.about.planned_ticks));
        let mut real = |name, help, value| self.add(name, help, &labels, value);
        real("seconds_total", "Seconds from the first tick to the latest.", Some(summary.seconds));
        real("network_seconds_total", "Seconds by the modelled clocks.", summary.network_seconds);
        let measured_tick = summary.measured_tick.unwrap_or(summary.ticks);
        real("measured_tick", "The tick of the latest measures.", Some(measured_tick as f64));
        for (column, help) in GAUGES {
            real(column, help, summary.get(column));
        }
    }

    fn add_traffic(&mut self, run: &RunView, ledger: &Ledger) {
        let of_run = ("run", run.name.as_str());
        self.add(
            "peer_bytes_total",
            "Bytes that agents wrote to each other's sockets.",
            &[of_run],
            ledger.peer_bytes(),
        );
        let by_edge = ledger.by_ends(Grouping::Edge);
        for (&(from, to), sent) in by_edge.iter().filter(|_| by_edge.len() <= MOST_SERIES) {
            let name = |agent: u32| ledger.names.get(agent as usize).cloned().unwrap_or_else(|| agent.to_string());
            let [from, to, from_name, to_name] = [from.to_string(), to.to_string(), name(from), name(to)];
            let labels = [of_run, ("from", &from), ("to", &to), ("from_name", &from_name), ("to_name", &to_name)];
            self.add("edge_bits_total", "Bits that one agent has sent to another.", &labels, Some(sent.bits));
        }
    }
}

impl Watched {
    /// A comparison has one series per run, and none per edge.
    pub fn prometheus(&self) -> Result<String> {
        let mut metrics = Metrics::default();
        for run in self.runs()? {
            metrics.add_run(&run);
            if let Some(summary) = run.summary.as_ref().filter(|_| self.manifest.is_none())
                && let Some(ledger) = Ledger::read_if_any(&run.path, summary)?
            {
                metrics.add_traffic(&run, &ledger);
            }
        }
        Ok(metrics.0.into_values().collect())
    }
}
