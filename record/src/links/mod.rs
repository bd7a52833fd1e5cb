//! `links.csv` and `agent-time.csv`: what the modelled time of a run was spent on.

mod bottleneck;

use std::io::{self, Write};
use std::path::Path;

pub use bottleneck::Bottleneck;
use dissent_numerics::Graph;
use dissent_protocol::{CriticalTime, Holdup, NetworkModel, Quality, Tally, Totals};
use serde::Deserialize;

use crate::table::rows_if_any;
use crate::{Result, files};

pub(crate) const HEADER: &str = "from,to,busy_seconds,critical_seconds,critical_delay_seconds,\
                                 critical_bandwidth_seconds,critical_loss_seconds,delay_ms,bandwidth_mbps,loss";
pub(crate) const AGENT_HEADER: &str =
    "agent,critical_compute_seconds,critical_oracle_delay_seconds,critical_oracle_bandwidth_seconds,compute_ms";

#[derive(Deserialize)]
pub(crate) struct ArcTime {
    pub(crate) from: u32,
    pub(crate) to: u32,
    pub(crate) busy_seconds: f64,
    pub(crate) critical_seconds: f64,
    critical_delay_seconds: f64,
    critical_bandwidth_seconds: f64,
    critical_loss_seconds: f64,
    delay_ms: f64,
    bandwidth_mbps: Option<f64>,
    loss: f64,
}

#[derive(Deserialize)]
pub(crate) struct AgentTime {
    pub(crate) agent: u32,
    pub(crate) critical_compute_seconds: f64,
    critical_oracle_delay_seconds: f64,
    critical_oracle_bandwidth_seconds: f64,
    compute_ms: f64,
}

/// Both lists are empty for a run that has no such files.
#[derive(Default)]
pub(crate) struct Times {
    pub(crate) arcs: Vec<ArcTime>,
    pub(crate) agents: Vec<AgentTime>,
}

impl Times {
    pub(crate) fn read(folder: &Path) -> Result<Self> {
        let arcs = rows_if_any(&folder.join(files::LINKS), HEADER, false)?;
        let agents = rows_if_any(&folder.join(files::AGENT_TIME), AGENT_HEADER, false)?;
        Ok(if arcs.is_empty() || agents.is_empty() { Self::default() } else { Self { arcs, agents } })
    }
}

pub(crate) fn write_arcs(
    out: &mut dyn Write,
    (graph, network): (&Graph, &NetworkModel),
    totals: &Totals,
    time: &CriticalTime,
) -> io::Result<()> {
    const PARTS: [Holdup; 3] = [Holdup::Delay, Holdup::Bandwidth, Holdup::Loss];
    writeln!(out, "{HEADER}")?;
    let kinds = totals.sent.len() / graph.slot_count();
    for (slot, (from, to)) in graph.arcs().enumerate().filter(|&(_, (from, to))| graph.can_send(from, to)) {
        let Quality { delay_ms, bandwidth_mbps, loss } = network.arc(slot);
        let bits = totals.sent[slot * kinds..][..kinds].iter().sum::<Tally>().bits;
        let busy = bandwidth_mbps.map_or(0.0, |bandwidth| bits as f64 / (1e6 * bandwidth));
        write!(out, "{from},{to},{busy:?},{:?}", time.seconds(&PARTS, slot))?;
        PARTS.iter().try_for_each(|&part| write!(out, ",{:?}", time.seconds(&[part], slot)))?;
        let bandwidth = bandwidth_mbps.map(|bandwidth| format!("{bandwidth:?}")).unwrap_or_default();
        writeln!(out, ",{delay_ms:?},{bandwidth},{loss:?}")?;
    }
    Ok(())
}

pub(crate) fn write_agents(
    out: &mut dyn Write,
    (graph, network): (&Graph, &NetworkModel),
    time: &CriticalTime,
) -> io::Result<()> {
    writeln!(out, "{AGENT_HEADER}")?;
    for agent in 0..graph.nodes() {
        let [compute, delay, bandwidth] =
            [Holdup::Compute, Holdup::OracleDelay, Holdup::OracleBandwidth].map(|part| time.seconds(&[part], agent));
        writeln!(out, "{agent},{compute:?},{delay:?},{bandwidth:?},{:?}", network.compute_ms_of(agent))?;
    }
    Ok(())
}
