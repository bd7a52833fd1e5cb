//! Solves H d = g for a Newton step.

use super::smooth::Curvatures;
use crate::objective::Fit;
use crate::solve::cholesky;
use crate::solve::progress::Meter;

pub(super) fn solve(fit: &Fit, curvatures: &Curvatures, gradient: &[f64], meter: &mut Meter) -> Vec<f64> {
    let mut lower = cholesky::triangle(curvatures.by_weight.iter().copied());
    for (share, by_row) in fit.shares.iter().zip(&curvatures.by_row) {
        share.for_each_row(|row, entries| cholesky::add_outer(&mut lower, by_row[row], entries, meter));
    }
    cholesky::solve(lower, gradient, meter)
}
