//! Who has heard from whom in a tick, on a network that drops messages.
//!
//! The mail still holds all that was sent, since the sender may read it back and the routes depend on it.

use dissent_numerics::Graph;

const SHORT_LIST: usize = 4;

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
    starts: Vec<u32>,
    lengths: Vec<u32>,
    nodes: Vec<u32>,
}

impl Delivery {
    pub(crate) fn clear(&mut self) {
        for lists in &mut self.heard {
            lists.clear();
        }
        for lists in &mut self.mutual {
            lists.clear();
        }
        self.partners.clear();
    }

    /// Notes whether all that an arc carried in a phase got through. A node's senders must come by rising id.
    #[inline(always)]
    pub(crate) fn note(&mut self, phase: usize, waker: Option<u32>, (from, to): (u32, u32), is_whole: bool) {
        let is_listening = phase == 0 || !self.is_asleep(to, waker);
        self.heard[phase].push_if(is_whole & is_listening, to, from);
    }

    #[inline(always)]
    pub(crate) fn has_heard(&self, phase: usize, node: u32, from: u32) -> bool {
        self.heard[phase].has(node, from)
    }

    /// It is asked only of the waker, and of the nodes that it talks to.
    #[inline(always)]
    pub(crate) fn is_asleep(&self, node: u32, waker: Option<u32>) -> bool {
        self.has_wakes && waker != Some(node) && self.heard[0].of(node).is_empty()
    }
}

impl Lists {
    pub(crate) fn new(graph: &Graph) -> Self {
        let starts = (0..graph.nodes()).map(|node| graph.slots(node).start as u32).collect();
        Self { starts, lengths: vec![0; graph.nodes()], nodes: vec![0; graph.slot_count() + SHORT_LIST] }
    }

    #[inline(always)]
    fn clear(&mut self) {
        if !self.lengths.is_empty() {
            self.lengths.fill(0);
        }
    }

    #[inline(always)]
    pub(crate) fn of(&self, node: u32) -> &[u32] {
        &self.nodes[self.starts[node as usize] as usize..][..self.lengths[node as usize] as usize]
    }

    /// Lengths are random, so a short list is read to a fixed length, with no branch to mispredict.
    #[inline(always)]
    fn has(&self, node: u32, neighbour: u32) -> bool {
        let length = self.lengths[node as usize] as usize;
        if length > SHORT_LIST {
            return self.of(node).binary_search(&neighbour).is_ok();
        }
        let start = &self.nodes[self.starts[node as usize] as usize..][..SHORT_LIST];
        (0..SHORT_LIST).fold(false, |is_found, index| is_found | ((index < length) & (start[index] == neighbour)))
    }

    /// Adds a neighbour that is above all those in the list, if `is_wanted`. That is random, so it takes no branch.
    #[inline(always)]
    pub(crate) fn push_if(&mut self, is_wanted: bool, node: u32, neighbour: u32) {
        let length = &mut self.lengths[node as usize];
        self.nodes[(self.starts[node as usize] + *length) as usize] = neighbour;
        *length += u32::from(is_wanted);
    }

    /// Mends a list whose neighbours came in another order.
    pub(crate) fn sort(&mut self, node: u32) {
        self.nodes[self.starts[node as usize] as usize..][..self.lengths[node as usize] as usize].sort_unstable();
    }
}
