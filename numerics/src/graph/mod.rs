//! Simple graphs, undirected or directed.

mod changes;
mod diameter;
mod directed;
pub mod generate;
mod lists;
mod regular;
mod site;
mod tree;

use std::ops::Range;

pub use changes::Changes;
pub use diameter::Diameter;
use lists::Lists;
pub use site::Site;
pub use tree::Tree;

pub const MAX_NODES: usize = 2_000_000;
pub const MAX_EDGES: usize = 20_000_000;

/// Adjacency lists, each sorted by id.
///
/// A *slot* is one direction of one edge. Slots are numbered by sender, and then by receiver. A method passes over
/// the directions of a [`directed`](Self::directed) graph, unless it says otherwise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph {
    neighbours: Lists,
    /// Those that each node sends to, and those that it hears from, if it is directed.
    directions: Option<Box<[Lists; 2]>>,
}

/// The nodes that a search goes on to from a node.
type Successors = fn(&Graph, usize) -> &[u32];

impl Graph {
    /// Drops direction, duplicates and self-loops. Every end must be below `nodes`.
    pub fn new(nodes: usize, edges: impl IntoIterator<Item = (u32, u32)>) -> Self {
        let edges = simple(edges.into_iter().map(|(a, b)| ordered(a, b)));
        Self { neighbours: Lists::new(nodes, edges.iter().flat_map(|&(a, b)| [(a, b), (b, a)])), directions: None }
    }

    /// The same nodes, without the edges of those that are marked.
    pub fn without_edges_of(&self, is_marked: &[bool]) -> Self {
        let without = |lists: &Lists| lists.without(is_marked);
        let directions = self.directions.as_deref().map(|both| Box::new(both.each_ref().map(without)));
        Self { neighbours: without(&self.neighbours), directions }
    }

    /// How many nodes it has.
    #[inline]
    pub fn nodes(&self) -> usize {
        self.neighbours.offsets.len() - 1
    }

    /// How many edges it has.
    #[inline]
    pub fn edge_count(&self) -> usize {
        self.slot_count() / 2
    }

    /// How many slots it has: two per edge.
    #[inline]
    pub fn slot_count(&self) -> usize {
        self.neighbours.members.len()
    }

    /// How many neighbours a node has.
    #[inline]
    pub fn degree(&self, node: usize) -> usize {
        self.slots(node).len()
    }

    /// The greatest degree of any node.
    pub fn max_degree(&self) -> usize {
        (0..self.nodes()).map(|node| self.degree(node)).max().unwrap_or(0)
    }

    /// The neighbours of a node, by rising id.
    #[inline]
    pub fn neighbours(&self, node: usize) -> &[u32] {
        self.neighbours.of(node)
    }

    /// The slots over which `node` sends, in the order of its neighbours.
    #[inline]
    pub fn slots(&self, node: usize) -> Range<usize> {
        self.neighbours.span(node)
    }

    /// The slot between two nodes that are known to be neighbours.
    #[inline]
    pub fn slot(&self, from: usize, to: usize) -> usize {
        self.slots(from).start + self.neighbours(from).partition_point(|&neighbour| (neighbour as usize) < to)
    }

    /// Whether two nodes exist and are neighbours.
    #[inline]
    pub fn has_edge(&self, a: usize, b: usize) -> bool {
        a < self.nodes() && u32::try_from(b).is_ok_and(|b| self.neighbours(a).binary_search(&b).is_ok())
    }

    /// Both directions of every edge, in the order of their slots.
    #[inline]
    pub fn arcs(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.nodes()).flat_map(|from| self.neighbours(from).iter().map(move |&to| (from, to as usize)))
    }

    /// Every edge as i < j, in lexicographic order.
    #[inline]
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.arcs().filter(|(i, j)| i < j)
    }

    /// The connected components, each sorted, in the order of their least nodes.
    pub fn components(&self) -> Vec<Vec<u32>> {
        self.components_along(0..self.nodes(), Self::neighbours)
    }

    /// What a search from each source in turn is the first to reach, all sorted.
    fn components_along(&self, sources: impl Iterator<Item = usize>, successors: Successors) -> Vec<Vec<u32>> {
        let mut hops = vec![u32::MAX; self.nodes()];
        let unseen = |node: usize| (hops[node] == u32::MAX).then(|| self.explore(node, &mut hops, successors));
        let mut components: Vec<_> = sources.filter_map(unseen).collect();
        components.iter_mut().for_each(|component| component.sort_unstable());
        components.sort_unstable();
        components
    }

    /// Whether every node can be reached from every other.
    pub fn is_connected(&self) -> bool {
        self.hops_from(0).iter().all(|&hops| hops != u32::MAX)
    }

    /// The length of the shortest path to every node, or `u32::MAX` where there is none.
    pub fn hops_from(&self, source: usize) -> Vec<u32> {
        self.hops_along(&[source as u32], Self::neighbours)
    }

    /// No two of the sources may reach the same node.
    fn hops_along(&self, sources: &[u32], successors: Successors) -> Vec<u32> {
        let mut hops = vec![u32::MAX; self.nodes()];
        for &source in sources {
            self.explore(source as usize, &mut hops, successors);
        }
        hops
    }

    /// Searches breadth first among the nodes whose `hops` are still `u32::MAX`, and returns those it reached.
    fn explore(&self, source: usize, hops: &mut [u32], successors: Successors) -> Vec<u32> {
        hops[source] = 0;
        let mut reached = vec![source as u32];
        let mut next = 0;
        while let Some(&node) = reached.get(next) {
            next += 1;
            for &neighbour in successors(self, node as usize) {
                if hops[neighbour as usize] == u32::MAX {
                    hops[neighbour as usize] = hops[node as usize] + 1;
                    reached.push(neighbour);
                }
            }
        }
        reached
    }
}

fn ordered(a: u32, b: u32) -> (u32, u32) {
    (a.min(b), a.max(b))
}

/// Sorted, and without duplicates and self-loops.
fn simple(edges: impl Iterator<Item = (u32, u32)>) -> Vec<(u32, u32)> {
    let mut edges: Vec<_> = edges.filter(|(a, b)| a != b).collect();
    edges.sort_unstable();
    edges.dedup();
    edges
}
