//! The named graphs. Each takes time in proportion to its nodes and edges.

use super::Graph;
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
            let near =
                |other: &&u32| crate::vector::squared_distance(point, &points[**other as usize]) <= radius * radius;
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
