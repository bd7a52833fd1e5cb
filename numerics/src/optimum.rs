//! The point that a run should reach.

use crate::vector::{self, difference, dot, spread};

/// Where the least value is taken: at a point, along a segment, or along whole lines.
#[derive(Clone, Debug, PartialEq)]
pub struct Optimum {
    /// The minimizer, or one end of the segment of minimizers.
    pub point: Vec<f64>,
    /// The other end, if there is a segment.
    pub other_end: Option<Vec<f64>>,
    /// An orthonormal basis of the changes to any block of weights that change no value, as with one-hot columns and
    /// no penalty.
    pub idle_directions: Vec<Vec<f64>>,
}

impl From<Vec<f64>> for Optimum {
    fn from(point: Vec<f64>) -> Self {
        Self { point, other_end: None, idle_directions: Vec::new() }
    }
}

impl Optimum {
    /// |W - 1 w*|_F, for the nearest w*.
    pub fn error(&self, matrix: &[f64]) -> f64 {
        let mut nearest = self.point.clone();
        if let Some(end) = &self.other_end {
            let along = difference(end, &self.point);
            let mean = difference(&vector::mean(matrix, end.len()), &self.point);
            vector::add_scaled(&mut nearest, (dot(&mean, &along) / dot(&along, &along)).clamp(0.0, 1.0), &along);
        }
        for direction in &self.idle_directions {
            let mean = vector::mean(matrix, nearest.len());
            for (block, mean) in nearest.chunks_exact_mut(direction.len()).zip(mean.chunks_exact(direction.len())) {
                let share = dot(mean, direction) - dot(block, direction);
                vector::add_scaled(block, share, direction);
            }
        }
        spread(matrix, &nearest).sqrt()
    }
}
