//! Subgradient-push (Nedić and Olshevsky, 2015). In A, each agent splits a value equally among itself and its
//! out-neighbours:
//!
//! ```text
//! U' = AU        m⁺ = Am        X⁺ = U' / m⁺        U⁺ = U' - a g⁺        U starts at X, and m at 1.
//! ```
//!
//! The step along g⁺ is taken when the next tick begins, so each tick needs one gradient. A dropped share would take
//! its mass out of the network for good, and all the masses would shrink to 0.

use dissent_numerics::vector::add_scaled;

use crate::algorithm::{Agent, Algorithm, Clock, Conditions, Field, Inbox, Need, Outbox, Route, Size, Spec};
use crate::{Precision, StepSize};

pub(super) struct PushSum;

impl Algorithm for PushSum {
    fn spec(&self) -> Spec {
        Spec::new("push-sum", Clock::Everyone)
            .described_as("Subgradient-push: gradient descent on directed graphs")
            .vector("share", Route::All)
            .record("mass", Route::All, &[Field::Value])
            .at_once()
            .own_step()
            .keep("share", Size::Vector)
            .keep("mass", Size::Scalar)
            .for_directed_graphs()
            .needs(&[Need::EveryMessage])
    }

    #[inline(always)]
    fn prepare(&self, me: &mut Agent) {
        let earlier_step = (me.tick() > 1).then(|| me.step_size_at(me.tick() - 1));
        let gradient = me.gradient();
        let [share, mass] = me.memory.get_mut(["share", "mass"]);
        if let Some(step) = earlier_step {
            add_scaled(share, -step, gradient);
        } else {
            share.copy_from_slice(me.estimate);
            mass[0] = 1.0;
        }
    }

    #[inline(always)]
    fn send(&self, round: &str, me: &Agent, _inbox: &Inbox, out: &mut Outbox) {
        out.share(me.memory.get(round));
    }

    #[inline(always)]
    fn update(&self, me: &mut Agent, inbox: &Inbox) {
        let [share, mass] = me.memory.get_mut(["share", "mass"]);
        inbox.settle("share", share);
        inbox.settle("mass", mass);
        divide_by_mass(me);
    }

    /// An agent divides its step by its mass.
    fn automatic_step(&self, conditions: &Conditions) -> Option<StepSize> {
        Some(conditions.diminishing_step(conditions.least_mass / 2.0))
    }
}

/// X = U / m. An agent that gives more than it gets loses mass, and the wire's smallest numbers have too few digits.
#[inline(always)]
pub(super) fn divide_by_mass(me: &mut Agent) {
    let mass = me.memory.get("mass")[0];
    match me.precision() {
        Precision::F16 if mass < 1e-3 => me.fail("has too little mass left for f16; set `wire.precision = \"f32\"`"),
        Precision::F32 | Precision::Bf16 if mass < 1e-25 => {
            me.fail(&format!("has too little mass left for {}; set `wire.precision = \"f64\"`", me.precision().name()))
        }
        Precision::F64 if mass < 1e-280 => me.fail("has too little mass left for f64; let more agents send to it"),
        _ => {}
    }
    for (x, share) in me.estimate.iter_mut().zip(me.memory.get("share")) {
        *x = share / mass;
    }
}
