//! Rows of which only the listed entries are kept.

use super::Loss;

/// Rows that store only their nonzero entries.
#[derive(Clone, Debug, PartialEq)]
pub struct Sparse {
    pub(crate) width: usize,
    /// Where each row's entries begin, and then where the last ends.
    starts: Vec<usize>,
    columns: Vec<u32>,
    pub(super) values: Vec<f64>,
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub(super) columns: &'a [u32],
    pub(crate) values: &'a [f64],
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

    pub(crate) fn height(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> Row<'_> {
        let span = self.starts[row]..self.starts[row + 1];
        Row { columns: &self.columns[span.clone()], values: &self.values[span] }
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.height()).map(|row| self.row(row))
    }

    pub(crate) fn transposed(&self) -> Self {
        let mut starts = vec![0; self.width + 1];
        for &column in &self.columns {
            starts[column as usize + 1] += 1;
        }
        for column in 0..self.width {
            starts[column + 1] += starts[column];
        }
        let mut next = starts.clone();
        let mut columns = vec![0; self.values.len()];
        let mut values = vec![0.0; self.values.len()];
        for (index, row) in self.rows().enumerate() {
            for (column, value) in row.entries() {
                columns[next[column]] = index as u32;
                values[next[column]] = value;
                next[column] += 1;
            }
        }
        Self { width: self.height(), starts, columns, values }
    }

    /// A copy of the entries that lie in these rows and in these columns, which rise.
    pub(crate) fn part(&self, rows: &[usize], columns: &[usize]) -> Self {
        let mut places = vec![u32::MAX; self.width];
        for (place, &column) in columns.iter().enumerate() {
            places[column] = place as u32;
        }
        let mut part = Self::new(columns.len());
        for row in rows.iter().map(|&row| self.row(row)) {
            // Every entry is written and only some are kept, since a branch here could not be predicted.
            let mut end = part.values.len();
            part.columns.resize(end + row.values.len(), 0);
            part.values.resize(end + row.values.len(), 0.0);
            for (column, value) in row.entries() {
                part.columns[end] = places[column];
                part.values[end] = value;
                end += usize::from(places[column] != u32::MAX);
            }
            part.columns.truncate(end);
            part.values.truncate(end);
            part.starts.push(end);
        }
        part
    }

    pub(super) fn loss_gradient(&self, loss: Loss, labels: &[f64], point: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (row, &label) in self.rows().zip(labels) {
            let slope = loss.slope(row.predict(point, self.width), label);
            row.add(slope, out);
            out[self.width] += slope;
        }
    }
}

impl Row<'_> {
    #[inline(always)]
    pub(crate) fn entries(self) -> impl Iterator<Item = (usize, f64)> {
        self.columns.iter().zip(self.values).map(|(&column, &value)| (column as usize, value))
    }

    /// x.w + b, where b follows so many weights.
    #[inline]
    pub(super) fn predict(self, point: &[f64], width: usize) -> f64 {
        self.entries().fold(point[width], |sum, (column, value)| sum + value * point[column])
    }

    #[inline]
    pub(crate) fn add(self, factor: f64, sum: &mut [f64]) {
        self.entries().for_each(|(column, value)| sum[column] += factor * value);
    }
}
