//! The rows of all shares as one sparse matrix, with the bias as its last column.
//!
//! With several outputs, a vector holds those of one column, or of one row, side by side.

use crate::objective::Fit;
use crate::simd::widest;

/// So many outputs are kept in registers at once.
const MOST_LANES: usize = 12;

pub(super) struct Matrix {
    pub(super) width: usize,
    /// Where each row's entries begin, and then where the last ends.
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    columns: &'a [u32],
    values: &'a [f64],
}

impl Matrix {
    fn new(width: usize) -> Self {
        Self { width, starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }

    pub(super) fn of(fit: &Fit) -> Self {
        let mut matrix = Self::new(fit.shares[0].features() + 1);
        for share in &fit.shares {
            share.for_each_row(|_, entries| {
                matrix.columns.extend(entries.iter().map(|&(column, _)| column as u32));
                matrix.values.extend(entries.iter().map(|&(_, value)| value));
                matrix.starts.push(matrix.values.len());
            });
        }
        matrix
    }

    pub(super) fn height(&self) -> usize {
        self.starts.len() - 1
    }

    /// The work of one product with a vector.
    pub(super) fn work(&self) -> usize {
        self.values.len() + 4 * (self.height() + self.width)
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> Row<'_> {
        let span = self.starts[row]..self.starts[row + 1];
        Row { columns: &self.columns[span.clone()], values: &self.values[span] }
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.height()).map(|row| self.row(row))
    }

    pub(super) fn transposed(&self) -> Self {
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
    pub(super) fn select(&self, rows: &[usize], columns: &[usize]) -> Self {
        let mut places = vec![u32::MAX; self.width];
        for (place, &column) in columns.iter().enumerate() {
            places[column] = place as u32;
        }
        let mut selected = Self::new(columns.len());
        for row in rows.iter().map(|&row| self.row(row)) {
            // Every entry is written and only some are kept, since a branch here could not be predicted.
            let mut end = selected.values.len();
            selected.columns.resize(end + row.len(), 0);
            selected.values.resize(end + row.len(), 0.0);
            for (column, value) in row.entries() {
                selected.columns[end] = places[column];
                selected.values[end] = value;
                end += usize::from(places[column] != u32::MAX);
            }
            selected.columns.truncate(end);
            selected.values.truncate(end);
            selected.starts.push(end);
        }
        selected
    }

    /// X `point`
    pub(super) fn times(&self, point: &[f64], outputs: usize) -> Vec<f64> {
        let mut products = vec![0.0; self.height() * outputs];
        for (row, products) in self.rows().zip(products.chunks_exact_mut(outputs)) {
            row.dots(point, products);
        }
        products
    }

    /// X' `factors`
    pub(super) fn sum_rows(&self, factors: &[f64], outputs: usize) -> Vec<f64> {
        let mut sum = vec![0.0; self.width * outputs];
        for (row, factors) in self.rows().zip(factors.chunks_exact(outputs)) {
            if factors.iter().any(|&factor| factor != 0.0) {
                row.add_each(factors, &mut sum);
            }
        }
        sum
    }

    /// The diagonal of X' diag(`factors`) X.
    pub(super) fn sum_squares(&self, factors: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut sum = vec![0.0; self.width];
        for (row, factor) in self.rows().zip(factors) {
            for (column, value) in row.entries() {
                sum[column] += factor * value * value;
            }
        }
        sum
    }
}

/// Calls a kernel that is compiled for the length of `$lanes`, which is at most [`MOST_LANES`].
macro_rules! by_lanes {
    ($row:ident.$kernel:ident($lanes:ident, $($argument:expr),*)) => {
        by_lanes!($row.$kernel($lanes, ($($argument),*)), 1 2 3 4 5 6 7 8 9 10 11 12)
    };
    ($row:ident.$kernel:ident($lanes:ident, $arguments:tt), $($count:literal)*) => {
        match $lanes.len() {
            $($count => widest(#[inline(always)] || $row.$kernel::<$count>($lanes, $arguments)),)*
            _ => unreachable!(),
        }
    };
}

impl Row<'_> {
    pub(super) fn len(self) -> usize {
        self.values.len()
    }

    #[inline(always)]
    pub(super) fn entries(self) -> impl Iterator<Item = (usize, f64)> {
        self.columns.iter().zip(self.values).map(|(&column, &value)| (column as usize, value))
    }

    pub(super) fn squared_length(self) -> f64 {
        crate::vector::dot(self.values, self.values)
    }

    /// Four sums run side by side, so that none waits for its own last addition.
    #[inline]
    pub(super) fn dot(self, point: &[f64]) -> f64 {
        let (columns, last_columns) = self.columns.as_chunks::<4>();
        let (values, last_values) = self.values.as_chunks::<4>();
        let mut sums = [0.0; 4];
        for (columns, values) in columns.iter().zip(values) {
            for lane in 0..4 {
                sums[lane] += values[lane] * point[columns[lane] as usize];
            }
        }
        let rest = Row { columns: last_columns, values: last_values }.entries();
        rest.fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (column, value)| sum + value * point[column])
    }

    #[inline]
    pub(super) fn add(self, factor: f64, sum: &mut [f64]) {
        for (column, value) in self.entries() {
            sum[column] += factor * value;
        }
    }

    /// [`dot`](Self::dot) for each output.
    #[inline]
    pub(super) fn dots(self, point: &[f64], products: &mut [f64]) {
        if let [product] = products {
            *product = self.dot(point);
            return;
        }
        let outputs = products.len();
        for (group, lanes) in products.chunks_mut(MOST_LANES).enumerate() {
            by_lanes!(self.dot_lanes(lanes, &point[group * MOST_LANES..], outputs));
        }
    }

    /// [`add`](Self::add) for each output.
    #[inline]
    pub(super) fn add_each(self, factors: &[f64], sum: &mut [f64]) {
        if let [factor] = factors {
            return self.add(*factor, sum);
        }
        for (group, lanes) in factors.chunks(MOST_LANES).enumerate() {
            by_lanes!(self.add_lanes(lanes, &mut sum[group * MOST_LANES..], factors.len()));
        }
    }

    #[inline(always)]
    fn dot_lanes<const N: usize>(self, products: &mut [f64], (point, stride): (&[f64], usize)) {
        let mut sums = [0.0; N];
        for (column, value) in self.entries() {
            let weights = &point[column * stride..][..N];
            for lane in 0..N {
                sums[lane] += value * weights[lane];
            }
        }
        products.copy_from_slice(&sums);
    }

    #[inline(always)]
    fn add_lanes<const N: usize>(self, factors: &[f64], (sum, stride): (&mut [f64], usize)) {
        let factors: [f64; N] = std::array::from_fn(|lane| factors[lane]);
        for (column, value) in self.entries() {
            let sums = &mut sum[column * stride..][..N];
            let added: [f64; N] = std::array::from_fn(|lane| sums[lane] + value * factors[lane]);
            sums.copy_from_slice(&added);
        }
    }
}
