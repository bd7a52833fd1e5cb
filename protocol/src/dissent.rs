//! Who disagrees most. Every function here takes values as they travelled, so both ends of an edge agree.

use dissent_numerics::Graph;
use dissent_numerics::simd::widest;
use dissent_numerics::vector::{extremes, for_each_where, squared_distance};

#[inline(always)]
pub fn between(a: &[f64], b: &[f64]) -> f64 {
    squared_distance(a, b)
}

/// The oracle of Global Max-Gossip: the least edge i < j of most dissent. `probes` has one row per agent.
pub fn max_edge(graph: &Graph, probes: &[f64]) -> (usize, usize) {
    let mut best = Best { dissent: f64::NEG_INFINITY, edge: (0, 0) };
    let width = probes.len() / graph.nodes();
    if width > 1 {
        let probe = |agent: usize| &probes[agent * width..][..width];
        widest(
            #[inline(always)]
            || {
                for (i, j) in graph.edges() {
                    best.consider(i, j, between(probe(i), probe(j)));
                }
            },
        );
        return best.edge;
    }
    // No edge of a scalar has more dissent with a lower one than it has with the lowest of all. Starting from
    // the highest, that rules out most agents at once.
    let (lowest, highest) = extremes(probes);
    let consider_edges_of = |best: &mut Best, i: usize| {
        for &j in graph.neighbours(i) {
            best.consider(i, j as usize, between(&[probes[i]], &[probes[j as usize]]));
        }
    };
    let top = probes.iter().position(|&value| value == highest).unwrap_or(0);
    consider_edges_of(&mut best, top);
    let least = best.dissent;
    let may_beat = move |value: f64, dissent: f64| between(&[value], &[lowest]) >= dissent;
    for_each_where(
        probes,
        move |value| may_beat(value, least),
        |i| {
            if i != top && may_beat(probes[i], best.dissent) {
                consider_edges_of(&mut best, i);
            }
        },
    );
    best.edge
}

struct Best {
    dissent: f64,
    edge: (usize, usize),
}

impl Best {
    #[inline(always)]
    fn consider(&mut self, i: usize, j: usize, dissent: f64) {
        if dissent >= self.dissent && (dissent > self.dissent || (i.min(j), i.max(j)) < self.edge) {
            *self = Self { dissent, edge: (i.min(j), i.max(j)) };
        }
    }
}

/// a_ij of the Metropolis baseline, from the degrees of the two ends.
#[inline]
pub fn metropolis_weight(degree: usize, other_degree: usize) -> f64 {
    /// A division takes longer than mixing a short vector does.
    static WEIGHTS: [f64; 64] = {
        let mut weights = [0.0; 64];
        let mut degree = 0;
        while degree < weights.len() {
            weights[degree] = 1.0 / (1 + degree) as f64;
            degree += 1;
        }
        weights
    };
    let degree = degree.max(other_degree);
    WEIGHTS.get(degree).copied().unwrap_or_else(|| 1.0 / (1 + degree) as f64)
}
