//! A list of nodes for each node, which costs nothing for those that have none.

use std::ops::Range;

/// Arcs, grouped by the node that they leave, with each group sorted.
#[derive(Default)]
pub(crate) struct Arcs {
    /// Only the first `len` of these count. Keeping the rest spares each insertion the work of a push.
    from: Vec<u32>,
    to: Vec<u32>,
    len: usize,
    /// By node: where its group lies. Clearing leaves these behind, so one counts only if the group there is its own.
    groups: Vec<Range<u32>>,
    /// Whether any node has more than one arc.
    has_several: bool,
}

impl Arcs {
    pub(crate) fn new(nodes: usize) -> Self {
        Self { from: vec![0; nodes], to: vec![0; nodes], len: 0, groups: vec![0..0; nodes], has_several: false }
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.len = 0;
        self.has_several = false;
    }

    /// Leaves only the two arcs of one edge.
    #[inline(always)]
    pub(crate) fn set_edge(&mut self, i: u32, j: u32) {
        let low = i.min(j);
        let high = i.max(j);
        self.clear();
        self.from[..2].copy_from_slice(&[low, high]);
        self.to[..2].copy_from_slice(&[high, low]);
        self.len = 2;
        self.groups[low as usize] = 0..1;
        self.groups[high as usize] = 1..2;
    }

    /// Leaves only those of `arcs` whose reverse is among them too.
    pub(crate) fn set_mutual(&mut self, arcs: &Self) {
        self.clear();
        if arcs.has_several {
            for (from, to) in arcs.iter().filter(|&(from, to)| arcs.find(to, from).is_some()) {
                self.insert(from, to);
            }
            return;
        }
        let from = &arcs.from[..arcs.len];
        let to = &arcs.to[..arcs.len];
        self.len = keep_mutual(from, to, &arcs.groups, &mut self.from[..arcs.len], &mut self.to[..arcs.len]);
        for (index, &from) in (0..).zip(&self.from[..self.len]) {
            self.groups[from as usize] = index..index + 1;
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Gives the index of the new arc, or nothing if it is there already. A node adds all its arcs in a row.
    #[inline(always)]
    pub(crate) fn insert(&mut self, from: u32, to: u32) -> Option<usize> {
        let index = self.len;
        if self.from.get(index.wrapping_sub(1)) == Some(&from) {
            return self.insert_another(from, to);
        }
        self.from[index] = from;
        self.to[index] = to;
        self.groups[from as usize] = index as u32..index as u32 + 1;
        self.len = index + 1;
        Some(index)
    }

    #[inline(never)]
    fn insert_another(&mut self, from: u32, to: u32) -> Option<usize> {
        let start = self.groups[from as usize].start as usize;
        let index = start + self.to[start..self.len].binary_search(&to).err()?;
        // There is always room for every node to add its first arc.
        let room = self.from.len().max(self.len + self.groups.len());
        self.from.resize(room, 0);
        self.to.resize(room, 0);
        self.from[self.len] = from;
        self.to.copy_within(index..self.len, index + 1);
        self.to[index] = to;
        self.groups[from as usize].end += 1;
        self.len += 1;
        self.has_several = true;
        Some(index)
    }

    #[inline(always)]
    fn group(&self, from: u32) -> Range<usize> {
        let group = &self.groups[from as usize];
        let start = group.start as usize;
        let end = group.end as usize;
        if start < self.len && self.from[start] == from { start..end } else { 0..0 }
    }

    /// Where the arcs from a node lead.
    #[inline(always)]
    pub(crate) fn from(&self, from: u32) -> &[u32] {
        &self.to[self.group(from)]
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> (u32, u32) {
        (self.from[index], self.to[index])
    }

    /// The index of an arc.
    #[inline(always)]
    pub(crate) fn find(&self, from: u32, to: u32) -> Option<usize> {
        let group = self.group(from);
        match &self.to[group.clone()] {
            [only] => (*only == to).then_some(group.start),
            several => Some(group.start + several.binary_search(&to).ok()?),
        }
    }

    #[inline(always)]
    pub(crate) fn iter(&self) -> impl Iterator<Item = (u32, u32)> {
        self.from[..self.len].iter().copied().zip(self.to[..self.len].iter().copied())
    }

    /// The nodes among `held` that have an arc, in the order in which they came. `scratch` may come to hold them.
    #[inline(always)]
    pub(crate) fn sources<'a>(&'a self, held: &Range<u32>, scratch: &'a mut Vec<u32>) -> &'a [u32] {
        let from = &self.from[..self.len];
        if !self.has_several && held.len() == self.groups.len() {
            return from;
        }
        scratch.clear();
        scratch.extend(from.chunk_by(u32::eq).map(|group| group[0]).filter(|node| held.contains(node)));
        scratch
    }
}

/// Gives how many arcs were kept. No node has more than one. Which are mutual cannot be predicted, so each is written,
/// and then kept or overwritten.
fn keep_mutual(from: &[u32], to: &[u32], groups: &[Range<u32>], kept_from: &mut [u32], kept_to: &mut [u32]) -> usize {
    let mut count = 0;
    for (&source, &target) in from.iter().zip(to) {
        let back = (groups[target as usize].start as usize).min(from.len() - 1);
        kept_from[count] = source;
        kept_to[count] = target;
        count += usize::from((from[back] == target) & (to[back] == source));
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_are_sorted_refuse_repeats_and_do_not_outlive_a_clearing() {
        let mut arcs = Arcs::new(6);
        let indices = [(4, 2), (1, 5), (1, 0), (1, 3), (1, 5)].map(|(from, to)| arcs.insert(from, to));
        assert_eq!(indices, [Some(0), Some(1), Some(1), Some(2), None]);
        assert_eq!(arcs.from(1), [0, 3, 5]);
        assert_eq!([arcs.find(1, 5), arcs.find(1, 4), arcs.find(0, 2)], [Some(3), None, None]);

        arcs.clear();
        arcs.insert(3, 1);
        arcs.insert(3, 2);
        assert!(arcs.from(1).is_empty() && arcs.from(4).is_empty());
        assert_eq!(arcs.sources(&(0..6), &mut Vec::new()), [3]);
    }

    #[test]
    fn only_arcs_with_a_reverse_are_mutual() {
        let mut signals = Arcs::new(5);
        let mut mutual = Arcs::new(5);
        for (sent, expected) in [
            (&[(0, 1), (1, 0), (1, 2), (2, 1), (3, 2)][..], &[(0, 1), (1, 0), (1, 2), (2, 1)][..]),
            (&[(0, 3), (2, 4), (4, 2)], &[(2, 4), (4, 2)]),
            (&[(1, 0)], &[]),
        ] {
            signals.clear();
            for &(from, to) in sent {
                signals.insert(from, to);
            }
            mutual.set_mutual(&signals);
            assert_eq!(mutual.iter().collect::<Vec<_>>(), expected);
            assert!(expected.iter().all(|&(from, to)| mutual.find(from, to).is_some()));
        }
    }
}
