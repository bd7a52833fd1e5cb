//! Gradient tracking. Each agent steps along y_i, its running estimate of the network's mean gradient. The y_i are
//! mixed as the estimates are, and each then gains its agent's new gradient, less the one before.

use dissent_numerics::vector::pull;

use super::{Exchange, Gradient, Hooks, MethodSpec, Stepping};
use crate::store::{AtRest, Kept};

pub(super) struct Tracking;

impl Hooks for Tracking {
    fn spec(&self) -> MethodSpec {
        MethodSpec {
            keeps: vec![Kept::resting("tracker", AtRest::Tracker), Kept::resting("gradient", AtRest::Correction)],
            is_exact: true,
            gradient: Gradient::AfterStep,
            has_tracker: true,
            is_by_coordinate: true,
            ..MethodSpec::new("tracking")
        }
    }

    fn step(&self, me: Stepping) {
        let step_size = me.step_size;
        let (descent, [tracker]) = me.into_vectors();
        for (descent, y) in descent.iter_mut().zip(tracker) {
            *descent = step_size * *y;
        }
    }

    fn take_gradient(&self, me: Stepping) {
        let (gradient, [tracker, last]) = me.into_vectors();
        for ((y, last), &mut new) in tracker.iter_mut().zip(last).zip(gradient) {
            *y += new - std::mem::replace(last, new);
        }
    }

    #[inline(always)]
    fn exchange(&self, edge: Exchange) {
        pull(edge.tracker, edge.weight, edge.told, edge.heard);
    }
}
