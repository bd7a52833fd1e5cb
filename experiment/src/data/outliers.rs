//! Values so far above the rest of their column that no classifier can be fitted around them.
//!
//! Such a row flattens the loss to the last digit, long before the optimum. That passes for convergence.

use dissent_numerics::data::Examples;

use super::{Reading, Survey};
use crate::InputError;

/// A value is far out if nothing lies within the first factor below it, and then nothing within the second.
const APART: (f64, f64) = (1e-5, 1e-10);
/// Values below this may be what rounding left of a 0.
const NEGLIGIBLE: f64 = 1e-6;
/// No value up to this can be far out.
pub(super) const SMALLEST: f64 = NEGLIGIBLE / APART.1;

pub(super) fn check(shares: &[Examples], survey: &Survey, file: &Reading) -> Result<(), InputError> {
    let for_each_size = |visit: &mut dyn FnMut(usize, f64)| {
        for share in shares {
            share.for_each_row(|_, entries| entries.iter().for_each(|&(column, value)| visit(column, value.abs())));
        }
    };
    let mut greatest = vec![0.0_f64; survey.features + 1];
    for_each_size(&mut |column, size| greatest[column] = greatest[column].max(size));
    if greatest.iter().all(|size| APART.1 * size <= NEGLIGIBLE) {
        return Ok(());
    }
    // How many values are near the greatest, and the greatest of the others.
    let mut tops = vec![(0, 0.0_f64); greatest.len()];
    for_each_size(&mut |column, size| match &mut tops[column] {
        (count, _) if size >= APART.0 * greatest[column] => *count += 1,
        (_, rest) => *rest = rest.max(size),
    });
    for (column, (size, (count, rest))) in greatest.into_iter().zip(tops).enumerate() {
        if 2 * count < survey.rows && rest > NEGLIGIBLE && rest < APART.1 * size {
            let name =
                survey.column(column).map_or(format!("feature {}", column + 1), |name| format!("column `{name}`"));
            return Err(file.fault(format!(
                "has {count} value(s) of up to {size:e} in {name}, whose others are at most {rest}; no classifier can \
                 be fitted to both, so correct those rows or remove them"
            )));
        }
    }
    Ok(())
}
