//! The loss of one prediction z, given its label y.

use serde::{Deserialize, Serialize};

use super::series::{exp, exp_each, ln_1p};
use crate::simd::widest;
use crate::vector::sum_pairwise;

/// What a linear model pays for its prediction on one row.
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
    /// The cross-entropy of so many classes, with one prediction for each: ln(the sum of exp(z_k)) - z_y.
    Softmax(usize),
}

impl Loss {
    /// Whether labels are classes: -1 and +1, or under softmax their indices from 0.
    pub fn classifies(self) -> bool {
        matches!(self, Self::Logistic | Self::Hinge | Self::Softmax(_))
    }

    /// How many predictions it takes for a row.
    pub fn outputs(self) -> usize {
        if let Self::Softmax(classes) = self { classes } else { 1 }
    }

    /// How many values a point has: for each prediction, the weights of the features and then a bias.
    pub fn dimension(self, features: usize) -> usize {
        self.outputs() * (features + 1)
    }

    /// Whether its slope is continuous.
    pub fn is_smooth(self) -> bool {
        !matches!(self, Self::Hinge | Self::Absolute)
    }

    /// The most that it bends in its predictions. A loss with a kink counts as the squared one.
    pub(crate) fn bend(self) -> f64 {
        match self {
            Self::Logistic => 0.25,
            Self::Softmax(_) => 0.5,
            Self::Squared | Self::Huber(_) | Self::Hinge | Self::Absolute => 1.0,
        }
    }

    /// The loss on one row. Softmax has none for a single prediction, and gives NaN.
    #[inline(always)]
    pub fn value(self, prediction: f64, label: f64) -> f64 {
        let miss = (prediction - label).abs();
        match self {
            Self::Logistic => softplus(-label * prediction),
            Self::Hinge => (1.0 - label * prediction).max(0.0),
            Self::Huber(reach) if miss > reach => reach * (miss - reach / 2.0),
            Self::Squared | Self::Huber(_) => miss * miss / 2.0,
            Self::Absolute => miss,
            Self::Softmax(_) => f64::NAN,
        }
    }

    /// A subgradient in the prediction. At a kink it is 0, and under softmax it is NaN.
    #[inline(always)]
    pub fn slope(self, prediction: f64, label: f64) -> f64 {
        match self {
            Self::Logistic => -label / (1.0 + exp(label * prediction)),
            Self::Hinge => -label * f64::from(label * prediction < 1.0),
            Self::Squared => prediction - label,
            Self::Huber(reach) => (prediction - label).min(reach).max(-reach),
            Self::Absolute => sign(prediction - label),
            Self::Softmax(_) => f64::NAN,
        }
    }

    /// The slopes of up to N rows, side by side. Past the last label they are 0.
    ///
    /// The costly loss gets a loop of its own, which the compiler can then vectorise.
    #[inline(always)]
    pub(super) fn slopes<const N: usize>(self, predictions: [f64; N], labels: &[f64]) -> [f64; N] {
        match self {
            Self::Logistic => {
                let margins = side_by_side(predictions, labels, |prediction, label| label * prediction);
                side_by_side(exp_each(margins), labels, |power, label| -label / (1.0 + power))
            }
            _ => side_by_side(
                predictions,
                labels,
                #[inline(always)]
                |prediction, label| self.slope(prediction, label),
            ),
        }
    }

    /// The sum of the values.
    pub(super) fn total(self, predictions: &[f64], labels: &[f64]) -> f64 {
        widest(
            #[inline(always)]
            || match self {
                Self::Logistic => sum_pairwise(
                    predictions,
                    labels,
                    #[inline(always)]
                    |prediction, label| Self::Logistic.value(prediction, label),
                ),
                _ => sum_pairwise(
                    predictions,
                    labels,
                    #[inline(always)]
                    |prediction, label| self.value(prediction, label),
                ),
            },
        )
    }
}

#[inline(always)]
fn side_by_side<const N: usize>(mut values: [f64; N], labels: &[f64], rule: impl Fn(f64, f64) -> f64) -> [f64; N] {
    let all = labels
        .try_into()
        .unwrap_or_else(|_| std::array::from_fn::<_, N, _>(|index| labels.get(index).copied().unwrap_or(0.0)));
    for index in 0..N {
        values[index] = rule(values[index], all[index]);
    }
    if labels.len() < N {
        values[labels.len()..].fill(0.0);
    }
    values
}

/// The subgradient of |x| that is 0 at 0.
#[inline(always)]
pub fn sign(x: f64) -> f64 {
    f64::from(i8::from(x > 0.0) - i8::from(x < 0.0))
}

/// ln(1 + e^x), without overflow.
#[inline(always)]
fn softplus(x: f64) -> f64 {
    x.max(0.0) + ln_1p(exp(-x.abs()))
}
