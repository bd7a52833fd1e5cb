//! Counts the simulator's messages as they are sent.

use std::sync::Arc;

use crate::{Act, Cohort, Graph, Plan, Tally};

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
}

impl Meter {
    pub(super) fn new(plan: Arc<Plan>) -> Self {
        Self { defers: !plan.rules.log_messages && !plan.changes.any(), plan, deferred: Default::default() }
    }

    #[inline]
    pub(super) fn send(&self, cohort: &mut Cohort, (from, to): (usize, usize), act: Act, bits: u64) {
        cohort.charge(self.plan.graph.slot(from, to), (from, to), act, bits);
    }

    #[inline]
    pub(super) fn fan(&mut self, cohort: &mut Cohort, graph: &Graph, agent: usize, fan: Fan, act: Act, bits: u64) {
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

    pub(super) fn settle(&mut self, cohort: &mut Cohort) {
        let graph = &self.plan.graph;
        for act in Act::ALL {
            for fan in [Fan::Out, Fan::In] {
                let tallies = self.deferred[act as usize][fan as usize].iter_mut().map(std::mem::take);
                for (agent, tally) in tallies.enumerate().filter(|(_, tally)| tally.messages > 0) {
                    for &neighbour in graph.neighbours(agent) {
                        let (from, to) = fan.ends(agent, neighbour);
                        cohort.charge_slot(graph.slot(from, to), act, tally);
                    }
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
