//! One tick of each scheme, on the whole matrix.

use std::sync::Arc;

use super::meter::{Fan, Meter};
use super::ranking::Ranking;
use crate::simd::widest;
use crate::{Activation, Cohort, Graph, MessageKind, Payload, Plan, Scheme, dissent};

pub(super) struct Gossip {
    pub(super) cohort: Cohort,
    meter: Meter,
    /// The act of a probe, and its bits.
    probe: (MessageKind, u64),
    width: usize,
    /// One row an agent. A row is current only if it was written in this tick.
    probes: Vec<f64>,
    /// S_i, by agent.
    farthest: Vec<Vec<u32>>,
    acks: Vec<Option<u32>>,
    ranking: Option<Ranking>,
}

impl Gossip {
    pub(super) fn new(plan: Arc<Plan>, mut cohort: Cohort) -> Self {
        let (agents, probe) = (plan.graph.nodes(), cohort.probe(0));
        let width = probe.values().len();
        let ranks = width == 1 && plan.rules.scheme == Scheme::LoadBalancing && !plan.changes.any();
        Self {
            cohort,
            probe: (plan.rules.probe(), probe.bits()),
            width,
            probes: vec![0.0; agents * width],
            farthest: vec![Vec::new(); agents],
            acks: vec![None; agents],
            ranking: ranks.then(|| Ranking::where_it_pays(&plan.graph)).flatten(),
            meter: Meter::new(plan),
        }
    }

    /// Turns X(t - 1) into W(t).
    pub(super) fn average(&mut self, graph: &Graph, cue: Activation) {
        match (cue, self.cohort.rules().scheme) {
            (Activation::Call { waker, partner }, _) => self.randomized(waker, partner),
            (Activation::Poll { waker }, _) => self.local_max(graph, waker),
            (Activation::Everyone, Scheme::GlobalMax) => self.global_max(graph),
            (Activation::Everyone, Scheme::Metropolis) => self.metropolis(graph),
            (Activation::Everyone, _) => self.load_balancing(graph),
        }
    }

    pub(super) fn settle(&mut self) {
        self.meter.settle(&mut self.cohort);
    }

    /// A plain offer and reply are the same as probes, and those need no memory of their own.
    fn randomized(&mut self, waker: usize, partner: usize) {
        if self.cohort.rules().probes_suffice() {
            for (ends, act) in [((waker, partner), MessageKind::Offer), ((partner, waker), MessageKind::Reply)] {
                self.probe_one(ends.0);
                self.meter.send(&mut self.cohort, ends, act, self.probe.1);
            }
        }
        self.pair_up(waker, partner);
    }

    fn local_max(&mut self, graph: &Graph, waker: usize) {
        self.meter.fan(&mut self.cohort, graph, waker, Fan::Out, (MessageKind::Wake, Payload::Signal.bits()));
        self.meter.fan(&mut self.cohort, graph, waker, Fan::In, self.probe);
        // One sweep over all scalars is quicker than picking out many of them.
        if self.cohort.rules().dimension == 1 && graph.nodes() < 16 * graph.degree(waker) {
            self.probe_everyone();
        } else {
            graph
                .neighbours(waker)
                .iter()
                .map(|&agent| agent as usize)
                .chain([waker])
                .for_each(|agent| self.probe_one(agent));
        }
        self.find_farthest(graph, waker);
        let partner = self.farthest[waker][0] as usize;
        if self.cohort.rules().probes_suffice() {
            self.meter.send(&mut self.cohort, (waker, partner), MessageKind::Offer, self.probe.1);
        }
        self.pair_up(waker, partner);
    }

    fn global_max(&mut self, graph: &Graph) {
        self.probe_everyone();
        self.cohort.charge_oracle(self.probe.1);
        let (i, j) = dissent::max_edge(graph, &self.probes);
        self.exchange(i, j);
    }

