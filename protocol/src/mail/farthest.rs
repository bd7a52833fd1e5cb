//! The search for an agent's farthest neighbours.

use dissent_numerics::simd::widest;

use super::Rows;
use crate::dissent;

/// The nodes whose probes are farthest from one node's, by rising id. Ties are rare, so they are found on demand.
#[derive(Clone)]
pub(crate) struct Farthest<'a> {
    first: Option<u32>,
    /// The candidates after the first, if any of them ties with it.
    rest: &'a [u32],
    most: f64,
    probes: Rows<'a>,
    node: u32,
}

impl<'a> Farthest<'a> {
    #[inline(always)]
    pub(crate) fn only(probes: Rows<'a>, node: u32, farthest: u32) -> Self {
        Self { first: Some(farthest), rest: &[], most: 0.0, probes, node }
    }

    #[inline(always)]
    pub(crate) fn among(probes: Rows<'a>, node: u32, candidates: &'a [u32]) -> Self {
        let (index, most, is_tied) = if probes.width == 1 {
            let own = probes.values[node as usize];
            greatest(candidates, |other| dissent::between(&[own], &[probes.values[other as usize]]))
        } else {
            greatest_of_vectors(probes, node, candidates)
        };
        let rest = if is_tied { &candidates[index + 1..] } else { &[] };
        Self { first: candidates.get(index).copied(), rest, most, probes, node }
    }

    #[inline(always)]
    fn next_tie(&mut self) -> Option<u32> {
        let own = self.probes.row(self.node);
        while let Some(&other) = self.rest.split_off_first() {
            if dissent::between(own, self.probes.row(other)) == self.most {
                return Some(other);
            }
        }
        None
    }
}

impl Iterator for Farthest<'_> {
    type Item = u32;

    #[inline(always)]
    fn next(&mut self) -> Option<u32> {
        match self.first.take() {
            None if !self.rest.is_empty() => self.next_tie(),
            first => first,
        }
    }
}

fn greatest_of_vectors(probes: Rows, node: u32, candidates: &[u32]) -> (usize, f64, bool) {
    let own = probes.row(node);
    widest(
        #[inline(always)]
        || {
            greatest(
                candidates,
                #[inline(always)]
                |other| dissent::between(own, probes.row(other)),
            )
        },
    )
}

/// The index of the first candidate of most dissent, that dissent, and whether a later candidate has it too.
#[inline(always)]
fn greatest(candidates: &[u32], dissent: impl Fn(u32) -> f64) -> (usize, f64, bool) {
    // Dissent is never negative, so its bits order as it does, and integers can be picked without a branch.
    let mut most = -1;
    let mut first = 0;
    let mut last = 0;
    for (index, &candidate) in candidates.iter().enumerate() {
        let bits = dissent(candidate).to_bits() as i64;
        first = std::hint::select_unpredictable(bits > most, index, first);
        last = std::hint::select_unpredictable(bits >= most, index, last);
        most = most.max(bits);
    }
    (first, f64::from_bits(most as u64), first != last)
}
