//! A shortcut to every agent's farthest neighbours, for scalars on a dense graph.
//!
//! Dissent never falls as a scalar moves away, even with rounding. So the farthest neighbour is the lowest or the
//! highest, and a few agents from each end of the order are those for everybody.

use crate::simd::widest;
use crate::{Graph, dissent};

const LEAST_DEGREE: usize = 12;
/// At least one pair in so many is an edge.
const SPARSEST: usize = 16;
/// The ends are sorted so far in that an agent has, on average, this many neighbours at each.
const SURE: usize = 6;
const OUT_OF_REACH: u8 = u8::MAX;

pub(super) struct Ranking {
    /// Agents after their values as integers. It is kept, since the next order is much like it.
    order: Vec<(i64, u32)>,
    /// The low end and the high end.
    ends: [End; 2],
    /// One row an agent, with all bits set for each neighbour.
    adjacent: Vec<u8>,
    reach: usize,
}

struct End {
    /// The outermost agents with their values, going in. The rest have no value.
    agents: Box<[(f64, u32); 256]>,
    /// By agent: the place among those of its first neighbour.
    places: Vec<u8>,
}

impl Ranking {
    pub(super) fn where_it_pays(graph: &Graph) -> Option<Self> {
        let agents = graph.nodes();
        (graph.slot_count() >= agents * LEAST_DEGREE.max(agents.div_ceil(SPARSEST))).then(|| {
            let mut adjacent = vec![0; agents * agents];
            graph.arcs().for_each(|(i, j)| adjacent[i * agents + j] = u8::MAX);
            Self {
                order: (0..agents as u32).map(|agent| (0, agent)).collect(),
                ends: [0, 1].map(|_| End { agents: Box::new([(f64::NAN, 0); 256]), places: vec![0; agents] }),
                adjacent,
                reach: (SURE * agents * agents / graph.slot_count()).min(agents / 2 - 1),
            }
        })
    }

    pub(super) fn find_farthest(&mut self, graph: &Graph, probes: &[f64], farthest: &mut [Vec<u32>]) {
        self.rank(probes);
        let [low, high] = &self.ends;
        for (agent, (found, &value)) in farthest.iter_mut().zip(probes).enumerate() {
            let dissent = |end: &End, place: u8| dissent::between(&[value], &[end.agents[usize::from(place)].0]);
            let (lowest, highest) = (low.places[agent], high.places[agent]);
            let (below, above) = (dissent(low, lowest), dissent(high, highest));
            let (end, place, most, other) = std::hint::select_unpredictable(
                below > above,
                (low, lowest, below, above),
                (high, highest, above, below),
            );
            // This fails on a tie, and where a neighbour is out of reach.
            if most > other && most > dissent(end, place.wrapping_add(1)) {
                found.clear();
                found.push(end.agents[usize::from(place)].1);
            } else {
                dissent::farthest_neighbours(graph, probes, agent, found);
            }
        }
    }

    /// Fills each end with `reach` agents, and one more to tell a tie by.
    fn rank(&mut self, probes: &[f64]) {
        self.order.iter_mut().for_each(|(key, agent)| *key = sortable(probes[*agent as usize]));
        let (key, kept) = (|&(key, _): &(i64, u32)| key, self.reach + 1);
        self.order.select_nth_unstable_by_key(kept - 1, key);
        let (lowest, rest) = self.order.split_at_mut(kept);
        rest.select_nth_unstable_by_key(rest.len() - kept, key);
        let (_, highest) = rest.split_at_mut(rest.len() - kept);
        lowest.sort_unstable_by_key(key);
        highest.sort_unstable_by_key(|&(key, _)| std::cmp::Reverse(key));
        for (end, outermost) in self.ends.iter_mut().zip([lowest, highest]) {
            end.agents
                .iter_mut()
                .zip(&*outermost)
                .for_each(|(entry, &(_, agent))| *entry = (probes[agent as usize], agent));
            end.places.fill(OUT_OF_REACH);
            widest(
                #[inline(always)]
                || {
                    for (place, &(_, agent)) in outermost[..self.reach].iter().enumerate() {
                        let row = &self.adjacent[agent as usize * probes.len()..][..probes.len()];
                        end.places
                            .iter_mut()
                            .zip(row)
                            .for_each(|(first, is_neighbour)| *first = (*first).min(place as u8 | !is_neighbour));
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
    use crate::{Draws, Purpose};

    #[test]
    fn the_shortcuts_find_what_a_full_search_does() {
        for seed in 0..600 {
            let (mut draws, agents) = (Draws::new(seed, Purpose::Start, 0, 0), [40, 64, 130][seed as usize % 3]);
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
            let (mut quick, mut full) = (vec![Vec::new(); agents], Vec::new());
            Ranking::where_it_pays(&graph).unwrap().find_farthest(&graph, &probes, &mut quick);
            for (agent, quick) in quick.iter().enumerate() {
                dissent::farthest(
                    graph.neighbours(agent).iter().map(|&other| (other, dissent(agent, other as usize))),
                    &mut full,
                );
                assert_eq!(*quick, full, "{seed}");
            }
            let mut edges = Vec::new();
            dissent::farthest(graph.edges().map(|(i, j)| ((i, j), dissent(i, j))), &mut edges);
            assert_eq!(dissent::max_edge(&graph, &probes), edges[0], "{seed}");
        }
    }
}
