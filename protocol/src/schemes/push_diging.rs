//! Push-DIGing (Nedić, Olshevsky and Shi, 2017). In A, each agent splits a value equally among itself and its
//! out-neighbours:
//!
//! ```text
//! U⁺ = A (U - aY)        m⁺ = Am        X⁺ = U⁺ / m⁺        Y⁺ = AY + g⁺ - g
//! ```
//!
//! U starts at X, m at 1 and Y at g. Y takes in g⁺ when the next tick begins, so each tick needs one gradient.

use dissent_numerics::vector::{add_scaled, pull};

use super::push_sum::divide_by_mass;
use crate::StepSize;
use crate::algorithm::{Agent, Algorithm, Clock, Conditions, Field, Inbox, Need, Outbox, Route, Size, Spec};
use crate::store::AtRest;

pub(super) struct PushDiging;

impl Algorithm for PushDiging {
    fn spec(&self) -> Spec {
        Spec::new("push-diging", Clock::Everyone)
            .described_as("Push-DIGing: gradient tracking on directed graphs")
            .vector("share", Route::All)
            .record("mass", Route::All, &[Field::Value])
            .at_once()
            .vector("tracker", Route::All)
            .at_once()
            .own_step()
            .keep("share", Size::Vector)
            .keep("mass", Size::Scalar)
            .carry("tracker", AtRest::Tracker)
            .carry("gradient", AtRest::Correction)
            .for_directed_graphs()
            .needs(&[Need::SmoothFunctions, Need::ConstantStep, Need::EveryMessage])
    }

    #[inline(always)]
    fn prepare(&self, me: &mut Agent) {
        let is_first = me.tick() == 1;
        let step = me.step_size();
        let gradient = me.gradient();
        let [share, mass, tracker, earlier] = me.memory.get_mut(["share", "mass", "tracker", "gradient"]);
        if is_first {
            share.copy_from_slice(me.estimate);
            mass[0] = 1.0;
        }
        pull(tracker, 1.0, earlier, gradient);
        earlier.copy_from_slice(gradient);
        add_scaled(share, -step, tracker);
    }

    #[inline(always)]
    fn send(&self, round: &str, me: &Agent, _inbox: &Inbox, out: &mut Outbox) {
        out.share(me.memory.get(round));
    }

    #[inline(always)]
    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        let [share, mass, tracker] = me.memory.get_mut(["share", "mass", "tracker"]);
        inbox.settle("share", share);
        inbox.settle("mass", mass);
        inbox.settle("tracker", tracker);
        divide_by_mass(me);
    }

    /// Around a directed cycle, disagreement turns as it fades, which a step must be far shorter not to amplify.
    fn automatic_step(&self, conditions: &Conditions) -> Option<StepSize> {
        let gap = conditions.spectral_gap;
        let share = if conditions.is_directed { gap * gap.sqrt() / 16.0 } else { gap / 8.0 };
        Some(conditions.constant_step(share * conditions.least_mass))
    }
}
