//! DIGing (Nedić, Olshevsky and Shi, 2017), with the Metropolis weights W:
//!
//! ```text
//! X⁺ = WX - aY        Y⁺ = WY + g⁺ - g        Y starts at g.
//! ```
//!
//! The tracker Y takes in g⁺ when the next tick begins, so each tick needs one gradient.

use dissent_numerics::vector::{add_scaled, pull};

use crate::StepSize;
use crate::algorithm::{Agent, Algorithm, Clock, Conditions, Inbox, Need, Outbox, Route, Spec};
use crate::store::AtRest;

pub(super) struct Diging;

impl Algorithm for Diging {
    fn spec(&self) -> Spec {
        Spec::new("diging", Clock::Everyone)
            .described_as("DIGing: gradient tracking")
            .vector("tracker", Route::All)
            .exchange(Route::All)
            .at_once()
            .own_step()
            .carry("tracker", AtRest::Tracker)
            .carry("gradient", AtRest::Correction)
            .needs(&[Need::SmoothFunctions, Need::ConstantStep])
    }

    #[inline(always)]
    fn prepare(&self, me: &mut Agent) {
        let gradient = me.gradient();
        let [tracker, earlier] = me.memory.get_mut(["tracker", "gradient"]);
        pull(tracker, 1.0, earlier, gradient);
        earlier.copy_from_slice(gradient);
    }

    #[inline(always)]
    fn send(&self, _round: &str, me: &Agent, _inbox: &Inbox, out: &mut Outbox) {
        out.send_to_all(me.memory.get("tracker"));
    }

    #[inline(always)]
    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        for partner in inbox.partners() {
            me.mix(&partner, me.metropolis_weight(partner.neighbour));
        }
        let step = me.step_size();
        let [tracker] = me.memory.get_mut(["tracker"]);
        add_scaled(me.estimate, -step, tracker);
        inbox.mix("tracker", 1.0, tracker);
    }

    /// On equal quadratics it is stable up to (1 + the least eigenvalue of W)² / 2L.
    fn automatic_step(&self, conditions: &Conditions) -> Option<StepSize> {
        let margin = 1.0 + conditions.least_eigenvalue;
        Some(conditions.constant_step((margin * margin / 4.0).min(conditions.spectral_gap) * conditions.fidelity))
    }
}
