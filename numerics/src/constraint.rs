//! The sets that estimates can be held to.

use serde::{Deserialize, Serialize};

use crate::vector::{norm, scale};

/// A convex set that every estimate must lie in. It covers a linear model's bias too, as the penalties do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Constraint {
    /// Each value lies between its own two bounds. A side that is open has the bound `f64::MIN` or `f64::MAX`.
    Box { lower: Vec<f64>, upper: Vec<f64> },
    /// The Euclidean length is at most the radius, which is above 0.
    Ball { radius: f64 },
}

impl Constraint {
    /// Moves a point to the nearest one in the set. A value that is no number stays so.
    #[inline]
    pub fn project(&self, point: &mut [f64]) {
        match self {
            Self::Box { lower, upper } => {
                for ((value, &lower), &upper) in point.iter_mut().zip(lower).zip(upper) {
                    *value = value.clamp(lower, upper);
                }
            }
            Self::Ball { radius } => {
                let length = norm(point);
                if length > *radius {
                    scale(point, radius / length);
                }
            }
        }
    }

    /// Whether it is a set of points of this dimension that is not empty.
    pub fn fits(&self, dimension: usize) -> bool {
        match self {
            Self::Box { lower, upper } => {
                lower.len() == dimension && upper.len() == dimension && lower.iter().zip(upper).all(|(a, b)| a <= b)
            }
            Self::Ball { radius } => *radius > 0.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_moves_to_the_nearest_in_the_set_and_one_inside_stays() {
        let project = |constraint: &Constraint, mut point: [f64; 2]| {
            constraint.project(&mut point);
            point
        };
        let quadrant = Constraint::Box { lower: vec![0.0, f64::MIN], upper: vec![f64::MAX, 1.0] };
        assert_eq!(project(&quadrant, [-3.0, 4.0]), [0.0, 1.0]);
        assert_eq!(project(&quadrant, [3.0, -4.0]), [3.0, -4.0]);
        let ball = Constraint::Ball { radius: 2.5 };
        assert_eq!(project(&ball, [-3.0, 4.0]), [-1.5, 2.0]);
        assert_eq!(project(&ball, [1.0, 2.0]), [1.0, 2.0]);
    }
}
