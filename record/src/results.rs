//! The CSV files of a run, row by row. A float is written with the fewest digits that read back exactly.

use std::io::{self, Write};

use dissent_model::{Message, Metrics, Plan, State, Tally, Traffic};
use serde::{Deserialize, Serialize};

use crate::Progress;

pub(crate) const METRICS_HEADER: &str = "tick,bits,error,variance,loss,oracle_bits,gap,accuracy,test_accuracy,test_loss,\
                                         contraction,average_error,average_loss,average_gap";
/// A column of `metrics.csv` where the agents solve locally. Elsewhere the count follows from the tick.
pub(crate) const GRADIENTS_COLUMN: &str = "gradients";
pub(crate) const WORST_GAP_COLUMN: &str = "worst_gap";
pub(crate) const MESSAGES_HEADER: &str = "tick,from,to,kind,bits";
pub(crate) const TIMING_HEADER: &str = "tick,seconds";
pub(crate) const BITS_HEADER: &str = "from,to,kind,messages,bits";
pub(crate) const TRAFFIC_HEADER: &str = "agent,peer_bytes,coordinator_bytes";

/// The columns of `metrics.csv` that only some runs have, and that [`Metrics`] has no field for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Extras {
    /// How many gradients the agents have evaluated, where they solve locally.
    pub gradients: Option<u64>,
    /// The greatest gap at any agent's estimate, under `telemetry.worst_gap`.
    pub worst_gap: Option<f64>,
}

pub(crate) fn metrics_header(plan: &Plan) -> String {
    header_with(plan.rules.has_local_solve(), plan.logs_worst_gap)
}

/// Every header that `metrics.csv` can have.
pub(crate) fn metrics_headers() -> impl Iterator<Item = String> {
    [false, true].into_iter().flat_map(|gradients| [false, true].map(|worst_gap| header_with(gradients, worst_gap)))
}

fn header_with(gradients: bool, worst_gap: bool) -> String {
    let columns = [Some(METRICS_HEADER), gradients.then_some(GRADIENTS_COLUMN), worst_gap.then_some(WORST_GAP_COLUMN)];
    columns.into_iter().flatten().collect::<Vec<_>>().join(",")
}

/// The rows that are logged, each with its extras if there are any.
pub(crate) fn due_rows<'a>(rows: &'a [Metrics], extras: &[Extras], every: u64) -> Vec<(&'a Metrics, Extras)> {
    let whole = rows.iter().enumerate().map(|(index, row)| (row, extras.get(index).copied().unwrap_or_default()));
    whole.filter(|(row, _)| row.tick.is_multiple_of(every)).collect()
}

pub(crate) fn whole_row(out: &mut Vec<u8>, (row, extras): (&Metrics, Extras)) -> io::Result<()> {
    metrics_row(out, row)?;
    if let Some(gradients) = extras.gradients {
        write!(out, ",{gradients}")?;
    }
    extras.worst_gap.map_or(Ok(()), |gap| write!(out, ",{gap:?}"))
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

pub(crate) fn message_row(out: &mut Vec<u8>, Message { tick, act, from, to, bits }: &Message) -> io::Result<()> {
    // With `write!`, this log would take most of a simulation's time.
    let mut digits = itoa::Buffer::new();
    for number in [*tick, (*from).into(), (*to).into()] {
        out.extend_from_slice(digits.format(number).as_bytes());
        out.push(b',');
    }
    out.extend_from_slice(act.kind().as_bytes());
    out.push(b',');
    out.write_all(digits.format(*bits).as_bytes())
}

pub(crate) fn timing_row(out: &mut Vec<u8>, progress: &Progress) -> io::Result<()> {
    write!(out, "{},{:?}", progress.state.tick, progress.seconds)
}

pub(crate) fn bits(out: &mut dyn Write, plan: &Plan, state: &State) -> io::Result<()> {
    writeln!(out, "{BITS_HEADER}")?;
    let acts = plan.rules.acts();
    let mut kinds = Vec::<(&str, Tally)>::new();
    for (slot, (from, to)) in plan.graph.arcs().enumerate() {
        for (act, tally) in state.sent_over(&acts, slot).filter(|(_, tally)| tally.messages > 0) {
            match kinds.iter_mut().find(|(kind, _)| *kind == act.kind()) {
                Some((_, total)) => *total += tally,
                None => kinds.push((act.kind(), tally)),
            }
        }
        for (kind, Tally { messages, bits }) in kinds.drain(..) {
            writeln!(out, "{from},{to},{kind},{messages},{bits}")?;
        }
    }
    Ok(())
}

pub(crate) fn estimates(out: &mut dyn Write, matrix: &[f64], dimension: usize) -> io::Result<()> {
    write!(out, "agent")?;
    for column in 0..dimension {
        write!(out, ",w{column}")?;
    }
    for (agent, row) in matrix.chunks_exact(dimension).enumerate() {
        write!(out, "\n{agent}")?;
        for value in row {
            write!(out, ",{value:?}")?;
        }
    }
    writeln!(out)
}

pub(crate) fn traffic(out: &mut dyn Write, traffic: &Traffic) -> io::Result<()> {
    writeln!(out, "{TRAFFIC_HEADER}")?;
    for (agent, (peers, coordinator)) in traffic.to_peers.iter().zip(&traffic.to_coordinator).enumerate() {
        writeln!(out, "{agent},{peers},{coordinator}")?;
    }
    Ok(())
}
