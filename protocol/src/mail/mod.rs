//! The messages of one tick, as they travelled. Both engines keep them here, and algorithms read them from here.
//!
//! Nothing is stored per arc that can be stored per agent: an estimate sent to every neighbour is one row of a matrix.

mod arcs;
mod delivery;
mod farthest;
mod mailbox;
mod matrix;
mod ranking;
mod scene;

pub(crate) use arcs::Arcs;
pub(crate) use delivery::{Delivery, Lists};
pub(crate) use farthest::Farthest;
pub(crate) use mailbox::Mailbox;
pub(crate) use matrix::{Matrix, Rows};
pub(crate) use ranking::Ranking;
pub use scene::Route;
pub(crate) use scene::Scene;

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
    /// Empty unless the network drops messages.
    pub(crate) delivery: Option<Box<Delivery>>,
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

    /// Those of the [`receivers`](Self::receivers) that `node` knows of, whatever was dropped on the way to it.
    #[inline(always)]
    pub(crate) fn addressees<'a>(&'a self, scene: &'a Scene, round: usize, route: Route, node: u32) -> &'a [u32] {
        match &self.delivery {
            Some(delivery) if route == Route::Mutual => delivery.mutual[round].of(node),
            Some(delivery) if delivery.is_asleep(node, scene.waker) => &[],
            _ => self.receivers(scene, round, route, node),
        }
    }

    /// The [`senders`](Self::senders) of a round that is over, less any whose message did not get through.
    #[inline(always)]
    pub(crate) fn heard<'a>(&'a self, scene: &'a Scene, round: usize, route: Route, node: u32) -> &'a [u32] {
        match &self.delivery {
            Some(delivery) => delivery.heard[round].of(node),
            None => self.senders(scene, round, route, node),
        }
    }
}
