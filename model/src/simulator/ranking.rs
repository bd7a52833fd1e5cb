//! A shortcut to every agent's farthest neighbours, for scalars on a dense graph.
//!
//! Dissent never falls as a scalar moves away, even with rounding. So the farthest neighbour is the lowest or the
//! highest, and a few agents from each end of the order are those for everybody.

use crate::{Graph, dissent};

const LEAST_DEGREE: usize = 12;
/// The ends are sorted so far in that an agent has, on average, this many neighbours at each.
const SURE: usize = 6;

pub(super) struct Ranking {
    /// Agents with their values. The first and the last `reach` of them, and the next one in, are in their places in the order.
    order: Vec<(f64, u32)>,
    /// For each end of the order, and then by agent: the place of its first neighbour from that end, if in reach.
    places: [Vec<u32>; 2],
    /// One bit for each pair of agents, in rows of `words`.
    adjacent: Vec<u64>,
    words: usize,
    reach: usize,
}

impl Ranking {
    pub(super) fn where_it_pays(graph: &Graph) -> Option<Self> {
        let (agents, words) = (graph.nodes(), graph.nodes().div_ceil(64));
        (graph.slot_count() >= agents * LEAST_DEGREE.max(words)).then(|| {
            let mut adjacent = vec![0; agents * words];
            graph.arcs().for_each(|(i, j)| adjacent[i * words + j / 64] |= 1 << (j % 64));
            Self {
                order: (0..agents as u32).map(|agent| (0.0, agent)).collect(),
                places: [0, 1].map(|_| vec![0; agents]),
                adjacent,
                words,
                reach: (SURE * agents * agents / graph.slot_count()).min((agents - 1) / 2),
            }
        })
    }

    pub(super) fn find_farthest(&mut self, graph: &Graph, probes: &[f64], farthest: &mut [Vec<u32>]) {
        self.order.iter_mut().for_each(|(value, agent)| *value = probes[*agent as usize]);
        let (key, inner) = (|&(value, _): &(f64, u32)| sortable(value), probes.len() - 1 - self.reach);
        let (lowest, _, rest) = self.order.select_nth_unstable_by_key(self.reach, key);
        lowest.sort_unstable_by_key(key);
        if let Some(within_rest) = inner.checked_sub(self.reach + 1) {
            rest.select_nth_unstable_by_key(within_rest, key);
        }
        self.order[inner + 1..].sort_unstable_by_key(key);
        self.claim(0, 0..self.reach);
        self.claim(1, (inner + 1..probes.len()).rev());
        for (agent, found) in farthest.iter_mut().enumerate() {
            let dissent = |place: usize| {
                self.order.get(place).map_or(-1.0, |&(value, _)| dissent::between(&[probes[agent]], &[value]))
            };
            let [low, high] = [0, 1].map(|end| self.places[end][agent] as usize);
            let (below, above) = (dissent(low), dissent(high));
            let (place, inward) = std::hint::select_unpredictable(
                below > above,
                (low, low.wrapping_add(1)),
                (high, high.wrapping_sub(1)),
            );
            if below.min(above) < 0.0 || below == above || dissent(inward) == dissent(place) {
                dissent::farthest_neighbours(graph, probes, agent, found);
            } else {
                found.clear();
                found.push(self.order[place].1);
            }
        }
    }

    /// Going in from one end, each agent becomes the first neighbour of all its own that have none yet.
    fn claim(&mut self, end: usize, places: impl Iterator<Item = usize> + Clone) {
        self.places[end].fill(u32::MAX);
        for word in 0..self.words {
            let mut waiting = u64::MAX >> (64 * (word + 1)).saturating_sub(self.order.len());
            for place in places.clone() {
                let mut claimed = self.adjacent[self.order[place].1 as usize * self.words + word] & waiting;
                waiting ^= claimed;
                while claimed != 0 {
                    self.places[end][64 * word + claimed.trailing_zeros() as usize] = place as u32;
                    claimed &= claimed - 1;
                }
                if waiting == 0 {
                    break;
                }
            }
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
