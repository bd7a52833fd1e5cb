//! Who has heard from whom in a tick, on a network that drops messages.
//!
//! The mail still holds all that was sent, since the sender may read it back and the routes depend on it.

use crate::Graph;

pub(crate) struct Delivery {
    /// By phase: the nodes whose messages have got through to each node.
    pub(crate) heard: Vec<Lists>,
    /// By round, on a mutual route: the nodes that each node knows to be on it.
    pub(crate) mutual: Vec<Lists>,
    /// The neighbours whose estimates each node has got, to mix in.
    pub(crate) partners: Lists,
    /// Whether the first phase wakes agents, so that one that has not heard it sleeps through the tick.
    pub(crate) has_wakes: bool,
}

/// For each node, a sorted list of some of its neighbours.
#[derive(Default)]
pub(crate) struct Lists {
    /// By node: where its list begins, and how long it is.
    spans: Vec<(u32, u32)>,
    nodes: Vec<u32>,
}

impl Delivery {
    pub(crate) fn clear(&mut self) {
        for lists in self.heard.iter_mut().chain(&mut self.mutual).chain([&mut self.partners]) {
            for (_, length) in &mut lists.spans {
                *length = 0;
            }
        }
    }

    #[inline(always)]
    pub(crate) fn has_heard(&self, phase: usize, node: u32, from: u32) -> bool {
        self.heard[phase].of(node).binary_search(&from).is_ok()
    }

    /// It is asked only of the waker, and of the nodes that it talks to.
    #[inline(always)]
    pub(crate) fn is_asleep(&self, node: u32, waker: Option<u32>) -> bool {
        self.has_wakes && waker != Some(node) && self.heard[0].of(node).is_empty()
    }
}

impl Lists {
    pub(crate) fn new(graph: &Graph) -> Self {
        let spans = (0..graph.nodes()).map(|node| (graph.slots(node).start as u32, 0)).collect();
        Self { spans, nodes: vec![0; graph.slot_count()] }
    }

    #[inline(always)]
    pub(crate) fn of(&self, node: u32) -> &[u32] {
        let (start, length) = self.spans[node as usize];
        &self.nodes[start as usize..][..length as usize]
    }

    /// Adds a neighbour that is above all those in the list, if `is_wanted`. That is random, so it takes no branch.
    #[inline(always)]
    pub(crate) fn push_if(&mut self, is_wanted: bool, node: u32, neighbour: u32) {
        let (start, length) = &mut self.spans[node as usize];
        self.nodes[(*start + *length) as usize] = neighbour;
        *length += u32::from(is_wanted);
    }

    /// Mends a list whose neighbours came in another order.
    pub(crate) fn sort(&mut self, node: u32) {
        let (start, length) = self.spans[node as usize];
        self.nodes[start as usize..][..length as usize].sort_unstable();
    }
}
