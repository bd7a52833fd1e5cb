//! Relaxed ADMM (Bastianello et al., 2021), with the penalty rho and the relaxation r:
//!
//! ```text
//! x_i minimizes f_i(x) + rho deg(i) |x|² / 2 - x · (the sum of z_ij)
//! m_ij = z_ij - 2 rho x_i        z_ij⁺ = (1 - r) z_ij - r m_ji        z starts at 0.
//! ```
//!
//! The update is taken as z_ij - r (m_ij + m_ji + 2 rho x_i), with both messages as they travelled. Rounding is then
//! the same at the two ends, and cannot pile up around a cycle of the graph.
//!
//! Where m_ji does not come, z_ij stays as it is and still counts in the local problem. So the method stays exact.

use std::ops::Bound::{Excluded, Included, Unbounded};

use dissent_numerics::vector::add_scaled;

use crate::algorithm::{Agent, Algorithm, Clock, Conditions, Inbox, Need, Outbox, Route, Spec};
use crate::store::AtRest;

pub(super) struct Admm;

impl Algorithm for Admm {
    fn spec(&self) -> Spec {
        Spec::new("admm", Clock::Everyone)
            .described_as("Relaxed ADMM: exact, with a local solve in each tick")
            .vector("dual", Route::All)
            .carry_per_edge("z", AtRest::Dual("rho"))
            .parameter("rho", (Excluded(0.0), Unbounded), None)
            .tuned_from(1.0)
            .parameter("relaxation", (Excluded(0.0), Included(1.0)), Some(0.5))
            .local_solve()
            .for_absent_agents()
            .needs(&[Need::FixedGraph])
    }

    #[inline(always)]
    fn local_problem(&self, me: &Agent, linear: &mut [f64]) -> f64 {
        let duals = me.kept_for_every_edge("z");
        let degree = duals.len();
        for z in duals {
            add_scaled(linear, 1.0, z);
        }
        me.parameter("rho") * degree as f64
    }

    #[inline(always)]
    fn send(&self, _round: &str, me: &Agent, _inbox: &Inbox, out: &mut Outbox) {
        let rho = me.parameter("rho");
        for neighbour in me.neighbours() {
            let z = me.memory.edge(neighbour, "z");
            out.send_computed(neighbour, z.iter().zip(&*me.estimate).map(|(z, x)| z - 2.0 * rho * x));
        }
    }

    #[inline(always)]
    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        let rho = me.parameter("rho");
        let relaxation = me.parameter("relaxation");
        for edge in inbox.crossed("dual") {
            for (k, z) in me.memory.edge_mut(edge.neighbour, "z").iter_mut().enumerate() {
                *z -= relaxation * (edge.told[k] + edge.heard[k] + 2.0 * rho * me.estimate[k]);
            }
        }
    }

    /// Any rho converges. This one balances the functions against the graph, with a guess where mu is unknown.
    fn automatic_parameter(&self, _name: &str, conditions: &Conditions) -> Option<f64> {
        let greatest = conditions.greatest_curvature;
        let least = conditions.least_curvature.max(1e-4 * greatest);
        Some((greatest * least / conditions.spectral_gap).sqrt() / (2.0 * conditions.mean_degree))
    }
}
