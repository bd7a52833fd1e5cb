//! CHOCO-SGD (Koloskova, Stich and Jaggi, 2019), with the Metropolis weights W and the wire's compression Q:
//!
//! ```text
//! Z = X - a g        H⁺ = H + Q(Z - H)        X⁺ = Z + gamma (W - I) H⁺        H starts at 0.
//! ```
//!
//! H is the public estimate. An agent and all its neighbours hold the same copy of it.

use std::ops::Bound::{Excluded, Included};

use dissent_numerics::vector::{add_scaled, pull};

use crate::StepSize;
use crate::algorithm::{Agent, Algorithm, Clock, Conditions, Inbox, Need, Outbox, Route, Spec};
use crate::store::AtRest;

pub(super) struct Choco;

impl Algorithm for Choco {
    fn spec(&self) -> Spec {
        Spec::new("choco", Clock::Everyone)
            .described_as("CHOCO-SGD: gradient descent with compressed gossip")
            .compressed("difference", Route::All)
            .own_step()
            .carry("public", AtRest::Estimate)
            .carry_per_edge("copy", AtRest::Estimate)
            .parameter("gamma", (Excluded(0.0), Included(1.0)), None)
            .tuned_from(0.047)
            .needs(&[Need::FixedGraph, Need::EveryMessage])
    }

    #[inline(always)]
    fn prepare(&self, me: &mut Agent) {
        me.descend();
    }

    #[inline(always)]
    fn send(&self, _round: &str, me: &Agent, _inbox: &Inbox, out: &mut Outbox) {
        out.send_computed_to_all(me.estimate.iter().zip(me.memory.get("public")).map(|(z, public)| z - public));
    }

    #[inline(always)]
    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        let gamma = me.parameter("gamma");
        let [public] = me.memory.get_mut(["public"]);
        add_scaled(public, 1.0, inbox.sent_to_all("difference").unwrap_or_default());
        for message in inbox.received("difference") {
            let weight = gamma * me.metropolis_weight(message.from);
            add_scaled(me.memory.edge_mut(message.from, "copy"), 1.0, message.values);
            pull(me.estimate, weight, me.memory.get("public"), me.memory.edge(message.from, "copy"));
        }
    }

    fn automatic_step(&self, conditions: &Conditions) -> Option<StepSize> {
        Some(conditions.diminishing_step(conditions.fidelity / 2.0))
    }

    /// Agents must not mix faster than the public estimates can follow.
    fn automatic_parameter(&self, _name: &str, conditions: &Conditions) -> Option<f64> {
        Some(conditions.fidelity / 2.0)
    }
}
