//! A shortcut to every agent's farthest neighbours, for scalars on a dense graph.
//!
//! Dissent never falls as a scalar moves away, even with rounding. So the farthest neighbour is the lowest or the
//! highest, and a few agents from each end of the order are those for everybody.

use std::hint::select_unpredictable;

use dissent_numerics::Graph;
use dissent_numerics::simd::widest;
use dissent_numerics::vector::for_each_where;

use crate::dissent;

const LEAST_DEGREE: usize = 12;
/// At least one pair in so many is an edge.
const SPARSEST: usize = 16;
/// The ends are sorted so far in that an agent has, on average, this many neighbours at each.
const SURE: usize = 6;
/// Places are found for so many agents at a time.
const BLOCK: usize = 64;
const OUT_OF_REACH: u8 = u8::MAX;
const UNKNOWN: u32 = u32::MAX;

pub(crate) struct Ranking {
    /// Agents after their values as integers. This only saves allocations.
    order: Vec<(i64, u32)>,
    /// The low end and the high end.
    ends: [End; 2],
    /// One row per agent, padded to whole blocks, with all bits set for each neighbour.
    adjacent: Vec<u8>,
    reach: usize,
    /// By agent.
    farthest: Vec<u32>,
}

/// The outermost agents of one end, going in. The rest have no value.
type Outermost = [Place; 256];

#[derive(Clone, Copy)]
struct Place {
    agent: u32,
    value: f64,
    next_value: f64,
}

impl Place {
    const EMPTY: Self = Self { agent: UNKNOWN, value: f64::NAN, next_value: f64::NAN };
}

struct End {
    /// Only agents beyond this value are sorted. It is kept, since the next tick's values are much like these.
    cut: f64,
    /// 1 for the low end, and -1 for the high end.
    sign: f64,
    agents: Box<Outermost>,
    /// By agent: the place among those of its first neighbour.
    places: Vec<u8>,
}

impl Ranking {
    pub(crate) fn where_it_pays(graph: &Graph) -> Option<Self> {
        let agents = graph.nodes();
        (graph.slot_count() >= agents * LEAST_DEGREE.max(agents.div_ceil(SPARSEST))).then(|| {
            let padded = agents.next_multiple_of(BLOCK);
            let mut adjacent = vec![0; agents * padded];
            for (i, j) in graph.arcs() {
                adjacent[i * padded + j] = u8::MAX;
            }
            Self {
                order: (0..agents as u32).map(|agent| (0, agent)).collect(),
                ends: [1.0, -1.0].map(|sign| End {
                    cut: 0.0,
                    sign,
                    agents: Box::new([Place::EMPTY; 256]),
                    places: vec![0; padded],
                }),
                adjacent,
                farthest: vec![UNKNOWN; agents],
                reach: (SURE * agents * agents / graph.slot_count()).min(agents / 2 - 1),
            }
        })
    }

    /// An agent's one farthest neighbour. Gives nothing on a tie, or where the ends do not reach far enough to tell.
    #[inline(always)]
    pub(crate) fn farthest(&self, agent: u32) -> Option<u32> {
        Some(self.farthest[agent as usize]).filter(|&farthest| farthest != UNKNOWN)
    }

    /// `probes` has one value per agent.
    pub(crate) fn update(&mut self, probes: &[f64]) {
        self.rank(probes);
        let [low, high] = &self.ends;
        widest(
            #[inline(always)]
            || pick_farthest(probes, [&low.agents, &high.agents], [&low.places, &high.places], &mut self.farthest),
        );
    }

    /// Fills each end with `reach` agents, and one more to tell a tie by.
    fn rank(&mut self, probes: &[f64]) {
        for end in &mut self.ends {
            let outermost = end.find_outermost(probes, self.reach + 1, &mut self.order);
            for (place, pair) in end.agents.iter_mut().zip(outermost.windows(2)) {
                let agent = pair[0].1;
                let next = pair[1].1;
                *place = Place { agent, value: probes[agent as usize], next_value: probes[next as usize] };
            }
            widest(
                #[inline(always)]
                || note_places(&outermost[..self.reach], &self.adjacent, &mut end.places),
            );
        }
    }
}

