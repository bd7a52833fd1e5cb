//! The messages, bits and bytes that a run sent. Only totals are read, so the size of the message log does not matter.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use dissent_numerics::graph::MAX_NODES;
use dissent_protocol::Tally;
use serde::Deserialize;

use crate::table::rows_of;
use crate::{Cell, RecordError, Result, Status, Summary, Table, files, legend, units};

/// A row of `bits.csv`.
#[derive(Deserialize)]
struct Row {
    from: u32,
    to: u32,
    kind: String,
    messages: u64,
    bits: u64,
    lost_messages: Option<u64>,
    lost_bits: Option<u64>,
    resent_messages: Option<u64>,
    resent_bits: Option<u64>,
}

/// A row of `traffic.csv`.
#[derive(Deserialize)]
struct Bytes {
    agent: u32,
    peer_bytes: u64,
    coordinator_bytes: u64,
}

/// What was sent, and how much of that was lost, or was a second try.
#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
    pub(crate) sent: Tally,
    pub(crate) lost: Tally,
    pub(crate) resent: Tally,
}

impl Counts {
    fn add(&mut self, row: &Row) {
        self.sent += Tally { messages: row.messages, bits: row.bits };
        self.lost += Tally { messages: row.lost_messages.unwrap_or(0), bits: row.lost_bits.unwrap_or(0) };
        self.resent += Tally { messages: row.resent_messages.unwrap_or(0), bits: row.resent_bits.unwrap_or(0) };
    }
}

/// The traffic totals of one run, which can be tabulated by kind of message, by edge or by agent.
pub struct Ledger {
    pub summary: Summary,
    rows: Vec<Row>,
    /// The oracle's bits are not included.
    pub(crate) all: Counts,
    /// By sender and receiver.
    pub(crate) by_edge: BTreeMap<(u32, u32), Counts>,
    /// By agent. Empty for a simulated run.
    bytes: BTreeMap<u32, Bytes>,
    pub(crate) names: Vec<String>,
}

