//! The messages of one tick, as they travelled. Both engines keep them here, and algorithms read them from here.
//!
//! Nothing is stored per arc that can be stored per agent: an estimate sent to every neighbour is one row of a matrix.

mod arcs;
mod farthest;
mod matrix;
mod ranking;
mod scene;

use std::collections::BTreeMap;

pub(crate) use arcs::Arcs;
pub(crate) use farthest::Farthest;
pub(crate) use matrix::{Matrix, Rows};
pub(crate) use ranking::Ranking;
pub use scene::Route;
pub(crate) use scene::Scene;

/// Stands for every neighbour, as the receiver of one message.
pub(crate) const EVERY_NEIGHBOUR: u32 = u32::MAX;

/// What the driver has sent on the agents' behalf in a tick. A row is current only if the tick's routes lead to it.
pub(crate) struct Mail {
    /// By node: its estimate, rounded for the wire.
    pub(crate) estimates: Matrix,
    /// By node. It has no width unless `wire.sketch` is set.
    pub(crate) sketches: Matrix,
    /// By node. It has no width unless the method has trackers.
    pub(crate) trackers: Matrix,
    /// By slot: the sender's estimate as the receiver has decoded it. It has no width unless `wire.quantize` is set.
    pub(crate) decoded: Matrix,
    /// By round: the arcs of a route that depends on the round before.
    pub(crate) chosen: Vec<Arcs>,
    /// Both arcs of each edge that an offer crossed.
    pub(crate) pairs: Arcs,
    pub(crate) ranking: Option<Ranking>,
}

/// The messages that an algorithm chose to send in one round.
#[derive(Default)]
pub(crate) struct Mailbox {
    pub(crate) arcs: Arcs,
    /// One row per arc. Any further rows are left from earlier ticks.
    pub(crate) contents: Matrix,
    /// By receiver: what a networked agent has to send, if the round's messages travel packed.
    pub(crate) packed: BTreeMap<u32, Vec<u8>>,
    /// It only saves allocations.
    pub(crate) scratch: Vec<f64>,
}

impl Mail {
    /// What agents show each other so that partners can be chosen.
    #[inline(always)]
    pub(crate) fn probes(&self) -> &Matrix {
        if self.sketches.width > 0 { &self.sketches } else { &self.estimates }
    }

    pub(crate) fn probes_mut(&mut self) -> &mut Matrix {
        if self.sketches.width > 0 { &mut self.sketches } else { &mut self.estimates }
    }

    /// The nodes that `node` may send to in a round.
    #[inline(always)]
    pub(crate) fn receivers<'a>(&'a self, scene: &'a Scene, round: usize, route: Route, node: u32) -> &'a [u32] {
        match route {
            Route::All => scene.graph.receivers(node as usize),
            Route::FromWaker if scene.waker == Some(node) => scene.contacted(),
            Route::ToWaker if scene.contacted().binary_search(&node).is_ok() => scene.waker.as_slice(),
            Route::FromWaker | Route::ToWaker => &[],
            Route::Mutual | Route::Oracle => self.chosen[round].from(node),
            Route::UpTree => scene.tree.parent(node as usize),
            Route::DownTree => scene.tree.children(node as usize),
        }
    }

    /// The nodes that `node` may hear from in a round.
    #[inline(always)]
    pub(crate) fn senders<'a>(&'a self, scene: &'a Scene, round: usize, route: Route, node: u32) -> &'a [u32] {
        match route {
            Route::All => scene.graph.senders(node as usize),
            _ => self.receivers(scene, round, route.reversed(), node),
        }
    }
}

impl Mailbox {
    pub(crate) fn new(nodes: usize, width: usize) -> Self {
        Self { arcs: Arcs::new(nodes), contents: Matrix::new(0, width), ..Self::default() }
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.arcs.clear();
        if !self.packed.is_empty() {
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

    /// The content of the message over an arc, if there is one.
    #[inline(always)]
    pub(crate) fn read(&self, from: u32, to: u32) -> Option<&[f64]> {
        match self.read_broadcast(from) {
            None => Some(self.contents.row(self.arcs.find(from, to)? as u32)),
            content => content,
        }
    }

    /// The packed form of what a networked agent sends to a node.
    pub(crate) fn packed_for(&self, to: u32) -> Option<&Vec<u8>> {
        self.packed.get(&EVERY_NEIGHBOUR).or_else(|| self.packed.get(&to))
    }

    /// The content of what a node sent to every neighbour, if it did.
    #[inline(always)]
    pub(crate) fn read_broadcast(&self, from: u32) -> Option<&[f64]> {
        Some(self.contents.row(self.arcs.find(from, EVERY_NEIGHBOUR)? as u32))
    }
}
