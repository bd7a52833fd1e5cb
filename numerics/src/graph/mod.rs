//! Simple graphs, undirected or directed.

mod changes;
mod diameter;
mod directed;
pub mod generate;
mod regular;
mod tree;

use std::ops::Range;

pub use changes::Changes;
pub use diameter::Diameter;
use directed::Directions;
pub use tree::Tree;

/// The most nodes that a graph may have.
pub const MAX_NODES: usize = 2_000_000;
/// The most edges that a graph may have.
pub const MAX_EDGES: usize = 20_000_000;

/// Adjacency lists, each sorted by id.
///
/// A *slot* is one direction of one edge. Slots are numbered by sender, and then by receiver. A method passes over
/// the directions of a [`directed`](Self::directed) graph, unless it says otherwise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph {
    offsets: Vec<usize>,
    neighbours: Vec<u32>,
    directions: Option<Box<Directions>>,
}

/// The nodes that a search goes on to from a node.
type Successors = fn(&Graph, usize) -> &[u32];

impl Graph {
    /// Drops direction, duplicates and self-loops. Every end must be below `nodes`.
    pub fn new(nodes: usize, edges: impl IntoIterator<Item = (u32, u32)>) -> Self {
        let mut edges: Vec<_> = edges.into_iter().filter(|(a, b)| a != b).map(|(a, b)| (a.min(b), a.max(b))).collect();
        edges.sort_unstable();
        edges.dedup();
        let mut offsets = vec![0; nodes + 1];
        for &(a, b) in &edges {
            offsets[a as usize + 1] += 1;
            offsets[b as usize + 1] += 1;
        }
        for node in 0..nodes {
            offsets[node + 1] += offsets[node];
        }
        let mut next = offsets.clone();
        let mut neighbours = vec![0; 2 * edges.len()];
        for (from, to) in edges.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]) {
            neighbours[next[from as usize]] = to;
            next[from as usize] += 1;
        }
        Self { offsets, neighbours, directions: None }
    }

    /// The same nodes, without the edges of those that are marked.
    pub fn without_edges_of(&self, is_marked: &[bool]) -> Self {
        let directions = self.directions.as_ref().map(|directions| Box::new(directions.without_edges_of(is_marked)));
        let (offsets, neighbours) = lists_without(&self.offsets, &self.neighbours, is_marked);
        Self { offsets, neighbours, directions }
    }

    /// How many nodes it has.
    #[inline]
    pub fn nodes(&self) -> usize {
        self.offsets.len() - 1
    }

    /// How many edges it has.
    #[inline]
    pub fn edge_count(&self) -> usize {
        self.neighbours.len() / 2
    }

    /// How many slots it has: two per edge.
    #[inline]
    pub fn slot_count(&self) -> usize {
        self.neighbours.len()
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
        &self.neighbours[self.slots(node)]
    }

    /// The slots over which `node` sends, in the order of its neighbours.
    #[inline]
    pub fn slots(&self, node: usize) -> Range<usize> {
        self.offsets[node]..self.offsets[node + 1]
    }

    /// The slot between two nodes that are known to be neighbours.
    #[inline]
    pub fn slot(&self, from: usize, to: usize) -> usize {
        self.offsets[from] + self.neighbours(from).partition_point(|&neighbour| (neighbour as usize) < to)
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
        let mut hops = vec![u32::MAX; self.nodes()];
        let mut components = Vec::new();
        for node in 0..self.nodes() {
            if hops[node] == u32::MAX {
                let mut component = self.explore(node, &mut hops, Self::neighbours);
                component.sort_unstable();
                components.push(component);
            }
        }
        components
    }

    /// Whether every node can be reached from every other.
    pub fn is_connected(&self) -> bool {
        self.hops_from(0).iter().all(|&hops| hops != u32::MAX)
    }

    /// The length of the shortest path to every node, or `u32::MAX` where there is none.
    pub fn hops_from(&self, source: usize) -> Vec<u32> {
        self.hops_along(source, Self::neighbours)
    }

    fn hops_along(&self, source: usize, successors: Successors) -> Vec<u32> {
        let mut hops = vec![u32::MAX; self.nodes()];
        self.explore(source, &mut hops, successors);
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

/// Adjacency lists with their offsets, where a marked node has an empty list and is in no other.
fn lists_without(offsets: &[usize], nodes: &[u32], is_marked: &[bool]) -> (Vec<usize>, Vec<u32>) {
    let mut kept_offsets = Vec::with_capacity(offsets.len());
    let mut kept = Vec::with_capacity(nodes.len());
    kept_offsets.push(0);
    for (span, &is_owner_marked) in offsets.windows(2).zip(is_marked) {
        if !is_owner_marked {
            kept.extend(nodes[span[0]..span[1]].iter().filter(|&&node| !is_marked[node as usize]));
        }
        kept_offsets.push(kept.len());
    }
    (kept_offsets, kept)
}
