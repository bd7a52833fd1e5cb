//! NIDS (Li, Shi and Yan, 2019), with the Metropolis weights W and V = (I + W) / 2:
//!
//! ```text
//! X⁺ = V (2X - X⁻ - a (g - g⁻))        Tick 1 is X⁺ = X - a g, and sends nothing.
//! ```
//!
//! In that form, a rounding error would move the network's sum again at every later tick. So it is summed over the
//! ticks, with a correction C that starts at 0. Agents send Z = X - a g + C, add (V - I) Z to C, and then take
//! X⁺ = X - a g + C. Where the step changes, C also gains (a⁺ - a) g.

use dissent_numerics::vector::add_scaled;

use crate::StepSize;
use crate::algorithm::{Agent, Algorithm, Clock, Conditions, Inbox, Need, Outbox, Route, Spec};
use crate::store::AtRest;

pub(super) struct Nids;

impl Algorithm for Nids {
    fn spec(&self) -> Spec {
        Spec::new("nids", Clock::Everyone)
            .described_as("NIDS: exact, with a step that does not depend on the network")
            .vector("proposal", Route::All)
            .own_step()
            .carry("correction", AtRest::StepOfCorrection)
            .for_absent_agents()
            .needs(&[Need::SmoothFunctions, Need::FixedGraph, Need::ConstantStep])
    }

    #[inline(always)]
    fn prepare(&self, me: &mut Agent) {
        me.descend();
    }

    #[inline(always)]
    fn send(&self, _round: &str, me: &Agent, _inbox: &Inbox, out: &mut Outbox) {
        if me.tick() > 1 {
            out.send_computed_to_all(me.estimate.iter().zip(me.memory.get("correction")).map(|(x, c)| x + c));
        }
    }

    #[inline(always)]
    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        let change_of_step = me.step_size_at(me.tick() + 1) - me.step_size();
        let gradient = me.gradient();
        let [correction] = me.memory.get_mut(["correction"]);
        inbox.mix("proposal", 0.5, correction);
        add_scaled(me.estimate, 1.0, correction);
        if change_of_step != 0.0 {
            add_scaled(correction, change_of_step, gradient);
        }
    }

    /// It is stable up to 2 / L on any graph.
    fn automatic_step(&self, conditions: &Conditions) -> Option<StepSize> {
        Some(conditions.constant_step(conditions.balanced_share(conditions.spectral_gap).min(1.0)))
    }
}
