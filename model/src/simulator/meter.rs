//! Counts the simulator's messages as they are sent.

use std::sync::Arc;

use crate::{Cohort, Graph, MessageKind, Payload, Plan, Tally};

/// A graph gets a table of its slots if that takes at most so many entries a slot.
const SPARSEST_TABLE: usize = 8;

/// Which way messages go between an agent and all its neighbours.
#[derive(Clone, Copy)]
pub(super) enum Fan {
    Out,
    In,
}

/// On a dense graph, counting would cost more than gossiping. So where no message log is kept, what an agent
/// sends to or gets from all its neighbours is counted once, and spread over its edges when the window ends.
pub(super) struct Meter {
    plan: Arc<Plan>,
    defers: bool,
    /// By act and fan, then by agent; empty until used.
    deferred: [[Vec<Tally>; 2]; MessageKind::ALL.len()],
    /// By act: what everyone has sent to every neighbour.
    deferred_for_all: [Tally; MessageKind::ALL.len()],
    /// By act, then by receiver and sender: most signals go to a few agents, so they are counted close together.
    signals: [Vec<u64>; MessageKind::ALL.len()],
    /// By sender and then receiver. Empty for a sparse graph, whose lists are quick to search.
    slots: Vec<u32>,
}

impl Meter {
    pub(super) fn new(plan: Arc<Plan>) -> Self {
        let (graph, mut slots) = (&plan.graph, Vec::new());
        if graph.nodes() * graph.nodes() <= SPARSEST_TABLE * graph.slot_count() {
            slots.resize(graph.nodes() * graph.nodes(), 0);
            (0..).zip(graph.arcs()).for_each(|(slot, (from, to))| slots[from * graph.nodes() + to] = slot);
        }
        let (defers, (deferred, deferred_for_all, signals)) =
            (!plan.rules.log_messages && !plan.changes.any(), Default::default());
        Self { plan, defers, deferred, deferred_for_all, signals, slots }
    }

    #[inline]
    pub(super) fn slot(&self, from: usize, to: usize) -> usize {
        let graph = &self.plan.graph;
        self.slots.get(from * graph.nodes() + to).map_or_else(|| graph.slot(from, to), |&slot| slot as usize)
    }

    #[inline]
    pub(super) fn send(&self, cohort: &mut Cohort, (from, to): (usize, usize), act: MessageKind, bits: u64) {
        cohort.charge(self.slot(from, to), (from, to), act, bits);
    }

    #[inline]
    pub(super) fn fan(
        &mut self,
        cohort: &mut Cohort,
        graph: &Graph,
        agent: usize,
        fan: Fan,
        (act, bits): (MessageKind, u64),
    ) {
        let neighbours = graph.neighbours(agent);
        if self.defers {
            let tallies = &mut self.deferred[act as usize][fan as usize];
            if tallies.is_empty() {
                tallies.resize(graph.nodes(), Tally::default());
            }
            tallies[agent] += Tally::one(bits);
            cohort.charge_total(bits * neighbours.len() as u64);
        } else {
            neighbours.iter().for_each(|&neighbour| self.send(cohort, fan.ends(agent, neighbour), act, bits));
        }
    }

    /// Everyone sends to every neighbour.
    pub(super) fn fan_out_all(&mut self, cohort: &mut Cohort, graph: &Graph, (act, bits): (MessageKind, u64)) {
        if self.defers {
            self.deferred_for_all[act as usize] += Tally::one(bits);
            cohort.charge_total(bits * graph.slot_count() as u64);
        } else {
            graph.arcs().for_each(|ends| self.send(cohort, ends, act, bits));
        }
    }

    /// Each agent signals those on its list.
    pub(super) fn signal_all(&mut self, cohort: &mut Cohort, lists: &[Vec<u32>], act: MessageKind) {
        let bits = Payload::Signal.bits();
        if !self.defers || self.slots.is_empty() {
            return lists.iter().enumerate().for_each(|(from, list)| {
                list.iter().for_each(|&to| self.send(cohort, (from, to as usize), act, bits))
            });
        }
        let (counts, mut total) = (&mut self.signals[act as usize], 0);
        counts.resize(self.slots.len(), 0);
        for (from, list) in lists.iter().enumerate() {
            list.iter().for_each(|&to| counts[to as usize * lists.len() + from] += 1);
            total += list.len() as u64;
        }
        cohort.charge_total(bits * total);
    }

    pub(super) fn settle(&mut self, cohort: &mut Cohort) {
        let graph = &self.plan.graph;
        for act in self.plan.rules.acts() {
            let (for_all, [outward, inward]) = (
                std::mem::take(&mut self.deferred_for_all[act as usize]),
                std::mem::take(&mut self.deferred[act as usize]),
            );
            let signals = std::mem::take(&mut self.signals[act as usize]);
            if for_all.messages > 0 || outward.len() + inward.len() + signals.len() > 0 {
                for (slot, (from, to)) in graph.arcs().enumerate() {
                    let signalled = signals
                        .get(to * graph.nodes() + from)
                        .map(|&messages| Tally { messages, bits: messages * Payload::Signal.bits() });
                    let parts = [Some(&for_all), outward.get(from), inward.get(to), signalled.as_ref()];
                    cohort.charge_slot(slot, act, parts.into_iter().flatten().copied().sum());
                }
            }
        }
    }
}

impl Fan {
    fn ends(self, agent: usize, neighbour: u32) -> (usize, usize) {
        match self {
            Self::Out => (agent, neighbour as usize),
            Self::In => (neighbour as usize, agent),
        }
    }
}
