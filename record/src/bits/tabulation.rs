//! The ledgers of a run, or of the repeats of one scheme, as the rows of a table.

use std::collections::BTreeMap;

use dissent_numerics::graph::MAX_NODES;
use dissent_protocol::Tally;

use super::ledger::Ledger;
use super::rows::{Counts, Grouping, Key};
use crate::Cell;
use crate::history::Unit;

/// A row, with a cell under every column that any run could have.
pub(super) type Cells = Vec<(&'static str, Cell)>;

/// What is summed under one key.
#[derive(Default)]
struct Sums {
    counts: Counts,
    received: Tally,
    peer_bytes: u64,
    coordinator_bytes: u64,
    busy_seconds: f64,
    critical_seconds: f64,
    /// The greatest rate in any span of any run.
    peak: f64,
}

/// A cell is empty unless all the ledgers know it.
pub(super) fn rows(ledgers: &[Ledger], by: Grouping, with_peaks: bool) -> Vec<Cells> {
    let mut all = BTreeMap::new();
    ledgers.iter().for_each(|ledger| add(&mut all, ledger, by));
    let known = |is_known: fn(&Ledger) -> bool| ledgers.iter().all(is_known);
    let (has_bytes, has_times) = (known(|it| !it.bytes.is_empty()), known(|it| !it.times.arcs.is_empty()));
    let (has_link_bytes, is_lossy) = (known(|it| !it.bytes_by_arc.is_empty()), ledgers.iter().any(|it| it.is_lossy));
    let total =
        |of: fn(&Ledger) -> Option<u64>| ledgers.iter().map(of).try_fold(0, |sum: u64, it| sum.checked_add(it?));
    let name = |agent: u32| Cell::from(ledgers[0].names.get(agent as usize).map(String::as_str));
    let is_by_tick = ledgers[0].stretch.as_ref().is_some_and(|stretch| stretch.unit == Unit::Ticks);

    let row = |(key, sums): (Key, Sums)| {
        let Counts { sent, lost, resent } = sums.counts;
        let mut cells: Cells = match &key {
            Key::All => vec![("runs", (ledgers.len() as u64).into()), ("ticks", total(ticks).into())],
            Key::Kind(kind) => vec![("kind", kind.as_str().into())],
            &Key::Agent(agent) => vec![("agent", Cell::Id(agent)), ("name", name(agent))],
            &Key::Ends(from, to) => {
                vec![("from", Cell::Id(from)), ("to", Cell::Id(to)), ("from_name", name(from)), ("to_name", name(to))]
            }
        };
        let mut add = |name, is_known: bool, cell: Cell| cells.push((name, if is_known { cell } else { Cell::Empty }));
        add("messages", true, sent.messages.into());
        add("bits", true, sent.bits.into());
        if by == Grouping::Agent {
            add("received_messages", true, sums.received.messages.into());
            add("received_bits", true, sums.received.bits.into());
            add("peer_bytes", has_bytes, sums.peer_bytes.into());
            add("coordinator_bytes", has_bytes, sums.coordinator_bytes.into());
        } else if by == Grouping::Scheme {
            add("oracle_bits", known(|it| it.is_whole), total(|it| Some(it.summary.oracle_bits)).into());
            add("setup_bits", known(|it| it.is_whole), total(|it| Some(it.summary.about.setup_bits)).into());
            add("peer_bytes", true, total(Ledger::peer_bytes).into());
            add("coordinator_bytes", true, total(Ledger::coordination_bytes).into());
        }
        add("lost_messages", is_lossy, lost.messages.into());
        add("lost_bits", is_lossy, lost.bits.into());
        add("resent_messages", is_lossy, resent.messages.into());
        add("resent_bits", is_lossy, resent.bits.into());
        if by == Grouping::Link {
            add("bytes", has_link_bytes, sums.peer_bytes.into());
            add("busy_seconds", has_times, sums.busy_seconds.into());
            add("critical_seconds", has_times, sums.critical_seconds.into());
        }
        let has_peak = with_peaks && known(|it| !it.by_span.is_empty());
        add("peak_bits_per_tick", has_peak && is_by_tick, sums.peak.into());
        add("peak_bits_per_second", has_peak && !is_by_tick, sums.peak.into());
        cells
    };
    all.into_iter().map(row).collect()
}

fn ticks(ledger: &Ledger) -> Option<u64> {
    let window = ledger.stretch.as_ref().filter(|_| !ledger.is_whole);
    Some(window.map_or(ledger.summary.ticks, |stretch| stretch.ticks.end() + 1 - stretch.ticks.start()))
}

fn add(all: &mut BTreeMap<Key, Sums>, ledger: &Ledger, by: Grouping) {
    for (key, counts) in by.sums(&ledger.rows) {
        all.entry(key).or_default().counts += counts;
    }
    for (span, rows) in ledger.stretch.iter().flat_map(|stretch| &stretch.spans).zip(&ledger.by_span) {
        for (key, counts) in by.sums(rows) {
            let peak = &mut all.entry(key).or_default().peak;
            *peak = peak.max(counts.sent.bits as f64 / span.length);
        }
    }
    match by {
        Grouping::Scheme => _ = all.entry(Key::All).or_default(),
        Grouping::Agent => {
            for agent in 0..ledger.summary.about.nodes.min(MAX_NODES) as u32 {
                all.entry(Key::Agent(agent)).or_default();
            }
            // A lost message counts only for its sender.
            for row in &ledger.rows {
                let Counts { sent, lost, .. } = row.counts();
                let (messages, bits) =
                    (sent.messages.saturating_sub(lost.messages), sent.bits.saturating_sub(lost.bits));
                all.entry(Key::Agent(row.to)).or_default().received += Tally { messages, bits };
            }
            for bytes in &ledger.bytes {
                let sums = all.entry(Key::Agent(bytes.agent)).or_default();
                sums.peer_bytes = sums.peer_bytes.saturating_add(bytes.peer_bytes);
                sums.coordinator_bytes = sums.coordinator_bytes.saturating_add(bytes.coordinator_bytes);
            }
        }
        Grouping::Link => {
            for &(from, to, bytes) in &ledger.bytes_by_arc {
                let sums = all.entry(by.key(from, to, "")).or_default();
                sums.peer_bytes = sums.peer_bytes.saturating_add(bytes);
            }
            for arc in &ledger.times.arcs {
                let sums = all.entry(by.key(arc.from, arc.to, "")).or_default();
                sums.busy_seconds += arc.busy_seconds;
                sums.critical_seconds += arc.critical_seconds;
            }
        }
        Grouping::Kind | Grouping::Edge => {}
    }
}
