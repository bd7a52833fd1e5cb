//! NIDS (Li, Shi and Yan, 2019), with the Metropolis weights W and V = (I + W) / 2:
//!
//! ```text
//! X⁺ = V (2X - X⁻ - a (g - g⁻))        Tick 1 is X⁺ = X - a g, and sends nothing.
//! ```
//!
//! In that form, a rounding error would move the network's sum again at every later tick. So it is summed over the
//! ticks: Z = X - a g + C, X⁺ = VZ and C⁺ = C + (V - I) Z + (a⁺ - a) g, where the correction C starts at 0.

use crate::algorithm::{Agent, Algorithm, Clock, Inbox, Need, Outbox, Route, Size, Spec};
use crate::vector::{add_scaled, pull};

pub(super) struct Nids;

impl Algorithm for Nids {
    fn spec(&self) -> Spec {
        Spec::new("nids", Clock::Everyone)
            .described_as("NIDS: exact, with a step that does not depend on the network")
            .vector("proposal", Route::All)
            .own_step()
            .keep("correction", Size::Vector)
            .needs(&[Need::SmoothFunctions, Need::FixedGraph, Need::ConstantStep])
    }

    #[inline(always)]
    fn prepare(&self, me: &mut Agent) {
        me.descend();
        let change_of_step = me.step_size_at(me.tick() + 1) - me.step_size();
        let gradient = me.gradient();
        let [correction] = me.memory.get_mut(["correction"]);
        add_scaled(me.estimate, 1.0, correction);
        add_scaled(correction, change_of_step, gradient);
    }

    #[inline(always)]
    fn send(&self, _round: &str, me: &Agent, _inbox: &Inbox, out: &mut Outbox) {
        if me.tick() > 1 {
            out.send_to_all(me.estimate);
        }
    }

    #[inline(always)]
    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        for edge in inbox.crossed("proposal") {
            let weight = me.metropolis_weight(edge.neighbour) / 2.0;
            let [correction] = me.memory.get_mut(["correction"]);
            pull(me.estimate, weight, edge.told, edge.heard);
            pull(correction, weight, edge.told, edge.heard);
        }
    }
}
