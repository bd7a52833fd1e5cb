//! A spanning tree, for messages that are gathered at one agent and sent back to all.

use super::{Graph, Lists};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tree {
    parents: Vec<Option<u32>>,
    children: Lists,
    /// Every parent comes before its children.
    order: Vec<u32>,
}

impl Tree {
    /// The tree of shortest paths from a node near the centre of a graph, so that it is shallow. Each node's parent is
    /// its lowest neighbour that is nearer to the root. A disconnected graph gets one root in each component.
    pub fn spanning(graph: &Graph) -> Self {
        let depths = graph.hops_along(&near_centres(graph), Graph::neighbours);
        let parent =
            |node: usize| graph.neighbours(node).iter().copied().find(|&up| depths[up as usize] < depths[node]);
        let mut order: Vec<_> = (0..graph.nodes() as u32).collect();
        order.sort_by_key(|&node| depths[node as usize]);
        Self::new((0..graph.nodes()).map(parent).collect(), order)
    }

    pub fn new(parents: Vec<Option<u32>>, order: Vec<u32>) -> Self {
        let pairs = parents.iter().zip(0..).filter_map(|(&parent, child)| Some((parent?, child)));
        Self { children: Lists::new(parents.len(), pairs), parents, order }
    }

    /// The parent of a node, as a list that is empty at the root.
    #[inline]
    pub fn parent(&self, node: usize) -> &[u32] {
        self.parents[node].as_slice()
    }

    /// The children of a node, by rising id.
    #[inline]
    pub fn children(&self, node: usize) -> &[u32] {
        self.children.of(node)
    }

    #[inline]
    pub fn top_down(&self) -> &[u32] {
        &self.order
    }
}

/// In each component, the node that is nearest to both ends of a long path.
fn near_centres(graph: &Graph) -> Vec<u32> {
    let components = graph.components();
    let farthest = |hops: &[u32]| -> Vec<_> {
        components.iter().filter_map(|nodes| nodes.iter().copied().max_by_key(|&node| hops[node as usize])).collect()
    };
    let hops_from = |sources: Vec<u32>| graph.hops_along(&sources, Graph::neighbours);
    let from_least = hops_from(components.iter().map(|nodes| nodes[0]).collect());
    let from_one_end = hops_from(farthest(&from_least));
    let from_other_end = hops_from(farthest(&from_one_end));
    let reach = |&node: &u32| from_one_end[node as usize].max(from_other_end[node as usize]);
    components.iter().filter_map(|nodes| nodes.iter().copied().min_by_key(reach)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::generate;

    #[test]
    fn the_tree_of_a_line_hangs_from_its_middle() {
        let tree = Tree::spanning(&generate::line(5));
        assert_eq!(tree.parents, [Some(1), Some(2), None, Some(2), Some(3)]);
        assert_eq!(tree.children(2), [1, 3]);
        assert_eq!(tree.top_down(), [2, 1, 3, 0, 4]);
    }

    #[test]
    fn each_component_has_its_own_root() {
        let tree = Tree::spanning(&Graph::new(6, [(0, 2), (2, 4), (3, 5)]));
        assert_eq!(tree.parents, [Some(2), None, None, None, Some(2), Some(3)]);
    }
}
