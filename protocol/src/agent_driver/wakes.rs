//! A wake does not depend on any estimate. So it leaves as soon as it is the next thing to cross its edge, mostly in
//! one packet with the message before it. The neighbour reads it when it gets to that tick.

use std::collections::VecDeque;

use crate::cohort::Charge;
use crate::rules::{LastToSend, Phase};
use crate::{Arrival, Cohort, Form, MessageKind};

pub(super) struct EarlyWakes {
    /// By slot, one entry for each tick of the window that is still to use the edge: that tick, if this agent wakes
    /// in it.
    ahead: Vec<VecDeque<Option<u64>>>,
    /// By slot: how many copies were lost of the wake that left last.
    losses: Vec<u64>,
    /// Empty unless the algorithm has wakes.
    last_to_send: Option<LastToSend>,
}

impl EarlyWakes {
    pub(super) fn new(phases: &[Phase], degree: usize) -> Self {
        Self { ahead: vec![VecDeque::new(); degree], losses: vec![0; degree], last_to_send: LastToSend::of(phases) }
    }

    pub(super) fn is_used(&self) -> bool {
        self.last_to_send.is_some()
    }

    /// Notes that the window's next tick for this agent uses these slots.
    pub(super) fn expect(&mut self, tick: u64, is_waker: bool, slots: impl Iterator<Item = usize>) {
        for slot in slots {
            self.ahead[slot].push_back(is_waker.then_some(tick));
        }
    }

    pub(super) fn is_last_to_send(&self, phase: usize, is_waker: bool) -> bool {
        self.last_to_send.is_some_and(|last| phase == if is_waker { last.waker } else { last.others })
    }

    /// The agent has nothing more to send over the edge before the next tick that uses it. Gives that tick, if its
    /// wake is this agent's to send.
    pub(super) fn release(&mut self, slot: usize) -> Option<u64> {
        self.ahead[slot].pop_front().flatten()
    }

    /// By the modelled clock a wake leaves when its link is free, even if it had to wait for its window.
    pub(super) fn send(&mut self, cohort: &mut Cohort, slot: usize) -> Arrival {
        let (arrival, losses) = cohort.enqueue(slot, 0.0, Form::Signal.bits());
        self.losses[slot] = losses;
        arrival
    }

    /// A wake is charged in its own tick, however early it left.
    pub(super) fn charge(&self, cohort: &mut Cohort, slot: usize, ends: (usize, usize)) {
        let charge = Charge { slot, ends, column: cohort.column(MessageKind::Wake), bits: Form::Signal.bits() };
        cohort.charge_copies(charge, self.losses[slot]);
    }
}
