//! Solves H d = g: directly where H is small, and by conjugate gradients where it is not.

use super::smooth::Curvatures;
use crate::objective::Fit;
use crate::vector::{add_scaled, dot};

const LARGEST_DIRECT: usize = 2000;
const MOST_ITERATIONS: usize = 2000;
/// A pivot below this share of its diagonal is rounding, as where a column repeats another.
const NEGLIGIBLE: f64 = 1e-14;

pub(super) fn solve(fit: &Fit, curvatures: &Curvatures, gradient: &[f64]) -> Vec<f64> {
    if gradient.len() <= LARGEST_DIRECT {
        by_cholesky(hessian(fit, curvatures), gradient)
    } else {
        by_conjugate_gradients(fit, curvatures, gradient)
    }
}

fn for_each_row(fit: &Fit, curvatures: &Curvatures, mut visit: impl FnMut(f64, &[(usize, f64)])) {
    for (share, by_row) in fit.shares.iter().zip(&curvatures.by_row) {
        share.for_each_row(|row, entries| visit(by_row[row], entries));
    }
}

/// The lower triangle.
fn hessian(fit: &Fit, curvatures: &Curvatures) -> Vec<Vec<f64>> {
    let diagonal = curvatures.by_weight.iter().enumerate();
    let mut rows: Vec<Vec<_>> = diagonal.map(|(i, &own)| std::iter::repeat_n(0.0, i).chain([own]).collect()).collect();
    for_each_row(fit, curvatures, |curvature, entries| {
        for (count, &(i, x_i)) in entries.iter().enumerate() {
            let row = &mut rows[i];
            let factor = curvature * x_i;
            for &(j, x_j) in entries[..=count].iter() {
                row[j] += factor * x_j;
            }
        }
    });
    rows
}

fn by_cholesky(mut lower: Vec<Vec<f64>>, gradient: &[f64]) -> Vec<f64> {
    let mut solution = gradient.to_vec();
    for i in 0..lower.len() {
        let (done, [row, ..]) = lower.split_at_mut(i) else { break };
        for (j, earlier) in done.iter().enumerate() {
            row[j] = (row[j] - dot(&row[..j], &earlier[..j])) / earlier[j];
        }
        let pivot = row[i] - dot(&row[..i], &row[..i]);
        // A weight that the others already account for stays where it is.
        row[i] = if pivot > NEGLIGIBLE * row[i] { pivot.sqrt() } else { f64::INFINITY };
        solution[i] = (solution[i] - dot(&row[..i], &solution[..i])) / row[i];
    }
    for (i, row) in lower.iter().enumerate().rev() {
        solution[i] /= row[i];
        let found = solution[i];
        add_scaled(&mut solution[..i], -found, &row[..i]);
    }
    solution
}

fn by_conjugate_gradients(fit: &Fit, curvatures: &Curvatures, gradient: &[f64]) -> Vec<f64> {
    let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).collect::<Vec<_>>();
    let mut diagonal = curvatures.by_weight.clone();
    for_each_row(fit, curvatures, |curvature, entries| {
        for &(i, x) in entries {
            diagonal[i] += curvature * x * x;
        }
    });
    let inverse: Vec<_> = diagonal.iter().map(|&own| if own > 0.0 { 1.0 / own } else { 0.0 }).collect();

    let mut solution = vec![0.0; gradient.len()];
    let mut residual = gradient.to_vec();
    let mut heading = product(&inverse, &residual);
    let mut size = dot(&residual, &heading);
    let goal = size * 1e-12;
    for _ in 0..MOST_ITERATIONS {
        let mut image = product(&curvatures.by_weight, &heading);
        for (share, by_row) in fit.shares.iter().zip(&curvatures.by_row) {
            share.add_rows(product(&share.predictions(&heading), by_row).into_iter(), &mut image);
        }
        let length = size / dot(&heading, &image);
        if size <= goal || !length.is_finite() {
            break;
        }
        add_scaled(&mut solution, length, &heading);
        add_scaled(&mut residual, -length, &image);
        let mut next = product(&inverse, &residual);
        let next_size = dot(&residual, &next);
        add_scaled(&mut next, next_size / size, &heading);
        (heading, size) = (next, next_size);
    }
    solution
}
