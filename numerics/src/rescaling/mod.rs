//! The change of variables under which one step suits raw columns. docs/step.md describes it.
//!
//! A checkpoint holds rescaled values, and a resumed run works the rescaling out again. So its arithmetic is part of
//! the stored format.

mod pooled;
mod triangle;

pub use pooled::Pooled;
use serde::{Deserialize, Serialize};

use crate::Constraint;
use crate::data::Scaling;
use crate::vector::{add_scaled, dot};

const MOST_NEWTON_STEPS: usize = 100;

/// The value of `step.rescale`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Rescale {
    /// Agents hold the weights as the user has them.
    #[default]
    None,
    /// Each weight gets a unit of its own.
    Diagonal,
    /// The columns are also made uncorrelated.
    Whiten,
}

/// Agents hold R w for the weights w, and `bias_unit` (b + `centres` · w - `origin`) for the bias b. Under softmax
/// each class's block is treated alike.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rescaling {
    /// The diagonal of R, above 0.
    units: Vec<f64>,
    /// Each row of R, to the right of the diagonal. Empty unless it whitens.
    upper: Vec<Vec<f64>>,
    centres: Vec<f64>,
    bias_unit: f64,
    /// The mean label of a regression, so that the wire's digits go to what varies.
    origin: f64,
}

impl Rescaling {
    /// From weights on the raw columns to those on columns that are standardized so.
    pub fn standardizing(scalings: &[Scaling]) -> Self {
        let (units, centres) = scalings.iter().map(|scaling| (scaling.unit, scaling.centre)).unzip();
        Self { units, upper: Vec::new(), centres, bias_unit: 1.0, origin: 0.0 }
    }

    /// Whether it is one for estimates of this dimension, and can be undone.
    pub fn fits(&self, dimension: usize) -> bool {
        let features = self.units.len();
        let is_triangular = self.upper.iter().map(Vec::len).eq((0..features).rev());
        dimension.is_multiple_of(features + 1)
            && self.centres.len() == features
            && (self.upper.is_empty() || is_triangular)
            && self.units.iter().chain([&self.bias_unit]).all(|unit| unit.is_normal() && *unit > 0.0)
    }

    pub(crate) fn whitens(&self) -> bool {
        !self.upper.is_empty()
    }

    /// Turns points in the user's units into those that agents hold.
    pub fn apply(&self, points: &mut [f64]) {
        for (weights, bias) in self.blocks(points) {
            *bias = self.bias_unit * (*bias + dot(&self.centres, weights) - self.origin);
            for (index, unit) in self.units.iter().enumerate() {
                weights[index] = unit * weights[index] + self.coupling(index, weights);
            }
        }
    }

    /// Turns points that agents hold into the user's units.
    pub fn undo(&self, points: &mut [f64]) {
        self.undo_about(self.origin, points);
    }

    /// As [`undo`](Self::undo), for differences between points.
    pub fn undo_moves(&self, moves: &mut [f64]) {
        self.undo_about(0.0, moves);
    }

    fn undo_about(&self, origin: f64, points: &mut [f64]) {
        for (weights, bias) in self.blocks(points) {
            for (index, unit) in self.units.iter().enumerate().rev() {
                weights[index] = (weights[index] - self.coupling(index, weights)) / unit;
            }
            *bias = *bias / self.bias_unit + origin - dot(&self.centres, weights);
        }
    }

    /// Turns a gradient in the user's weights into that in the values that agents hold.
    pub fn apply_to_gradient(&self, gradient: &mut [f64]) {
        for (slopes, bias) in self.blocks(gradient) {
            add_scaled(slopes, -*bias, &self.centres);
            *bias /= self.bias_unit;
            for (index, unit) in self.units.iter().enumerate() {
                slopes[index] /= unit;
                if let Some(row) = self.upper.get(index) {
                    let slope = slopes[index];
                    add_scaled(&mut slopes[index + 1..], -slope, row);
                }
            }
        }
    }

    /// The reverse of [`apply_to_gradient`](Self::apply_to_gradient).
    pub fn undo_gradient(&self, gradient: &mut [f64]) {
        for (slopes, bias) in self.blocks(gradient) {
            for (index, unit) in self.units.iter().enumerate().rev() {
                let slope = slopes[index];
                self.upper.get(index).into_iter().for_each(|row| add_scaled(&mut slopes[index + 1..], slope, row));
                slopes[index] = unit * slope;
            }
            *bias *= self.bias_unit;
            add_scaled(slopes, *bias, &self.centres);
        }
    }

    /// What each of the user's weights is multiplied by, block after block, where none is mixed with another.
    #[inline]
    pub fn units(&self) -> impl Iterator<Item = f64> + Clone {
        self.units.iter().copied().chain([self.bias_unit]).cycle()
    }

    /// Moves a point that an agent holds to the nearest that meets the user's constraint.
    #[inline]
    pub fn project(&self, constraint: &Constraint, point: &mut [f64]) {
        match constraint {
            Constraint::Box { lower, upper } => {
                for ((value, unit), (lower, upper)) in point.iter_mut().zip(self.units()).zip(lower.iter().zip(upper)) {
                    *value = value.clamp(lower * unit, upper * unit);
                }
            }
            Constraint::Ball { radius } => self.project_on_ellipsoid(*radius, point),
        }
    }

    /// The nearest point has the weights u unit / (unit² + m) for some multiplier m. One over their length is concave
    /// in m, so Newton's method rises to the root from 0.
    fn project_on_ellipsoid(&self, radius: f64, point: &mut [f64]) {
        let mut multiplier = 0.0;
        for _ in 0..MOST_NEWTON_STEPS {
            let (mut squares, mut slope) = (0.0, 0.0);
            for (value, unit) in point.iter().zip(self.units()) {
                let divisor = unit * unit + multiplier;
                let weight = value * unit / divisor;
                squares += weight * weight;
                slope += weight * weight / divisor;
            }
            let next = multiplier + (f64::sqrt(squares) / radius - 1.0) * squares / slope;
            if next.is_nan() || next <= multiplier {
                break;
            }
            multiplier = next;
        }
        for (value, unit) in point.iter_mut().zip(self.units()) {
            *value *= unit * unit / (unit * unit + multiplier);
        }
    }

    fn coupling(&self, index: usize, weights: &[f64]) -> f64 {
        self.upper.get(index).map_or(0.0, |row| dot(row, &weights[index + 1..]))
    }

    fn blocks<'a>(&self, points: &'a mut [f64]) -> impl Iterator<Item = (&'a mut [f64], &'a mut f64)> + use<'a> {
        let blocks = points.chunks_exact_mut(self.units.len() + 1);
        blocks.filter_map(|block| block.split_last_mut()).map(|(bias, weights)| (weights, bias))
    }
}
