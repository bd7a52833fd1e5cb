//! Labelled rows, and the sums over them.

mod dense;
mod loss;
mod pixels;
mod products;
mod risk;
mod scaling;
mod series;
mod softmax;
mod sparse;

pub use dense::Dense;
pub use loss::{Loss, sign};
pub use pixels::Pixels;
pub use risk::Risk;
pub use scaling::{Moments, Scaling};
pub(crate) use softmax::score_of_row;
pub use softmax::to_probabilities;
pub use sparse::Sparse;

use crate::Score;
use crate::simd::fetch;

/// The features of some rows.
#[derive(Clone, Debug, PartialEq)]
pub enum Rows {
    /// Images, kept as bytes.
    Pixels(Pixels),
    /// A table with a value in every cell.
    Dense(Dense),
    /// A table that is mostly zeros.
    Sparse(Sparse),
}

/// A point has one weight per feature, and then the bias. Under softmax it has that for each class in turn.
#[derive(Clone, Debug, PartialEq)]
pub struct Examples {
    /// The features of each row.
    pub rows: Rows,
    /// One per row: -1 or +1 for two classes, and the index of the class under softmax.
    pub labels: Vec<f64>,
}

impl Examples {
    /// How many features a row has, without the bias.
    pub fn features(&self) -> usize {
        match &self.rows {
            Rows::Pixels(pixels) => pixels.features,
            Rows::Dense(dense) => dense.width,
            Rows::Sparse(sparse) => sparse.width,
        }
    }

    /// Sets `out` to a subgradient of the summed loss.
    pub fn loss_gradient(&self, loss: Loss, point: &[f64], out: &mut [f64]) {
        self.gradient_for(&self.labels, loss, point, out);
    }

    fn gradient_for(&self, labels: &[f64], loss: Loss, point: &[f64], out: &mut [f64]) {
        match (&self.rows, loss) {
            (Rows::Pixels(pixels), Loss::Softmax(_)) => pixels.softmax_gradient(labels, point, out),
            (Rows::Dense(dense), Loss::Softmax(_)) => softmax::dense_gradient(dense, labels, point, out),
            (Rows::Sparse(sparse), Loss::Softmax(_)) => softmax::sparse_gradient(sparse, labels, point, out),
            (Rows::Pixels(pixels), _) => pixels.loss_gradient(loss, labels, point, out),
            (Rows::Dense(dense), _) => dense.loss_gradient(loss, labels, point, out),
            (Rows::Sparse(sparse), _) => sparse.loss_gradient(loss, labels, point, out),
        }
    }

    /// Sets `out` to X'X times a vector, where X has a last column of ones.
    pub(crate) fn gram_product(&self, vector: &[f64], out: &mut [f64]) {
        self.gradient_for(&vec![0.0; self.labels.len()], Loss::Squared, vector, out);
    }

    /// x.w + b for every row, in f64.
    pub fn predictions(&self, point: &[f64]) -> Vec<f64> {
        match &self.rows {
            Rows::Pixels(pixels) => pixels.predictions(point),
            Rows::Dense(dense) => dense.predictions(point),
            Rows::Sparse(sparse) => sparse.rows().map(|row| row.predict(point, sparse.width)).collect(),
        }
    }

    /// The summed loss, in f64. A prediction of exactly 0 counts as the negative class.
    pub fn score(&self, loss: Loss, point: &[f64]) -> Score {
        self.scores(loss, point)[0]
    }

    /// The [`score`](Self::score) at each of several points.
    pub(crate) fn scores(&self, loss: Loss, points: &[f64]) -> Vec<Score> {
        let blocks = points.chunks_exact(self.features() + 1);
        let by_block = match &self.rows {
            Rows::Dense(dense) if blocks.len() > 1 && dense.is_wide() => dense.predictions_of_each(points),
            _ => blocks.map(|block| self.predictions(block)).collect(),
        };
        let score = |by_class: &[Vec<f64>]| {
            if let Loss::Softmax(_) = loss {
                return softmax::score(by_class, &self.labels);
            }
            let is_right = |&(&prediction, &label): &(&f64, &f64)| (prediction > 0.0) == (label > 0.0);
            let correct = by_class[0].iter().zip(&self.labels).filter(is_right).count() as u64;
            Score { correct, value: loss.total(&by_class[0], &self.labels) }
        };
        by_block.chunks(loss.outputs()).map(score).collect()
    }

    /// A copy of the rows at these indices, in this order.
    pub fn select(&self, picks: &[usize]) -> Self {
        let rows = match &self.rows {
            Rows::Pixels(pixels) => Rows::Pixels(pixels.select(picks)),
            Rows::Dense(dense) => {
                Rows::Dense(Dense::new(dense.width, picks.iter().flat_map(|&row| dense.row(row)).copied().collect()))
            }
            Rows::Sparse(sparse) => {
                let mut selected = Sparse::new(sparse.width);
                picks.iter().for_each(|&row| selected.push(sparse.row(row).entries()));
                Rows::Sparse(selected)
            }
        };
        Self { rows, labels: picks.iter().map(|&row| self.labels[row]).collect() }
    }

    /// Shows each row as its nonzero entries by rising column, with a last 1 for the bias.
    pub fn for_each_row(&self, mut visit: impl FnMut(usize, &[(usize, f64)])) {
        let mut entries = Vec::new();
        for row in 0..self.labels.len() {
            entries.clear();
            match &self.rows {
                Rows::Pixels(pixels) => entries.extend(pixels.entries(row)),
                Rows::Dense(dense) => {
                    entries.extend(dense.row(row).iter().copied().enumerate().filter(|(_, value)| *value != 0.0))
                }
                Rows::Sparse(sparse) => entries.extend(sparse.row(row).entries()),
            }
            entries.push((self.features(), 1.0));
            visit(row, &entries);
        }
    }

    /// Asks for the memory of rows that lie far apart, so that they are not waited for one after another.
    pub(crate) fn fetch(&self, picks: &[usize]) {
        picks.iter().for_each(|&row| fetch(&self.labels[row]));
        if let Rows::Pixels(pixels) = &self.rows {
            picks.iter().for_each(|&row| pixels.fetch(row));
        }
    }

    /// Shows the features of one row in f32, each with its column. They come in no order, and a 0 may be left out.
    #[inline(always)]
    pub fn for_each_entry(&self, row: usize, mut visit: impl FnMut(usize, f32)) {
        match &self.rows {
            Rows::Pixels(pixels) => pixels.for_each_entry(row, visit),
            Rows::Dense(dense) => dense.row(row).iter().enumerate().for_each(|(column, &it)| visit(column, it as f32)),
            Rows::Sparse(sparse) => sparse.row(row).entries().for_each(|(column, value)| visit(column, value as f32)),
        }
    }

    /// Roughly how many operations one pass over the rows takes.
    pub fn work(&self) -> usize {
        20 * self.labels.len()
            + match &self.rows {
                Rows::Pixels(pixels) => pixels.stored_values(),
                Rows::Dense(dense) => dense.values.len(),
                Rows::Sparse(sparse) => 2 * sparse.values.len() + sparse.width,
            }
    }
}
