//! The CSV files of a run, row by row. A float is written with the fewest digits that read back exactly.

use std::io::{self, Write};

use dissent_analysis::Metrics;
use dissent_protocol::{LoggedTicks, Message, NetworkModel, Plan, Tally, Totals, Traffic};

use crate::extras::ExtraColumn;
use crate::{Cell, Extras, HeldOut, Table};

pub(crate) const METRICS_HEADER: &str = "tick,bits,error,variance,loss,oracle_bits,gap,accuracy,test_accuracy,test_loss,\
                                         contraction,average_error,average_loss,average_gap";
pub(crate) const MESSAGES_HEADER: &str = "tick,from,to,kind,bits";
pub(crate) const LOSSY_MESSAGES_HEADER: &str = "tick,from,to,kind,bits,lost";
pub(crate) const TIMING_HEADER: &str = "tick,seconds";
pub(crate) const BITS_HEADER: &str = "from,to,kind,messages,bits";
pub(crate) const LOSSY_BITS_HEADER: &str =
    "from,to,kind,messages,bits,lost_messages,lost_bits,resent_messages,resent_bits";
pub(crate) const HELD_OUT_COLUMNS: [&str; 4] = ["agent", "rows", "test_loss", "test_accuracy"];
pub(crate) const TRAFFIC_HEADER: &str = "agent,peer_bytes,coordinator_bytes";

pub(crate) fn metrics_header(plan: &Plan) -> String {
    ExtraColumn::of(plan).iter().fold(METRICS_HEADER.to_owned(), |header, column| format!("{header},{}", column.name()))
}

/// Whether `metrics.csv` can have this header.
pub(crate) fn is_metrics_header(line: &str) -> bool {
    let Some(mut rest) = line.strip_prefix(METRICS_HEADER) else { return false };
    for column in ExtraColumn::ALL {
        rest = rest.strip_prefix(&format!(",{}", column.name())).unwrap_or(rest);
    }
    rest.is_empty()
}

pub(crate) fn messages_header(plan: &Plan) -> &'static str {
    if loses(plan) { LOSSY_MESSAGES_HEADER } else { MESSAGES_HEADER }
}

fn loses(plan: &Plan) -> bool {
    plan.network.as_ref().is_some_and(NetworkModel::loses)
}

/// The rows that are logged, each with its extras if there are any.
pub(crate) fn due_rows<'a>(rows: &'a [Metrics], extras: &[Extras], logged: &LoggedTicks) -> Vec<(&'a Metrics, Extras)> {
    let whole = rows.iter().enumerate().map(|(index, row)| (row, extras.get(index).copied().unwrap_or_default()));
    whole.filter(|(row, _)| logged.contains(row.tick)).collect()
}

pub(crate) fn whole_row(
    out: &mut Vec<u8>,
    columns: &[ExtraColumn],
    (row, extras): (&Metrics, Extras),
) -> io::Result<()> {
    metrics_row(out, row)?;
    extras.write_cells(out, columns)
}

pub(crate) fn metrics_row(out: &mut dyn Write, row: &Metrics) -> io::Result<()> {
    let cell = |out: &mut dyn Write, value: Option<f64>| match value {
        Some(value) => write!(out, ",{value:?}"),
        None => write!(out, ","),
    };
    write!(out, "{},{}", row.tick, row.bits)?;
    for value in [row.error, Some(row.variance), Some(row.loss)] {
        cell(out, value)?;
    }
    write!(out, ",{}", row.oracle_bits)?;
    let rest = [
        row.gap,
        row.accuracy,
        row.test_accuracy,
        row.test_loss,
        row.contraction,
        row.average_error,
        row.average_loss,
        row.average_gap,
    ];
    for value in rest {
        cell(out, value)?;
    }
    Ok(())
}

/// Each message, and whether it was lost if any can be. Of the copies of one message, those that were lost come first.
pub(crate) fn marked_messages<'a>(
    plan: &Plan,
    messages: &'a [Message],
    lost: &'a [Message],
) -> impl Iterator<Item = (&'a Message, Option<bool>)> + use<'a> {
    let has_column = loses(plan);
    let mut lost = lost.iter().peekable();
    messages.iter().map(move |message| (message, has_column.then(|| lost.next_if_eq(&message).is_some())))
}

pub(crate) fn message_row(out: &mut Vec<u8>, (message, is_lost): (&Message, Option<bool>)) -> io::Result<()> {
    let Message { tick, act, from, to, bits } = message;
    // With `write!`, this log would take most of a simulation's time.
    let mut digits = itoa::Buffer::new();
    for number in [*tick, (*from).into(), (*to).into()] {
        out.extend_from_slice(digits.format(number).as_bytes());
        out.push(b',');
    }
    out.extend_from_slice(act.kind().as_bytes());
    out.push(b',');
    out.extend_from_slice(digits.format(*bits).as_bytes());
    is_lost.map_or(Ok(()), |is_lost| out.write_all(if is_lost { b",1" } else { b",0" }))
}

pub(crate) fn timing_row(out: &mut Vec<u8>, (tick, seconds): (u64, f64)) -> io::Result<()> {
    write!(out, "{tick},{seconds:?}")
}

pub(crate) fn bits(out: &mut dyn Write, plan: &Plan, totals: &Totals) -> io::Result<()> {
    writeln!(out, "{}", if loses(plan) { LOSSY_BITS_HEADER } else { BITS_HEADER })?;
    let acts = plan.rules.acts();
    // Two acts may be logged as one kind. Each has what was sent, and what was lost of that.
    let mut kinds = Vec::<(&str, Tally, Tally)>::new();
    for (slot, (from, to)) in plan.graph.arcs().enumerate() {
        for (account, act) in (slot * acts.len()..).zip(&acts) {
            let sent = totals.sent[account];
            let lost = totals.lost.get(account).copied().unwrap_or_default();
            match kinds.iter_mut().find(|(kind, ..)| *kind == act.kind()) {
                Some((_, sent_so_far, lost_so_far)) => {
                    *sent_so_far += sent;
                    *lost_so_far += lost;
                }
                None if sent.messages > 0 => kinds.push((act.kind(), sent, lost)),
                None => {}
            }
        }
        for (kind, sent, lost) in kinds.drain(..) {
            write!(out, "{from},{to},{kind},{},{}", sent.messages, sent.bits)?;
            if loses(plan) {
                let resent = if plan.drops_messages() { Tally::default() } else { lost };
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
