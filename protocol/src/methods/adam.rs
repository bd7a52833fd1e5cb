//! A local Adam (Kingma and Ba, 2015). At the agent's k-th step:
//!
//! ```text
//! m⁺ = b1 m + (1 - b1) g        v⁺ = b2 v + (1 - b2) g²
//! x = w - a (m⁺ / (1 - b1^k)) / (sqrt(v⁺ / (1 - b2^k)) + epsilon)
//! ```

use std::ops::Bound::{Excluded, Included};

use dissent_numerics::Parameter;
use dissent_numerics::simd::widest;

use super::hooks::flushed;
use super::{Gradient, Hooks, MethodSpec, Stepping};
use crate::store::{Kept, Size};

pub(super) struct Adam;

impl Hooks for Adam {
    fn spec(&self) -> MethodSpec {
        MethodSpec {
            keeps: vec![
                Kept::new("mean", Size::Vector),
                Kept::new("square", Size::Vector),
                Kept::new("steps", Size::Scalar),
            ],
            parameters: vec![
                Parameter::new("beta1", 0.0..1.0, Some(0.9)),
                Parameter::new("beta2", 0.0..1.0, Some(0.999)),
                Parameter::new("epsilon", (Excluded(0.0), Included(1.0)), Some(1e-8)),
            ],
            reach: |_| None,
            gradient: Gradient::BeforeStep,
            ..MethodSpec::new("adam")
        }
    }

    fn step(&self, me: Stepping) {
        let (a, [b1, b2, epsilon]) = (me.step_size, [0, 1, 2].map(|index| me.parameters[index]));
        let (descent, [mean, square, steps]) = me.into_vectors();
        steps[0] += 1.0;
        let [first, second] = [b1, b2].map(|b| 1.0 / (1.0 - libm::pow(b, steps[0])));
        widest(
            #[inline(always)]
            || {
                for ((descent, m), v) in descent.iter_mut().zip(mean).zip(square) {
                    let g = *descent;
                    *m = flushed(b1 * *m + (1.0 - b1) * g);
                    *v = flushed(b2 * *v + (1.0 - b2) * g * g);
                    *descent = a * first * *m / ((second * *v).sqrt() + epsilon);
                }
            },
        );
    }
}
