//! A wake does not depend on any estimate. So it leaves as soon as it is the next thing to cross its edge, mostly in
//! one packet with the message before it. The neighbour reads it when it gets to that tick.

use std::collections::VecDeque;

use crate::algorithm::Route;
use crate::rules::{Phase, Step};
use crate::{Cohort, Form, MessageKind};

pub(super) struct EarlyWakes {
    /// By slot, one entry for each tick of the window that is still to use the edge: that tick, if this agent wakes
    /// in it. It has no slots unless the algorithm has wakes.
    ahead: Vec<VecDeque<Option<u64>>>,
    /// The last phase in which the waker may send, and the last in which another agent may.
    last_of_waker: usize,
    last_of_others: usize,
}

impl EarlyWakes {
    pub(super) fn new(phases: &[Phase], degree: usize) -> Self {
        let last_on = |route| {
            let sends = |phase: &Phase| phase.route == route && (phase.kind.is_some() || phase.has_tracker);
            phases.iter().rposition(sends).unwrap_or(0)
        };
        let slots = if phases[0].step == Step::Wake { degree } else { 0 };
        Self {
            ahead: vec![VecDeque::new(); slots],
            last_of_waker: last_on(Route::FromWaker),
            last_of_others: last_on(Route::ToWaker),
        }
    }

    pub(super) fn is_used(&self) -> bool {
        !self.ahead.is_empty()
    }

    /// Notes that the window's next tick for this agent uses these slots.
    pub(super) fn expect(&mut self, tick: u64, is_waker: bool, slots: impl Iterator<Item = usize>) {
        for slot in slots {
            self.ahead[slot].push_back(is_waker.then_some(tick));
        }
    }

    pub(super) fn is_last_to_send(&self, phase: usize, is_waker: bool) -> bool {
        self.is_used() && phase == if is_waker { self.last_of_waker } else { self.last_of_others }
    }

    /// The agent has nothing more to send over the edge before the next tick that uses it. Gives that tick, if its
    /// wake is this agent's to send.
    pub(super) fn release(&mut self, slot: usize) -> Option<u64> {
        self.ahead[slot].pop_front().flatten()
    }

    /// A wake is charged in its own tick, however early it left.
    pub(super) fn charge(cohort: &mut Cohort, slot: usize, ends: (usize, usize)) {
        cohort.charge(slot, ends, MessageKind::Wake, Form::Signal.bits());
    }
}
