//! A shortcut to every agent's farthest neighbours, for scalars on a dense graph.
//!
//! Dissent never falls as a scalar moves away, even with rounding. So the farthest neighbour is the lowest or the
//! highest, and a few agents from each end of the order are those for everybody.

use std::hint::select_unpredictable;

use crate::simd::widest;
use crate::{Graph, dissent};

const LEAST_DEGREE: usize = 12;
/// At least one pair in so many is an edge.
const SPARSEST: usize = 16;
/// The ends are sorted so far in that an agent has, on average, this many neighbours at each.
const SURE: usize = 6;
const OUT_OF_REACH: u8 = u8::MAX;
const UNKNOWN: u32 = u32::MAX;

pub(crate) struct Ranking {
    /// Agents after their values as integers. It is kept, since the next order is much like it.
    order: Vec<(i64, u32)>,
    /// The low end and the high end.
    ends: [End; 2],
    /// One row per agent, with all bits set for each neighbour.
    adjacent: Vec<u8>,
    reach: usize,
    /// By agent.
    farthest: Vec<u32>,
}

struct End {
    /// The outermost agents with their values, going in. The rest have no value.
    agents: Box<[(f64, u32); 256]>,
    /// By agent: the place among those of its first neighbour.
    places: Vec<u8>,
}

impl Ranking {
    pub(crate) fn where_it_pays(graph: &Graph) -> Option<Self> {
        let agents = graph.nodes();
        (graph.slot_count() >= agents * LEAST_DEGREE.max(agents.div_ceil(SPARSEST))).then(|| {
            let mut adjacent = vec![0; agents * agents];
            for (i, j) in graph.arcs() {
                adjacent[i * agents + j] = u8::MAX;
            }
            Self {
                order: (0..agents as u32).map(|agent| (0, agent)).collect(),
                ends: [0, 1].map(|_| End { agents: Box::new([(f64::NAN, 0); 256]), places: vec![0; agents] }),
                adjacent,
                farthest: vec![UNKNOWN; agents],
                reach: (SURE * agents * agents / graph.slot_count()).min(agents / 2 - 1),
            }
        })
    }

    /// An agent's one farthest neighbour. Gives nothing on a tie, or where the ends do not reach far enough to tell.
    #[inline(always)]
    pub(super) fn farthest(&self, agent: u32) -> Option<u32> {
        Some(self.farthest[agent as usize]).filter(|&farthest| farthest != UNKNOWN)
    }

    /// `probes` has one value per agent.
    pub(crate) fn update(&mut self, probes: &[f64]) {
        self.rank(probes);
        let [low, high] = &self.ends;
        let places = low.places.iter().zip(&high.places);
        for ((farthest, &value), (&lowest, &highest)) in self.farthest.iter_mut().zip(probes).zip(places) {
            let dissent = |end: &End, place: u8| dissent::between(&[value], &[end.agents[usize::from(place)].0]);
            let below = dissent(low, lowest);
            let above = dissent(high, highest);
            let (end, place, most, other) =
                select_unpredictable(below > above, (low, lowest, below, above), (high, highest, above, below));
            let is_sure = most > other && most > dissent(end, place.wrapping_add(1));
            *farthest = if is_sure { end.agents[usize::from(place)].1 } else { UNKNOWN };
        }
    }

    /// Fills each end with `reach` agents, and one more to tell a tie by.
    fn rank(&mut self, probes: &[f64]) {
        for (key, agent) in &mut self.order {
            *key = sortable(probes[*agent as usize]);
        }
        let key = |&(key, _): &(i64, u32)| key;
        let kept = self.reach + 1;
        self.order.select_nth_unstable_by_key(kept - 1, key);
        let (lowest, rest) = self.order.split_at_mut(kept);
        rest.select_nth_unstable_by_key(rest.len() - kept, key);
        let (_, highest) = rest.split_at_mut(rest.len() - kept);
        lowest.sort_unstable_by_key(key);
        highest.sort_unstable_by_key(|&(key, _)| std::cmp::Reverse(key));
        for (end, outermost) in self.ends.iter_mut().zip([lowest, highest]) {
            for (entry, &(_, agent)) in end.agents.iter_mut().zip(&*outermost) {
                *entry = (probes[agent as usize], agent);
            }
            end.places.fill(OUT_OF_REACH);
            widest(
                #[inline(always)]
                || {
                    for (place, &(_, agent)) in outermost[..self.reach].iter().enumerate() {
                        let row = &self.adjacent[agent as usize * probes.len()..][..probes.len()];
                        for (first, is_neighbour) in end.places.iter_mut().zip(row) {
                            *first = (*first).min(place as u8 | !is_neighbour);
                        }
                    }
                },
            );
        }
    }
}

/// An integer that orders as the value does.
fn sortable(value: f64) -> i64 {
    let bits = value.to_bits() as i64;
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::generate;
    use crate::mail::{Farthest, Matrix};
    use crate::{Draws, Purpose};

    #[test]
    fn the_shortcuts_find_what_a_full_search_does() {
        let mut shortcuts = 0;
        for seed in 0..600 {
            let mut draws = Draws::new(seed, Purpose::Start, 0, 0);
            let agents = [40, 64, 130][seed as usize % 3];
            let graph = generate::connected(seed, |draws| generate::erdos_renyi(agents as u32, 0.45, draws)).unwrap();
            // Values that differ, that tie, whose dissent is rounded to a tie, and whose dissent underflows.
            let value = |agent| match seed % 5 {
                0 => draws.normal(),
                1 => draws.below(4) as f64,
                2 => draws.below(90) as f64,
                3 => {
                    if agent % 7 == 0 {
                        1e17
                    } else {
                        draws.normal()
                    }
                }
                _ => 1e-162 * draws.normal(),
            };
            let probes: Vec<_> = (0..agents).map(value).collect();
            let dissent = |i: usize, j: usize| dissent::between(&[probes[i]], &[probes[j]]);
            let mut ranking = Ranking::where_it_pays(&graph).unwrap();
            ranking.update(&probes);
            let matrix = Matrix { width: 1, values: probes.clone() };
            for agent in 0..agents {
                let neighbours = graph.neighbours(agent);
                let mut full = Vec::new();
                dissent::farthest(neighbours.iter().map(|&other| (other, dissent(agent, other as usize))), &mut full);
                assert_eq!(Farthest::among(&matrix, agent as u32, neighbours).collect::<Vec<_>>(), full, "{seed}");
                if let Some(only) = ranking.farthest(agent as u32) {
                    assert_eq!(full, [only], "{seed}");
                    shortcuts += 1;
                }
            }
            let mut edges = Vec::new();
            dissent::farthest(graph.edges().map(|(i, j)| ((i, j), dissent(i, j))), &mut edges);
            assert_eq!(dissent::max_edge(&graph, &probes), edges[0], "{seed}");
        }
        assert!(shortcuts > 5000);
    }
}
