//! The loss of one prediction z, given its label y.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Loss {
    /// ln(1 + exp(-y z))
    Logistic,
    /// max(0, 1 - y z)
    Hinge,
    /// (z - y)^2 / 2
    Squared,
    /// Squared within so far of the label, and linear beyond.
    Huber(f64),
    /// |z - y|
    Absolute,
}

impl Loss {
    /// Whether labels are -1 and +1.
    pub fn classifies(self) -> bool {
        matches!(self, Self::Logistic | Self::Hinge)
    }

    pub fn is_smooth(self) -> bool {
        !matches!(self, Self::Hinge | Self::Absolute)
    }

    #[inline(always)]
    pub fn value(self, prediction: f64, label: f64) -> f64 {
        let miss = (prediction - label).abs();
        match self {
            Self::Logistic => softplus(-label * prediction),
            Self::Hinge => (1.0 - label * prediction).max(0.0),
            Self::Huber(reach) if miss > reach => reach * (miss - reach / 2.0),
            Self::Squared | Self::Huber(_) => miss * miss / 2.0,
            Self::Absolute => miss,
        }
    }

    /// A subgradient in the prediction. At a kink it is 0.
    #[inline(always)]
    pub fn slope(self, prediction: f64, label: f64) -> f64 {
        match self {
            Self::Logistic => -label / (1.0 + libm::exp(label * prediction)),
            Self::Hinge => -label * f64::from(label * prediction < 1.0),
            Self::Squared => prediction - label,
            Self::Huber(reach) => (prediction - label).min(reach).max(-reach),
            Self::Absolute => sign(prediction - label),
        }
    }
}

/// The subgradient of |x| that is 0 at 0.
#[inline(always)]
pub(crate) fn sign(x: f64) -> f64 {
    f64::from(i8::from(x > 0.0) - i8::from(x < 0.0))
}

/// ln(1 + e^x), without overflow.
#[inline(always)]
fn softplus(x: f64) -> f64 {
    x.max(0.0) + libm::log1p(libm::exp(-x.abs()))
}