impl Ledger {
    /// Reads the totals from a run folder. An unfinished run has them after about a second.
    ///
    /// ```
    /// use dissent_record::bits::Ledger;
    ///
    /// # let folder = std::path::Path::new("../tests/fixtures/format-1/local-max-1");
    /// let ledger = Ledger::read(folder)?;
    /// assert_eq!(ledger.total().messages, 72);
    /// ledger.by_agent().write_csv(&mut std::io::stdout())?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn read(folder: &Path) -> Result<Self> {
        let summary = Summary::read(folder)?;
        if !Self::exists(folder, &summary) {
            return Err(RecordError::NoTotals(folder.into(), summary.status));
        }
        let [bits, traffic] = [files::BITS, files::TRAFFIC].map(|name| folder.join(name));
        let is_finished = summary.status == Status::Finished;
        let rows = rows_of(&bits, false)?.collect::<Result<Vec<Row>>>()?;
        let mut bytes = BTreeMap::new();
        if summary.coordinator_bytes.is_some() && (is_finished || traffic.exists()) {
            bytes =
                rows_of(&traffic, false)?.map(|row| row.map(|row: Bytes| (row.agent, row))).collect::<Result<_>>()?;
        }
        let names = legend::read_agents(folder)?;
        let all = grouped(&rows, |_| ()).remove(&()).unwrap_or_default();
        if is_finished && all.sent.bits != summary.bits {
            return Err(RecordError::unreadable(&bits, "its bits do not add up to those of summary.json"));
        }
        Ok(Self { summary, all, by_edge: grouped(&rows, |row| (row.from, row.to)), rows, bytes, names })
    }

    /// Whether the run with this summary should have totals by now.
    pub(crate) fn exists(folder: &Path, summary: &Summary) -> bool {
        summary.status == Status::Finished || folder.join(files::BITS).exists()
    }

    /// All messages between agents, and the bits charged for them.
    pub fn total(&self) -> Tally {
        self.all.sent
    }

    fn is_lossy(&self) -> bool {
        self.rows.iter().any(|row| row.lost_messages.is_some())
    }

    /// The bits that crossed an edge, summed over both directions.
    pub(crate) fn bits_between(&self, i: usize, j: usize) -> u64 {
        let ways = [(i as u32, j as u32), (j as u32, i as u32)];
        ways.iter().filter_map(|way| self.by_edge.get(way)).map(|counts| counts.sent).sum::<Tally>().bits
    }

    /// What agents wrote to each other's sockets, if the run used any.
    pub(crate) fn peer_bytes(&self) -> Option<u64> {
        self.bytes.values().map(|bytes| bytes.peer_bytes).reduce(u64::saturating_add)
    }

    /// What agents and the coordinator wrote to each other's sockets.
    pub(crate) fn coordination_bytes(&self) -> Option<u64> {
        let upward = self.bytes.values().map(|bytes| bytes.coordinator_bytes);
        upward.chain(self.summary.coordinator_bytes).reduce(u64::saturating_add)
    }

    fn name(&self, agent: u32) -> Cell {
        self.names.get(agent as usize).map(String::as_str).into()
    }

    /// A lossy network adds its columns after these.
    fn table(&self, header: &str, rows: impl Iterator<Item = (Vec<Cell>, Counts)>) -> Table {
        let is_lossy = self.is_lossy();
        let more = ["lost_messages", "lost_bits", "resent_messages", "resent_bits"].into_iter().filter(|_| is_lossy);
        let row = |(mut cells, Counts { lost, resent, .. }): (Vec<Cell>, Counts)| {
            cells.extend([lost, resent].into_iter().filter(|_| is_lossy).flat_map(cells_of));
            cells
        };
        Table::new(&header.split(',').chain(more).collect::<Vec<_>>(), rows.map(row)).without_empty_columns()
    }

    pub fn by_kind(&self) -> Table {
        let row = |(kind, counts): (&str, Counts)| ([vec![kind.into()], cells_of(counts.sent)].concat(), counts);
        self.table("kind,messages,bits", grouped(&self.rows, |row| row.kind.as_str()).into_iter().map(row))
    }

    pub fn by_edge(&self) -> Table {
        let rows = self.by_edge.iter().map(|(&(from, to), &counts)| {
            let ends = vec![Cell::Id(from), Cell::Id(to), self.name(from), self.name(to)];
            ([ends, cells_of(counts.sent)].concat(), counts)
        });
        self.table("from,to,from_name,to_name,messages,bits", rows)
    }

    /// A lost message counts only for its sender.
    pub fn by_agent(&self) -> Table {
        let (by_sender, by_receiver) = (grouped(&self.rows, |row| row.from), grouped(&self.rows, |row| row.to));
        let mut agents: BTreeSet<_> = (0..self.summary.about.nodes.min(MAX_NODES) as u32).collect();
        agents.extend(by_sender.keys().chain(by_receiver.keys()));
        let row = |agent| {
            let [own, Counts { sent, lost, .. }] =
                [&by_sender, &by_receiver].map(|counts| counts.get(&agent).copied().unwrap_or_default());
            let received = [sent.messages.saturating_sub(lost.messages), sent.bits.saturating_sub(lost.bits)];
            let bytes = self.bytes.get(&agent);
            let mut cells = [vec![Cell::Id(agent), self.name(agent)], cells_of(own.sent)].concat();
            cells.extend(received.map(Cell::from));
            cells.extend([bytes.map(|it| it.peer_bytes), bytes.map(|it| it.coordinator_bytes)].map(Cell::from));
            (cells, own)
        };
        let header = "agent,name,messages,bits,received_messages,received_bits,peer_bytes,coordinator_bytes";
        self.table(header, agents.into_iter().map(row))
    }

    /// The paper's bits beside the measured bytes, as labelled lines.
    pub fn totals(&self) -> Vec<(&'static str, String)> {
        let Counts { sent: total, lost, resent } = self.all;
        let oracle = self.summary.oracle_bits;
        let as_bytes = |bits: u64| format!("{} bits ({})", units::count(bits), units::bytes(bits.div_ceil(8)));
        let describe = |tally: Tally| format!("{} in {} messages", as_bytes(tally.bits), units::count(tally.messages));
        let mut lines = vec![("charged", describe(total))];
        if self.is_lossy() {
            let percent = 100.0 * lost.messages as f64 / total.messages.max(1) as f64;
            lines.push(("lost", format!("{}, {percent:.2}% of those charged", describe(lost))));
            let is_dropped = resent.messages == 0 && lost.messages > 0;
            let resent = if is_dropped { "nothing: what was lost was dropped".to_owned() } else { describe(resent) };
            lines.push(("resent", resent));
        }
        lines.extend((oracle > 0).then(|| ("oracle", format!("{} more, read by the coordinator", as_bytes(oracle)))));
        let Some((peers, coordination)) = self.peer_bytes().zip(self.coordination_bytes()) else {
            lines.push(("measured", "no bytes: the run was simulated, wholly or in part".to_owned()));
            return lines;
        };
        // A second try is only modelled, and never crosses a socket.
        let ratio = 8.0 * peers as f64 / total.bits.saturating_sub(resent.bits).max(1) as f64;
        let charged = if resent.bits > 0 { "charged for first tries" } else { "charged" };
        let [peers, coordination] = [peers, coordination].map(units::count);
        lines.push(("measured", format!("{peers} bytes between agents, {ratio:.2} times what is {charged}")));
        lines.push(("", format!("{coordination} bytes to and from the coordinator")));
        lines
    }
}

fn grouped<'a, K: Ord>(rows: &'a [Row], key: impl Fn(&'a Row) -> K) -> BTreeMap<K, Counts> {
    let mut groups = BTreeMap::<K, Counts>::new();
    for row in rows {
        groups.entry(key(row)).or_default().add(row);
    }
    groups
}

fn cells_of(tally: Tally) -> Vec<Cell> {
    vec![tally.messages.into(), tally.bits.into()]
}
