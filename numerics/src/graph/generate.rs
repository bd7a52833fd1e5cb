//! The named graphs. Each takes time in proportion to its nodes and edges.

use std::collections::HashSet;

pub use super::regular::regular;
use super::{Graph, ordered};
use crate::vector::squared_distance;
use crate::{Draws, Purpose};

fn path(nodes: std::ops::Range<u32>) -> impl Iterator<Item = (u32, u32)> {
    nodes.skip(1).map(|node| (node - 1, node))
}

fn clique(nodes: std::ops::Range<u32>) -> impl Iterator<Item = (u32, u32)> {
    nodes.clone().flat_map(move |a| (a + 1..nodes.end).map(move |b| (a, b)))
}

/// A path through the nodes in order.
pub fn line(nodes: u32) -> Graph {
    Graph::new(nodes as usize, path(0..nodes))
}

/// A line whose ends are joined.
pub fn ring(nodes: u32) -> Graph {
    Graph::new(nodes as usize, path(0..nodes).chain([(0, nodes - 1)]))
}

/// Each node sends to the next, and the last to the first.
pub fn directed_ring(nodes: u32) -> Graph {
    Graph::directed(nodes as usize, path(0..nodes).chain([(nodes - 1, 0)]))
}

/// Node 0 is joined to every other.
pub fn star(nodes: u32) -> Graph {
    Graph::new(nodes as usize, (1..nodes).map(|leaf| (0, leaf)))
}

/// Every pair is an edge.
pub fn complete(nodes: u32) -> Graph {
    Graph::new(nodes as usize, clique(0..nodes))
}

/// Two cliques of a third of the nodes each, rounded down, joined by a line through the rest.
pub fn barbell(nodes: u32) -> Graph {
    let bell = nodes / 3;
    Graph::new(nodes as usize, clique(0..bell).chain(path(0..nodes)).chain(clique(nodes - bell..nodes)))
}

/// Numbered row by row; the last row may be short.
pub fn grid(nodes: u32, columns: u32) -> Graph {
    let across = path(0..nodes).filter(|(_, right)| right % columns != 0);
    Graph::new(nodes as usize, across.chain((columns..nodes).map(|below| (below - columns, below))))
}

/// A full grid whose rows and columns close into rings. `columns` divides `nodes`.
pub fn torus(nodes: u32, columns: u32) -> Graph {
    let across = (0..nodes).map(|node| (node, node - node % columns + (node + 1) % columns));
    Graph::new(nodes as usize, across.chain((0..nodes).map(|node| (node, (node + columns) % nodes))))
}

/// 1, 2, 4 and so on, below `nodes`.
pub fn powers_of_two(nodes: u32) -> impl Iterator<Item = u32> + Clone {
    (0..nodes.next_power_of_two().ilog2()).map(|exponent| 1 << exponent)
}

/// Joins the nodes whose ids differ in just one of `bits`. With all [`powers_of_two`], it is the hypercube. `nodes` is
/// a power of two.
pub fn hypercube(nodes: u32, bits: impl IntoIterator<Item = u32>) -> Graph {
    let along = |bit: u32| (0..nodes).filter(move |node| node & bit == 0).map(move |node| (node, node | bit));
    Graph::new(nodes as usize, bits.into_iter().flat_map(along))
}

/// Joins each node to those that are `hops` further round a ring. With all [`powers_of_two`], it is the exponential
/// graph.
pub fn circulant(nodes: u32, hops: impl IntoIterator<Item = u32>, is_directed: bool) -> Graph {
    let ahead = |hop: u32| (0..nodes).map(move |node| (node, (node + hop) % nodes));
    Graph::from_edges(nodes as usize, hops.into_iter().flat_map(ahead), is_directed)
}

/// The Watts-Strogatz graph. Each node of a ring is joined to its `degree` nearest. Then the far end of
/// each edge moves, with probability `p`, to a random node that is no neighbour yet. `degree` is even, and below `nodes`.
pub fn small_world(nodes: u32, degree: u32, p: f64, draws: &mut Draws) -> Graph {
    let lattice = || (1..=degree / 2).flat_map(|hop| (0..nodes).map(move |node| (node, (node + hop) % nodes)));
    let mut edges: HashSet<_> = lattice().map(|(a, b)| ordered(a, b)).collect();
    let mut degrees = vec![degree; nodes as usize];
    for (node, far) in lattice() {
        if draws.unit() >= p || degrees[node as usize] == nodes - 1 {
            continue;
        }
        let mut other = node;
        while other == node || !edges.insert(ordered(node, other)) {
            other = draws.below(nodes as usize) as u32;
        }
        edges.remove(&ordered(node, far));
        degrees[far as usize] -= 1;
        degrees[other as usize] += 1;
    }
    // The graph sorts its edges, so their order in the set does not matter.
    Graph::new(nodes as usize, edges)
}

/// `nodes` is even.
pub fn ladder(nodes: u32) -> Graph {
    grid(nodes, nodes / 2)
}

/// Each pair is an edge with probability `p`.
pub fn erdos_renyi(nodes: u32, p: f64, draws: &mut Draws) -> Graph {
    // Jumping from one edge straight to the next keeps a sparse graph linear (Batagelj and Brandes, 2005).
    let mut edges = Vec::new();
    let mut a = 0u64;
    let mut b = 1u64;
    loop {
        a = a.saturating_add((libm::log(draws.unit()) / libm::log1p(-p)) as u64);
        while b < u64::from(nodes) && a >= b {
            a -= b;
            b += 1;
        }
        if b >= u64::from(nodes) {
            return Graph::new(nodes as usize, edges);
        }
        edges.push((a as u32, b as u32));
        a += 1;
    }
}

/// Uniform points in the unit square, joined where they are at most `radius` apart.
pub fn geometric(nodes: u32, radius: f64, draws: &mut Draws) -> Graph {
    let points: Vec<_> = (0..nodes).map(|_| [draws.unit(), draws.unit()]).collect();
    let side = ((1.0 / radius) as usize).clamp(1, nodes.isqrt() as usize);
    let mut cells = vec![Vec::new(); side * side];
    let mut edges = Vec::new();
    for (node, point) in (0..nodes).zip(&points) {
        let [column, row] = point.map(|coordinate| ((coordinate * side as f64) as usize).min(side - 1));
        let around = |cell: usize| cell.saturating_sub(1)..(cell + 2).min(side);
        for cell in around(row).flat_map(|row| around(column).map(move |column| row * side + column)) {
            let near = |other: &&u32| squared_distance(point, &points[**other as usize]) <= radius * radius;
            edges.extend(cells[cell].iter().filter(near).map(|&other| (other, node)));
        }
        cells[row * side + column].push(node);
    }
    Graph::new(nodes as usize, edges)
}

/// Draws until the graph is connected. Gives up after 1,000 draws, or fewer of a large graph.
pub fn connected(seed: u64, draw: impl Fn(&mut Draws) -> Graph) -> Option<Graph> {
    let mut work = 0;
    for attempt in 0..1000 {
        let graph = draw(&mut Draws::new(seed, Purpose::Graph, attempt, 0));
        if graph.is_connected() {
            return Some(graph);
        }
        work += graph.nodes() + graph.edge_count();
        if work > 30_000_000 {
            break;
        }
    }
    None
}
