//! Where the values that agents keep lie in a `State`.

use std::ops::Range;

use super::spec::Size;

/// Where each value lies in an agent's row of `State::trackers`, and in a slot's row of `State::memories`.
/// The method's and the wire's values come first, and the algorithm's after them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    /// How many values the method's tracker has.
    pub(crate) tracker: usize,
    /// Whether one value after the tracker counts the gradients of the agent's local solves.
    pub(crate) counts_gradients: bool,
    pub(crate) per_agent: Row,
    pub(crate) per_edge: Row,
}

impl Layout {
    /// Where an agent's count of gradients lies.
    pub(crate) fn gradient_count(&self, row: usize) -> usize {
        row * self.per_agent.width + self.tracker
    }

    /// The sum of the counts in `State::trackers`, if it has any.
    pub(crate) fn counted_gradients(&self, trackers: &[f64]) -> Option<u64> {
        let total = || trackers.chunks_exact(self.per_agent.width).map(|row| row[self.tracker] as u64).sum();
        self.counts_gradients.then(total)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Row {
    pub(crate) width: usize,
    named: Vec<(String, Range<usize>)>,
}

impl Row {
    pub(crate) fn new(reserved: usize, kept: &[(String, Size)], dimension: usize) -> Self {
        let mut row = Self { width: reserved, named: Vec::new() };
        for (name, size) in kept {
            let start = row.width;
            row.width += size.values(dimension);
            row.named.push((name.clone(), start..row.width));
        }
        row
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &String> {
        self.named.iter().map(|(name, _)| name)
    }

    /// The name of the algorithm's memory that holds an index of a matrix of such rows.
    pub(crate) fn name_at(&self, index: usize) -> Option<&str> {
        self.named.iter().find(|(_, range)| range.contains(&(index % self.width))).map(|(name, _)| name.as_str())
    }

    /// Where the values of a name lie, in a matrix of such rows.
    #[inline(always)]
    pub(super) fn find(&self, row: usize, name: &str) -> Option<Range<usize>> {
        for (kept, range) in &self.named {
            if kept == name {
                return Some(row * self.width + range.start..row * self.width + range.end);
            }
        }
        None
    }
}
