//! What the automatic step of an algorithm may depend on.

use crate::StepSize;

/// Up to this ratio of the curvatures, a step of 1 / (mu t) soon begins to shrink. Beyond it, 1 / sqrt(t) does better.
const WELL_CONDITIONED: f64 = 100.0;
/// A step of 1 / sqrt(t) stays near its first value for about so many ticks.
const PLATEAU: f64 = 100.0;

/// The functions, the graph and the wire of a run, in a few numbers. W holds the Metropolis weights.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Conditions {
    /// L: the greatest curvature of any agent's function. It is above 0.
    pub greatest_curvature: f64,
    /// mu: the least curvature of the mean of the functions. It is 0 if that is unknown, or if they have kinks.
    pub least_curvature: f64,
    /// 1 less the second eigenvalue of W, whatever way the edges point. Where the graph varies, W is its mean.
    pub spectral_gap: f64,
    /// The least eigenvalue of W at any tick. It is above -1.
    pub least_eigenvalue: f64,
    /// How many neighbours an agent has, on average.
    pub mean_degree: f64,
    /// Whether edges carry messages one way.
    pub is_directed: bool,
    /// The least mass that an agent holds, when each starts with 1 and splits it equally at every tick.
    pub least_mass: f64,
    /// About how much of a vector's squared length survives `wire.quantize` or `wire.top`, from above 0 to 1.
    pub fidelity: f64,
}

impl Conditions {
    /// A step of `share` / L at every tick.
    pub fn constant_step(&self, share: f64) -> StepSize {
        StepSize { scale: share / self.greatest_curvature, power: 0.0, offset: 0.0 }
    }

    /// A step that begins at `share` / L, and shrinks slowly enough to reach the optimum.
    pub fn diminishing_step(&self, share: f64) -> StepSize {
        let first = share / self.greatest_curvature;
        if self.greatest_curvature <= WELL_CONDITIONED * self.least_curvature {
            let scale = 1.0 / self.least_curvature;
            StepSize { scale, power: 1.0, offset: scale / first }
        } else {
            StepSize { scale: first * PLATEAU.sqrt(), power: 0.5, offset: PLATEAU }
        }
    }

    /// The share of 1 / L at which descent and the learning of corrections are equally quick. A longer step makes the
    /// one quicker and the other slower. `rate` is that at which corrections would be learned with a step of 1 / L.
    pub fn balanced_share(&self, rate: f64) -> f64 {
        (rate * self.greatest_curvature / self.least_curvature).sqrt()
    }
}
