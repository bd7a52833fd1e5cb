//! Local Max-Gossip. A uniformly random agent wakes its neighbours, and each shows it its estimate. It averages with
//! the farthest of them, and the lowest id wins a tie.

use crate::algorithm::{Agent, Algorithm, Clock, Inbox, Network, Outbox, Route, Spec};

pub(super) struct LocalMax;

impl Algorithm for LocalMax {
    fn spec(&self) -> Spec {
        Spec::new("local-max", Clock::OneAgent)
            .described_as("Local Max-Gossip: average with the farthest neighbour")
            .wake()
            .probe(Route::ToWaker)
            .offer(Route::FromWaker)
    }

    #[inline(always)]
    fn send(&self, _round: &str, _me: &Agent, inbox: &Inbox, out: &mut Outbox) {
        if let Some(farthest) = inbox.farthest().next() {
            out.offer(farthest);
        }
    }

    #[inline(always)]
    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        for partner in inbox.partners() {
            me.average(&partner);
        }
    }

    fn delta(&self, network: &Network) -> Option<f64> {
        Some(1.0 / network.graph.nodes() as f64)
    }
}
