//! Random graphs in which every node has the same degree.

use std::collections::HashSet;

use super::{Graph, ordered};
use crate::Draws;

/// So many edges are tried for a swap, before the whole pairing is drawn again.
const MOST_TRIES: usize = 1000;

/// Pairs the ends of all edges at random, and mends each loop or repeated edge by a swap with a random other edge.
/// That is close to uniform, but not exactly so. `degree` is below `nodes`, and their product is even.
pub fn regular(nodes: u32, degree: u32, draws: &mut Draws) -> Graph {
    // Swaps get rare in a dense graph, so its missing edges are drawn instead.
    if 2 * degree > nodes - 1 {
        let missing = regular(nodes, nodes - 1 - degree, draws);
        let pairs = (0..nodes).flat_map(|a| (a + 1..nodes).map(move |b| (a, b)));
        return Graph::new(nodes as usize, pairs.filter(|&(a, b)| !missing.has_edge(a as usize, b as usize)));
    }
    loop {
        if let Some(edges) = pair(nodes, degree, draws) {
            return Graph::new(nodes as usize, edges);
        }
    }
}

fn pair(nodes: u32, degree: u32, draws: &mut Draws) -> Option<Vec<(u32, u32)>> {
    let mut ends: Vec<_> = (0..nodes).flat_map(|node| std::iter::repeat_n(node, degree as usize)).collect();
    draws.shuffle(&mut ends);
    let mut present = HashSet::new();
    let pairs = ends.chunks_exact(2).map(|pair| ordered(pair[0], pair[1]));
    let (mut edges, faulty): (Vec<_>, Vec<_>) = pairs.partition(|&(a, b)| a != b && present.insert((a, b)));
    for (a, b) in faulty {
        let is_free = |&(from, to): &(u32, u32)| from != to && !present.contains(&(from, to));
        let try_swap = |_| {
            let index = draws.below(edges.len());
            let &(c, d) = edges.get(index)?;
            let (c, d) = if draws.below(2) == 0 { (c, d) } else { (d, c) };
            let new = [ordered(a, c), ordered(b, d)];
            new.iter().all(is_free).then_some((index, new))
        };
        let (index, new) = (0..MOST_TRIES).find_map(try_swap)?;
        present.remove(&edges.swap_remove(index));
        present.extend(new);
        edges.extend(new);
    }
    Some(edges)
}
