//! Everything that some agents remember between two ticks.

use std::ops::Range;

use dissent_numerics::Graph;
use serde::{Deserialize, Serialize};

use crate::{Rules, Tally};

/// The state of consecutive agents. Each field has one part per agent, or one part a [slot](Graph::slots).
/// A field that the rules have no use for is empty. A [`NetworkModel`](crate::NetworkModel) adds values of its own to
/// each row of `gradients` and of `memories`, from tick 1 on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    /// The last tick that was taken.
    pub tick: u64,
    /// X, by agent.
    pub estimates: Vec<f64>,
    /// The step-weighted time average of W, by agent.
    pub averages: Vec<f64>,
    /// The sum of the steps so far, if the average is kept.
    pub step_sum: f64,
    /// By agent, what it keeps track of: y_i under gradient tracking, h_i under drift correction, or the count of its
    /// gradients under local solves, and then the values that its algorithm keeps.
    pub trackers: Vec<f64>,
    /// By agent, the gradient that y_i last took in. Both are 0 until tick 1.
    pub gradients: Vec<f64>,
    /// By slot, what its sender remembers of the edge: under quantization what it last told and last heard, in the
    /// adaptive code how those last changed, and then the values that its algorithm keeps per edge.
    pub memories: Vec<f64>,
    /// What the oracle has read, by agent.
    pub oracle_bits: Vec<u64>,
    /// What was sent, by slot and then by each of [`Rules::acts`].
    pub sent: Vec<Tally>,
}

impl State {
    /// The state before tick 1, from X(0).
    pub fn initial(rules: &Rules, start: Vec<f64>, slots: usize) -> Self {
        let agents = start.len() / rules.dimension;
        let [averages, trackers, gradients, memories] =
            Self::lengths(rules, agents, slots).map(|length| vec![0.0; length]);
        let oracle_bits = vec![0; agents];
        let sent = vec![Tally::default(); slots * rules.acts().len()];
        Self { tick: 0, estimates: start, averages, step_sum: 0.0, trackers, gradients, memories, oracle_bits, sent }
    }

    /// Those of the averages, the trackers, the gradients and the memories.
    fn lengths(rules: &Rules, agents: usize, slots: usize) -> [usize; 4] {
        let layout = rules.layout();
        let averaged = if rules.time_average { rules.dimension } else { 0 };
        [agents * averaged, agents * layout.per_agent.width, agents * layout.tracker, slots * layout.per_edge.width]
    }

    /// Whether the fields have the lengths that so many agents and slots need, and hold finite numbers.
    pub fn fits(&self, rules: &Rules, agents: usize, slots: usize) -> bool {
        self.fits_with(rules, agents, slots, [0, 0])
    }

    /// The last argument tells how many values the network adds for each agent, and for each slot.
    pub(crate) fn fits_with(
        &self,
        rules: &Rules,
        agents: usize,
        slots: usize,
        [of_agent, of_slot]: [usize; 2],
    ) -> bool {
        let [averages, trackers, gradients, memories] = Self::lengths(rules, agents, slots);
        let holds =
            |(field, count): (&Vec<f64>, usize)| field.len() == count && field.iter().all(|value| value.is_finite());
        holds((&self.estimates, agents * rules.dimension))
            && [&self.averages, &self.trackers, &self.gradients, &self.memories]
                .into_iter()
                .zip([averages, trackers, gradients + agents * of_agent, memories + slots * of_slot])
                .all(holds)
            && self.step_sum.is_finite()
            && self.oracle_bits.len() == agents
            && self.sent.len() == slots * rules.acts().len()
    }

    /// One agent's part of the state of everybody.
    pub fn of_agent(&self, graph: &Graph, agent: usize) -> Self {
        fn part<T: Clone>(field: &[T], parts: usize, wanted: Range<usize>) -> Vec<T> {
            let size = field.len() / parts;
            field[wanted.start * size..wanted.end * size].to_vec()
        }
        let agents = graph.nodes();
        let slots = graph.slot_count();
        Self {
            tick: self.tick,
            estimates: part(&self.estimates, agents, agent..agent + 1),
            averages: part(&self.averages, agents, agent..agent + 1),
            step_sum: self.step_sum,
            trackers: part(&self.trackers, agents, agent..agent + 1),
            gradients: part(&self.gradients, agents, agent..agent + 1),
            memories: part(&self.memories, slots, graph.slots(agent)),
            oracle_bits: part(&self.oracle_bits, agents, agent..agent + 1),
            sent: part(&self.sent, slots, graph.slots(agent)),
        }
    }

    /// Adds the next agent's part.
    pub(crate) fn append(&mut self, next: Self) {
        self.tick = next.tick;
        self.step_sum = next.step_sum;
        self.averages.extend(next.averages);
        self.trackers.extend(next.trackers);
        self.gradients.extend(next.gradients);
        self.memories.extend(next.memories);
        self.estimates.extend(next.estimates);
        self.oracle_bits.extend(next.oracle_bits);
        self.sent.extend(next.sent);
    }

    /// All that these agents have sent.
    pub fn total_sent(&self) -> Tally {
        self.sent.iter().copied().sum()
    }

    /// How many gradients these agents have evaluated, for their steps and their local solves.
    pub fn gradient_count(&self, rules: &Rules) -> u64 {
        let counted = rules.layout().counted_gradients(&self.trackers);
        counted.unwrap_or_else(|| rules.method.gradient_count(self.estimates.len() / rules.dimension, self.tick))
    }

    /// What each agent has been sent.
    pub fn received(&self, graph: &Graph) -> Vec<Tally> {
        let mut received = vec![Tally::default(); graph.nodes()];
        for ((_, to), sent) in graph.arcs().zip(self.sent.chunks_exact(self.sent.len() / graph.slot_count())) {
            received[to] += sent.iter().copied().sum();
        }
        received
    }
}
