//! Quasi-global momentum (Lin, Karimireddy, Stich and Jaggi, 2021). The momentum follows the agent's whole move from one
//! mixing to the next, so it learns where the network is heading, and not only where the agent's own rows lead:
//!
//! ```text
//! m⁺ = b m + (1 - b) (w⁻ - w) / a⁻        x = w - a (g + b m⁺)
//! ```
//!
//! Under local steps, a⁻ is the sum of the steps since w⁻. Over a single one, m would feed on itself and grow.

use dissent_numerics::simd::widest;

use super::hooks::flushed;
use super::momentum::with_momentum;
use super::{Hooks, MethodSpec, Stepping};
use crate::store::{Kept, Size};

pub(super) struct QuasiGlobal;

impl Hooks for QuasiGlobal {
    fn spec(&self) -> MethodSpec {
        let mut spec = with_momentum("quasi-global");
        spec.keeps.extend([Kept::new("mixed", Size::Vector), Kept::new("steps", Size::Scalar)]);
        spec
    }

    fn step(&self, me: Stepping) {
        let Stepping { step_size: a, steps_to_mixing, parameters, estimate, .. } = me;
        let b = parameters[0];
        let (descent, [momentum, mixed, steps]) = me.into_vectors();
        widest(
            #[inline(always)]
            || {
                if steps_to_mixing > 0 {
                    let rate = if steps[0] > 0.0 { (1.0 - b) / steps[0] } else { 0.0 };
                    for ((m, earlier), &w) in momentum.iter_mut().zip(mixed).zip(estimate) {
                        *m = flushed(b * *m + rate * (std::mem::replace(earlier, w) - w));
                    }
                    steps[0] = a * steps_to_mixing as f64;
                }
                for (descent, m) in descent.iter_mut().zip(momentum) {
                    *descent = a * (*descent + b * *m);
                }
            },
        );
    }
}