    fn load_balancing(&mut self, graph: &Graph) {
        let (seed, tick, signal) = (self.cohort.rules().seed, self.cohort.tick(), Payload::Signal.bits());
        self.probe_everyone();
        self.meter.fan_out_all(&mut self.cohort, graph, self.probe);
        match &mut self.ranking {
            Some(ranking) => ranking.find_farthest(graph, &self.probes, &mut self.farthest),
            None => (0..graph.nodes()).for_each(|agent| self.find_farthest(graph, agent)),
        }
        self.meter.signal_all(&mut self.cohort, &self.farthest, MessageKind::Request);
        let mut mutual = Vec::new();
        for (i, requested) in self.farthest.iter().enumerate() {
            let is_mutual = |&&j: &&u32| holds(&self.farthest[j as usize], i as u32);
            if let [only] = &requested[..] {
                self.acks[i] = Some(only).filter(is_mutual).copied();
            } else {
                mutual.clear();
                mutual.extend(requested.iter().filter(is_mutual));
                self.acks[i] = dissent::acked(seed, tick, i, &mutual);
            }
        }
        for i in 0..graph.nodes() {
            let Some(j) = self.acks[i].map(|j| j as usize) else { continue };
            self.meter.send(&mut self.cohort, (i, j), MessageKind::Ack, signal);
            if i < j && self.acks[j] == Some(i as u32) {
                self.pair_up(i, j);
            }
        }
    }

    fn metropolis(&mut self, graph: &Graph) {
        self.probe_everyone();
        self.meter.fan_out_all(&mut self.cohort, graph, self.probe);
        let probe = |agent: usize| &self.probes[agent * self.width..][..self.width];
        for (i, j) in graph.arcs() {
            self.cohort.mix(i, dissent::metropolis_weight(graph.degree(i), graph.degree(j)), probe(i), probe(j));
        }
    }

    fn probe_one(&mut self, agent: usize) {
        self.cohort.write_probes(agent..agent + 1, &mut self.probes[agent * self.width..][..self.width]);
    }

    fn probe_everyone(&mut self) {
        widest(
            #[inline(always)]
            || self.cohort.write_probes(0..self.acks.len(), &mut self.probes),
        );
    }

    fn find_farthest(&mut self, graph: &Graph, agent: usize) {
        dissent::farthest_neighbours(graph, &self.probes, agent, &mut self.farthest[agent]);
    }

    /// Two agents that have probed each other average.
    fn pair_up(&mut self, i: usize, j: usize) {
        if !self.cohort.rules().probes_suffice() {
            return self.exchange(i, j);
        }
        let probe = |agent: usize| &self.probes[agent * self.width..][..self.width];
        self.cohort.average_values(i, probe(i), probe(j));
        self.cohort.average_values(j, probe(j), probe(i));
        self.exchange_trackers(i, j);
    }

    /// `i` offers, `j` replies, and the two average.
    fn exchange(&mut self, i: usize, j: usize) {
        let (there, back) = (self.meter.slot(i, j), self.meter.slot(j, i));
        let (offer, reply) = (self.cohort.tell(i, there), self.cohort.tell(j, back));
        self.cohort.charge(there, (i, j), MessageKind::Offer, offer.bits());
        self.cohort.charge(back, (j, i), MessageKind::Reply, reply.bits());
        self.cohort.average(i, there, &offer, &reply);
        self.cohort.average(j, back, &reply, &offer);
        self.exchange_trackers(i, j);
    }

    fn exchange_trackers(&mut self, i: usize, j: usize) {
        let Some((of_i, of_j)) = self.cohort.tracker(i).zip(self.cohort.tracker(j)) else { return };
        for (ends, told, heard) in [((i, j), &of_i, &of_j), ((j, i), &of_j, &of_i)] {
            self.meter.send(&mut self.cohort, ends, MessageKind::Tracker, told.bits());
            self.cohort.average_trackers(ends.0, told, heard);
        }
    }
}

/// `agents` rise, and are nearly always just one.
#[inline(always)]
fn holds(agents: &[u32], agent: u32) -> bool {
    if let [only] = agents { *only == agent } else { agents.binary_search(&agent).is_ok() }
}
