//! Graphs whose edges carry messages one way.
//!
//! Two agents are neighbours, and have a slot each way, if either sends to the other. So links and ledgers need to know
//! nothing of direction.

use super::{Graph, Lists, simple};

impl Graph {
    /// Each pair carries messages from its first node to its second only. Drops duplicates and self-loops.
    pub fn directed(nodes: usize, edges: impl IntoIterator<Item = (u32, u32)>) -> Self {
        let edges = simple(edges.into_iter());
        let receivers = Lists::new(nodes, edges.iter().copied());
        let senders = Lists::new(nodes, edges.iter().map(|&(from, to)| (to, from)));
        Self { directions: Some(Box::new([receivers, senders])), ..Self::new(nodes, edges) }
    }

    /// [`directed`](Self::directed) or [`new`](Self::new).
    pub fn from_edges(nodes: usize, edges: impl IntoIterator<Item = (u32, u32)>, is_directed: bool) -> Self {
        if is_directed { Self::directed(nodes, edges) } else { Self::new(nodes, edges) }
    }

    /// Whether it was made as [`directed`](Self::directed).
    #[inline]
    pub fn is_directed(&self) -> bool {
        self.directions.is_some()
    }

    /// The neighbours that a node can send to, by rising id.
    #[inline]
    pub fn receivers(&self, node: usize) -> &[u32] {
        self.directions.as_deref().map_or(&self.neighbours, |[receivers, _]| receivers).of(node)
    }

    /// The neighbours that can send to a node, by rising id.
    #[inline]
    pub fn senders(&self, node: usize) -> &[u32] {
        self.directions.as_deref().map_or(&self.neighbours, |[_, senders]| senders).of(node)
    }

    /// Whether a node can send to one that is known to be its neighbour.
    #[inline]
    pub fn can_send(&self, from: usize, to: usize) -> bool {
        !self.is_directed() || self.receivers(from).binary_search(&(to as u32)).is_ok()
    }

    /// What [`from_edges`](Self::from_edges) would make it from, in lexicographic order: each one-way edge if it is
    /// directed, and otherwise each edge as i < j.
    pub fn listed_edges(&self) -> impl Iterator<Item = (u32, u32)> + '_ {
        let from = |node: u32| self.receivers(node as usize).iter().map(move |&to| (node, to));
        (0..self.nodes() as u32).flat_map(from).filter(|(from, to)| self.is_directed() || from < to)
    }

    /// How many [`listed_edges`](Self::listed_edges) it has.
    pub fn listed_edge_count(&self) -> usize {
        self.directions.as_deref().map_or(self.edge_count(), |[receivers, _]| receivers.members.len())
    }

    /// The sets within which messages can get from every node to every other. Each is sorted, and they come in the order
    /// of their least nodes. Without directions, these are the [`components`](Self::components).
    pub fn strong_components(&self) -> Vec<Vec<u32>> {
        if !self.is_directed() {
            return self.components();
        }
        // Kosaraju's algorithm.
        self.components_along(self.postorder().into_iter().rev(), Self::senders)
    }

    /// A sender and a receiver between which no message can get, by any path.
    pub fn unreachable_pair(&self) -> Option<(usize, usize)> {
        let missed = |next| self.hops_along(&[0], next).iter().position(|&hops| hops == u32::MAX);
        missed(Self::receivers).map(|to| (0, to)).or_else(|| missed(Self::senders).map(|from| (from, 0)))
    }

    /// The nodes in the order in which a depth-first search finishes with them.
    fn postorder(&self) -> Vec<usize> {
        let mut is_seen = vec![false; self.nodes()];
        let mut order = Vec::new();
        // Each is a node, and its receivers that are still to be tried.
        let mut path = Vec::new();
        for root in 0..self.nodes() {
            if !std::mem::replace(&mut is_seen[root], true) {
                path.push((root, self.receivers(root).iter()));
            }
            while let Some((node, rest)) = path.last_mut() {
                if let Some(next) = rest.map(|&next| next as usize).find(|&next| !is_seen[next]) {
                    is_seen[next] = true;
                    path.push((next, self.receivers(next).iter()));
                } else {
                    order.push(*node);
                    path.pop();
                }
            }
        }
        order
    }
}
