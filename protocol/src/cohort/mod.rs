//! The state of some agents, with the wire and the method applied to it. It knows nothing of any scheme.

mod correction;
mod encode;
mod local_solve;
mod network;
mod step;
mod tracking;

use std::ops::Range;
use std::sync::Arc;

use dissent_numerics::vector::all_fit;
use dissent_numerics::{Constraint, Objective, Occasion, Rescaling};

use crate::algorithm::{Layout, Members};
use crate::network::NetworkState;
use crate::wire::Sketcher;
use crate::{Cause, LoggedTicks, Message, MessageKind, NetworkLog, Rules, Sample, State, Tally, TickError, Window};

pub(crate) use local_solve::LocalProblems;
pub(crate) use network::{Charge, Hop};

/// An agent, and why it cannot go on.
type Stop = (usize, Cause);

/// Consecutive agents and their functions. Within a cohort an agent is a `row`, counted from 0.
///
/// The order of calls is [`begin`](Self::begin); then for each tick [`open`](Self::open), any messages and
/// [`close`](Self::close); then [`end`](Self::end). Within a tick, an agent makes all that it will send
/// before it mixes in anything that it heard.
pub struct Cohort {
    rules: Rules,
    layout: Layout,
    has_own_step: bool,
    /// Whether the algorithm is handed a gradient at each tick.
    takes_gradients: bool,
    first_agent: usize,
    objective: Arc<dyn Objective>,
    /// On each value, the weight of an l1 term that `objective` leaves to the proximal step. Empty if there is none.
    l1: Vec<f64>,
    rescaling: Option<Arc<Rescaling>>,
    pub(crate) constraint: Option<Constraint>,
    /// That of drift correction.
    pub(crate) gain: f64,
    /// Without the network's part.
    state: State,
    pub(crate) network: Option<Box<NetworkState>>,
    /// The kinds of message, in the order in which each slot counts them.
    kinds: Vec<MessageKind>,
    bits: u64,
    last_tick: u64,
    pub(crate) logged_ticks: LoggedTicks,
    next_sample: u64,
    samples: Vec<Sample>,
    gradient_counts: Vec<u64>,
    messages: Vec<Message>,
    error: Option<TickError>,
    /// What went wrong among this tick's messages. The step is still taken, since it may fail at a lower agent.
    pending_error: Option<TickError>,
    descent: Vec<f64>,
    /// X(t - 1), in a tick that is sampled.
    before: Vec<f64>,
    /// X(t - 1), under drift correction.
    unmixed: Vec<f64>,
    /// The values of the agents that are away, while the others step.
    saved: Vec<f64>,
    sketcher: Sketcher,
}

impl Cohort {
    /// `state` is that of the agents from `first_agent` on, and `objective` holds their functions.
    pub fn new(rules: Rules, first_agent: usize, objective: Arc<dyn Objective>, state: State) -> Self {
        let split = rules.corrects().then(|| objective.without_l1()).flatten();
        let (objective, l1) = split.unwrap_or((objective, Vec::new()));
        Self {
            l1,
            rescaling: None,
            constraint: None,
            gain: 0.0,
            network: None,
            unmixed: Vec::new(),
            saved: Vec::new(),
            layout: rules.layout(),
            has_own_step: rules.has_own_step(),
            takes_gradients: rules.scheme.spec().is_some_and(|spec| spec.takes_gradients),
            kinds: rules.acts(),
            bits: state.total_sent().bits,
            last_tick: state.tick,
            logged_ticks: LoggedTicks { every: rules.sample_every, per_decade: 0, earlier: Vec::new() },
            next_sample: 0,
            samples: Vec::new(),
            gradient_counts: Vec::new(),
            messages: Vec::new(),
            error: None,
            pending_error: None,
            before: Vec::new(),
            sketcher: Sketcher::default(),
            descent: vec![0.0; state.estimates.len()],
            rules,
            first_agent,
            objective,
            state,
        }
    }

    /// As [`new`](Self::new), for a state that may be rescaled. `objective` is in the user's units, as samples are.
    pub(crate) fn rescaled(
        rules: Rules,
        first_agent: usize,
        objective: Arc<dyn Objective>,
        state: State,
        rescaling: Option<Arc<Rescaling>>,
    ) -> Self {
        let rescaled = rescaling.as_ref().and_then(|rescaling| objective.rescaled(rescaling));
        Self { rescaling, ..Self::new(rules, first_agent, rescaled.unwrap_or(objective), state) }
    }

