//! Decentralized gradient descent (Nedić and Ozdaglar, 2009), with the Metropolis weights W:
//!
//! ```text
//! X⁺ = WX - a g
//! ```
//!
//! With a constant step it stops short of the optimum, by a distance that grows with the step.

use crate::StepSize;
use crate::algorithm::{Agent, Algorithm, Clock, Conditions, Inbox, Route, Spec};

pub(super) struct Dgd;

impl Algorithm for Dgd {
    fn spec(&self) -> Spec {
        Spec::new("dgd", Clock::Everyone).described_as("Decentralized gradient descent").exchange(Route::All).own_step()
    }

    #[inline(always)]
    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        for partner in inbox.partners() {
            me.mix(&partner, me.metropolis_weight(partner.neighbour));
        }
        me.descend();
    }

    /// It is stable up to (1 + the least eigenvalue of W) / L.
    fn automatic_step(&self, conditions: &Conditions) -> Option<StepSize> {
        Some(conditions.diminishing_step((1.0 + conditions.least_eigenvalue) / 2.0))
    }
}
