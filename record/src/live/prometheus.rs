//! The same figures in Prometheus's text format.

use std::fmt::{Display, Write};

use super::{RunView, Stage, Watched};
use crate::bits::Ledger;
use crate::{RecordError, Summary};

/// A graph with more arcs than this, or a run with more missing agents, gets no series for each.
const MOST_SERIES: usize = 10_000;

type Count = fn(&Summary) -> Option<u64>;
type Real = fn(&RunView, &Summary) -> Option<f64>;

const COUNTS: [(&str, &str, Count); 5] = [
    ("bits_total", "Bits charged for messages between agents.", |summary| Some(summary.bits)),
    ("oracle_bits_total", "Bits that the oracle has read.", |summary| Some(summary.oracle_bits)),
    ("ticks_total", "Ticks taken.", |summary| Some(summary.ticks)),
    ("coordinator_bytes_total", "Bytes that the coordinator wrote to its sockets.", |summary| {
        summary.coordinator_bytes
    }),
    ("planned_ticks", "Ticks that the run is meant to take.", |summary| Some(summary.about.planned_ticks)),
];

const REALS: [(&str, &str, Real); 11] = [
    ("seconds_total", "Seconds from the first tick to the latest.", |_, summary| Some(summary.seconds)),
    ("network_seconds_total", "Seconds by the modelled clocks.", |_, summary| summary.network_seconds),
    ("measured_tick", "The tick of the latest measures.", |_, summary| {
        Some(summary.measured_tick.unwrap_or(summary.ticks) as f64)
    }),
    ("error", "Distance of the estimates from the optimum.", |_, summary| summary.error),
    ("variance", "Squared distance of the estimates from their mean.", |_, summary| summary.variance),
    ("loss", "The objective at the mean estimate.", |_, summary| summary.loss),
    ("gap", "The loss less the optimal loss.", |_, summary| summary.gap),
    ("worst_gap", "The greatest gap at any agent's estimate.", |_, summary| summary.worst_gap),
    ("accuracy", "Accuracy of the mean estimate on the agents' rows.", |_, summary| summary.accuracy),
    ("test_accuracy", "Accuracy of the mean estimate on the test set.", |_, summary| summary.test_accuracy),
    ("test_loss", "Loss of the mean estimate on the test set.", |_, summary| summary.test_loss),
];

/// The format wants all the samples of a metric together, so each is collected by itself.
#[derive(Default)]
struct Metrics(Vec<(&'static str, String)>);

impl Metrics {
    fn add(&mut self, (name, help): (&'static str, &str), labels: &[(&str, &str)], value: impl Display) {
        let index = self.0.iter().position(|(known, _)| *known == name).unwrap_or_else(|| {
            let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
            self.0.push((name, format!("# HELP dissent_{name} {help}\n# TYPE dissent_{name} {kind}\n")));
            self.0.len() - 1
        });
        let quoted = |text: &str| text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
        let labels: Vec<_> = labels.iter().map(|(label, text)| format!("{label}=\"{}\"", quoted(text))).collect();
        let _ = writeln!(self.0[index].1, "dissent_{name}{{{}}} {value}", labels.join(","));
    }

    fn add_run(&mut self, run: &RunView) {
        let of_run = ("run", run.name.as_str());
        for stage in Stage::ALL {
            let labels = [of_run, ("status", stage.name())];
            self.add(("status", "1 for the status that the run has."), &labels, u8::from(stage == run.stage));
        }
        let nodes = run.summary.as_ref().map(|summary| summary.about.nodes);
        if let Some(nodes) = nodes.or(run.missing.as_ref().map(|listed| listed.nodes)) {
            self.add(("agents", "Agents that the run has."), &[of_run], nodes);
        }
        let missing = run.missing.as_ref().map_or(&[][..], |listed| &listed.missing);
        self.add(("agents_missing", "Agents that the coordinator is waiting for."), &[of_run], missing.len());
        for missing in missing.iter().filter(|_| missing.len() <= MOST_SERIES) {
            let id = missing.agent.to_string();
            let labels = [of_run, ("agent", &id), ("name", run.agent_names.get(missing.agent).unwrap_or(&id))];
            self.add(("agent_missing", "1 for each agent that is missing."), &labels, 1);
        }

        let Some(summary) = &run.summary else { return };
        let labels = [of_run, ("scheme", summary.about.scheme.as_str())];
        for (name, help, count) in COUNTS {
            if let Some(value) = count(summary) {
                self.add((name, help), &labels, value);
            }
        }
        for (name, help, real) in REALS {
            if let Some(value) = real(run, summary) {
                self.add((name, help), &labels, format_args!("{value:?}"));
            }
        }
    }

    fn add_traffic(&mut self, run: &RunView, ledger: &Ledger) {
        let of_run = ("run", run.name.as_str());
        if let Some(bytes) = ledger.peer_bytes() {
            self.add(("peer_bytes_total", "Bytes that agents wrote to each other's sockets."), &[of_run], bytes);
        }
        for (from, to, bits) in ledger.arcs().filter(|_| ledger.arcs().len() <= MOST_SERIES) {
            let [from_name, to_name] = [from, to].map(|agent| ledger.name(agent));
            let [from, to] = [from, to].map(|agent| agent.to_string());
            let labels = [of_run, ("from", &from), ("to", &to), ("from_name", &from_name), ("to_name", &to_name)];
            self.add(("edge_bits_total", "Bits that one agent has sent to another."), &labels, bits);
        }
    }
}

impl Watched {
    /// A comparison has one series per run, and none per edge.
    pub fn prometheus(&self) -> Result<String, RecordError> {
        let mut metrics = Metrics::default();
        for run in self.runs()? {
            metrics.add_run(&run);
            if self.manifest.is_none() && run.summary.as_ref().is_some_and(|summary| Ledger::exists(&run.path, summary))
            {
                metrics.add_traffic(&run, &Ledger::read(&run.path)?);
            }
        }
        Ok(metrics.0.into_iter().map(|(_, text)| text).collect())
    }
}
