//! The CSV files of a run, row by row. A float is written with the fewest digits that read back exactly.

use std::io::{self, Write};

use dissent_analysis::Metrics;
use dissent_protocol::{Message, Plan, Tally, Totals, Traffic};

use crate::{Cell, HeldOut, Table};

pub(crate) const MESSAGES_HEADER: &str = "tick,from,to,kind,bits";
pub(crate) const LOSSY_MESSAGES_HEADER: &str = "tick,from,to,kind,bits,lost";
pub(crate) const TIMING_HEADER: &str = "tick,seconds";
pub(crate) const BITS_HEADER: &str = "from,to,kind,messages,bits";
pub(crate) const LOSSY_BITS_HEADER: &str =
    "from,to,kind,messages,bits,lost_messages,lost_bits,resent_messages,resent_bits";
pub(crate) const HELD_OUT_COLUMNS: [&str; 4] = ["agent", "rows", "test_loss", "test_accuracy"];
pub(crate) const TRAFFIC_HEADER: &str = "agent,peer_bytes,coordinator_bytes";

/// Whether `metrics.csv` can have this header, in a run whose parts have `declared` further columns.
pub(crate) fn is_metrics_header(line: &str, declared: &[String]) -> bool {
    let Some(mut rest) = line.strip_prefix(Metrics::HEADER) else { return false };
    for column in Metrics::OCCASIONAL.into_iter().chain(declared.iter().map(String::as_str)) {
        rest = rest.strip_prefix(&format!(",{column}")).unwrap_or(rest);
    }
    rest.is_empty()
}

/// The lines of those rows that are logged.
pub(crate) fn metrics_lines(plan: &Plan, columns: &[String], rows: &[Metrics]) -> Vec<u8> {
    let logged = rows.iter().filter(|row| plan.rules.logged_ticks.contains(row.tick));
    lines(logged, |out, row| row.write_cells(out, columns))
}

pub(crate) fn messages_header(plan: &Plan) -> &'static str {
    if plan.rules.loses_messages() { LOSSY_MESSAGES_HEADER } else { MESSAGES_HEADER }
}

pub(crate) fn message_lines(plan: &Plan, messages: &[Message]) -> Vec<u8> {
    let (kinds, has_losses) = (plan.rules.kinds(), plan.rules.loses_messages());
    // With `write!`, this log would take most of a simulation's time.
    lines(messages, |out, &Message { tick, kind, from, to, bits, has_arrived }| {
        let mut digits = itoa::Buffer::new();
        for number in [tick, from.into(), to.into()] {
            out.extend_from_slice(digits.format(number).as_bytes());
            out.push(b',');
        }
        out.extend_from_slice(kinds[usize::from(kind)].as_bytes());
        out.push(b',');
        out.extend_from_slice(digits.format(bits).as_bytes());
        if has_losses { out.write_all(if has_arrived { b",0" } else { b",1" }) } else { Ok(()) }
    })
}

pub(crate) fn lines<T>(
    rows: impl IntoIterator<Item = T>,
    write: impl Fn(&mut Vec<u8>, T) -> io::Result<()>,
) -> Vec<u8> {
    let mut text = Vec::new();
    for row in rows {
        write(&mut text, row).expect("writing to memory does not fail");
        text.push(b'\n');
    }
    text
}

pub(crate) fn bits(out: &mut dyn Write, plan: &Plan, totals: &Totals) -> io::Result<()> {
    writeln!(out, "{}", if plan.rules.loses_messages() { LOSSY_BITS_HEADER } else { BITS_HEADER })?;
    let columns = plan.rules.kinds();
    // Two columns of the ledger may be logged as one kind. Each has what was sent, and what was lost of that.
    let mut kinds = Vec::<(&str, Tally, Tally)>::new();
    for (slot, (from, to)) in plan.graph.arcs().enumerate() {
        for (account, column) in (slot * columns.len()..).zip(&columns) {
            let sent = totals.sent.get(account).copied().unwrap_or_default();
            let lost = totals.lost.get(account).copied().unwrap_or_default();
            match kinds.iter_mut().find(|(kind, ..)| *kind == column) {
                Some((_, sent_so_far, lost_so_far)) => {
                    *sent_so_far += sent;
                    *lost_so_far += lost;
                }
                None if sent.messages > 0 => kinds.push((column, sent, lost)),
                None => {}
            }
        }
        for (kind, sent, lost) in kinds.drain(..) {
            write!(out, "{from},{to},{kind},{},{}", sent.messages, sent.bits)?;
            if plan.rules.loses_messages() {
                let resent = if plan.rules.drops_messages() { Tally::default() } else { lost };
                write!(out, ",{},{},{},{}", lost.messages, lost.bits, resent.messages, resent.bits)?;
            }
            writeln!(out)?;
        }
    }
    Ok(())
}

pub(crate) fn estimates(out: &mut dyn Write, first_agent: usize, matrix: &[f64], dimension: usize) -> io::Result<()> {
    write!(out, "agent")?;
    for column in 0..dimension {
        write!(out, ",w{column}")?;
    }
    for (agent, row) in (first_agent..).zip(matrix.chunks_exact(dimension)) {
        write!(out, "\n{agent}")?;
        for value in row {
            write!(out, ",{value:?}")?;
        }
    }
    writeln!(out)
}

pub(crate) fn held_out(scores: &[HeldOut]) -> Table {
    let row = |(agent, score): (u32, &HeldOut)| {
        vec![Cell::Id(agent), score.rows.into(), score.loss.into(), score.accuracy.into()]
    };
    Table::new(&HELD_OUT_COLUMNS, (0..).zip(scores).map(row))
}

pub(crate) fn traffic(out: &mut dyn Write, traffic: &Traffic) -> io::Result<()> {
    writeln!(out, "{TRAFFIC_HEADER}")?;
    for (agent, (peers, coordinator)) in traffic.to_peers.iter().zip(&traffic.to_coordinator).enumerate() {
        writeln!(out, "{agent},{peers},{coordinator}")?;
    }
    Ok(())
}