    /// The rules that it follows.
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// The ticks at which it takes a sample, beside the last of each window.
    pub fn logged_ticks(&self) -> &LoggedTicks {
        &self.logged_ticks
    }

    /// The state of its agents.
    pub fn state(&self) -> &State {
        &self.state
    }

    /// The tick under way.
    #[inline]
    pub fn tick(&self) -> u64 {
        self.state.tick
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.error.is_some()
    }

    /// Begins a window that ends with `last_tick`.
    pub fn begin(&mut self, last_tick: u64) {
        self.last_tick = last_tick;
        self.gradient_counts.clear();
        if let Some(network) = &mut self.network {
            network.log = NetworkLog::default();
        }
        self.schedule_sample();
    }

    /// Begins the next tick.
    #[inline]
    pub fn open(&mut self) {
        self.state.tick += 1;
        if self.network.is_some() {
            self.open_on_network();
        }
        self.attempt(Self::prepare_step);
        // The contraction is that of the averaging alone, which an algorithm with its own step does not show.
        if self.state.tick == self.next_sample && !self.has_own_step {
            self.before.clone_from(&self.state.estimates);
        }
    }

    /// Samples W(t) if it is due, and takes the step.
    #[inline]
    pub fn close(&mut self) {
        let alpha = self.rules.step.at(self.state.tick);
        if self.rules.time_average {
            self.update_averages(alpha);
        }
        if self.network.is_some() {
            self.close_on_network(alpha);
        }
        if self.state.tick == self.next_sample {
            self.sample();
        }
        self.attempt(|cohort| match cohort.network {
            None => cohort.step(alpha),
            Some(_) => cohort.step_those_present(alpha),
        });
        if self.pending_error.is_some() {
            self.error = earliest(self.error.take(), self.pending_error.take());
        }
    }

    /// Takes ticks with no messages, up to and including `tick`.
    pub fn coast(&mut self, tick: u64) {
        while self.state.tick < tick {
            self.open();
            self.close();
        }
    }

    /// Ends the window.
    pub fn end(&mut self) -> Result<Window, TickError> {
        let samples = std::mem::take(&mut self.samples);
        let mut messages = std::mem::take(&mut self.messages);
        messages.sort_unstable();
        if let Some(error) = &self.error {
            return Err(error.clone());
        }
        let mut state = self.state.clone();
        if let Some(network) = &mut self.network {
            network.log.lost.sort_unstable();
            network.add_to(&mut state);
        }
        Ok(Window { state, samples, messages })
    }

    /// Counts a message as it is sent over `slot`, from one agent id to another.
    #[inline]
    pub fn charge(&mut self, slot: usize, ends: (usize, usize), act: MessageKind, bits: u64) {
        self.charge_column(slot, ends, self.column(act), bits);
    }

    /// Where a kind of message is counted among the tallies of a slot.
    pub(crate) fn column(&self, kind: MessageKind) -> usize {
        self.kinds.iter().position(|&used| used == kind).expect("the rules allow this kind of message")
    }

    #[inline]
    pub(crate) fn charge_column(&mut self, slot: usize, (from, to): (usize, usize), column: usize, bits: u64) {
        self.charge_total(bits);
        self.charge_slot(slot, column, Tally::one(bits));
        if self.rules.log_messages {
            let act = self.kinds[column];
            self.messages.push(Message { tick: self.state.tick, act, from: from as u32, to: to as u32, bits });
        }
    }

    #[inline]
    pub(crate) fn charge_total(&mut self, bits: u64) {
        self.bits += bits;
    }

    #[inline]
    pub(crate) fn charge_slot(&mut self, slot: usize, column: usize, tally: Tally) {
        self.state.sent[slot * self.kinds.len() + column] += tally;
    }

    /// Counts a probe of `bits` from each agent that is there to the oracle.
    pub fn charge_oracle(&mut self, bits: u64) {
        for total in &mut self.state.oracle_bits {
            *total += bits;
        }
        for &row in self.network.iter().flat_map(|network| &network.presence.away) {
            self.state.oracle_bits[row as usize] -= bits;
        }
    }

