//! The cross-entropy of several classes. A point holds one block per class: its weights, and then its bias.

use super::series::exp;
use super::{Dense, Sparse};
use crate::Score;
use crate::simd::widest;
use crate::vector::{add_scaled, dot};

/// Turns one row's logits into probabilities, and gives the logarithm of the sum of their exponentials.
#[inline(always)]
pub fn to_probabilities(logits: &mut [f64]) -> f64 {
    let greatest = logits.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    for logit in &mut *logits {
        *logit = exp(*logit - greatest);
    }
    let total: f64 = logits.iter().sum();
    for power in logits {
        *power /= total;
    }
    greatest + libm::log(total)
}

/// Turns one row's logits into the slopes of its loss.
#[inline(always)]
pub(super) fn to_slopes(logits: &mut [f64], label: f64) {
    to_probabilities(logits);
    logits[label as usize] -= 1.0;
}

/// Of classes with equal logits, the first is the one that is predicted. It leaves probabilities in their place.
pub(crate) fn score_of_row(logits: &mut [f64], label: f64) -> Score {
    let (earlier, later) = logits.split_at(label as usize);
    let own = later[0];
    let correct = u64::from(earlier.iter().all(|&other| other < own) && later.iter().all(|&other| other <= own));
    Score { correct, value: to_probabilities(logits) - own }
}

pub(super) fn score(by_class: &[Vec<f64>], labels: &[f64]) -> Score {
    let mut score = Score::default();
    let mut logits = Vec::new();
    for (row, &label) in labels.iter().enumerate() {
        logits.clear();
        logits.extend(by_class.iter().map(|predictions| predictions[row]));
        score += score_of_row(&mut logits, label);
    }
    score
}

pub(super) fn dense_gradient(dense: &Dense, labels: &[f64], point: &[f64], out: &mut [f64]) {
    let width = dense.width;
    let mut slopes = vec![0.0; point.len() / (width + 1)];
    out.fill(0.0);
    widest(
        #[inline(always)]
        || {
            for (row, &label) in dense.values.chunks_exact(width).zip(labels) {
                for (logit, block) in slopes.iter_mut().zip(point.chunks_exact(width + 1)) {
                    *logit = dot(row, &block[..width]) + block[width];
                }
                to_slopes(&mut slopes, label);
                for (&slope, sums) in slopes.iter().zip(out.chunks_exact_mut(width + 1)) {
                    add_scaled(&mut sums[..width], slope, row);
                    sums[width] += slope;
                }
            }
        },
    );
}

pub(super) fn sparse_gradient(sparse: &Sparse, labels: &[f64], point: &[f64], out: &mut [f64]) {
    let width = sparse.width;
    let mut slopes = vec![0.0; point.len() / (width + 1)];
    out.fill(0.0);
    for (row, &label) in sparse.rows().zip(labels) {
        for (logit, block) in slopes.iter_mut().zip(point.chunks_exact(width + 1)) {
            *logit = row.predict(block, width);
        }
        to_slopes(&mut slopes, label);
        for (&slope, sums) in slopes.iter().zip(out.chunks_exact_mut(width + 1)) {
            row.add(slope, sums);
            sums[width] += slope;
        }
    }
}
