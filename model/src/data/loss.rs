//! The loss of one prediction.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Loss {
    Logistic,
}

impl Loss {
    #[inline(always)]
    pub fn value(self, prediction: f64, label: f64) -> f64 {
        match self {
            Self::Logistic => softplus(-label * prediction),
        }
    }

    /// A subgradient in the prediction.
    #[inline(always)]
    pub fn slope(self, prediction: f64, label: f64) -> f64 {
        match self {
            Self::Logistic => -label / (1.0 + libm::exp(label * prediction)),
        }
    }
}

/// ln(1 + e^x), without overflow.
#[inline(always)]
fn softplus(x: f64) -> f64 {
    x.max(0.0) + libm::log1p(libm::exp(-x.abs()))
}
