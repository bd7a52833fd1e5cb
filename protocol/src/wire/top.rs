//! The values of greatest size, each with its index. The rest count as 0.

use std::cmp::Reverse;

use dissent_numerics::vector::for_each_where;

use super::Precision;
use super::bits::{BitReader, BitWriter, index_width};

/// One value in so many is sampled.
const STRIDE: usize = 31;

/// So many values out of `dimension`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Top {
    pub(crate) count: usize,
    pub(crate) dimension: usize,
    pub(crate) precision: Precision,
}

impl Top {
    pub(crate) fn new(count: usize, dimension: usize, precision: Precision) -> Self {
        Self { count: count.min(dimension), dimension, precision }
    }

    pub(super) fn bits(self) -> u64 {
        self.count as u64 * u64::from(index_width(self.dimension) + self.value_width())
    }

    fn value_width(self) -> u32 {
        self.precision.bits(1) as u32
    }

    /// The indices that travel, rising. The lowest index wins a tie.
    pub(super) fn choose(self, values: &[f64]) -> Vec<usize> {
        // The bits of sizes are in the order of the sizes, and are quicker to compare.
        let size = |value: f64| value.abs().to_bits();
        let from = |least: u64| {
            let mut found = Vec::new();
            for_each_where(
                values,
                |value| size(value) >= least,
                |index| found.push((Reverse(size(values[index])), index)),
            );
            found
        };
        // A sample gives a size that somewhat more than enough values are likely to reach.
        let mut sample: Vec<_> = values.iter().step_by(STRIDE).map(|&value| Reverse(size(value))).collect();
        let rank = 2 * self.count / STRIDE + 8;
        let least = if rank < sample.len() { sample.select_nth_unstable(rank).1.0 } else { 0 };
        let mut found = Some(from(least)).filter(|found| found.len() >= self.count).unwrap_or_else(|| from(0));
        found.select_nth_unstable(self.count - 1);
        let mut indices: Vec<_> = found[..self.count].iter().map(|&(_, index)| index).collect();
        indices.sort_unstable();
        indices
    }

    /// Writes the vector as the other end will read it.
    pub(super) fn keep(self, chosen: &[usize], values: &[f64], kept: &mut [f64]) {
        kept.fill(0.0);
        for &index in chosen {
            kept[index] = self.precision.decode(self.precision.encode(values[index]));
        }
    }

    /// Each index, and then its value.
    pub(super) fn pack(self, chosen: &[usize], values: &[f64]) -> Vec<u8> {
        let mut writer = BitWriter::default();
        for &index in chosen {
            writer.write(index as u64, index_width(self.dimension));
            writer.write(self.precision.encode(values[index]), self.value_width());
        }
        writer.finish()
    }

    /// Gives nothing unless [`pack`](Self::pack) could have made the bytes.
    pub(super) fn unpack(self, bytes: &[u8]) -> Option<Vec<f64>> {
        let mut reader = BitReader::new(bytes, self.bits())?;
        let mut values = vec![0.0; self.dimension];
        let mut free = 0..self.dimension;
        for _ in 0..self.count {
            let index = reader.read(index_width(self.dimension)) as usize;
            let value = self.precision.decode(reader.read(self.value_width()));
            let is_possible = free.contains(&index) && value.abs() <= self.precision.limit();
            if !is_possible {
                return None;
            }
            values[index] = value;
            free.start = index + 1;
        }
        Some(values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TOP: Top = Top { count: 3, dimension: 6, precision: Precision::F32 };
    const VALUES: [f64; 6] = [0.1, -0.5, 0.5, 0.0, -0.7, 0.5];

    #[test]
    fn the_lowest_index_wins_a_tie() {
        assert_eq!(TOP.choose(&VALUES), [1, 2, 4]);
        assert_eq!(TOP.choose(&[0.0, -0.0, 0.0, 0.0, 0.0, 1.0]), [0, 1, 5]);
    }

    #[test]
    fn a_sample_that_misleads_changes_nothing() {
        for shift in [0, 1] {
            let values: Vec<_> =
                (0..3000).map(|index| if index % STRIDE == shift { index as f64 } else { 0.5 }).collect();
            let expected: Vec<_> = (0..3000).filter(|index| index % STRIDE == shift).collect();
            assert_eq!(Top::new(expected.len() - 1, 3000, Precision::F32).choose(&values), expected[1..]);
        }
    }

    #[test]
    fn a_message_takes_the_bytes_that_its_bits_fill() {
        let bytes = TOP.pack(&[1, 2, 4], &VALUES);
        assert_eq!(TOP.bits(), 3 * (32 + 3));
        assert_eq!(bytes.len(), 14);
        assert_eq!(TOP.unpack(&bytes), Some(vec![0.0, -0.5, 0.5, 0.0, f64::from(-0.7f32), 0.0]));
    }

    #[test]
    fn bytes_that_no_sender_makes_are_refused() {
        assert_eq!(TOP.unpack(&TOP.pack(&[1, 2], &VALUES)), None);
        assert_eq!(TOP.unpack(&TOP.pack(&[1, 1, 4], &VALUES)), None);
        assert_eq!(TOP.unpack(&TOP.pack(&[1, 2, 7], &[0.0; 8])), None);
        assert_eq!(TOP.unpack(&TOP.pack(&[1, 2, 4], &[f64::NAN; 6])), None);
    }
}
