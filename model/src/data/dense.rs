//! Rows of real numbers, kept and summed in f64.

use super::Loss;
use crate::simd::{prefetch, widest};
use crate::vector::dot;

/// So many rows are added to the gradient together, which saves most of its loads and stores.
const BATCH: usize = 8;

/// Rows of equal width, one after another.
#[derive(Clone, Debug, PartialEq)]
pub struct Dense {
    pub(super) width: usize,
    pub(super) values: Vec<f64>,
}

impl Dense {
    /// `values` holds one row after another. `width` is at least 1.
    pub fn new(width: usize, values: Vec<f64>) -> Self {
        Self { width, values }
    }

    pub(super) fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.width..][..self.width]
    }

    pub(super) fn predictions(&self, point: &[f64]) -> Vec<f64> {
        let weights = &point[..self.width];
        let bias = point[self.width];
        let mut predictions = vec![0.0; self.values.len() / self.width];
        widest(
            #[inline(always)]
            || {
                for (prediction, row) in predictions.iter_mut().zip(self.values.chunks_exact(self.width)) {
                    *prediction = streamed_dot(row, weights) + bias;
                }
            },
        );
        predictions
    }

    /// One pass: a row is used both ways while it is in the nearest cache.
    pub(super) fn loss_gradient(&self, loss: Loss, labels: &[f64], point: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        let weights = &point[..self.width];
        let bias = point[self.width];
        let (sums, bias_sum) = out.split_at_mut(self.width);
        widest(
            #[inline(always)]
            || {
                for (batch, labels) in labels.chunks(BATCH).enumerate() {
                    let mut rows = [self.row(batch * BATCH); BATCH];
                    let mut predictions = [0.0; BATCH];
                    for index in 0..labels.len() {
                        rows[index] = self.row(batch * BATCH + index);
                        predictions[index] = streamed_dot(rows[index], weights) + bias;
                    }
                    let slopes = loss.slopes(predictions, labels);
                    bias_sum[0] += slopes.iter().sum::<f64>();
                    for (&[a, b, c, d], slopes) in rows.as_chunks::<4>().0.iter().zip(slopes.as_chunks::<4>().0) {
                        for ((((sum, a), b), c), d) in sums.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                            *sum += (slopes[0] * a + slopes[1] * b) + (slopes[2] * c + slopes[3] * d);
                        }
                    }
                }
            },
        );
    }
}

/// For a row that comes from memory, with more behind it.
#[inline(always)]
fn streamed_dot(row: &[f64], weights: &[f64]) -> f64 {
    // One request a cache line.
    for value in row.iter().step_by(8) {
        prefetch(value);
    }
    dot(row, weights)
}
