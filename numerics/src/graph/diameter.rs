//! The diameter without a search from every node, by the eccentricity bounds of Takes and Kosters (2011).

use super::Graph;

/// How many nodes and edges the searches may visit in all: a few seconds' worth.
const BUDGET: usize = 1_000_000_000;

/// Bounds in hops. They are equal, unless the graph is too large to settle them within the budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Diameter {
    pub at_least: u32,
    pub at_most: u32,
}

impl Diameter {
    pub fn exact(self) -> Option<u32> {
        (self.at_least == self.at_most).then_some(self.at_most)
    }
}

impl Graph {
    /// The graph must be connected. If it is directed, paths follow the directions, and it must be strongly connected.
    pub fn diameter(&self) -> Diameter {
        if self.is_directed() {
            return self.directed_diameter();
        }
        let nodes = self.nodes();
        // All nodes of a ring or a complete graph are alike, which is the worst case for bounds.
        let degree = self.max_degree();
        if nodes * degree == self.slot_count() && (degree == 2 || degree == nodes - 1) {
            let diameter = self.hops_from(0).into_iter().max().unwrap_or(0);
            return Diameter { at_least: diameter, at_most: diameter };
        }
        // (node, least and greatest possible eccentricity), for the nodes that could still raise the diameter
        let mut open: Vec<_> = (0..nodes).map(|node| (node, 0, u32::MAX)).collect();
        let mut at_least = 0;
        for search in 0..(BUDGET / (nodes + self.slot_count())).max(2) {
            let outermost = open.iter().max_by_key(|(_, _, most)| most);
            let innermost = open.iter().min_by_key(|(_, least, _)| least);
            let Some(&(source, ..)) = (if search % 2 == 0 { outermost } else { innermost }) else { break };
            let hops = self.hops_from(source);
            let eccentricity = hops.iter().copied().max().unwrap_or(0);
            at_least = at_least.max(eccentricity);
            open.retain_mut(|(node, least, most)| {
                *least = (*least).max(hops[*node]).max(eccentricity - hops[*node]);
                *most = (*most).min(eccentricity + hops[*node]);
                *most > at_least
            });
        }
        Diameter { at_least, at_most: open.iter().map(|&(_, _, most)| most).max().unwrap_or(at_least) }
    }

    /// Those bounds need paths to be reversible, so this searches from every node that the budget allows.
    fn directed_diameter(&self) -> Diameter {
        let farthest =
            |source: usize, successors| self.hops_along(&[source as u32], successors).into_iter().max().unwrap_or(0);
        let searches = (BUDGET / (self.nodes() + self.slot_count())).clamp(1, self.nodes());
        let at_least = (0..searches).map(|source| farthest(source, Self::receivers)).max().unwrap_or(0);
        let through_one_node = farthest(0, Self::senders) + farthest(0, Self::receivers);
        let at_most = if searches == self.nodes() { at_least } else { through_one_node.min(self.nodes() as u32 - 1) };
        Diameter { at_least, at_most }
    }
}
