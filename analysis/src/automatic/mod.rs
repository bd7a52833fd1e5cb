//! The automatic step: from the agents' curvatures and the graph to a step size. docs/step.md has the rules.
//!
//! The rules of the methods are here. An algorithm that takes its own steps has its rule in its own file.

mod mixing;

use dissent_numerics::objective::Curvature;
use dissent_protocol::algorithm::Conditions;
use dissent_protocol::{Code, Method, Plan, StepSize};

use mixing::Mixing;

/// Chooses the numbers that an experiment leaves to `step.scale = "auto"`. Each has three significant digits.
pub struct Automatic<'a> {
    plan: &'a Plan,
    conditions: Conditions,
}

impl<'a> Automatic<'a> {
    /// `curvatures` has one for each agent. `is_smooth` is of the functions whose gradients the method takes.
    pub fn new(plan: &'a Plan, curvatures: &[Curvature], is_smooth: bool) -> Self {
        let greatest = curvatures.iter().map(|curvature| curvature.greatest).fold(0.0, f64::max);
        let least = curvatures.iter().map(|curvature| curvature.least).sum::<f64>() / curvatures.len() as f64;
        let mixing = Mixing::everywhere(plan);
        let pushes = plan.rules.scheme.spec().takes_directed_graphs();
        let conditions = Conditions {
            // Where nothing bends, any step will do.
            greatest_curvature: if greatest > 0.0 { greatest } else { 1.0 },
            least_curvature: if is_smooth || plan.rules.rescaling.is_some() { least } else { 0.0 },
            spectral_gap: mixing.spectral_gap(),
            least_eigenvalue: 1.0 - mixing.greatest_eigenvalue(),
            mean_degree: plan.graph.slot_count() as f64 / plan.graph.nodes() as f64,
            is_directed: plan.graph.is_directed(),
            least_mass: if pushes { mixing::least_mass(plan) } else { 1.0 },
            fidelity: plan.rules.wire.code.fidelity(plan.rules.dimension),
        };
        Self { plan, conditions }
    }

    pub fn conditions(&self) -> Conditions {
        self.conditions
    }

    /// The step. It is `None` for an algorithm that takes its own steps, and has no rule for them.
    pub fn step(&self) -> Option<StepSize> {
        let conditions = &self.conditions;
        let rules = &self.plan.rules;
        let step = match rules.method {
            _ if rules.has_own_step() => rules.scheme.algorithm().automatic_step(conditions)?,

            Method::Tracking => {
                let stable = (1.0 + conditions.least_eigenvalue).min(1.0) / 2.0;
                conditions.constant_step((Self::mixing_rate(self.plan) * conditions.fidelity).min(stable))
            }
            Method::Corrected => {
                let gain =
                    self.plan.rules.parameters.get(Method::GAIN).copied().unwrap_or_else(|| Self::gain(self.plan));
                let factor = if chooses_by_dissent(self.plan) { 3.0 } else { 2.25 };
                conditions
                    .constant_step((factor * conditions.balanced_share(gain * Self::mixing_rate(self.plan))).min(1.0))
            }
            method => match method.reach(&rules.parameters) {
                Some(reach) => conditions.diminishing_step(1.0 / reach),
                // Its steps have one length whatever the curvature, so only their shrinking can bring it to rest.
                None => StepSize { scale: 1.0, power: 0.5, offset: 100.0 },
            },
        };
        Some(StepSize { scale: rounded(step.scale), power: step.power, offset: rounded(step.offset) })
    }

    /// A parameter of the algorithm, if it has a rule for it.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.plan.rules.scheme.algorithm().automatic_parameter(name, &self.conditions).map(rounded)
    }

    /// The default gain of drift correction, which does not depend on the functions.
    ///
    /// A correction moves its agent at every tick until the next averaging. So the gain is at most one over the ticks
    /// between two averagings, or that move would overshoot. A choice by dissent cuts the long waits short.
    pub fn gain(plan: &Plan) -> f64 {
        let gain = if mixes_everywhere(plan) {
            // An eigenvalue e of I - W is stable up to a gain of 4 / e - 2.
            (2.0 / Mixing::everywhere(plan).greatest_eigenvalue() - 1.0).min(0.5)
        } else {
            let share = if chooses_by_dissent(plan) { 1.0 } else { 0.75 };
            share / plan.graph.nodes() as f64
        };
        // The corrections add up the quantizer's noise. These powers keep the gain below where that was seen to grow.
        let power = if plan.rules.wire.code == Code::Adaptive { 2.0 } else { 5.0 };
        rounded(gain * libm::pow(plan.rules.wire.code.fidelity(plan.rules.dimension), power))
    }

    /// The share of the slowest disagreement that one tick removes. A choice by dissent does at least as well as the
    /// random one that this assumes.
    pub(crate) fn mixing_rate(plan: &Plan) -> f64 {
        if mixes_everywhere(plan) || plan.rules.has_own_step() {
            Mixing::everywhere(plan).spectral_gap()
        } else {
            Mixing::in_pairs(plan).spectral_gap() / plan.graph.nodes() as f64
        }
    }
}

fn mixes_everywhere(plan: &Plan) -> bool {
    plan.rules.scheme.spec().mixes_everywhere()
}

fn chooses_by_dissent(plan: &Plan) -> bool {
    plan.rules.scheme.spec().takes_sketches()
}

fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
