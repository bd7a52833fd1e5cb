//! A loss with its penalties.

use serde::{Deserialize, Serialize};

use super::{Loss, sign};
use crate::vector::dot;

/// What is minimized: the mean loss over all rows, plus l1 |w|_1 + (l2 / 2) |w|^2.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Risk {
    /// The loss on each row.
    pub loss: Loss,
    /// The weight of the l1 penalty.
    pub l1: f64,
    /// The weight of the l2 penalty.
    pub l2: f64,
    /// Whether the penalties cover the bias, as in the paper. Under softmax each class has one.
    pub penalizes_bias: bool,
}

impl Risk {
    /// Whether its gradient is continuous.
    pub fn is_smooth(&self) -> bool {
        self.loss.is_smooth() && self.l1 == 0.0
    }

    /// `point` has a block of weights for each output, which ends with its bias.
    pub fn penalty(&self, point: &[f64]) -> f64 {
        let of = |weights: &[f64]| {
            self.l1 * weights.iter().map(|value| value.abs()).sum::<f64>() + self.l2 / 2.0 * dot(weights, weights)
        };
        if self.penalizes_bias {
            return of(point);
        }
        point.chunks_exact(point.len() / self.loss.outputs()).map(|block| of(&block[..block.len() - 1])).sum()
    }

    /// The weight of l1 on each value of a point. It is empty if there is no such term.
    pub fn l1_weights(&self, features: usize) -> Vec<f64> {
        if self.l1 == 0.0 {
            return Vec::new();
        }
        let bias = if self.penalizes_bias { self.l1 } else { 0.0 };
        [vec![self.l1; features], vec![bias]].concat().repeat(self.loss.outputs())
    }

    pub(crate) fn penalty_slope(&self, value: f64) -> f64 {
        self.l1 * sign(value) + self.l2 * value
    }
}
