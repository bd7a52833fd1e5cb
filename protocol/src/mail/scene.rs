//! Who can reach whom in one tick.

use dissent_numerics::graph::{Graph, Tree};

/// The arcs over which a round's messages may travel.
///
/// Both ends of an arc know that it is on the route. So the driver can send a pass over each arc that the algorithm
/// leaves unused, and no agent ever waits for a message that does not come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Route {
    /// From every agent to each of its neighbours. On a directed graph, only to those that its edges point to.
    All,
    /// From the agent that woke to each neighbour, or only to the one that it calls.
    FromWaker,
    /// The other way.
    ToWaker,
    /// Both ways along each edge whose ends signalled each other in the round before.
    Mutual,
    /// Both ways along the edge that the oracle named in the round before.
    Oracle,
    /// From each agent to its parent in a spanning tree. An agent sends once it has heard from its children.
    UpTree,
    /// From each agent to its children. An agent sends once it has heard from its parent.
    DownTree,
}

impl Route {
    /// Whether an agent hears a round's messages before it sends its own.
    pub(crate) fn is_on_tree(self) -> bool {
        matches!(self, Self::UpTree | Self::DownTree)
    }

    pub(crate) fn reversed(self) -> Self {
        match self {
            Self::FromWaker => Self::ToWaker,
            Self::ToWaker => Self::FromWaker,
            Self::UpTree => Self::DownTree,
            Self::DownTree => Self::UpTree,
            both_ways => both_ways,
        }
    }
}

/// The network as a driver knows it in one tick.
///
/// The simulator's nodes are the agents. A networked agent's nodes are itself and its neighbours, by rising id.
#[derive(Clone, Copy)]
pub(crate) struct Scene<'a> {
    /// Every edge that is ever up.
    pub(crate) whole: &'a Graph,
    /// The edges that are up now.
    pub(crate) graph: &'a Graph,
    pub(crate) tree: &'a Tree,
    pub(crate) waker: Option<u32>,
    pub(crate) called: Option<u32>,
    /// By node. Empty where a node's number is its id.
    pub(crate) ids: &'a [u32],
    /// By node. Empty where `graph` has the edges of every node.
    pub(crate) degrees: &'a [u32],
}

impl Scene<'_> {
    #[inline]
    pub(crate) fn id(&self, node: u32) -> usize {
        self.ids.get(node as usize).map_or(node, |&id| id) as usize
    }

    #[inline]
    pub(crate) fn degree(&self, node: u32) -> usize {
        self.degrees.get(node as usize).map_or_else(|| self.graph.degree(node as usize), |&degree| degree as usize)
    }

    /// Whom a node talks to, if it has a part in a tick in which somebody wakes.
    #[inline]
    pub(crate) fn contacts(&self, node: u32) -> &[u32] {
        if self.waker == Some(node) { self.contacted() } else { self.waker.as_slice() }
    }

    /// The nodes that the waker talks to.
    #[inline]
    pub(crate) fn contacted(&self) -> &[u32] {
        match (self.waker, &self.called) {
            (Some(waker), None) => self.graph.neighbours(waker as usize),
            (_, called) => called.as_slice(),
        }
    }
}
