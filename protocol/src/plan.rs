//! A run, less its functions: those belong to the agents.

use std::borrow::Cow;

use dissent_numerics::graph::Changes;
use dissent_numerics::{Draws, Graph, draws};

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

/// All that decides a run, but for the agents' functions and their starting estimates.
#[derive(Clone, Debug)]
pub struct Plan {
    /// What every agent follows.
    pub rules: Rules,
    /// Every edge that is ever up.
    pub graph: Graph,
    /// Which of them are up at each tick.
    pub changes: Changes,

    /// Whether the logged rows have the gap of the worst agent.
    pub logs_worst_gap: bool,
    /// Whether they have its accuracy on the test set.
    pub logs_worst_test_accuracy: bool,
    /// As in the [`Topology`].
    pub probabilities: Vec<f64>,
}

/// What sets a tick going.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activation {
    /// An agent wakes and calls one neighbour.
    Call {
        /// The agent that wakes.
        waker: usize,
        /// The neighbour that it calls.
        partner: usize,
    },
    /// An agent wakes and may talk to all its neighbours. Under any clock, it may have none.
    Poll {
        /// The agent that wakes.
        waker: usize,
    },
    /// Every agent has a part.
    Everyone,
}

impl Activation {
    /// Who wakes, and whom it calls. An agent that has no neighbour in `graph` sleeps on.
    #[inline(always)]
    pub(crate) fn waker_and_called(self, graph: &Graph) -> (Option<u32>, Option<u32>) {
        match self {
            Self::Call { waker, partner } => (Some(waker as u32), Some(partner as u32)),
            Self::Poll { waker } if graph.degree(waker) > 0 => (Some(waker as u32), None),
            Self::Poll { .. } | Self::Everyone => (None, None),
        }
    }
}

impl Plan {
    pub fn new(rules: Rules, Topology { graph, changes, probabilities }: Topology) -> Self {
        let rules = Rules { agents: graph.nodes(), ..rules };
        Self { rules, graph, changes, probabilities, logs_worst_gap: false, logs_worst_test_accuracy: false }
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

    /// Who wakes, where `graph` is that of the tick. It never depends on the estimates, so it is known far ahead.
    #[inline]
    pub fn activation(&self, clock: Clock, graph: &Graph, tick: u64) -> Activation {
        self.activation_by(clock, graph, || Draws::wake_words(self.rules.seed, tick))
    }

    #[inline(always)]
    pub(crate) fn activation_by(&self, clock: Clock, graph: &Graph, draw: impl FnOnce() -> [u64; 2]) -> Activation {
        if clock == Clock::Everyone {
            return Activation::Everyone;
        }
        let [who, whom] = draw();
        let waker = draws::below(who, graph.nodes());
        let neighbours = graph.neighbours(waker);
        if clock == Clock::OneAgent || neighbours.is_empty() {
            return Activation::Poll { waker };
        }
        let partner = match self.probabilities[..] {
            [] => neighbours[draws::below(whom, neighbours.len())],
            _ => self.weighted_partner(waker, neighbours, whom),
        };
        Activation::Call { waker, partner: partner as usize }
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
