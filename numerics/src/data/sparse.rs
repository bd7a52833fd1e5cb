//! Rows of which only the listed entries are kept.

use super::Loss;

/// Rows that store only their nonzero entries.
#[derive(Clone, Debug, PartialEq)]
pub struct Sparse {
    pub(super) width: usize,
    /// Where each row's entries begin, and then where the last ends.
    starts: Vec<usize>,
    pub(super) columns: Vec<u32>,
    pub(super) values: Vec<f64>,
}

impl Sparse {
    /// No rows yet, with room for `width` features.
    pub fn new(width: usize) -> Self {
        Self { width, starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }

    /// The columns rise. The rows widen to hold them.
    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (column, value) in entries {
            self.width = self.width.max(column + 1);
            self.columns.push(column as u32);
            self.values.push(value);
        }
        self.starts.push(self.values.len());
    }

    #[inline]
    pub(super) fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let span = self.starts[row]..self.starts[row + 1];
        self.columns[span.clone()].iter().zip(&self.values[span]).map(|(&column, &value)| (column as usize, value))
    }

    #[inline]
    fn predict(&self, row: usize, point: &[f64]) -> f64 {
        self.entries(row).fold(point[self.width], |sum, (column, value)| sum + value * point[column])
    }

    pub(super) fn predictions(&self, point: &[f64]) -> Vec<f64> {
        (0..self.starts.len() - 1).map(|row| self.predict(row, point)).collect()
    }

    pub(super) fn loss_gradient(&self, loss: Loss, labels: &[f64], point: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (row, &label) in labels.iter().enumerate() {
            let slope = loss.slope(self.predict(row, point), label);
            for (column, value) in self.entries(row) {
                out[column] += slope * value;
            }
            out[self.width] += slope;
        }
    }
}
