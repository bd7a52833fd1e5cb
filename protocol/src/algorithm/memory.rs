//! What an agent keeps from tick to tick, beside its estimate.

use std::ops::Range;

use dissent_numerics::panics::Mistake;

use super::context::Neighbour;
use crate::store::Store;

/// The values that [`Spec::keep`](super::Spec::keep) and [`Spec::keep_per_edge`](super::Spec::keep_per_edge) declare,
/// by name. The driver stores them in checkpoints, and restores them after a failure. They must stay finite.
pub struct Memory<'a> {
    /// These two hold the values of all the driver's agents, since most calls never need an agent's part cut out.
    pub(super) per_agent: &'a mut Store,
    pub(super) per_edge: &'a mut Store,

    pub(super) node: u32,
    pub(super) row: usize,
    pub(super) first_slot: usize,
}

impl Memory<'_> {
    /// The agent's values of this name.
    #[inline(always)]
    pub fn get(&self, name: &str) -> &[f64] {
        &self.per_agent.values[self.of_agent(name)]
    }

    /// The agent's values of several different names, to change.
    #[inline(always)]
    pub fn get_mut<const N: usize>(&mut self, names: [&str; N]) -> [&mut [f64]; N] {
        let mut ranges = [const { 0..0 }; N];
        for index in 0..N {
            ranges[index] = self.of_agent(names[index]);
        }
        let values = self.per_agent.values.get_disjoint_mut(ranges);
        values.unwrap_or_else(|_| Mistake::raise(format_args!("asked for {names:?}, but may name each memory once")))
    }

    /// The values of this name that the agent keeps for a neighbour.
    #[inline(always)]
    pub fn edge(&self, neighbour: Neighbour, name: &str) -> &[f64] {
        &self.per_edge.values[self.of_edge(neighbour, name)]
    }

    /// As [`edge`](Self::edge), to change.
    #[inline(always)]
    pub fn edge_mut(&mut self, neighbour: Neighbour, name: &str) -> &mut [f64] {
        let range = self.of_edge(neighbour, name);
        &mut self.per_edge.values[range]
    }

    #[inline(always)]
    fn of_agent(&self, name: &str) -> Range<usize> {
        match self.per_agent.find(self.row, name) {
            Some(range) => range,
            None => Mistake::undeclared(name, "Spec::keep", self.per_agent.names()),
        }
    }

    #[inline(always)]
    fn of_edge(&self, neighbour: Neighbour, name: &str) -> Range<usize> {
        let slot = neighbour.scene.whole.slot(self.node as usize, neighbour.node as usize) - self.first_slot;
        self.per_edge
            .find(slot, name)
            .unwrap_or_else(|| Mistake::undeclared(name, "Spec::keep_per_edge", self.per_edge.names()))
    }
}
