//! A difference from what was last told, rounded at random to a few bits per value.

use dissent_numerics::Draws;

use super::bits::{BitReader, BitWriter};

/// With b bits there are L = 2^(b - 1) - 1 levels on each side of 0, and level k stands for `scale` k / L.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Quantized {
    bits: u32,
    scale: f32,
    levels: Vec<i16>,
}

impl Quantized {
    /// In expectation, it is exactly `values - memory`.
    pub(crate) fn difference(bits: u32, values: &[f64], memory: &[f64], draws: Draws) -> Self {
        Self::new(bits, values.iter().zip(memory).map(|(value, memory)| value - memory), draws)
    }

    pub(super) fn new(bits: u32, differences: impl Iterator<Item = f64> + Clone, mut draws: Draws) -> Self {
        let largest = differences.clone().map(f64::abs).fold(0.0, f64::max);
        // Rounding the scale down would cut off the largest difference.
        let scale =
            Some(largest as f32).filter(|&scale| f64::from(scale) >= largest).unwrap_or((largest as f32).next_up());
        let top = f64::from(top_level(bits));
        let level = |difference: f64| {
            if scale > 0.0 { (difference / f64::from(scale) * top + draws.unit()).floor().min(top) as i16 } else { 0 }
        };
        Self { bits, scale, levels: differences.map(level).collect() }
    }

    pub(crate) fn add_to(&self, memory: &mut [f64]) {
        let step = f64::from(self.scale) / f64::from(top_level(self.bits));
        for (memory, &level) in memory.iter_mut().zip(&self.levels) {
            *memory += step * f64::from(level);
        }
    }

    /// The levels, and the scale in f32.
    pub(super) fn cost_of(bits: u32, count: usize) -> u64 {
        u64::from(bits) * count as u64 + 32
    }

    /// The scale, and then the levels counted from the lowest.
    pub(crate) fn pack(&self) -> Vec<u8> {
        let mut writer = BitWriter::default();
        writer.write(self.scale.to_bits().into(), 32);
        for &level in &self.levels {
            writer.write((i32::from(level) + top_level(self.bits)) as u64, self.bits);
        }
        writer.finish()
    }

    /// Gives nothing unless [`pack`](Self::pack) could have made this of `count` values.
    pub(crate) fn unpack(bits: u32, count: usize, packed: &[u8]) -> Option<Self> {
        let mut reader = BitReader::new(packed, Self::cost_of(bits, count))?;
        let scale = Some(f32::from_bits(reader.read(32) as u32)).filter(|scale| (0.0..=f32::MAX).contains(scale))?;
        let level = |_| {
            let level = reader.read(bits) as i32 - top_level(bits);
            (level <= top_level(bits)).then_some(level as i16)
        };
        Some(Self { bits, scale, levels: (0..count).map(level).collect::<Option<_>>()? })
    }
}

pub(super) fn top_level(bits: u32) -> i32 {
    (1 << (bits - 1)) - 1
}

#[cfg(test)]
mod tests {
    use super::*;
    use dissent_numerics::Purpose;

    const VALUES: [f64; 5] = [0.1, -0.73, 0.0, 1.000_000_01, 0.4];
    const MEMORY: [f64; 5] = [0.0, 0.2, 0.0, 0.0, -0.05];

    fn drawn(bits: u32, tick: u64) -> Quantized {
        Quantized::difference(bits, &VALUES, &MEMORY, Draws::new(1, Purpose::Quantize, tick, 0))
    }

    #[test]
    fn the_quantizer_is_unbiased() {
        for bits in [2, 4, 16] {
            let mut sums = [0.0; 5];
            for tick in 0..40_000 {
                drawn(bits, tick).add_to(&mut sums);
            }
            // One draw deviates by at most half a step, so this is four deviations of the mean.
            let tolerance = 0.01 / f64::from(top_level(bits));
            assert!(
                (0..5).all(|index| (MEMORY[index] + sums[index] / 40_000.0 - VALUES[index]).abs() < tolerance),
                "{bits}"
            );
        }
    }

    #[test]
    fn packing_wastes_no_byte_and_loses_nothing() {
        for bits in crate::Code::BITS {
            let packed = drawn(bits, 1).pack();
            assert_eq!(packed.len() as u64, Quantized::cost_of(bits, 5).div_ceil(8));
            assert_eq!(Quantized::unpack(bits, 5, &packed), Some(drawn(bits, 1)));
            let (scale, levels) = packed.split_at(4);
            assert_eq!(Quantized::unpack(bits, 5, &[&f32::NAN.to_le_bytes(), levels].concat()), None);
            assert_eq!(Quantized::unpack(bits, 5, &[scale, &vec![0xff; levels.len()]].concat()), None);
        }
    }
}
