//! The messages, bits and bytes that a run sent. Only totals are read, so the size of the message log does not matter.

use std::collections::BTreeMap;
use std::ops::AddAssign;
use std::path::Path;

use dissent_protocol::Tally;
use serde::Deserialize;

use crate::table::for_each_row;
use crate::{Cell, RecordError, Status, Summary, Table, files, legend, units};

#[derive(Deserialize)]
struct Total {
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

const LOSS_COLUMNS: [&str; 4] = ["lost_messages", "lost_bits", "resent_messages", "resent_bits"];

/// What was sent, and how much of that was lost, or was a second try.
#[derive(Clone, Copy, Default)]
struct Counts {
    sent: Tally,
    lost: Tally,
    resent: Tally,
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.sent += other.sent;
        self.lost += other.lost;
        self.resent += other.resent;
    }
}

impl From<&Total> for Counts {
    fn from(row: &Total) -> Self {
        let tally = |messages: Option<u64>, bits: Option<u64>| Tally {
            messages: messages.unwrap_or(0),
            bits: bits.unwrap_or(0),
        };
        Self {
            sent: Tally { messages: row.messages, bits: row.bits },
            lost: tally(row.lost_messages, row.lost_bits),
            resent: tally(row.resent_messages, row.resent_bits),
        }
    }
}

#[derive(Clone, Copy, Default, Deserialize)]
struct Bytes {
    agent: u32,
    peer_bytes: u64,
    coordinator_bytes: u64,
}

/// The traffic totals of one run, which can be tabulated by kind of message, by edge or by agent.
pub struct Ledger {
    /// The summary of the same run.
    pub summary: Summary,
    by_kind: BTreeMap<String, Counts>,
    /// By sender and receiver.
    by_edge: BTreeMap<(u32, u32), Counts>,
    /// Whether the run's network loses messages.
    is_lossy: bool,
    /// By agent. Empty for a simulated run.
    bytes: BTreeMap<u32, Bytes>,
    names: Vec<String>,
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
    pub fn read(folder: &Path) -> Result<Self, RecordError> {
        let summary = Summary::read(folder)?;
        if !Self::exists(folder, &summary) {
            let cause = format_args!(
                "is {}, and has no totals yet; they come within a second of its first ticks",
                summary.status
            );
            return Err(RecordError::invalid(folder, cause));
        }
        let mut by_kind = BTreeMap::new();
        let mut by_edge = BTreeMap::new();
        let mut bytes = BTreeMap::new();
        let mut is_lossy = false;
        for_each_row(&folder.join(files::BITS), |row: Total| {
            let counts = Counts::from(&row);
            is_lossy |= row.lost_messages.is_some();
            *by_kind.entry(row.kind).or_default() += counts;
            *by_edge.entry((row.from, row.to)).or_default() += counts;
        })?;
        let is_due = summary.status == Status::Finished || folder.join(files::TRAFFIC).exists();
        if summary.coordinator_bytes.is_some() && is_due {
            for_each_row(&folder.join(files::TRAFFIC), |row: Bytes| _ = bytes.insert(row.agent, row))?;
        }
        let ledger = Self { summary, by_kind, by_edge, is_lossy, bytes, names: legend::read_agents(folder)? };
        if ledger.summary.status == Status::Finished && ledger.total().bits != ledger.summary.bits {
            return Err(RecordError::unreadable(
                &folder.join(files::BITS),
                "its bits do not add up to those of summary.json",
            ));
        }
        Ok(ledger)
    }

    /// Whether the run with this summary should have totals by now.
    pub(crate) fn exists(folder: &Path, summary: &Summary) -> bool {
        summary.status == Status::Finished || folder.join(files::BITS).exists()
    }

    /// Each sender and receiver, with the bits between them.
    pub(crate) fn arcs(&self) -> impl ExactSizeIterator<Item = (usize, usize, u64)> {
        self.by_edge.iter().map(|(&(from, to), counts)| (from as usize, to as usize, counts.sent.bits))
    }

    /// All messages between agents, and the bits charged for them. The oracle's bits are not included.
    pub fn total(&self) -> Tally {
        self.by_kind.values().map(|counts| counts.sent).sum()
    }

    /// The part of the [`total`](Self::total) that never arrived. `None` if the network loses nothing.
    pub fn lost(&self) -> Option<Tally> {
        self.is_lossy.then(|| self.by_kind.values().map(|counts| counts.lost).sum())
    }

    /// The part of the [`total`](Self::total) that repeats a lost message. `None` if the network loses nothing.
    pub fn resent(&self) -> Option<Tally> {
        self.is_lossy.then(|| self.by_kind.values().map(|counts| counts.resent).sum())
    }

    /// Completes a row of a [`table`](Self::table).
    fn with_losses(&self, mut cells: Vec<Cell>, Counts { lost, resent, .. }: Counts) -> Vec<Cell> {
        let counts = [lost.messages, lost.bits, resent.messages, resent.bits];
        cells.extend(counts.into_iter().filter(|_| self.is_lossy).map(Cell::from));
        cells
    }

    /// A lossy network adds its columns after these.
    fn table(&self, columns: &[&str], rows: impl Iterator<Item = Vec<Cell>>) -> Table {
        Table::new(&[columns, if self.is_lossy { &LOSS_COLUMNS } else { &[] }].concat(), rows)
    }

