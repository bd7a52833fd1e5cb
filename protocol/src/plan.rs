//! A run, less its functions: those belong to the agents.

use std::borrow::Cow;

use dissent_numerics::graph::Changes;
use dissent_numerics::{Graph, draws};

use crate::Rules;
use crate::algorithm::Clock;

/// Who may talk to whom, and when.
#[derive(Clone, Debug, PartialEq)]
pub struct Topology {
    /// Every edge that is ever up.
    pub graph: Graph,
    /// Which of them are up at each tick.
    pub changes: Changes,
    /// P_ij of Randomized Gossip, by slot, all above 0. With none, neighbours are equally likely.
    pub probabilities: Vec<f64>,
}

impl From<Graph> for Topology {
    fn from(graph: Graph) -> Self {
        Self { graph, changes: Changes::default(), probabilities: Vec::new() }
    }
}

/// What the logged rows have of the agent that does worst on the test set.
#[derive(Clone, Copy, Debug, Default)]
pub struct WorstTests {
    pub accuracy: bool,
    pub loss: bool,
    /// With these, only the multiples of the first tick have it, and the second.
    pub only_at: Option<[u64; 2]>,
}

impl WorstTests {
    pub fn are_due(self, tick: u64) -> bool {
        (self.accuracy || self.loss)
            && self.only_at.is_none_or(|[every, last]| tick.is_multiple_of(every) || tick == last)
    }
}

/// All that decides a run, but for the agents' functions and their starting estimates.
#[derive(Clone, Debug)]
pub struct Plan {
    pub rules: Rules,
    /// Every edge that is ever up.
    pub graph: Graph,
    /// Which of them are up at each tick.
    pub changes: Changes,

    /// Whether the logged rows have the gap of the worst agent.
    pub logs_worst_gap: bool,
    pub worst_tests: WorstTests,
    /// As in the [`Topology`].
    pub probabilities: Vec<f64>,
}

impl Plan {
    pub fn new(rules: Rules, Topology { graph, changes, probabilities }: Topology) -> Self {
        let rules = Rules { agents: graph.nodes(), ..rules };
        Self { rules, graph, changes, probabilities, logs_worst_gap: false, worst_tests: WorstTests::default() }
    }

    /// The rules as one agent is told them, with only its own part of the network.
    pub fn rules_of(&self, agent: usize) -> Rules {
        let network = self.rules.network.as_ref().map(|network| network.of_agent(&self.graph, agent));
        Rules { network, ..self.rules.clone() }
    }

    /// The edges that are up at a tick, whether or not their agents are away.
    #[inline]
    pub fn graph_at(&self, tick: u64) -> Cow<'_, Graph> {
        self.changes.apply(&self.graph, tick)
    }

    /// Who wakes and whom it calls, where `graph` is that of the tick and `draw` gives its words. It never depends on
    /// the estimates, so it is known far ahead. An agent that has no neighbour sleeps on.
    #[inline(always)]
    pub fn waker_and_called(
        &self,
        clock: Clock,
        graph: &Graph,
        draw: impl FnOnce() -> [u64; 2],
    ) -> (Option<u32>, Option<u32>) {
        if clock == Clock::Everyone {
            return (None, None);
        }
        let [who, whom] = draw();
        let waker = draws::below(who, graph.nodes());
        let called = match (graph.neighbours(waker), &self.probabilities[..]) {
            ([], _) => return (None, None),
            _ if clock == Clock::OneAgent => None,
            (neighbours, []) => Some(neighbours[draws::below(whom, neighbours.len())]),
            (neighbours, _) => Some(self.weighted_partner(waker, neighbours, whom)),
        };
        (Some(waker as u32), called)
    }

    /// The probabilities of edges that are down are shared out among the rest.
    fn weighted_partner(&self, waker: usize, neighbours: &[u32], word: u64) -> u32 {
        let chance = |&neighbour: &u32| self.probabilities[self.graph.slot(waker, neighbour as usize)];
        let mut left = draws::unit(word) * neighbours.iter().map(chance).sum::<f64>();
        let passed = neighbours.iter().take_while(|neighbour| {
            left -= chance(neighbour);
            left >= 0.0
        });
        neighbours[passed.count().min(neighbours.len() - 1)]
    }
}
