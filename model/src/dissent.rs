//! Who disagrees most. Every function here takes values as they travelled, so both ends of an edge agree.

use crate::vector::squared_distance;
use crate::{Draws, Graph, Purpose};

/// The dissent between two agents.
#[inline(always)]
pub fn between(a: &[f64], b: &[f64]) -> f64 {
    squared_distance(a, b)
}

/// Fills `found` with the candidates of most dissent, in the order given.
///
/// This is S_i under Load-Balancing. Local Max-Gossip takes the first of them.
#[inline(always)]
pub fn farthest<T>(candidates: impl IntoIterator<Item = (T, f64)>, found: &mut Vec<T>) {
    found.clear();
    let mut most = f64::NEG_INFINITY;
    for (candidate, dissent) in candidates {
        if dissent >= most {
            if dissent > most {
                most = dissent;
                found.clear();
            }
            found.push(candidate);
        }
    }
}

/// The oracle of Global Max-Gossip: the least edge i < j of most dissent. `probes` has one row an agent.
pub fn max_edge(graph: &Graph, probes: &[f64]) -> (usize, usize) {
    let width = probes.len() / graph.nodes();
    let probe = |agent: usize| &probes[agent * width..][..width];
    let mut best = (f64::NEG_INFINITY, (0, 0));
    for (i, j) in graph.edges() {
        let dissent = between(probe(i), probe(j));
        if dissent > best.0 {
            best = (dissent, (i, j));
        }
    }
    best.1
}

/// Whom an agent acks under Load-Balancing. `mutual` lists, by rising id, the requesters that are in its S_i.
pub fn acked<T: Copy>(seed: u64, tick: u64, agent: usize, mutual: &[T]) -> Option<T> {
    match mutual {
        [] => None,
        [only] => Some(*only),
        _ => Some(mutual[Draws::new(seed, Purpose::Ack, tick, agent).below(mutual.len())]),
    }
}

/// a_ij of the Metropolis baseline, from the degrees of the two ends.
#[inline]
pub fn metropolis_weight(degree: usize, other_degree: usize) -> f64 {
    1.0 / (1 + degree.max(other_degree)) as f64
}
