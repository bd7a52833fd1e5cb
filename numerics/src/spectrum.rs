//! The extreme eigenvalues of a symmetric operator, by Lanczos's method.

use crate::vector::{add_scaled, dot, norm};
use crate::{Draws, Purpose};

/// A residual below this share of the operator's size is rounding: the vectors so far span all that can be reached.
const EXHAUSTED: f64 = 1e-7;
/// Before so many, an eigenvalue of which the start has little may not have shown.
const FEWEST_STEPS: usize = 8;
const BISECTIONS: usize = 100;

/// A start that has a part along every eigenvector, and is the same in every run.
pub fn random_start(length: usize) -> Vec<f64> {
    let mut draws = Draws::new(0, Purpose::Start, 1, 0);
    (0..length).map(|_| draws.normal()).collect()
}

/// The least and the greatest eigenvalue, from at most `steps` products. They approach the true ones from within.
///
/// `multiply` writes the operator times a vector. `start` is not 0.
pub fn extremes(start: Vec<f64>, steps: usize, multiply: impl FnMut(&[f64], &mut [f64])) -> (f64, f64) {
    until_settled(start, steps, None, multiply)
}

/// As [`extremes`], but it ends once a product adds less than the share `settled` to the greatest.
pub(crate) fn until_settled(
    start: Vec<f64>,
    steps: usize,
    settled: Option<f64>,
    mut multiply: impl FnMut(&[f64], &mut [f64]),
) -> (f64, f64) {
    let mut next = start;
    let mut previous = vec![0.0; next.len()];
    let mut current = previous.clone();
    // The tridiagonal matrix, as each diagonal entry with the one to its left.
    let mut rows = Vec::new();
    let mut size = 0.0;
    for step in 0..steps {
        let length = norm(&next);
        if length <= EXHAUSTED * size || !length.is_finite() {
            break;
        }
        std::mem::swap(&mut previous, &mut current);
        for (value, next) in current.iter_mut().zip(&next) {
            *value = next / length;
        }
        multiply(&current, &mut next);
        let left = if step == 0 { 0.0 } else { length };
        add_scaled(&mut next, -left, &previous);
        let diagonal = dot(&next, &current);
        add_scaled(&mut next, -diagonal, &current);
        size = f64::max(size, diagonal.abs() + 2.0 * left);
        rows.push((diagonal, left));
        let greatest = |count: usize| eigenvalue(&rows[..count], count - 1, 2.0 * size);
        if settled.is_some_and(|share| step >= FEWEST_STEPS && greatest(step + 1) <= (1.0 + share) * greatest(step)) {
            break;
        }
    }
    (eigenvalue(&rows, 0, 2.0 * size), eigenvalue(&rows, rows.len().saturating_sub(1), 2.0 * size))
}

/// That of this rank, from 0. As many lie below a shift as the shifted matrix has negative pivots.
fn eigenvalue(rows: &[(f64, f64)], rank: usize, bound: f64) -> f64 {
    let mut range = -bound..bound;
    for _ in 0..BISECTIONS {
        let shift = range.start.midpoint(range.end);
        let mut pivot = 1.0;
        let mut below = 0;
        for &(diagonal, left) in rows {
            pivot = diagonal - shift - left * (left / pivot);
            below += usize::from(pivot < 0.0);
        }
        range = if below > rank { range.start..shift } else { shift..range.end };
    }
    range.end
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_diagonal(values: &[f64], steps: usize) -> (f64, f64) {
        extremes(random_start(values.len()), steps, |vector, out| {
            for ((out, value), factor) in out.iter_mut().zip(vector).zip(values) {
                *out = value * factor;
            }
        })
    }

    #[test]
    fn a_small_operator_is_solved_at_any_scale() {
        for scale in [1e-60, 1.0, 1e60] {
            let (least, greatest) = of_diagonal(&[3.0, -0.5, 7.0, 3.0, 0.0].map(|value| scale * value), 30);
            assert!((least / scale + 0.5).abs() < 1e-12 && (greatest / scale - 7.0).abs() < 1e-12);
        }
        assert_eq!(of_diagonal(&[0.0; 3], 30), (0.0, 0.0));
    }

    #[test]
    fn a_greatest_that_has_settled_is_within_a_hundredth() {
        for (seed, power) in (0..200).zip([0.05, 0.3, 1.0, 2.0].into_iter().cycle()) {
            let mut values: Vec<_> = (1..=800).map(|rank| f64::from(rank).powf(-power)).collect();
            Draws::new(seed, Purpose::Start, 0, 0).shuffle(&mut values);
            let (_, greatest) = until_settled(random_start(800), 30, Some(1e-4), |vector, out| {
                out.iter_mut().zip(vector).zip(&values).for_each(|((out, value), factor)| *out = value * factor);
            });
            assert!(greatest > 0.99, "{seed}: {greatest}");
        }
    }

    #[test]
    fn thirty_products_come_within_a_hundredth_of_the_ends_of_an_even_spectrum() {
        let values: Vec<_> = (0..=5000).map(|index| f64::from(index) / 5000.0).collect();
        let (least, greatest) = of_diagonal(&values, 30);
        assert!((0.0..0.01).contains(&least) && (0.99..=1.0).contains(&greatest), "{least} {greatest}");
    }
}
