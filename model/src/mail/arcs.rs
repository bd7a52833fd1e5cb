//! A list of nodes for each node, which costs nothing for those that have none.

use std::ops::Range;

/// Arcs, grouped by the node that they leave, with each group sorted.
#[derive(Default)]
pub(crate) struct Arcs {
    from: Vec<u32>,
    to: Vec<u32>,
    /// By node: where its group lies. Clearing leaves these behind, so one counts only if the group there is its own.
    groups: Vec<Range<u32>>,
}

impl Arcs {
    pub(crate) fn new(nodes: usize) -> Self {
        Self { from: Vec::new(), to: Vec::new(), groups: vec![0..0; nodes] }
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.from.clear();
        self.to.clear();
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.to.len()
    }

    /// Gives the index of the new arc, or nothing if it is there already. A node adds all its arcs in a row.
    #[inline(always)]
    pub(crate) fn insert(&mut self, from: u32, to: u32) -> Option<usize> {
        let index = self.to.len();
        if self.from.last() == Some(&from) {
            return self.insert_another(from, to);
        }
        self.groups[from as usize] = index as u32..index as u32 + 1;
        self.from.push(from);
        self.to.push(to);
        Some(index)
    }

    fn insert_another(&mut self, from: u32, to: u32) -> Option<usize> {
        let group = &mut self.groups[from as usize];
        let index = match self.to.last() {
            Some(&last) if last < to => self.to.len(),
            _ => group.start as usize + self.to[group.start as usize..].binary_search(&to).err()?,
        };
        group.end += 1;
        self.from.push(from);
        self.to.insert(index, to);
        Some(index)
    }

    #[inline(always)]
    pub(crate) fn group(&self, from: u32) -> Range<usize> {
        let group = &self.groups[from as usize];
        if self.from.get(group.start as usize) == Some(&from) { group.start as usize..group.end as usize } else { 0..0 }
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
        self.from.iter().copied().zip(self.to.iter().copied())
    }

    /// The nodes that have an arc, in the order in which they came.
    #[inline]
    pub(crate) fn sources(&self) -> impl Iterator<Item = u32> {
        self.from.chunk_by(u32::eq).map(|group| group[0])
    }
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
        assert_eq!(arcs.sources().collect::<Vec<_>>(), [3]);
    }
}
