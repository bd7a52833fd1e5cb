//! Graphs that vary with time.

use std::borrow::Cow;

use super::Graph;
use crate::{Draws, Purpose};

/// Which edges of a graph are up at a tick.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Changes {
    /// Subgraphs that take turns. With none, the whole graph is used. They need be connected only together.
    pub sequence: Vec<Graph>,
    /// For how many ticks each of them holds.
    pub hold: u64,
    /// The probability that an edge drops out of a tick.
    pub drop: f64,
    /// Drives the choice of the edges that drop out.
    pub seed: u64,
}

impl Changes {
    /// Whether any edge is ever down.
    #[inline]
    pub fn any(&self) -> bool {
        !self.sequence.is_empty() || self.drop > 0.0
    }

    /// Whether messages can get from every node to every other at each tick, and not only over time.
    pub fn stays_connected(&self) -> bool {
        self.sequence.iter().all(|graph| graph.unreachable_pair().is_none())
    }

    #[inline]
    pub fn apply<'a>(&'a self, whole: &'a Graph, tick: u64) -> Cow<'a, Graph> {
        let graph = match self.sequence.len() as u64 {
            0 => whole,
            count => &self.sequence[((tick - 1) / self.hold % count) as usize],
        };
        if self.drop > 0.0 { Cow::Owned(self.thin(graph, tick)) } else { Cow::Borrowed(graph) }
    }

    /// Dropped edges come back, in random order, where they join parts that would be cut off.
    fn thin(&self, graph: &Graph, tick: u64) -> Graph {
        let mut draws = Draws::new(self.seed, Purpose::Drop, tick, 0);
        let (mut dropped, mut kept): (Vec<_>, Vec<_>) = graph.edges().partition(|_| draws.unit() < self.drop);
        draws.shuffle(&mut dropped);
        let mut parts = Parts((0..graph.nodes()).collect());
        for &edge in &kept {
            parts.join(edge);
        }
        kept.extend(dropped.into_iter().filter(|&edge| parts.join(edge)));
        Graph::new(graph.nodes(), kept.into_iter().map(|(i, j)| (i as u32, j as u32)))
    }
}

/// Union-find: each node points towards the root of its part.
struct Parts(Vec<usize>);

impl Parts {
    fn root(&mut self, mut node: usize) -> usize {
        while self.0[node] != node {
            self.0[node] = self.0[self.0[node]];
            node = self.0[node];
        }
        node
    }

    /// Whether the two were apart.
    fn join(&mut self, (i, j): (usize, usize)) -> bool {
        let (i, j) = (self.root(i), self.root(j));
        self.0[i] = j;
        i != j
    }
}
