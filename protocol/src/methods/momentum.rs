//! Local momentum, as in D-PSGD. Each agent keeps its own m, which never travels:
//!
//! ```text
//! m⁺ = b m + g        x = w - a m⁺
//! ```

use dissent_numerics::Parameter;
use dissent_numerics::simd::widest;

use super::hooks::flushed;
use super::{Gradient, Hooks, MethodSpec, Stepping};
use crate::store::{Kept, Size};

pub(super) struct Momentum;

/// What the methods with a momentum of b have in common.
pub(super) fn with_momentum(name: &'static str) -> MethodSpec {
    MethodSpec {
        keeps: vec![Kept::new("momentum", Size::Vector)],
        parameters: vec![Parameter::new("momentum", 0.0..1.0, Some(0.9))],
        reach: |parameters| Some(1.0 / (1.0 - parameters[0])),
        gradient: Gradient::BeforeStep,
        ..MethodSpec::new(name)
    }
}

impl Hooks for Momentum {
    fn spec(&self) -> MethodSpec {
        MethodSpec { is_by_coordinate: true, ..with_momentum("momentum") }
    }

    fn step(&self, me: Stepping) {
        let (a, b) = (me.step_size, me.parameters[0]);
        let (descent, [momentum]) = me.into_vectors();
        widest(
            #[inline(always)]
            || {
                for (descent, m) in descent.iter_mut().zip(momentum) {
                    *m = flushed(b * *m + *descent);
                    *descent = a * *m;
                }
            },
        );
    }
}
