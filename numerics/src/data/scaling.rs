//! Standardizing features whose rows are spread over agents.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Dense, Examples, Rows, Sparse};
use crate::vector::add_scaled;

/// The mean and the spread of each feature over some rows.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Moments {
    rows: f64,
    /// By feature: the mean, and the sum of the squared distances from it.
    features: Vec<(f64, f64)>,
}

/// A feature x becomes (x - centre) / unit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scaling {
    /// What is subtracted from the feature.
    pub centre: f64,
    /// What the difference is divided by.
    pub unit: f64,
}

impl Moments {
    /// The moments of each feature over these rows.
    pub fn of(examples: &Examples) -> Self {
        let rows = examples.labels.len() as f64;
        let width = examples.features();
        let mut means = vec![0.0; width + 1];
        let mut squares = vec![0.0; width + 1];
        let mut zeros = vec![rows; width + 1];
        // Dense rows give the same sums as their entries do, with no branch.
        if let Rows::Dense(dense) = &examples.rows {
            dense.values.chunks_exact(width).for_each(|row| add_scaled(&mut means[..width], 1.0, row));
            means.iter_mut().for_each(|sum| *sum /= rows.max(1.0));
            for row in dense.values.chunks_exact(width) {
                for (((square, zeros), mean), value) in squares.iter_mut().zip(&mut zeros).zip(&means).zip(row) {
                    *square += if *value == 0.0 { 0.0 } else { (value - mean) * (value - mean) };
                    *zeros -= f64::from(*value != 0.0);
                }
            }
        } else {
            examples.for_each_row(|_, entries| entries.iter().for_each(|&(column, value)| means[column] += value));
            means.iter_mut().for_each(|sum| *sum /= rows.max(1.0));
            examples.for_each_row(|_, entries| {
                for &(column, value) in entries {
                    squares[column] += (value - means[column]) * (value - means[column]);
                    zeros[column] -= 1.0;
                }
            });
        }
        let feature = |column: usize| (means[column], squares[column] + zeros[column] * means[column] * means[column]);
        Self { rows, features: (0..width).map(feature).collect() }
    }

    /// Those of all the shares together, merged in their order.
    pub fn of_all<'a>(shares: impl Iterator<Item = &'a Examples>) -> Self {
        shares.fold(Self::default(), |all, share| all.merged(&Self::of(share)))
    }

    /// By the rule of Chan, Golub and LeVeque. A feature that one side lacks is 0 there.
    pub fn merged(mut self, other: &Self) -> Self {
        self.features.resize(self.features.len().max(other.features.len()), (0.0, 0.0));
        let share = other.rows / (self.rows + other.rows).max(1.0);
        for (column, (mean, squares)) in self.features.iter_mut().enumerate() {
            let (other_mean, other_squares) = other.features.get(column).copied().unwrap_or_default();
            *squares += other_squares + (other_mean - *mean) * (other_mean - *mean) * self.rows * share;
            *mean += (other_mean - *mean) * share;
        }
        Self { rows: self.rows + other.rows, ..self }
    }

    pub(crate) fn means_and_variances(&self) -> impl Iterator<Item = (f64, f64)> {
        self.features.iter().map(|&(mean, squares)| (mean, squares / self.rows))
    }

    /// The root mean square of each feature.
    pub fn sizes(&self) -> impl Iterator<Item = f64> {
        self.features.iter().map(|(mean, squares)| (mean * mean + squares / self.rows).sqrt())
    }

    /// Centring would fill sparse rows, so they are only divided. A constant feature is not divided.
    pub fn scalings(&self, centres: bool) -> Vec<Scaling> {
        let scaling = |&(mean, squares): &(f64, f64)| {
            let deviation = (squares / self.rows).sqrt();
            Scaling {
                centre: if centres { mean } else { 0.0 },
                unit: if deviation > 1e-11 * mean.abs() { deviation } else { 1.0 },
            }
        };
        self.features.iter().map(scaling).collect()
    }
}

impl Examples {
    /// Gives the rows so many features, scaled by `scalings` if there are any. Only sparse rows can change width.
    pub fn adapted(self: Arc<Self>, features: usize, scalings: &[Scaling]) -> Option<Arc<Self>> {
        if features == self.features() && scalings.is_empty() {
            return Some(self);
        }
        let scaled = |column: usize, value: f64| scalings.get(column).map_or(value, |by| (value - by.centre) / by.unit);
        let rows = match &self.rows {
            Rows::Sparse(sparse) => {
                let mut adapted = Sparse::new(features);
                for row in sparse.rows() {
                    let kept = row.entries().filter(|&(column, _)| column < features);
                    adapted.push(kept.map(|(column, value)| (column, scaled(column, value))));
                }
                Rows::Sparse(adapted)
            }
            Rows::Dense(dense) if dense.width == features => {
                let values = (0..features).cycle().zip(&dense.values).map(|(column, &value)| scaled(column, value));
                Rows::Dense(Dense::new(features, values.collect()))
            }
            _ => return None,
        };
        Some(Arc::new(Self { rows, labels: self.labels.clone() }))
    }
}
