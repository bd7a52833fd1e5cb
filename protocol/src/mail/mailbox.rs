//! The messages that an algorithm chose to send in one round.

use std::collections::BTreeMap;

use super::arcs::Arcs;
use super::matrix::Matrix;

/// A node either broadcasts, which is to send the same to all its receivers, or sends over single arcs.
#[derive(Default)]
pub(crate) struct Mailbox {
    pub(crate) arcs: Arcs,
    /// One row per arc. Any further rows are left from earlier ticks.
    pub(crate) contents: Matrix,
    /// By node. A row counts only if the node has broadcast.
    pub(crate) broadcasts: Matrix,
    has_broadcast: Vec<bool>,
    broadcast_count: usize,
    /// What a networked agent has to send, if the round's messages travel packed: by receiver, or under none.
    pub(crate) packed: BTreeMap<Option<u32>, Vec<u8>>,
    /// It only saves allocations.
    pub(crate) scratch: Vec<f64>,
}

impl Mailbox {
    pub(crate) fn new(nodes: usize, width: usize) -> Self {
        Self { arcs: Arcs::new(nodes), contents: Matrix::new(0, width), ..Self::default() }
    }

    pub(crate) fn with_broadcasts(self, nodes: usize) -> Self {
        Self { broadcasts: Matrix::new(nodes, self.contents.width), has_broadcast: vec![false; nodes], ..self }
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.arcs.clear();
        if self.contents.width > 0 {
            self.has_broadcast.fill(false);
            self.broadcast_count = 0;
            self.packed.clear();
        }
    }

    /// Adds a message, and gives its content to fill in. Gives nothing if the arc has one already.
    #[inline(always)]
    pub(crate) fn post(&mut self, from: u32, to: u32) -> Option<&mut [f64]> {
        let index = self.arcs.insert(from, to)?;
        Some(if self.contents.width == 0 { &mut [] } else { self.new_content(index) })
    }

    /// The content of the arc that has just been inserted, which is yet to be written.
    #[inline(always)]
    pub(crate) fn new_content(&mut self, index: usize) -> &mut [f64] {
        self.contents.insert_row(index, self.arcs.len() - 1)
    }

    /// Adds a node's only broadcast, and gives its content to fill in.
    #[inline(always)]
    pub(crate) fn broadcast(&mut self, from: u32) -> &mut [f64] {
        self.has_broadcast[from as usize] = true;
        self.broadcast_count += 1;
        self.broadcasts.row_mut(from)
    }

    #[inline(always)]
    pub(crate) fn has_broadcast(&self, from: u32) -> bool {
        self.has_broadcast.get(from as usize) == Some(&true)
    }

    #[inline]
    pub(crate) fn broadcast_count(&self) -> usize {
        self.broadcast_count
    }

    /// Whether a message was sent over an arc.
    #[inline(always)]
    pub(crate) fn has(&self, from: u32, to: u32) -> bool {
        self.has_broadcast(from) || self.arcs.find(from, to).is_some()
    }

    /// The content of the message over an arc, if there is one.
    #[inline(always)]
    pub(crate) fn read(&self, from: u32, to: u32) -> Option<&[f64]> {
        if self.has_broadcast(from) { Some(self.broadcasts.row(from)) } else { self.read_arc(from, to) }
    }

    fn read_arc(&self, from: u32, to: u32) -> Option<&[f64]> {
        Some(self.contents.row(self.arcs.find(from, to)? as u32))
    }

    /// The packed form of what a networked agent sends to a node.
    pub(crate) fn packed_for(&self, to: u32) -> Option<&Vec<u8>> {
        self.packed.get(&None).or_else(|| self.packed.get(&Some(to)))
    }
}
