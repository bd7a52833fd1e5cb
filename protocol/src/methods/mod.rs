//! How an agent of a mixing scheme steps. A method is one file here, written for one agent, and a variant of [`Method`].

mod adam;
mod corrected;
mod hooks;
mod momentum;
mod quasi_global;
mod tracking;

use dissent_numerics::Parameters;
pub use hooks::MethodSpec;
pub(crate) use hooks::{Exchange, Gradient, Hooks, Stepping};
use serde::{Deserialize, Serialize};

/// What an agent steps along.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// Its own subgradient.
    #[default]
    Subgradient,
    /// Its running estimate of the network's mean gradient.
    Tracking,
    /// Its own gradient, less a correction that it learns from how far each averaging moves it.
    Corrected,
    /// A running sum of its own gradients.
    Momentum,
    /// Its own gradient, and a running mean of its whole moves.
    QuasiGlobal,
    /// A running mean of its own gradients, over the root of that of their squares.
    Adam,
}

impl Method {
    pub const ALL: [Self; 6] =
        [Self::Subgradient, Self::Tracking, Self::Corrected, Self::Momentum, Self::QuasiGlobal, Self::Adam];

    /// The key of `[parameters]` that says how quickly the correction of [`Corrected`](Self::Corrected) learns.
    pub const GAIN: &str = corrected::GAIN;

    /// The plain subgradient method needs none.
    pub(crate) fn hooks(self) -> Option<&'static dyn Hooks> {
        match self {
            Self::Subgradient => None,
            Self::Tracking => Some(&tracking::Tracking),
            Self::Corrected => Some(&corrected::Corrected),
            Self::Momentum => Some(&momentum::Momentum),
            Self::QuasiGlobal => Some(&quasi_global::QuasiGlobal),
            Self::Adam => Some(&adam::Adam),
        }
    }

    /// This hook runs for every edge, where an indirect call would be a fifth of a scalar tick.
    #[inline(always)]
    pub(crate) fn exchange(self, edge: Exchange) {
        if self == Self::Tracking {
            tracking::Tracking.exchange(edge);
        } else if let Some(hooks) = self.hooks() {
            hooks.exchange(edge);
        }
    }

    pub fn spec(self) -> MethodSpec {
        self.hooks().map_or(MethodSpec::new("subgradient"), Hooks::spec)
    }

    /// Its [reach](MethodSpec::reach) under a run's parameters.
    pub fn reach(self, parameters: &Parameters) -> Option<f64> {
        let spec = self.spec();
        (spec.reach)(&spec.values_of(parameters))
    }

    /// The value of `method` in an experiment file.
    pub fn name(self) -> &'static str {
        self.spec().name
    }

    /// How many gradients an agent has evaluated by the end of a tick, if it was never away.
    pub fn gradient_count(self, tick: u64) -> u64 {
        self.spec().gradient.count(tick)
    }
}
