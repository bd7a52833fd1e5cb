//! Counts the simulator's messages as they are sent.

use std::sync::Arc;

use crate::{Act, Cohort, Graph, Plan, Tally};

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
    deferred: [[Vec<Tally>; 2]; Act::ALL.len()],
    /// By act: what everyone has sent to every neighbour.
    deferred_for_all: [Tally; Act::ALL.len()],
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
        let (defers, (deferred, deferred_for_all)) =
            (!plan.rules.log_messages && !plan.changes.any(), Default::default());
        Self { plan, defers, deferred, deferred_for_all, slots }
    }

    #[inline]
    pub(super) fn slot(&self, from: usize, to: usize) -> usize {
        let graph = &self.plan.graph;
        self.slots.get(from * graph.nodes() + to).map_or_else(|| graph.slot(from, to), |&slot| slot as usize)
    }

    #[inline]
    pub(super) fn send(&self, cohort: &mut Cohort, (from, to): (usize, usize), act: Act, bits: u64) {
        cohort.charge(self.slot(from, to), (from, to), act, bits);
    }

    #[inline]
    pub(super) fn fan(&mut self, cohort: &mut Cohort, graph: &Graph, agent: usize, fan: Fan, (act, bits): (Act, u64)) {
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
    pub(super) fn fan_out_all(&mut self, cohort: &mut Cohort, graph: &Graph, (act, bits): (Act, u64)) {
        if self.defers {
            self.deferred_for_all[act as usize] += Tally::one(bits);
            cohort.charge_total(bits * graph.slot_count() as u64);
        } else {
            graph.arcs().for_each(|ends| self.send(cohort, ends, act, bits));
        }
    }

    pub(super) fn settle(&mut self, cohort: &mut Cohort) {
        let graph = &self.plan.graph;
        for act in self.plan.rules.acts() {
            let (for_all, [outward, inward]) = (
                std::mem::take(&mut self.deferred_for_all[act as usize]),
                std::mem::take(&mut self.deferred[act as usize]),
            );
            if for_all.messages > 0 || outward.len() + inward.len() > 0 {
                for (slot, (from, to)) in graph.arcs().enumerate() {
                    cohort.charge_slot(
                        slot,
                        act,
                        [Some(&for_all), outward.get(from), inward.get(to)].into_iter().flatten().copied().sum(),
                    );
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
