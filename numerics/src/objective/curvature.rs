//! How sharply a function bends, which decides how long a step can be.

use super::FunctionError;
use crate::spectrum;
use crate::vector::{dot, moved, norm, squared_distance};

/// How many products with a Hessian are taken. Its least eigenvalue is trusted only in half as many dimensions.
const PRODUCTS: usize = 30;
/// Costly products end once one adds less than this share to the greatest eigenvalue.
const SETTLED: f64 = 1e-4;
/// An estimate holds at two points, and a function may bend more or less elsewhere.
const MARGIN: f64 = 2.0;
/// A difference of gradients is taken over this share of the point's size, which a gradient in f32 still resolves.
const PROBE: f64 = 1e-3;
const DOUBLINGS: usize = 40;
const BISECTIONS: usize = 20;

type Gradient<'a> = &'a dyn Fn(&[f64]) -> Result<Vec<f64>, FunctionError>;

/// Bounds on the eigenvalues of a function's Hessian. Where the function has kinks, the greatest stands for the size of
/// its slopes, divided by the distance over which they change.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Curvature {
    /// At least 0, which will do if it is unknown.
    pub least: f64,
    /// At least `least`.
    pub greatest: f64,
}

impl Curvature {
    /// Whether these could be the bounds of a convex function.
    pub fn is_possible(self) -> bool {
        0.0 <= self.least && self.least <= self.greatest && self.greatest.is_finite()
    }

    /// That of a Hessian which is known by its products.
    pub(super) fn of_hessian(dimension: usize, is_costly: bool, multiply: impl FnMut(&[f64], &mut [f64])) -> Self {
        let (least, greatest) = spectrum::until_settled(
            spectrum::random_start(dimension),
            PRODUCTS,
            is_costly.then_some(SETTLED),
            multiply,
        );
        Self { least: if 2 * dimension <= PRODUCTS { least.max(0.0) } else { 0.0 }, greatest: greatest.max(0.0) }
    }

    /// From gradients alone: at `start`, and where the function is least along the first gradient. A function that is
    /// flat at the start, as Huber's loss is far from its data, mostly bends there.
    pub(super) fn estimate(start: &[f64], is_smooth: bool, gradient: Gradient) -> Result<Self, FunctionError> {
        let first = gradient(start)?;
        let lowest = lowest_along(start, &first, gradient);
        let distance = squared_distance(start, &lowest).sqrt();
        let secant = if distance > 0.0 { norm(&first) / distance } else { 0.0 };
        if !is_smooth {
            return Ok(Self { least: 0.0, greatest: secant });
        }
        let mut found = Self { least: f64::MAX, greatest: secant };
        for point in [start, &lowest] {
            let size = norm(point) + distance;
            let here = Self::near(point, PROBE * if size > 0.0 { size } else { 1.0 }, gradient)?;
            found = Self { least: found.least.min(here.least), greatest: found.greatest.max(here.greatest) };
        }
        Ok(Self { least: found.least / MARGIN, greatest: found.greatest * MARGIN })
    }

    fn near(point: &[f64], reach: f64, gradient: Gradient) -> Result<Self, FunctionError> {
        let here = gradient(point)?;
        let mut failure = None;
        let found = Self::of_hessian(point.len(), false, |direction, out| {
            let there = gradient(&moved(point, reach, direction)).unwrap_or_else(|error| {
                failure.get_or_insert(error);
                here.clone()
            });
            for ((out, there), here) in out.iter_mut().zip(there).zip(&here) {
                *out = (there - here) / reach;
            }
        });
        failure.map_or(Ok(found), Err)
    }
}

/// Where the slope against `first` turns. A point at which the function fails counts as past it.
fn lowest_along(start: &[f64], first: &[f64], gradient: Gradient) -> Vec<f64> {
    let mut short = 0.0;
    let mut long = PROBE * (1.0 + norm(start)) / norm(first);
    if !long.is_finite() {
        return start.to_vec();
    }
    // A function may fall for ever, as the logistic loss of one class does, so a slope that has all but gone will do.
    let is_falling = |step: f64| {
        gradient(&moved(start, -step, first)).is_ok_and(|here| dot(&here, first) > PROBE * dot(first, first))
    };
    for _ in 0..DOUBLINGS {
        if !is_falling(long) {
            break;
        }
        short = long;
        long *= 2.0;
    }
    for _ in 0..BISECTIONS {
        let middle = short.midpoint(long);
        *(if is_falling(middle) { &mut short } else { &mut long }) = middle;
    }
    moved(start, -short, first)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of the sum over the coordinates k of a function with this slope.
    fn estimate(start: &[f64], is_smooth: bool, slope: fn(usize, f64) -> f64) -> Curvature {
        let gradient = |point: &[f64]| Ok(point.iter().enumerate().map(|(k, &value)| slope(k, value)).collect());
        Curvature::estimate(start, is_smooth, &gradient).unwrap()
    }

    #[test]
    fn a_quadratic_is_found_with_its_margin_even_from_its_minimum() {
        for start in [[0.0; 3], [5.0, -1e4, 0.1]] {
            let found = estimate(&start, true, |k, value| [0.5, 40.0, 3.0][k] * value);
            assert!((found.least - 0.25).abs() < 1e-6 && (found.greatest - 80.0).abs() < 0.1, "{found:?}");
        }
    }

    #[test]
    fn a_function_that_is_flat_at_the_start_is_measured_where_it_bends() {
        let found = estimate(&[100.0], true, |_, value| (3.0 * value).clamp(-1.0, 1.0));
        assert!(found.least == 0.0 && (found.greatest - 6.0).abs() < 1e-6, "{found:?}");
    }

    #[test]
    fn a_kink_counts_as_its_slope_over_its_distance() {
        let found = estimate(&[9.0], false, |_, value| 2.0 * (value - 1.0).signum());
        assert!((found.greatest - 0.25).abs() < 1e-5, "{found:?}");
    }
}
