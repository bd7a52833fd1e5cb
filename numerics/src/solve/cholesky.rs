//! Solves H d = g for a dense H that is positive semidefinite.

use super::progress::Meter;
use crate::simd::widest;
use crate::vector::{add_scaled, dot};

/// The most unknowns for which H is formed.
pub(super) const LARGEST: usize = 2000;
/// A pivot below this share of its diagonal is rounding, as where a column repeats another.
const NEGLIGIBLE: f64 = 1e-14;
/// So many rows use an earlier one while it is in the nearest cache. No sum depends on it.
const BLOCK: usize = 16;

/// The lower triangle of a diagonal matrix.
pub(super) fn triangle(diagonal: impl Iterator<Item = f64>) -> Vec<Vec<f64>> {
    diagonal.enumerate().map(|(i, own)| std::iter::repeat_n(0.0, i).chain([own]).collect()).collect()
}

/// Adds `factor` x x' to a lower triangle, where x has these entries, by rising index.
pub(super) fn add_outer(lower: &mut [Vec<f64>], factor: f64, entries: &[(usize, f64)], meter: &Meter) {
    for (count, &(i, x_i)) in entries.iter().enumerate() {
        let row = &mut lower[i];
        let factor = factor * x_i;
        for &(j, x_j) in &entries[..=count] {
            row[j] += factor * x_j;
        }
    }
    meter.spend(entries.len() * entries.len() / 2);
}

/// `lower` is the lower triangle of H.
pub(super) fn solve(mut lower: Vec<Vec<f64>>, gradient: Vec<f64>, meter: &Meter) -> Vec<f64> {
    for first in (0..lower.len()).step_by(BLOCK) {
        let (done, rest) = lower.split_at_mut(first);
        let count = rest.len().min(BLOCK);
        widest(
            #[inline(always)]
            || factor(done, &mut rest[..count]),
        );
        meter.spend(count * first * first / 8);
    }
    let mut solution = gradient;
    for (i, row) in lower.iter().enumerate() {
        solution[i] = (solution[i] - dot(&row[..i], &solution[..i])) / row[i];
    }
    for (i, row) in lower.iter().enumerate().rev() {
        solution[i] /= row[i];
        let found = solution[i];
        add_scaled(&mut solution[..i], -found, &row[..i]);
    }
    solution
}

/// Turns the rows that follow those that are `done` into rows of the factor.
#[inline(always)]
fn factor(done: &[Vec<f64>], mut block: &mut [Vec<f64>]) {
    for earlier in done {
        eliminate(earlier, block);
    }
    while let [row, later @ ..] = block {
        let i = row.len() - 1;
        let pivot = row[i] - dot(&row[..i], &row[..i]);
        // A weight that the others already account for stays where it is.
        row[i] = if pivot > NEGLIGIBLE * row[i] { pivot.sqrt() } else { f64::INFINITY };
        eliminate(row, later);
        block = later;
    }
}

#[inline(always)]
fn eliminate(earlier: &[f64], rows: &mut [Vec<f64>]) {
    let j = earlier.len() - 1;
    for row in rows {
        row[j] = (row[j] - dot(&row[..j], &earlier[..j])) / earlier[j];
    }
}
