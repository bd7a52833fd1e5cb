//! Checkpoints of versions 1 to 3. They are in postcard, which stores values by position and no names.
//!
//! Version 2 adds a `Supplement`, and then the worst agent's gap if that is logged. Version 3 has its `Findings` in the
//! place of that gap, as JSON.

use std::ops::Range;
use std::sync::Arc;

use dissent_analysis::{Metrics, Milestones, Nearness};
use dissent_protocol::state::{AVERAGE, Per, Value};
use dissent_protocol::{Code, Declarations, Method, Plan, State, Tally, Traffic};
use serde::Deserialize;

use super::Checkpoint;
use crate::log::{ByLog, Extent};
use crate::{HeldOut, Progress};

#[derive(Deserialize)]
struct Content {
    experiment: String,
    fingerprint: String,
    lengths: [u64; 3],
    state: PackedState,
    mixed: Vec<f64>,
    /// The cells of `metrics.csv`, from `tick` to `average_gap`.
    row: (u64, u64, Option<f64>, f64, f64, u64, [Option<f64>; 8]),
    seconds: f64,
    traffic: Option<(Vec<u64>, Vec<u64>, u64)>,
}

/// Whatever had no field of its own lies side by side in the rows of three matrices.
#[derive(Deserialize)]
struct PackedState {
    tick: u64,
    estimates: Vec<f64>,
    averages: Vec<f64>,
    step_sum: f64,
    trackers: Vec<f64>,
    gradients: Vec<f64>,
    memories: Vec<f64>,
    oracle_bits: Vec<u64>,
    sent: Vec<Tally>,
}

