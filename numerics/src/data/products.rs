//! The solver's products with sparse rows.
//!
//! With several outputs, a vector holds those of one column, or of one row, side by side.

use super::sparse::{Row, Sparse};
use crate::simd::widest;

/// So many outputs are kept in registers at once.
const MOST_LANES: usize = 12;

impl Sparse {
    /// The work of one product with a vector.
    pub(crate) fn work(&self) -> usize {
        self.values.len() + 4 * (self.height() + self.width)
    }

    /// X `point`
    pub(crate) fn times(&self, point: &[f64], outputs: usize) -> Vec<f64> {
        let mut products = vec![0.0; self.height() * outputs];
        for (row, products) in self.rows().zip(products.chunks_exact_mut(outputs)) {
            row.dots(point, products);
        }
        products
    }

    /// X' `factors`
    pub(crate) fn sum_rows(&self, factors: &[f64], outputs: usize) -> Vec<f64> {
        let mut sum = vec![0.0; self.width * outputs];
        for (row, factors) in self.rows().zip(factors.chunks_exact(outputs)) {
            if factors.iter().any(|&factor| factor != 0.0) {
                row.add_each(factors, &mut sum);
            }
        }
        sum
    }

    /// The diagonal of X' diag(`factors`) X.
    pub(crate) fn sum_squares(&self, factors: impl Iterator<Item = f64>) -> Vec<f64> {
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
    ($row:ident.$kernel:ident($lanes:ident, $values:expr, $stride:expr)) => {
        by_lanes!($row.$kernel($lanes, $values, $stride), 1 2 3 4 5 6 7 8 9 10 11 12)
    };
    ($row:ident.$kernel:ident($lanes:ident, $values:expr, $stride:expr), $($count:literal)*) => {
        match $lanes.len() {
            $($count => widest(#[inline(always)] || $row.$kernel::<$count>($lanes, $values, $stride)),)*
            _ => unreachable!(),
        }
    };
}

impl Row<'_> {
    /// Four sums run side by side, so that none waits for its own last addition.
    #[inline]
    pub(crate) fn dot(self, point: &[f64]) -> f64 {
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

    /// [`dot`](Self::dot) for each output.
    #[inline]
    pub(crate) fn dots(self, point: &[f64], products: &mut [f64]) {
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
    pub(crate) fn add_each(self, factors: &[f64], sum: &mut [f64]) {
        if let [factor] = factors {
            return self.add(*factor, sum);
        }
        for (group, lanes) in factors.chunks(MOST_LANES).enumerate() {
            by_lanes!(self.add_lanes(lanes, &mut sum[group * MOST_LANES..], factors.len()));
        }
    }

    #[inline(always)]
    fn dot_lanes<const N: usize>(self, products: &mut [f64], point: &[f64], stride: usize) {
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
    fn add_lanes<const N: usize>(self, factors: &[f64], sum: &mut [f64], stride: usize) {
        let factors: [f64; N] = std::array::from_fn(|lane| factors[lane]);
        for (column, value) in self.entries() {
            let sums = &mut sum[column * stride..][..N];
            let added: [f64; N] = std::array::from_fn(|lane| sums[lane] + value * factors[lane]);
            sums.copy_from_slice(&added);
        }
    }
}
