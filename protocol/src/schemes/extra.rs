//! EXTRA (Shi, Ling, Wu and Yin, 2015), with the Metropolis weights W and V = (I + W) / 2:
//!
//! ```text
//! X⁺ = X + WX - VX⁻ - a (g - g⁻)        Tick 1 is X⁺ = WX - a g.
//! ```
//!
//! In that form, a rounding error would move the network's sum again at every later tick. So it is summed over the
//! ticks: X⁺ = WX - a g + C and C⁺ = C + (W - I) X / 2 + (a⁺ - a) g, where the correction C starts at 0.

use dissent_numerics::vector::{add_scaled, pull};

use crate::StepSize;
use crate::algorithm::{Agent, Algorithm, Clock, Conditions, Inbox, Need, Route, Spec};
use crate::store::AtRest;

pub(super) struct Extra;

impl Algorithm for Extra {
    fn spec(&self) -> Spec {
        Spec::new("extra", Clock::Everyone)
            .described_as("EXTRA: gradient descent with a correction that makes it exact")
            .exchange(Route::All)
            .own_step()
            .carry("correction", AtRest::StepOfCorrection)
            .for_absent_agents()
            .needs(&[Need::SmoothFunctions, Need::FixedGraph, Need::ConstantStep])
    }

    #[inline(always)]
    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        me.descend();
        add_scaled(me.estimate, 1.0, me.memory.get("correction"));
        for partner in inbox.partners() {
            let weight = me.metropolis_weight(partner.neighbour);
            me.mix(&partner, weight);
            let [correction] = me.memory.get_mut(["correction"]);
            pull(correction, weight / 2.0, partner.told, partner.estimate);
        }
        let change_of_step = me.step_size_at(me.tick() + 1) - me.step_size();
        let gradient = me.gradient();
        let [correction] = me.memory.get_mut(["correction"]);
        if change_of_step != 0.0 {
            add_scaled(correction, change_of_step, gradient);
        }
    }

    /// It is stable up to (5 + 3 times the least eigenvalue of W) / 4L, which is above 1 / 2L.
    fn automatic_step(&self, conditions: &Conditions) -> Option<StepSize> {
        let stable = (5.0 + 3.0 * conditions.least_eigenvalue) / 8.0 * conditions.fidelity;
        Some(conditions.constant_step(conditions.balanced_share(conditions.spectral_gap).min(stable)))
    }
}