#[derive(Default, Deserialize)]
struct Supplement {
    checksums: [Option<u32>; 3],
    is_finished: bool,
    new_metrics: Option<Vec<u8>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Findings {
    worst: Worst,
    nearness: Option<Nearness>,
    milestones: Milestones,
    held_out: Vec<HeldOut>,
}

#[derive(Default, Deserialize)]
struct Worst {
    gap: Option<f64>,
    test_accuracy: Option<f64>,
}

pub(super) fn experiment(content: &[u8]) -> Option<String> {
    postcard::from_bytes(content).ok()
}

pub(super) fn read(version: u32, content: &[u8], plan: &Plan) -> Option<Checkpoint> {
    let (content, rest) = postcard::take_from_bytes(content).ok()?;
    let Content { experiment, fingerprint, lengths, state, mixed, row, seconds, traffic } = content;
    let (supplement, rest) =
        if version == 1 { (Supplement::default(), rest) } else { postcard::take_from_bytes(rest).ok()? };
    let mut findings = Findings::default();
    match version {
        3 => findings = serde_json::from_slice(rest).ok()?,
        _ => findings.worst.gap = rest.first_chunk().copied().map(f64::from_le_bytes),
    }
    let Findings { worst, nearness, milestones, held_out } = findings;

    let state = state.unpacked(plan);
    let mut metrics = Metrics::default();
    let m = &mut metrics;
    let more;
    (m.tick, m.bits, m.error, m.variance, m.loss, m.oracle_bits, more) = row;
    [m.gap, m.accuracy, m.test_accuracy, m.test_loss, m.contraction, m.average_error, m.average_loss, m.average_gap] =
        more;
    (m.worst_gap, m.worst_test_accuracy) = (worst.gap, worst.test_accuracy);
    let declarations = Declarations::of(&plan.rules);
    if declarations.admit(&state, plan.graph.nodes(), plan.graph.slot_count()) {
        metrics.read_gauges(&plan.rules, &declarations.columns, &Declarations::gauges_of(plan, &state));
    }
    let traffic = traffic.map(|(to_peers, to_coordinator, from_coordinator)| Traffic {
        to_peers,
        by_neighbour: Vec::new(),
        to_coordinator,
        from_coordinator,
    });
    let progress = Progress {
        state: state.into(),
        mixed,
        metrics,
        scored_tick: None,
        seconds,
        traffic,
        nearness,
        milestones,
        held_out,
    };
    let [metrics, timing, messages] =
        [0, 1, 2].map(|log| Extent { length: lengths[log], checksum: supplement.checksums[log] });
    let checkpoint =
        Checkpoint::new(experiment, fingerprint, ByLog { metrics, timing, messages }, progress, supplement.is_finished);
    Some(Checkpoint { new_metrics: supplement.new_metrics, ..checkpoint })
}

/// One of version 4, with the fields that it may lack.
pub(super) fn completed(mut checkpoint: Checkpoint, plan: &Plan) -> Checkpoint {
    if plan.rules.logs_waits() {
        add_busy_periods(Arc::make_mut(&mut checkpoint.progress.state));
    }
    checkpoint
}

/// Only a chain of waits would read them, and such a run has none.
fn add_busy_periods(state: &mut State) {
    for name in ["medium.since-ms", "medium.resending-ms"] {
        if state.get::<f64>(name).is_empty() {
            state.add(name, Per::Edge, vec![0.0; state.get::<f64>("medium.free-at-ms").len()]);
        }
    }
}

impl PackedState {
    fn unpacked(self, Plan { rules, graph, .. }: &Plan) -> State {
        let mut state = State { tick: self.tick, ..State::initial(self.estimates) };
        if state.tick == 0 {
            return state;
        }
        let dimension = rules.dimension;
        let mut trackers = Columns::of(&self.trackers, Per::Agent, graph.nodes());
        let mut gradients = Columns::of(&self.gradients, Per::Agent, graph.nodes());
        let mut memories = Columns::of(&self.memories, Per::Edge, graph.slot_count());
        let (real, count) = (|value: f64| value, |value: f64| value as u64);
        if rules.method == Method::Tracking {
            trackers.take(&mut state, "method.tracker", dimension, real);
            gradients.take(&mut state, "method.gradient", dimension, real);
        } else if rules.method == Method::Corrected {
            trackers.take(&mut state, "method.correction", dimension, real);
        }
        trackers.take(&mut state, "gradients", usize::from(rules.has_local_solve()), count);
        let histories = if rules.wire.code == Code::Adaptive { 4 } else { 2 * usize::from(rules.codes_estimates()) };
        for name in &["code.told", "code.heard", "code.told-change", "code.heard-change"][..histories] {
            memories.take(&mut state, name, dimension, real);
        }
        for (columns, kept) in [&mut trackers, &mut memories].into_iter().zip(rules.scheme.spec().kept()) {
            kept.iter()
                .for_each(|it| columns.take(&mut state, &format!("scheme.{}", it.name), it.width(dimension), real));
        }
        if rules.network.is_some() {
            gradients.take(&mut state, "medium.clock-ms", 1, real);
            gradients.take(&mut state, "medium.ticks-away", 1, count);
            gradients.take(&mut state, "drift", gradients.left.len(), real);
            memories.take(&mut state, "medium.free-at-ms", 1, real);
            memories.take(&mut state, "medium.draws", 1, count);
            memories.take(&mut state, "medium.was-lost", 1, |value| value != 0.0);
            add_busy_periods(&mut state);
        }
        let lost: Vec<_> = memories.next(memories.left.len()).map(count).collect();
        state.add("ledger.lost-messages", Per::Edge, lost.iter().copied().step_by(2).collect());
        state.add("ledger.lost-bits", Per::Edge, lost.iter().copied().skip(1).step_by(2).collect());
        state.add("ledger.messages", Per::Edge, self.sent.iter().map(|tally| tally.messages).collect());
        state.add("ledger.bits", Per::Edge, self.sent.iter().map(|tally| tally.bits).collect());
        state.add("ledger.oracle-bits", Per::Agent, self.oracle_bits);
        state.add(AVERAGE, Per::Agent, self.averages);
        state.add("step-sum", Per::Run, Vec::from_iter(rules.time_average.then_some(self.step_sum)));
        // No part declares this, so a state with values to spare does not fit.
        for mut columns in [trackers, gradients] {
            columns.take(&mut state, "unclaimed", columns.left.len(), real);
        }
        state
    }
}

/// A matrix whose columns are taken from left to right.
struct Columns<'a> {
    values: &'a [f64],
    per: Per,
    left: Range<usize>,
}

impl<'a> Columns<'a> {
    fn of(values: &'a [f64], per: Per, rows: usize) -> Self {
        Self { values, per, left: 0..values.len() / rows }
    }

    fn next(&mut self, count: usize) -> impl Iterator<Item = f64> + use<'a> {
        let start = self.left.start;
        self.left.start += count;
        self.values.chunks(self.left.end.max(1)).flat_map(move |row| row.iter().copied().skip(start).take(count))
    }

    fn take<T: Value>(&mut self, state: &mut State, name: &str, count: usize, convert: impl Fn(f64) -> T) {
        state.add(name, self.per, self.next(count).map(convert).collect());
    }
}