    /// What an algorithm may read and change. The arguments number row 0 and its first slot as the driver does.
    #[inline]
    pub(crate) fn members(&mut self, first_node: u32, first_slot: usize) -> Members<'_> {
        let State { estimates, trackers, memories, .. } = &mut self.state;
        let gradients = if self.takes_gradients { &self.descent[..] } else { &[] };
        Members { estimates, gradients, per_agent: trackers, per_edge: memories, first_node, first_slot }
    }

    /// Fails the run at the end of this tick.
    pub(crate) fn fail(&mut self, agent: usize, cause: Cause) {
        let error = TickError { tick: self.state.tick, agent, cause };
        self.pending_error = earliest(self.pending_error.take(), Some(error));
    }

    /// One sweep, which mostly spares a [`check_memory`](Self::check_memory) of each agent.
    pub(crate) fn keeps_only_finite_values(&self) -> bool {
        all_fit(&self.state.trackers, f64::MAX) && all_fit(&self.state.memories, f64::MAX)
    }

    /// Fails the run unless all that an agent keeps, over these slots too, is finite. `round` stands for the update.
    pub(crate) fn check_memory(&mut self, row: usize, slots: Range<usize>, round: u32) {
        let Layout { per_agent, per_edge, .. } = &self.layout;
        let of_agent = &self.state.trackers[row * per_agent.width..][..per_agent.width];
        let of_edges = &self.state.memories[slots.start * per_edge.width..slots.end * per_edge.width];
        if all_fit(of_agent, f64::MAX) && all_fit(of_edges, f64::MAX) {
            return;
        }
        let culprit = [(per_agent, of_agent), (per_edge, of_edges)].into_iter().find_map(|(layout, values)| {
            let index = values.iter().position(|value| !value.is_finite())?;
            Some((layout.name_at(index)?, values[index]))
        });
        // Where the estimate has overflowed too, the run has diverged, and the memory has only followed it.
        let is_estimate_sound = all_fit(&self.state.estimates[self.span(row)], self.rules.wire.limit());
        let cause = match culprit.filter(|_| is_estimate_sound) {
            Some((name, value)) => {
                let reason =
                    format!("failed in `update`: it kept {value} in `{name}`, but memory holds only finite numbers");
                Cause::Algorithm { round, reason }
            }
            None => Cause::Overflow,
        };
        self.fail(self.first_agent + row, cause);
    }

    /// After an error the cohort sits at zero and goes on answering, so that no neighbour is left waiting.
    #[inline]
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Stop>) {
        if self.error.is_none()
            && let Err((agent, cause)) = work(self)
        {
            self.error = Some(TickError { tick: self.state.tick, agent, cause });
        }
        if self.error.is_some() {
            self.state.estimates.fill(0.0);
            self.state.trackers.fill(0.0);
        }
    }

    /// Sets `descent` to `scale` times each agent's subgradient.
    #[inline]
    fn find_subgradients(&mut self, tick: u64, scale: f64) -> Result<(), Stop> {
        let occasion = Occasion { seed: self.rules.seed, tick, first_agent: self.first_agent };
        let found = self.objective.subgradients(occasion, scale, &self.state.estimates, &mut self.descent);
        found.map_err(|error| (error.agent, Cause::Function(error.reason)))
    }

    #[inline]
    fn span(&self, row: usize) -> Range<usize> {
        row * self.rules.dimension..(row + 1) * self.rules.dimension
    }

    #[inline]
    fn tracker_span(&self, row: usize) -> Range<usize> {
        let start = row * self.layout.per_agent.width;
        start..start + self.layout.tracker
    }

    fn schedule_sample(&mut self) {
        self.next_sample = self.logged_ticks.next_after(self.state.tick).min(self.last_tick);
    }

    fn sample(&mut self) {
        let mut sample = Sample {
            tick: self.state.tick,
            bits: self.bits,
            oracle_bits: self.state.oracle_bits.iter().sum(),
            mixed: self.state.estimates.clone(),
            before: std::mem::take(&mut self.before),
            averaged: self.state.averages.clone(),
        };
        if let Some(rescaling) = &self.rescaling {
            for points in [&mut sample.mixed, &mut sample.before, &mut sample.averaged] {
                rescaling.undo(points);
            }
        }
        self.samples.push(sample);
        self.gradient_counts.extend(self.layout.counted_gradients(&self.state.trackers));
        self.schedule_sample();
    }
}

fn earliest(a: Option<TickError>, b: Option<TickError>) -> Option<TickError> {
    a.into_iter().chain(b).min_by(|a, b| a.precedence().cmp(&b.precedence()))
}

#[inline(always)]
fn fits(value: f64, limit: f64) -> bool {
    value.abs() <= limit
}