    /// The bits that crossed an edge, summed over both directions.
    pub(crate) fn bits_between(&self, i: usize, j: usize) -> u64 {
        let ways = [(i as u32, j as u32), (j as u32, i as u32)];
        ways.iter().filter_map(|way| self.by_edge.get(way)).map(|counts| counts.sent).sum::<Tally>().bits
    }

    pub(crate) fn name(&self, agent: usize) -> String {
        self.names.get(agent).cloned().unwrap_or_else(|| agent.to_string())
    }

    fn name_cell(&self, agent: u32) -> Cell {
        self.names.get(agent as usize).map(String::as_str).into()
    }

    /// What agents wrote to each other's sockets, if the run used any.
    pub fn peer_bytes(&self) -> Option<u64> {
        self.bytes.values().map(|bytes| bytes.peer_bytes).reduce(u64::saturating_add)
    }

    /// What agents and the coordinator wrote to each other's sockets.
    pub(crate) fn coordination_bytes(&self) -> Option<u64> {
        let upward = self.bytes.values().map(|bytes| bytes.coordinator_bytes);
        upward.chain(self.summary.coordinator_bytes).reduce(u64::saturating_add)
    }

    /// Messages and bits, one row per kind of message.
    pub fn by_kind(&self) -> Table {
        let row = |(kind, &counts): (&String, &Counts)| {
            self.with_losses(vec![kind.as_str().into(), counts.sent.messages.into(), counts.sent.bits.into()], counts)
        };
        self.table(&["kind", "messages", "bits"], self.by_kind.iter().map(row))
    }

    /// Messages and bits, one row per sender and receiver.
    pub fn by_edge(&self) -> Table {
        let row = |(&(from, to), &counts): (&(u32, u32), &Counts)| {
            let mut row = vec![Cell::Id(from), Cell::Id(to), self.name_cell(from), self.name_cell(to)];
            row.extend([counts.sent.messages, counts.sent.bits].map(Cell::from));
            self.with_losses(row, counts)
        };
        self.table(&["from", "to", "from_name", "to_name", "messages", "bits"], self.by_edge.iter().map(row))
            .without_empty_columns()
    }

    /// Messages and bits sent and received, and any measured bytes, one row per agent. A lost message counts only for
    /// its sender.
    pub fn by_agent(&self) -> Table {
        let agents = 0..self.summary.about.nodes.min(dissent_numerics::graph::MAX_NODES) as u32;
        let mut tallies: BTreeMap<_, (Counts, Tally)> = agents.map(|agent| (agent, Default::default())).collect();
        for (&(from, to), &counts) in &self.by_edge {
            let Counts { sent, lost, .. } = counts;
            tallies.entry(from).or_default().0 += counts;
            tallies.entry(to).or_default().1 += Tally {
                messages: sent.messages.saturating_sub(lost.messages),
                bits: sent.bits.saturating_sub(lost.bits),
            };
        }
        let row = |(agent, (counts, received)): (u32, (Counts, Tally))| {
            let bytes = self.bytes.get(&agent);
            let mut row = vec![Cell::Id(agent), self.name_cell(agent)];
            row.extend([counts.sent.messages, counts.sent.bits, received.messages, received.bits].map(Cell::from));
            row.extend(
                [bytes.map(|bytes| bytes.peer_bytes), bytes.map(|bytes| bytes.coordinator_bytes)].map(Cell::from),
            );
            self.with_losses(row, counts)
        };
        let columns = [
            "agent",
            "name",
            "messages",
            "bits",
            "received_messages",
            "received_bits",
            "peer_bytes",
            "coordinator_bytes",
        ];
        self.table(&columns, tallies.into_iter().map(row)).without_empty_columns()
    }

    /// The paper's bits beside the measured bytes, as labelled lines.
    pub fn totals(&self) -> Vec<(&'static str, String)> {
        let total = self.total();
        let oracle = self.summary.oracle_bits;
        let as_bytes = |bits: u64| format!("{} bits ({})", units::count(bits), units::bytes(bits.div_ceil(8)));
        let describe = |tally: Tally| format!("{} in {} messages", as_bytes(tally.bits), units::count(tally.messages));
        let mut lines = vec![("charged", describe(total))];
        let resent = self.resent().unwrap_or_default();
        if let Some(lost) = self.lost() {
            let percent = 100.0 * lost.messages as f64 / total.messages.max(1) as f64;
            lines.push(("lost", format!("{}, {percent:.2}% of those charged", describe(lost))));
            let is_dropped = resent.messages == 0 && lost.messages > 0;
            lines.push((
                "resent",
                if is_dropped { "nothing: what was lost was dropped".to_owned() } else { describe(resent) },
            ));
        }
        lines.extend((oracle > 0).then(|| ("oracle", format!("{} more, read by the coordinator", as_bytes(oracle)))));
        let Some((peers, coordination)) = self.peer_bytes().zip(self.coordination_bytes()) else {
            lines.push(("measured", "no bytes: the run was simulated, wholly or in part".to_owned()));
            return lines;
        };
        // A second try is only modelled, and never crosses a socket.
        let ratio = 8.0 * peers as f64 / total.bits.saturating_sub(resent.bits).max(1) as f64;
        let charged = if resent.bits > 0 { "charged for first tries" } else { "charged" };
        lines.push((
            "measured",
            format!("{} bytes between agents, {ratio:.2} times what is {charged}", units::count(peers)),
        ));
        lines.push(("", format!("{} bytes to and from the coordinator", units::count(coordination))));
        lines
    }
}
