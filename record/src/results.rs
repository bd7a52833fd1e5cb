//! The CSV files of a run, row by row. A float is written with the fewest digits that read back exactly.

use std::io::{self, Write};
use std::sync::Arc;

use crc32fast::Hasher;
use dissent_analysis::Metrics;
use dissent_protocol::{Message, Plan, Tally, Totals, Traffic};

use crate::{Cell, HeldOut, Table};

pub(crate) const MESSAGES_HEADER: &str = "tick,from,to,kind,bits";
pub(crate) const LOSSY_MESSAGES_HEADER: &str = "tick,from,to,kind,bits,lost";
pub(crate) const TIMING_HEADER: &str = "tick,seconds";
pub(crate) const MEASURED_TIMING_HEADER: &str = "tick,seconds,peer_bytes,coordinator_bytes";
pub(crate) const LINK_TRAFFIC_HEADER: &str = "from,to,bytes";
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

/// Turns the windows of a run into the lines of its logs.
pub(crate) struct Lines {
    plan: Arc<Plan>,
    pub(crate) columns: Vec<String>,
}

impl Lines {
    pub(crate) fn new(plan: Arc<Plan>) -> Self {
        Self { columns: Metrics::columns(&plan), plan }
    }

    pub(crate) fn is_logged(&self, row: &Metrics) -> bool {
        self.plan.rules.logged_ticks.contains(row.tick)
    }

    pub(crate) fn metrics<'a>(&self, rows: impl IntoIterator<Item = &'a Metrics>) -> Vec<u8> {
        let mut out = Vec::new();
        for row in rows {
            row.write_cells(&mut out, &self.columns).expect("writing to memory does not fail");
            out.push(b'\n');
        }
        out
    }

    /// `None` if messages are not logged.
    pub(crate) fn messages_header(&self) -> Option<&'static str> {
        let rules = &self.plan.rules;
        rules.log_messages.then(|| if rules.loses_messages() { LOSSY_MESSAGES_HEADER } else { MESSAGES_HEADER })
    }

    pub(crate) fn messages(&self, messages: &[Message]) -> Vec<u8> {
        let (kinds, has_losses) = (self.plan.rules.kinds(), self.plan.rules.loses_messages());
        // With `write!`, this log would take most of a simulation's time.
        let (mut out, mut tick_digits, mut digits) = (Vec::new(), itoa::Buffer::new(), itoa::Buffer::new());
        for of_tick in messages.chunk_by(|a, b| a.tick == b.tick) {
            let tick = tick_digits.format(of_tick[0].tick);
            for &Message { kind, from, to, bits, has_arrived, .. } in of_tick {
                let mut cell = |text: &str| {
                    out.extend_from_slice(text.as_bytes());
                    out.push(b',');
                };
                cell(tick);
                cell(digits.format(from));
                cell(digits.format(to));
                cell(&kinds[usize::from(kind)]);
                out.extend_from_slice(digits.format(bits).as_bytes());
                if has_losses {
                    out.extend_from_slice(if has_arrived { b",0" } else { b",1" });
                }
                out.push(b'\n');
            }
        }
        out
    }
}

/// The checksums of the logs of ticks that are run a second time, to check those on disk.
pub struct Replay {
    lines: Lines,
    metrics: Hasher,
    messages: Option<Hasher>,
}

impl Replay {
    pub fn new(plan: Arc<Plan>) -> Self {
        let lines = Lines::new(plan);
        let begin = |header: &str| Hasher::new_with_initial(crc32fast::hash(format!("{header}\n").as_bytes()));
        Self { metrics: begin(&lines.columns.join(",")), messages: lines.messages_header().map(begin), lines }
    }

    pub fn record(&mut self, rows: &[Metrics], messages: &[Message]) {
        self.metrics.update(&self.lines.metrics(rows.iter().filter(|row| self.lines.is_logged(row))));
        if let Some(checksum) = &mut self.messages {
            checksum.update(&self.lines.messages(messages));
        }
    }

    /// Those of `metrics.csv` and `messages.csv`.
    pub(crate) fn checksums(&self) -> (Option<u32>, Option<u32>) {
        (Some(self.metrics.clone().finalize()), self.messages.clone().map(Hasher::finalize))
    }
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

pub(crate) fn link_traffic(out: &mut dyn Write, traffic: &Traffic) -> io::Result<()> {
    writeln!(out, "{LINK_TRAFFIC_HEADER}")?;
    for (from, own) in traffic.by_neighbour.iter().enumerate() {
        own.iter().try_for_each(|(to, bytes)| writeln!(out, "{from},{to},{bytes}"))?;
    }
    Ok(())
}

pub(crate) fn traffic(out: &mut dyn Write, traffic: &Traffic) -> io::Result<()> {
    writeln!(out, "{TRAFFIC_HEADER}")?;
    for (agent, (peers, coordinator)) in traffic.to_peers.iter().zip(&traffic.to_coordinator).enumerate() {
        writeln!(out, "{agent},{peers},{coordinator}")?;
    }
    Ok(())
}
