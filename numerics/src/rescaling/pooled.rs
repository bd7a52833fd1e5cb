//! What agents pool of their rows, and the rescaling that follows from it.

use serde::{Deserialize, Serialize};

use super::triangle::Triangle;
use super::{Rescale, Rescaling};
use crate::Constraint;
use crate::data::{Examples, Moments, Risk};
use crate::vector::{add_scaled, dot, norm, scale};

/// The shape of some rows. Pooling is in the order of the agents' ids, wherever it happens.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pooled {
    rows: usize,
    label_sum: f64,
    columns: Columns,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Columns {
    Apart(Moments),
    /// Of a column of ones, and then the features.
    Together(Triangle),
}

impl Pooled {
    /// What one agent contributes.
    pub fn of(examples: &Examples, rescale: Rescale) -> Self {
        let columns = if rescale == Rescale::Whiten {
            let width = examples.features() + 1;
            let mut triangle = Triangle::new(width);
            let mut row = vec![0.0; width];
            examples.for_each_row(|_, entries| {
                row.fill(0.0);
                for &(column, value) in entries {
                    row[(column + 1) % width] = value;
                }
                triangle.add(&mut row);
            });
            Columns::Together(triangle)
        } else {
            Columns::Apart(Moments::of(examples))
        };
        Self { rows: examples.labels.len(), label_sum: examples.labels.iter().sum(), columns }
    }

    /// Whether [`of`](Self::of) could have given it for so many features.
    pub fn fits(&self, rescale: Rescale, features: usize) -> bool {
        match &self.columns {
            Columns::Apart(moments) => rescale != Rescale::Whiten && moments.means_and_variances().count() == features,
            Columns::Together(triangle) => rescale == Rescale::Whiten && triangle.has_width(features + 1),
        }
    }

    /// Both must [fit](Self::fits) the same rescaling.
    pub fn merged(self, other: &Self) -> Self {
        let columns = match (self.columns, &other.columns) {
            (Columns::Apart(ours), Columns::Apart(theirs)) => Columns::Apart(ours.merged(theirs)),
            (Columns::Together(mut ours), Columns::Together(theirs)) => {
                ours.merge(theirs);
                Columns::Together(ours)
            }
            (ours, _) => ours,
        };
        Self { rows: self.rows.saturating_add(other.rows), label_sum: self.label_sum + other.label_sum, columns }
    }

    /// The bits of pooling: each agent sends its part and is sent the rescaling, in f64.
    pub fn bits(rescale: Rescale, agents: usize, features: usize) -> u64 {
        let values = match rescale {
            Rescale::None => 0,
            Rescale::Diagonal => 2 * features + 2,
            Rescale::Whiten => (features + 1) * (features + 2) / 2 + 2,
        };
        2 * 64 * agents as u64 * values as u64
    }

    /// The rescaling under which the bound on the curvature of the whole problem is 1: in every direction if it
    /// whitens, and else along each weight. Neither `l1` nor a constraint may be whitened.
    pub fn rescaling(self, risk: &Risk, constraint: Option<&Constraint>) -> Rescaling {
        let rows = self.rows as f64;
        let bend = risk.loss.bend();
        let bias_l2 = if risk.penalizes_bias { risk.l2 } else { 0.0 };
        let origin = if risk.loss.classifies() || risk.penalizes_bias { 0.0 } else { self.label_sum / rows };
        match self.columns {
            Columns::Together(mut triangle) => {
                let width = triangle.0.len();
                let factor = (bend / rows).sqrt();
                triangle.0.iter_mut().for_each(|row| scale(row, factor));
                for column in 0..width {
                    let mut penalty = vec![0.0; width - column];
                    penalty[0] = if column == 0 { bias_l2 } else { risk.l2 }.sqrt();
                    triangle.add(&mut penalty);
                }
                triangle.isolate_dependent_columns(self.rows);
                Rescaling::of_triangle(triangle, origin)
            }
            Columns::Apart(moments) => {
                let features = moments.means_and_variances().count();
                let is_free = is_bias_free(risk, constraint, features + 1);
                // The bias takes over this share of each column's mean.
                let share = if is_free { bend / (bend + bias_l2) } else { 0.0 };
                let unit = |(mean, variance): (f64, f64)| {
                    let is_constant = variance <= 1e-22 * mean * mean;
                    let left = if is_constant { 1.0 } else { 1.0 - share };
                    Some((bend * (variance + left * mean * mean) + risk.l2).sqrt()).filter(|unit| unit.is_normal())
                };
                // Under softmax with k classes, a bias bends by about 1 / k. By the bound it would be the slowest weight.
                let bias_bend = bend / (risk.loss.outputs() as f64 / 2.0).max(1.0);
                Rescaling {
                    units: moments.means_and_variances().map(|column| unit(column).unwrap_or(1.0)).collect(),
                    upper: Vec::new(),
                    centres: moments.means_and_variances().map(|(mean, _)| share * mean).collect(),
                    bias_unit: (bias_bend + bias_l2).sqrt(),
                    origin: if is_free { origin } else { 0.0 },
                }
            }
        }
    }

    /// An orthonormal basis of the changes to a block of weights that change no prediction. It takes whitening's rows.
    pub fn idle_directions(self) -> Vec<Vec<f64>> {
        let Columns::Together(mut triangle) = self.columns else { return Vec::new() };
        let width = triangle.0.len();
        let dependent = triangle.isolate_dependent_columns(self.rows);
        let rescaling = Rescaling::of_triangle(triangle, 0.0);
        let mut basis: Vec<Vec<f64>> = Vec::new();
        for column in dependent {
            let mut direction = vec![0.0; width];
            direction[(column + width - 1) % width] = 1.0;
            rescaling.undo_moves(&mut direction);
            for earlier in &basis {
                let overlap = dot(earlier, &direction);
                add_scaled(&mut direction, -overlap, earlier);
            }
            let length = norm(&direction);
            basis.push(direction.iter().map(|value| value / length).collect());
        }
        basis
    }
}

impl Rescaling {
    fn of_triangle(Triangle(rows): Triangle, origin: f64) -> Self {
        let bias_unit = rows[0][0];
        Self {
            units: rows[1..].iter().map(|row| row[0]).collect(),
            upper: rows[1..].iter().map(|row| row[1..].to_vec()).collect(),
            centres: rows[0][1..].iter().map(|value| value / bias_unit).collect(),
            bias_unit,
            origin,
        }
    }
}

/// A kink or a bound on the bias would become one on a mix of all weights, if the columns were centred.
fn is_bias_free(risk: &Risk, constraint: Option<&Constraint>, width: usize) -> bool {
    let is_open = |bounds: &[f64]| bounds.iter().skip(width - 1).step_by(width).all(|bound| bound.abs() == f64::MAX);
    let is_unbounded = match constraint {
        None => true,
        Some(Constraint::Box { lower, upper }) => is_open(lower) && is_open(upper),
        Some(Constraint::Ball { .. }) => false,
    };
    is_unbounded && !(risk.penalizes_bias && risk.l1 > 0.0)
}
