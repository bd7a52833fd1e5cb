//! Drift correction, with the step a:
//!
//! ```text
//! h_i += gain (w_i - x_i) / a        x_i = w_i - a (g_i - h_i)
//! ```
//!
//! w_i - x_i is what this tick's averaging moved. Those moves sum to 0, so the h_i do too, and each h_i learns its
//! agent's gradient at the optimum. Under local steps it learns once a tick, and a stands for the sum of that tick's steps.

use std::ops::Bound::{Excluded, Included};

use dissent_numerics::Parameter;
use dissent_numerics::simd::widest;

use super::{Hooks, MethodSpec, Stepping};
use crate::store::{AtRest, Kept};

pub(super) const GAIN: &str = "gain";

pub(super) struct Corrected;

impl Hooks for Corrected {
    fn spec(&self) -> MethodSpec {
        MethodSpec {
            keeps: vec![Kept::resting("correction", AtRest::Correction)],
            parameters: vec![Parameter::new(GAIN, (Excluded(0.0), Included(2.0)), None)],
            is_exact: true,
            is_proximal: true,
            needs_unmixed: true,
            is_by_coordinate: true,
            ..MethodSpec::new("corrected")
        }
    }

    fn step(&self, me: Stepping) {
        let Stepping { step_size, steps_to_mixing, parameters, estimate, unmixed, .. } = me;
        let rate = if steps_to_mixing > 0 { parameters[0] / (step_size * steps_to_mixing as f64) } else { 0.0 };
        let (descent, [correction]) = me.into_vectors();
        widest(
            #[inline(always)]
            || {
                for ((h, descent), (w, x)) in correction.iter_mut().zip(descent).zip(estimate.iter().zip(unmixed)) {
                    *h += rate * (w - x);
                    *descent -= step_size * *h;
                }
            },
        );
    }
}