impl End {
    /// The `count` outermost agents, going in.
    fn find_outermost<'a>(&mut self, probes: &[f64], count: usize, order: &'a mut [(i64, u32)]) -> &'a [(i64, u32)] {
        let Self { cut, sign, .. } = *self;
        let mut found = 0;
        let note = |agent| {
            order[found].1 = agent as u32;
            found += 1;
        };
        for_each_where(probes, move |value| sign * value < cut, note);
        let is_cut_useful = (count..=2 * count).contains(&found);
        for (index, entry) in order[..if is_cut_useful { found } else { probes.len() }].iter_mut().enumerate() {
            let agent = if is_cut_useful { entry.1 } else { index as u32 };
            *entry = (sortable(sign * probes[agent as usize]), agent);
        }
        if !is_cut_useful {
            found = count + count / 2;
            let (_, &mut (_, next), _) = order.select_nth_unstable_by_key(found, |&(key, _)| key);
            self.cut = sign * probes[next as usize];
        }
        order[..found].sort_unstable_by_key(|&(key, _)| key);
        &order[..count]
    }
}

/// Each array has the low end and then the high end.
#[inline(always)]
fn pick_farthest(probes: &[f64], [low, high]: [&Outermost; 2], places: [&[u8]; 2], farthest: &mut [u32]) {
    for ((farthest, &value), (&lowest, &highest)) in
        farthest.iter_mut().zip(probes).zip(places[0].iter().zip(places[1]))
    {
        let dissent = |other: f64| dissent::between(&[value], &[other]);
        let lowest = &low[usize::from(lowest)];
        let highest = &high[usize::from(highest)];
        let below = dissent(lowest.value);
        let above = dissent(highest.value);
        let place = select_unpredictable(below > above, lowest, highest);
        // A comparison with NaN is false, so an end that is out of reach settles nothing.
        let is_sure = ((below > above) | (above > below)) & (dissent(place.value) > dissent(place.next_value));
        *farthest = select_unpredictable(is_sure, place.agent, UNKNOWN);
    }
}

/// Sets each agent's entry to the place of its first neighbour among `outermost`.
#[inline(always)]
fn note_places(outermost: &[(i64, u32)], adjacent: &[u8], places: &mut [u8]) {
    let (adjacent, _) = adjacent.as_chunks::<BLOCK>();
    let (blocks, _) = places.as_chunks_mut::<BLOCK>();
    let width = blocks.len();
    for (index, block) in blocks.iter_mut().enumerate() {
        let mut firsts = [OUT_OF_REACH; BLOCK];
        for (place, &(_, agent)) in outermost.iter().enumerate() {
            for (first, is_neighbour) in firsts.iter_mut().zip(&adjacent[agent as usize * width + index]) {
                *first = (*first).min(place as u8 | !is_neighbour);
            }
        }
        *block = firsts;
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
    use crate::mail::{Farthest, Matrix};
    use dissent_numerics::graph::generate;
    use dissent_numerics::{Draws, Purpose};

    fn all_greatest<T>(candidates: Vec<(T, f64)>) -> Vec<T> {
        let most = candidates.iter().map(|candidate| candidate.1).fold(0.0, f64::max);
        candidates.into_iter().filter(|candidate| candidate.1 == most).map(|candidate| candidate.0).collect()
    }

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
            // The second update goes by the cuts that the first one left.
            ranking.update(&probes.iter().map(|value| value * 1.05).collect::<Vec<_>>());
            ranking.update(&probes);
            let matrix = Matrix { width: 1, values: probes.clone() };
            for agent in 0..agents {
                let neighbours = graph.neighbours(agent);
                let full =
                    all_greatest(neighbours.iter().map(|&other| (other, dissent(agent, other as usize))).collect());
                assert_eq!(
                    Farthest::among(matrix.all_rows(), agent as u32, neighbours).collect::<Vec<_>>(),
                    full,
                    "{seed}"
                );
                if let Some(only) = ranking.farthest(agent as u32) {
                    assert_eq!(full, [only], "{seed}");
                    shortcuts += 1;
                }
            }
            let edges = all_greatest(graph.edges().map(|(i, j)| ((i, j), dissent(i, j))).collect());
            assert_eq!(dissent::max_edge(&graph, &probes), edges[0], "{seed}");
        }
        assert!(shortcuts > 5000);
    }
}
