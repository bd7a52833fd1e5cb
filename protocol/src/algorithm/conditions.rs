//! What the automatic step of an algorithm may depend on.

use crate::StepSize;

/// A step that shrinks has halved after L / mu ticks, but at most after this many: mu may be only a poor bound.
const LONGEST_PLATEAU: f64 = 3000.0;
/// Where mu is unknown, it has halved after this many.
const USUAL_PLATEAU: f64 = 10.0;

/// The functions, the graph and the wire of a run, in a few numbers. W holds the Metropolis weights.
#[derive(Clone, Copy, Debug, PartialEq)]

pub struct Conditions {
    /// L: the greatest curvature of any agent's function. It is above 0.
    pub greatest_curvature: f64,
    /// mu: the least curvature of the mean of the functions. It is 0 if that is unknown, and a guess after rescaling.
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
    /// Ordinary ones, with which to ask an algorithm whether it has a rule at all.
    pub const ORDINARY: Self = Self {
        greatest_curvature: 1.0,
        least_curvature: 0.5,
        spectral_gap: 0.5,
        least_eigenvalue: 0.0,
        mean_degree: 2.0,
        is_directed: false,
        least_mass: 1.0,
        fidelity: 1.0,
    };

    /// A step of `share` / L at every tick.
    pub fn constant_step(&self, share: f64) -> StepSize {
        StepSize { scale: share / self.greatest_curvature, power: 0.0, offset: 0.0 }
    }

    /// A step that begins at `share` / L, and shrinks as 1 / (mu t). Agents disagree in proportion to the
    /// step, so one that shrank more slowly would keep them apart for far longer.
    pub fn diminishing_step(&self, share: f64) -> StepSize {
        let first = share / self.greatest_curvature;
        let offset = if self.least_curvature > 0.0 {
            (1.0 / (first * self.least_curvature)).min(LONGEST_PLATEAU / share)
        } else {
            USUAL_PLATEAU / share
        };
        StepSize { scale: first * offset, power: 1.0, offset }
    }

    /// The share of 1 / L at which descent and the learning of corrections are equally quick. A longer step makes the
    /// one quicker and the other slower. `rate` is that at which corrections would be learned with a step of 1 / L.
    pub fn balanced_share(&self, rate: f64) -> f64 {
        (rate * self.greatest_curvature / self.least_curvature).sqrt()
    }
}
