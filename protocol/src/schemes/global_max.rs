//! Global Max-Gossip. An oracle reads every estimate and names the edge of most dissent, where the lexicographically
//! least wins a tie. The two ends of that edge exchange estimates, and average.

use dissent_numerics::Graph;

use crate::algorithm::{Agent, Algorithm, Clock, Inbox, Network, Route, Spec};
use crate::dissent;

pub(super) struct GlobalMax;

impl Algorithm for GlobalMax {
    fn spec(&self) -> Spec {
        Spec::new("global-max", Clock::Everyone)
            .described_as("Global Max-Gossip: an oracle names the edge of most dissent")
            .oracle()
            .exchange(Route::Oracle)
    }

    fn oracle(&self, graph: &Graph, probes: &[f64]) -> Option<(usize, usize)> {
        Some(dissent::max_edge(graph, probes))
    }

    #[inline(always)]
    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        for partner in inbox.partners() {
            me.average(&partner);
        }
    }

    fn delta(&self, _network: &Network) -> Option<f64> {
        Some(0.5)
    }
}
