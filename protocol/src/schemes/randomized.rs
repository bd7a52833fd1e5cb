//! Randomized Gossip. A uniformly random agent wakes and calls a random neighbour. The two exchange estimates, and
//! average.

use crate::algorithm::{Agent, Algorithm, Clock, Inbox, Network, Outbox, Route, Spec};

pub(super) struct Randomized;

impl Algorithm for Randomized {
    fn spec(&self) -> Spec {
        Spec::new("randomized", Clock::OneEdge)
            .described_as("Randomized Gossip: average with a random neighbour")
            .offer(Route::FromWaker)
    }

    #[inline(always)]
    fn send(&self, _round: &str, me: &Agent, _inbox: &Inbox, out: &mut Outbox) {
        if let Some(neighbour) = me.called() {
            out.offer(neighbour);
        }
    }

    #[inline(always)]
    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        for partner in inbox.partners() {
            me.average(&partner);
        }
    }

    fn delta(&self, network: &Network) -> Option<f64> {
        Some(network.least_call_probability / network.graph.nodes() as f64)
    }
}
