//! Finds the slot between two agents.

use dissent_numerics::Graph;

/// A graph gets a table of its slots if that takes at most so many entries per slot.
const SPARSEST_TABLE: usize = 8;

/// By sender and then receiver. Empty for a sparse graph, whose lists are quick to search.
pub(crate) struct Slots(Vec<u32>);

impl Slots {
    pub(crate) fn new(graph: &Graph) -> Self {
        let pairs = graph.nodes() * graph.nodes();
        if pairs > SPARSEST_TABLE * graph.slot_count() {
            return Self(Vec::new());
        }
        let mut slots = vec![0; pairs];
        for (slot, (from, to)) in (0..).zip(graph.arcs()) {
            slots[from * graph.nodes() + to] = slot;
        }
        Self(slots)
    }

    pub(crate) fn table_len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub(crate) fn find(&self, graph: &Graph, (from, to): (usize, usize)) -> usize {
        self.0.get(from * graph.nodes() + to).map_or_else(|| graph.slot(from, to), |&slot| slot as usize)
    }
}
