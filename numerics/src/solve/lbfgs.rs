//! The direction of L-BFGS.

use crate::vector::{add_scaled, dot, scale};

/// How the point and the gradient changed in one step.
pub struct Change {
    point: Vec<f64>,
    gradient: Vec<f64>,
    product: f64,
}

impl Change {
    /// Gives nothing unless the function bends upwards along the step.
    pub fn new(point: Vec<f64>, gradient: Vec<f64>) -> Option<Self> {
        let product = dot(&point, &gradient);
        (product > 0.0).then_some(Self { point, gradient, product })
    }
}

/// The two-loop recursion. `history` has the newest first. With none, the gradient is followed for `first_reach`.
pub fn direction(gradient: &[f64], history: &[Change], first_reach: f64) -> Vec<f64> {
    let mut direction: Vec<_> = gradient.iter().map(|slope| -slope).collect();
    let mut shares = Vec::new();
    for change in history {
        let share = dot(&change.point, &direction) / change.product;
        add_scaled(&mut direction, -share, &change.gradient);
        shares.push(share);
    }
    let reach = history.first().map(|newest| newest.product / dot(&newest.gradient, &newest.gradient));
    scale(&mut direction, reach.unwrap_or(first_reach));
    for (change, share) in history.iter().zip(shares).rev() {
        let excess = dot(&change.gradient, &direction) / change.product;
        add_scaled(&mut direction, share - excess, &change.point);
    }
    direction
}
