//! What one run sent: in all, from its totals, or in a window, from its log of messages.

use std::collections::BTreeMap;
use std::path::Path;

use dissent_protocol::Tally;
use serde::Deserialize;

use super::rows::{Counts, Grouping, Row};
use super::window::{Stretch, Window};
use crate::links::{Bottleneck, Times};
use crate::table::{rows_if_any, rows_of};
use crate::{RecordError, Result, Status, Summary, files, legend, results, units};

/// A row of `traffic.csv`.
#[derive(Deserialize)]
pub(super) struct Bytes {
    pub(super) agent: u32,
    pub(super) peer_bytes: u64,
    pub(super) coordinator_bytes: u64,
}

pub(crate) struct Ledger {
    pub(crate) summary: Summary,
    pub(crate) names: Vec<String>,
    pub(super) rows: Vec<Row>,
    /// The oracle's bits are not included.
    pub(crate) all: Counts,
    pub(super) is_lossy: bool,
    /// These three are known only of a whole run, and the bytes only of a real one.
    pub(super) bytes: Vec<Bytes>,
    pub(super) bytes_by_arc: Vec<(u32, u32, u64)>,
    pub(super) times: Times,
    /// It is read only where a rate or a window is wanted.
    pub(super) stretch: Option<Stretch>,
    pub(super) is_whole: bool,
    /// One for each span of the stretch, once the messages have been read.
    pub(super) by_span: Vec<Vec<Row>>,
}

impl Ledger {
    /// An unfinished run has totals after about a second.
    pub(super) fn read(folder: &Path) -> Result<Self> {
        let summary = Summary::read(folder)?;
        if !Self::exists(folder, &summary) {
            return Err(RecordError::NoTotals(folder.into(), summary.status));
        }
        let [bits, traffic] = [files::BITS, files::TRAFFIC].map(|name| folder.join(name));
        let is_finished = summary.status == Status::Finished;
        let rows = rows_of(&bits, false)?.collect::<Result<Vec<Row>>>()?;
        let is_measured = summary.coordinator_bytes.is_some() && (is_finished || traffic.exists());
        let all = Counts::of(&rows);
        if is_finished && all.sent.bits != summary.bits {
            return Err(RecordError::unreadable(&bits, "its bits do not add up to those of summary.json"));
        }
        Ok(Self {
            summary,
            names: legend::read_agents(folder)?,
            all,
            is_lossy: rows.iter().any(|row| row.lost_messages.is_some()),
            rows,
            bytes: if is_measured { rows_of(&traffic, false)?.collect::<Result<_>>()? } else { Vec::new() },
            bytes_by_arc: rows_if_any(&folder.join(files::LINK_TRAFFIC), results::LINK_TRAFFIC_HEADER, false)?,
            times: Times::read(folder)?,
            stretch: None,
            is_whole: true,
            by_span: Vec::new(),
        })
    }

    /// There is none until the run with this summary has totals.
    pub(crate) fn read_if_any(folder: &Path, summary: &Summary) -> Result<Option<Self>> {
        Self::exists(folder, summary).then(|| Self::read(folder)).transpose()
    }

    /// Whether the run with this summary should have totals by now.
    pub(super) fn exists(folder: &Path, summary: &Summary) -> bool {
        summary.status == Status::Finished || folder.join(files::BITS).exists()
    }

    /// Reads the messages too, and keeps only what was sent in the window.
    pub(super) fn by_ticks(self, folder: &Path, window: Option<&Window>) -> Result<Self> {
        let stretch = Stretch::of(folder, &self.summary, window)?;
        let (rows, by_span) = stretch.read_messages(folder, &self.summary, self.all.resent.messages > 0)?;
        let whole = Self { stretch: Some(stretch), by_span, ..self };
        if window.is_none() {
            return Ok(whole);
        }
        let (bytes, bytes_by_arc, times) = Default::default();
        Ok(Self { all: Counts::of(&rows), rows, bytes, bytes_by_arc, times, is_whole: false, ..whole })
    }

    /// What crossed each edge, or each link.
    pub(crate) fn by_ends(&self, by: Grouping) -> BTreeMap<(u32, u32), Tally> {
        by.sums(&self.rows).into_iter().filter_map(|(key, counts)| Some((key.ends()?, counts.sent))).collect()
    }

    /// What agents wrote to each other's sockets, if the run used any.
    pub(crate) fn peer_bytes(&self) -> Option<u64> {
        self.bytes.iter().map(|bytes| bytes.peer_bytes).reduce(u64::saturating_add)
    }

    /// What agents and the coordinator wrote to each other's sockets.
    pub(crate) fn coordination_bytes(&self) -> Option<u64> {
        let upward = self.bytes.iter().map(|bytes| bytes.coordinator_bytes).reduce(u64::saturating_add);
        Some(upward?.saturating_add(self.summary.coordinator_bytes?))
    }

    pub(crate) fn bottleneck(&self) -> Option<Bottleneck> {
        Bottleneck::of(&self.times, &self.names)
    }

    /// The paper's bits beside the measured bytes, and where the time went, as labelled lines.
    pub(super) fn totals(&self) -> Vec<(&'static str, String)> {
        let Counts { sent: total, lost, resent } = self.all;
        let oracle = self.summary.oracle_bits;
        let as_bytes = |bits: u64| format!("{} bits ({})", units::count(bits), units::bytes(bits.div_ceil(8)));
        let describe = |tally: Tally| format!("{} in {} messages", as_bytes(tally.bits), units::count(tally.messages));
        let window = self.stretch.as_ref().filter(|_| !self.is_whole);
        let mut lines = Vec::from_iter(window.map(|stretch| ("window", stretch.describe())));
        lines.push(("charged", describe(total)));
        if self.is_lossy {
            let percent = 100.0 * lost.messages as f64 / total.messages.max(1) as f64;
            lines.push(("lost", format!("{}, {percent:.2}% of those charged", describe(lost))));
            let is_dropped = resent.messages == 0 && lost.messages > 0;
            let resent = if is_dropped { "nothing: what was lost was dropped".to_owned() } else { describe(resent) };
            lines.push(("resent", resent));
        }
        lines.extend(self.stretch.as_ref().and_then(Stretch::describe_peak).map(|peak| ("peak", peak)));
        if !self.is_whole {
            return lines;
        }
        lines.extend((oracle > 0).then(|| ("oracle", format!("{} more, read by the coordinator", as_bytes(oracle)))));
        if let Some((peers, coordination)) = self.peer_bytes().zip(self.coordination_bytes()) {
            // A second try is only modelled, and never crosses a socket.
            let ratio = 8.0 * peers as f64 / total.bits.saturating_sub(resent.bits).max(1) as f64;
            let charged = if resent.bits > 0 { "charged for first tries" } else { "charged" };
            let [peers, coordination] = [peers, coordination].map(units::count);
            lines.push(("measured", format!("{peers} bytes between agents, {ratio:.2} times what is {charged}")));
            lines.push(("", format!("{coordination} bytes to and from the coordinator")));
            lines.push(("", format!("both leave out {LEFT_OUT}")));
        } else {
            lines.push(("measured", "no bytes: the run was simulated, wholly or in part".to_owned()));
        }
        if let Some(Bottleneck { sentence, shares, .. }) = self.bottleneck() {
            lines.extend([("bottleneck", sentence), ("time", shares)]);
        }
        lines
    }
}

/// What a network interface carries beyond the measured bytes.
pub(crate) const LEFT_OUT: &str =
    "the headers of TCP, IP and Ethernet, which are 66 bytes a packet, and TCP's own packets";
