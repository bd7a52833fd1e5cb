//! The Metropolis baseline. Every agent exchanges estimates with all its neighbours, and mixes each in with the weight
//! a_ij = 1 / (1 + the greater of the two degrees).

use crate::algorithm::{Agent, Algorithm, Clock, Inbox, Network, Route, Spec};
use crate::dissent::metropolis_weight;

pub(super) struct Metropolis;

impl Algorithm for Metropolis {
    fn spec(&self) -> Spec {
        Spec::new("metropolis", Clock::Everyone)
            .described_as("Adapt-then-combine diffusion with Metropolis weights")
            .exchange(Route::All)
    }

    #[inline(always)]
    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        for partner in inbox.partners() {
            me.mix(&partner, me.metropolis_weight(partner.neighbour));
        }
    }

    /// The paper gives none. Of the terms of (A'A)_ij, two are always there: a_ij (a_ii + a_jj).
    fn delta(&self, &Network { graph, varies, .. }: &Network) -> Option<f64> {
        if varies {
            return Some(2.0 * metropolis_weight(graph.max_degree(), 0).powi(2));
        }
        let weight = |i, j| metropolis_weight(graph.degree(i), graph.degree(j));
        let own_weight = |i| 1.0 - graph.neighbours(i).iter().map(|&j| weight(i, j as usize)).sum::<f64>();
        let own: Vec<_> = (0..graph.nodes()).map(own_weight).collect();
        Some(graph.edges().map(|(i, j)| weight(i, j) * (own[i] + own[j])).fold(1.0, f64::min))
    }
}
