//! The factor R of some rows X, with R'R = X'X, by Givens rotations.
//!
//! Forming X'X would lose half the digits, and with them a column that is large and nearly constant.

use serde::{Deserialize, Serialize};

use crate::simd::widest;

/// What is left of a column, once those before it are taken out, is rounding below this share of its length, times
/// the root of the rotations that it went through.
const DEPENDENT: f64 = 4.0 * f64::EPSILON;

/// Each row, from the diagonal on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Triangle(pub(super) Vec<Vec<f64>>);

impl Triangle {
    pub(super) fn new(width: usize) -> Self {
        Self((1..=width).rev().map(|length| vec![0.0; length]).collect())
    }

    pub(super) fn has_width(&self, width: usize) -> bool {
        self.0.iter().map(Vec::len).eq((1..=width).rev())
    }

    /// Takes in one more row of X, and uses it up. A short one begins with zeros.
    pub(super) fn add(&mut self, row: &mut [f64]) {
        let first = self.0.len() - row.len();
        widest(
            #[inline(always)]
            || {
                for (column, kept) in self.0[first..].iter_mut().enumerate() {
                    let row = &mut row[column..];
                    if row[0] == 0.0 {
                        continue;
                    }
                    let length = libm::hypot(kept[0], row[0]);
                    let (cosine, sine) = (kept[0] / length, row[0] / length);
                    for (kept, new) in kept.iter_mut().zip(row) {
                        (*kept, *new) = (cosine * *kept + sine * *new, cosine * *new - sine * *kept);
                    }
                }
            },
        );
    }

    pub(super) fn merge(&mut self, other: &Self) {
        for row in &other.0 {
            self.add(&mut row.clone());
        }
    }

    /// Gives each column that the earlier ones account for a row of its own, so that R can be inverted. Lists them.
    pub(super) fn isolate_dependent_columns(&mut self, rows: usize) -> Vec<usize> {
        let rounding = DEPENDENT * (rows as f64 + self.0.len() as f64).sqrt();
        let mut dependent = Vec::new();
        for column in 0..self.0.len() {
            let length = (0..=column).map(|row| self.0[row][column - row]).fold(0.0, libm::hypot);
            if self.0[column][0] > rounding * length {
                continue;
            }
            // A pivot of rounding has drawn a part of the later columns into its row.
            let mut rest = self.0[column].split_off(1);
            self.add(&mut rest);
            self.0[column] = vec![0.0; rest.len() + 1];
            self.0[column][0] = if length.is_normal() { length } else { 1.0 };
            dependent.push(column);
        }
        dependent
    }
}
