//! What agents do to their own state: all of it, for both engines.

mod exchange;
mod step;

use std::ops::Range;
use std::sync::Arc;

use crate::wire::Sketcher;
use crate::{Message, MessageKind, Objective, Rules, Sample, State, Tally, TickError, Window};

/// Consecutive agents and their functions. Within a cohort an agent is a `row`, counted from 0.
///
/// The order of calls is [`begin`](Self::begin); then for each tick [`open`](Self::open), any messages and
/// [`close`](Self::close); then [`end`](Self::end). Within a tick, an agent makes all that it will send
/// before it mixes in anything that it heard.
pub struct Cohort {
    rules: Rules,
    first_agent: usize,
    objective: Arc<dyn Objective>,
    state: State,
    /// Where each act is counted among the tallies of a slot.
    columns: [usize; MessageKind::ALL.len()],
    acts: usize,
    bits: u64,
    last_tick: u64,
    next_sample: u64,
    samples: Vec<Sample>,
    messages: Vec<Message>,
    fault: Option<TickError>,
    descent: Vec<f64>,
    /// X(t - 1), in a tick that is sampled.
    before: Vec<f64>,
    sketcher: Sketcher,
}

impl Cohort {
    pub fn new(rules: Rules, first_agent: usize, objective: Arc<dyn Objective>, state: State) -> Self {
        let acts = rules.acts();
        Self {
            columns: MessageKind::ALL.map(|act| acts.iter().position(|&used| used == act).unwrap_or(usize::MAX)),
            acts: acts.len(),
            bits: state.total_sent().bits,
            last_tick: state.tick,
            next_sample: 0,
            samples: Vec::new(),
            messages: Vec::new(),
            fault: None,
            before: Vec::new(),
            sketcher: Sketcher::default(),
            descent: vec![0.0; state.estimates.len()],
            rules,
            first_agent,
            objective,
            state,
        }
    }

    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    /// The tick under way.
    #[inline]
    pub fn tick(&self) -> u64 {
        self.state.tick
    }

    pub(crate) fn has_fault(&self) -> bool {
        self.fault.is_some()
    }

    /// Begins a window that ends with `last_tick`.
    pub fn begin(&mut self, last_tick: u64) {
        self.last_tick = last_tick;
        self.schedule_sample();
    }

    #[inline]
    pub fn open(&mut self) {
        self.state.tick += 1;
        if self.state.tick == 1 && self.rules.tracks() {
            self.attempt(|cohort| cohort.track(1));
        }
        if self.state.tick == self.next_sample {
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
        if self.state.tick == self.next_sample {
            self.sample();
        }
        self.attempt(|cohort| cohort.step(alpha));
    }

    /// Takes ticks with no messages, up to and including `tick`.
    pub fn coast(&mut self, tick: u64) {
        while self.state.tick < tick {
            self.open();
            self.close();
        }
    }

    pub fn end(&mut self) -> Result<Window, TickError> {
        let (samples, mut messages) = (std::mem::take(&mut self.samples), std::mem::take(&mut self.messages));
        messages.sort_unstable();
        match &self.fault {
            Some(fault) => Err(fault.clone()),
            None => Ok(Window { state: self.state.clone(), samples, messages }),
        }
    }

    /// Counts a message as it is sent over `slot`, from one agent id to another.
    #[inline]
    pub fn charge(&mut self, slot: usize, (from, to): (usize, usize), act: MessageKind, bits: u64) {
        self.charge_total(bits);
        self.charge_slot(slot, act, Tally::one(bits));
        if self.rules.log_messages {
            self.messages.push(Message { tick: self.state.tick, act, from: from as u32, to: to as u32, bits });
        }
    }

    #[inline]
    pub(crate) fn charge_total(&mut self, bits: u64) {
        self.bits += bits;
    }

    #[inline]
    pub(crate) fn charge_slot(&mut self, slot: usize, act: MessageKind, tally: Tally) {
        self.state.sent[slot * self.acts..][..self.acts][self.columns[act as usize]] += tally;
    }

    /// Counts a probe of `bits` from each agent to the oracle.
    pub fn charge_oracle(&mut self, bits: u64) {
        self.state.oracle_bits.iter_mut().for_each(|total| *total += bits);
    }

    #[inline]
    fn span(&self, row: usize) -> Range<usize> {
        row * self.rules.dimension..(row + 1) * self.rules.dimension
    }

    fn schedule_sample(&mut self) {
        self.next_sample = self.rules.next_sample(self.state.tick, self.last_tick);
    }

    fn sample(&mut self) {
        self.samples.push(Sample {
            tick: self.state.tick,
            bits: self.bits,
            oracle_bits: self.state.oracle_bits.iter().sum(),
            mixed: self.state.estimates.clone(),
            before: std::mem::take(&mut self.before),
            averaged: self.state.averages.clone(),
        });
        self.schedule_sample();
    }
}
