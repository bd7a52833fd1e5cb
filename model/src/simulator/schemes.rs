//! One tick of each scheme, on the whole matrix.

use std::sync::Arc;

use super::meter::{Fan, Meter};
use crate::{Act, Cohort, Cue, Graph, Payload, Plan, Scheme, dissent};

pub(super) struct Gossip {
    pub(super) cohort: Cohort,
    meter: Meter,
    probe_bits: u64,
    width: usize,
    /// One row an agent. A row is current only if it was written in this tick.
    probes: Vec<f64>,
    /// S_i, by agent.
    farthest: Vec<Vec<u32>>,
    acks: Vec<Option<u32>>,
}

impl Gossip {
    pub(super) fn new(plan: Arc<Plan>, cohort: Cohort) -> Self {
        let (agents, probe) = (plan.graph.nodes(), cohort.probe(0));
        let width = probe.values().len();
        Self {
            cohort,
            meter: Meter::new(plan),
            probe_bits: probe.bits(),
            width,
            probes: vec![0.0; agents * width],
            farthest: vec![Vec::new(); agents],
            acks: vec![None; agents],
        }
    }

    /// Turns X(t - 1) into W(t).
    pub(super) fn average(&mut self, graph: &Graph, cue: Cue) {
        match (cue, self.cohort.rules().scheme) {
            (Cue::Call { waker, partner }, _) => self.exchange(waker, partner),
            (Cue::Poll { waker }, _) => self.local_max(graph, waker),
            (Cue::Everyone, Scheme::GlobalMax) => self.global_max(graph),
            (Cue::Everyone, Scheme::Metropolis) => self.metropolis(graph),
            (Cue::Everyone, _) => self.load_balancing(graph),
        }
    }

    pub(super) fn settle(&mut self) {
        self.meter.settle(&mut self.cohort);
    }

    fn local_max(&mut self, graph: &Graph, waker: usize) {
        self.meter.fan(&mut self.cohort, graph, waker, Fan::Out, Act::Wake, Payload::Signal.bits());
        self.meter.fan(&mut self.cohort, graph, waker, Fan::In, Act::Probe, self.probe_bits);
        for agent in graph.neighbours(waker).iter().map(|&agent| agent as usize).chain([waker]) {
            self.cohort.write_probes(agent..agent + 1, &mut self.probes[agent * self.width..][..self.width]);
        }
        self.find_farthest(graph, waker);
        let partner = self.farthest[waker][0] as usize;
        self.meter.send(&mut self.cohort, (waker, partner), Act::Offer, self.probe_bits);
        self.mix_probes(waker, partner);
    }

    fn global_max(&mut self, graph: &Graph) {
        self.cohort.write_probes(0..graph.nodes(), &mut self.probes);
        self.cohort.charge_oracle(self.probe_bits);
        let (i, j) = dissent::max_edge(graph, &self.probes);
        self.exchange(i, j);
    }

    fn load_balancing(&mut self, graph: &Graph) {
        let (seed, tick, signal) = (self.cohort.rules().seed, self.cohort.tick(), Payload::Signal.bits());
        self.cohort.write_probes(0..graph.nodes(), &mut self.probes);
        for i in 0..graph.nodes() {
            self.meter.fan(&mut self.cohort, graph, i, Fan::Out, Act::Probe, self.probe_bits);
            self.find_farthest(graph, i);
        }
        let mut mutual = Vec::new();
        for (i, requested) in self.farthest.iter().enumerate() {
            mutual.clear();
            for &j in requested {
                self.meter.send(&mut self.cohort, (i, j as usize), Act::Request, signal);
                if self.farthest[j as usize].binary_search(&(i as u32)).is_ok() {
                    mutual.push(j);
                }
            }
            self.acks[i] = dissent::acked(seed, tick, i, &mutual);
        }
        for i in 0..graph.nodes() {
            let Some(j) = self.acks[i].map(|j| j as usize) else { continue };
            self.meter.send(&mut self.cohort, (i, j), Act::Ack, signal);
            if i < j && self.acks[j] == Some(i as u32) {
                self.mix_probes(i, j);
            }
        }
    }

    fn metropolis(&mut self, graph: &Graph) {
        self.cohort.write_probes(0..graph.nodes(), &mut self.probes);
        let probe = |agent: usize| &self.probes[agent * self.width..][..self.width];
        for i in 0..graph.nodes() {
            self.meter.fan(&mut self.cohort, graph, i, Fan::Out, Act::Probe, self.probe_bits);
            for j in graph.neighbours(i).iter().map(|&j| j as usize) {
                self.cohort.mix(i, dissent::metropolis_weight(graph.degree(i), graph.degree(j)), probe(i), probe(j));
            }
        }
    }

    fn find_farthest(&mut self, graph: &Graph, agent: usize) {
        let probe = |agent: usize| &self.probes[agent * self.width..][..self.width];
        let dissents = graph.neighbours(agent).iter().map(|&j| (j, dissent::between(probe(agent), probe(j as usize))));
        dissent::farthest(dissents, &mut self.farthest[agent]);
    }

    /// A pair averages with the estimates that it probed with.
    fn mix_probes(&mut self, i: usize, j: usize) {
        let probe = |agent: usize| &self.probes[agent * self.width..][..self.width];
        self.cohort.mix(i, Cohort::HALF, probe(i), probe(j));
        self.cohort.mix(j, Cohort::HALF, probe(j), probe(i));
    }

    /// `i` offers, `j` replies, and the two average.
    fn exchange(&mut self, i: usize, j: usize) {
        let (offer, reply) = (self.cohort.tell(i), self.cohort.tell(j));
        self.meter.send(&mut self.cohort, (i, j), Act::Offer, offer.bits());
        self.meter.send(&mut self.cohort, (j, i), Act::Reply, reply.bits());
        self.cohort.mix(i, Cohort::HALF, offer.values(), reply.values());
        self.cohort.mix(j, Cohort::HALF, reply.values(), offer.values());
    }
}
