//! Rows of real numbers, kept and summed in f64.

use super::Loss;
use crate::simd::{prefetch, widest};
use crate::vector::{dot, four_dots};

/// So many rows are added to the gradient together, which saves most of its loads and stores.
const BATCH: usize = 8;
/// Narrow rows would spend most of their time waiting for one batch's slopes, so more are under way at once.
/// They still fit in the nearest cache, and are summed in the same order.
const NARROW: usize = 64;
const NARROW_ROWS: usize = 4 * BATCH;
/// Stands for a width that is known only at run time.
const ANY_WIDTH: usize = 0;

/// Rows of equal width, one after another.
#[derive(Clone, Debug, PartialEq)]
pub struct Dense {
    pub(super) width: usize,
    pub(super) values: Vec<f64>,
}

impl Dense {
    /// `values` holds one row after another. `width` is at least 1.
    pub fn new(width: usize, values: Vec<f64>) -> Self {
        Self { width, values }
    }

    pub(super) fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.width..][..self.width]
    }

    pub(super) fn predictions(&self, point: &[f64]) -> Vec<f64> {
        let weights = &point[..self.width];
        let bias = point[self.width];
        let mut predictions = vec![0.0; self.values.len() / self.width];
        widest(
            #[inline(always)]
            || {
                for (prediction, row) in predictions.iter_mut().zip(self.values.chunks_exact(self.width)) {
                    *prediction = streamed_dot(row, weights) + bias;
                }
            },
        );
        predictions
    }

    pub(super) fn is_wide(&self) -> bool {
        self.width > NARROW
    }

    /// The [`predictions`](Self::predictions) of each of several blocks of weights, with one pass over the memory.
    pub(super) fn predictions_of_each(&self, blocks: &[f64]) -> Vec<Vec<f64>> {
        let width = self.width;
        let mut by_block = vec![Vec::with_capacity(self.values.len() / width); blocks.len() / (width + 1)];
        widest(
            #[inline(always)]
            || {
                for rows in self.values.chunks(4 * width) {
                    let row = |index: usize| rows.get(index * width..(index + 1) * width).unwrap_or(&rows[..width]);
                    let four = [row(0), row(1), row(2), row(3)];
                    for (predictions, block) in by_block.iter_mut().zip(blocks.chunks_exact(width + 1)) {
                        let dots = four_dots(&block[..width], four).map(|dot| dot + block[width]);
                        predictions.extend_from_slice(&dots[..rows.len() / width]);
                    }
                }
            },
        );
        by_block
    }

    /// One pass: a row is used both ways while it is in the nearest cache.
    pub(super) fn loss_gradient(&self, loss: Loss, labels: &[f64], point: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        // The sums are the same at a width that the compiler knows, but it can then unroll them.
        macro_rules! by_width {
            ($($width:literal)*) => {
                match self.width {
                    $($width => self.add_all_rows::<$width>(loss, labels, point, out),)*
                    _ => self.add_all_rows::<ANY_WIDTH>(loss, labels, point, out),
                }
            };
        }
        by_width!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16)
    }

    fn add_all_rows<const WIDTH: usize>(&self, loss: Loss, labels: &[f64], point: &[f64], out: &mut [f64]) {
        widest(
            #[inline(always)]
            || {
                let width = if WIDTH == ANY_WIDTH { self.width } else { WIDTH };
                let in_blocks = if width <= NARROW { labels.len() - labels.len() % NARROW_ROWS } else { 0 };
                let (blocks, rest) = self.values.split_at(in_blocks * width);
                for (rows, labels) in blocks.chunks_exact(NARROW_ROWS * width).zip(labels.chunks_exact(NARROW_ROWS)) {
                    add_rows::<NARROW_ROWS>(loss, rows, labels, &point[..=width], out);
                }
                for (rows, labels) in rest.chunks(BATCH * width).zip(labels[in_blocks..].chunks(BATCH)) {
                    add_rows::<BATCH>(loss, rows, labels, &point[..=width], out);
                }
            },
        );
    }
}

/// Adds the gradients of up to N rows.
#[inline(always)]
fn add_rows<const N: usize>(loss: Loss, values: &[f64], labels: &[f64], point: &[f64], out: &mut [f64]) {
    let width = point.len() - 1;
    let (weights, bias) = point.split_at(width);
    let (sums, bias_sum) = out.split_at_mut(width);
    // A short batch is filled up with its first row, whose slope is then 0.
    let row = |index: usize| &values[if index < labels.len() { index * width } else { 0 }..][..width];
    let mut predictions = [0.0; N];
    for (index, prediction) in predictions.iter_mut().enumerate().take(labels.len()) {
        *prediction = streamed_dot(row(index), weights) + bias[0];
    }
    let slopes = loss.slopes(predictions, labels);
    for batch in slopes.as_chunks::<BATCH>().0 {
        bias_sum[0] += batch.iter().sum::<f64>();
    }
    for (four, slopes) in slopes.as_chunks::<4>().0.iter().enumerate() {
        let [a, b, c, d] = [row(4 * four), row(4 * four + 1), row(4 * four + 2), row(4 * four + 3)];
        for ((((sum, a), b), c), d) in sums.iter_mut().zip(a).zip(b).zip(c).zip(d) {
            *sum += (slopes[0] * a + slopes[1] * b) + (slopes[2] * c + slopes[3] * d);
        }
    }
}

/// For a row that comes from memory, with more behind it.
#[inline(always)]
fn streamed_dot(row: &[f64], weights: &[f64]) -> f64 {
    // One request a cache line.
    for value in row.iter().step_by(8) {
        prefetch(value);
    }
    dot(row, weights)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Draws, Purpose};

    /// Stored results depend on this order.
    #[test]
    fn every_width_and_length_is_summed_by_fours_and_the_bias_by_eights() {
        let mut draws = Draws::new(1, Purpose::Start, 0, 0);
        for (width, rows) in (1..=17).chain([65]).flat_map(|width| [1, 7, 32, 77].map(|rows| (width, rows))) {
            let mut draw = |count| (0..count).map(|_| draws.normal()).collect::<Vec<_>>();
            let dense = Dense::new(width, draw(width * rows));
            let labels: Vec<_> = draw(rows).into_iter().map(f64::signum).collect();
            let point = draw(width + 1);
            let predictions = dense.predictions(&point);
            assert_eq!(dense.predictions_of_each(&point.repeat(2)), [&predictions[..]; 2], "{width} by {rows}");
            let slopes: Vec<_> = (0..rows).map(|row| Loss::Logistic.slope(predictions[row], labels[row])).collect();
            let column = |column: usize| {
                let term = |row: usize| slopes.get(row).map_or(0.0, |slope| slope * dense.row(row)[column]);
                (0..rows).step_by(4).map(|row| (term(row) + term(row + 1)) + (term(row + 2) + term(row + 3))).sum()
            };
            let bias: f64 = slopes.chunks(8).map(|batch| batch.iter().sum::<f64>()).sum();
            let mut found = vec![0.0; width + 1];
            dense.loss_gradient(Loss::Logistic, &labels, &point, &mut found);
            assert_eq!(found, (0..width).map(column).chain([bias]).collect::<Vec<_>>(), "{width} by {rows}");
        }
    }
}
