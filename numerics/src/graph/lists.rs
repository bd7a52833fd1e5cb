//! A list of nodes for each node, all in one vector.

use std::ops::Range;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Lists {
    /// Where each list begins, and then where the last ends.
    pub(super) offsets: Vec<usize>,
    pub(super) members: Vec<u32>,
}

impl Lists {
    /// Each pair is a node and a member of its list. Members keep their order.
    pub(super) fn new(nodes: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut offsets = vec![0; nodes + 1];
        pairs.clone().for_each(|(node, _)| offsets[node as usize + 1] += 1);
        for node in 0..nodes {
            offsets[node + 1] += offsets[node];
        }
        let mut next = offsets.clone();
        let mut members = vec![0; offsets[nodes]];
        pairs.for_each(|(node, member)| {
            members[next[node as usize]] = member;
            next[node as usize] += 1;
        });
        Self { offsets, members }
    }

    #[inline]
    pub(super) fn span(&self, node: usize) -> Range<usize> {
        self.offsets[node]..self.offsets[node + 1]
    }

    #[inline]
    pub(super) fn of(&self, node: usize) -> &[u32] {
        &self.members[self.span(node)]
    }

    /// A marked node gets an empty list, and is in no other.
    pub(super) fn without(&self, is_marked: &[bool]) -> Self {
        let mut offsets = Vec::with_capacity(self.offsets.len());
        let mut members = Vec::with_capacity(self.members.len());
        offsets.push(0);
        for node in 0..self.offsets.len() - 1 {
            if !is_marked[node] {
                members.extend(self.of(node).iter().filter(|&&member| !is_marked[member as usize]));
            }
            offsets.push(members.len());
        }
        Self { offsets, members }
    }
}
