//! Load-Balancing. Every agent shows its estimate to its neighbours, and sends a request to all of S_i, the farthest
//! of them. It acks a random one of the requesters that are in S_i. Two agents average if each acked the other.

use crate::algorithm::{Agent, Algorithm, Clock, Inbox, Network, Outbox, Route, Spec};

pub(super) struct LoadBalancing;

impl Algorithm for LoadBalancing {
    fn spec(&self) -> Spec {
        Spec::new("load-balancing", Clock::Everyone)
            .described_as("Load-Balancing: agents that are each other's farthest average")
            .probe(Route::All)
            .signal("request", Route::All)
            .signal("ack", Route::Mutual)
            .exchange(Route::Mutual)
    }

    #[inline(always)]
    fn send(&self, round: &str, me: &Agent, inbox: &Inbox, out: &mut Outbox) {
        if round == "request" {
            for farthest in inbox.farthest() {
                out.signal(farthest);
            }
        } else if let Some(requester) = me.choose(out.receivers()) {
            out.signal(requester);
        }
    }

    #[inline(always)]
    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        for partner in inbox.partners() {
            me.average(&partner);
        }
    }

    fn delta(&self, network: &Network) -> Option<f64> {
        Some(0.5 / (network.graph.nodes() as f64 - 1.0).powi(2))
    }
}
