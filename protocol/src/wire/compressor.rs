//! Q: how a vector travels in a round that is declared as compressed.

use dissent_numerics::Draws;

use super::Quantized;
use super::top::Top;

/// The quantizer's scale is an f32, and this leaves it room to be rounded up.
const LARGEST_QUANTIZED: f64 = 1e38;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Compressor {
    Quantize { bits: u32, dimension: usize },
    Top(Top),
}

impl Compressor {
    pub(crate) fn bits(self) -> u64 {
        match self {
            Self::Quantize { bits, dimension } => Quantized::cost_of(bits, dimension),
            Self::Top(top) => top.bits(),
        }
    }

    /// The largest size that a value may have.
    pub(crate) fn limit(self) -> f64 {
        match self {
            Self::Quantize { .. } => LARGEST_QUANTIZED,
            Self::Top(top) => top.precision.limit(),
        }
    }

    /// Writes the vector as the other end will read it. Gives the bytes that travel, if they are wanted.
    pub(crate) fn compress(
        self,
        values: &[f64],
        draws: impl FnOnce() -> Draws,
        read: &mut [f64],
        wants_bytes: bool,
    ) -> Option<Vec<u8>> {
        match self {
            Self::Quantize { bits, .. } => {
                let quantized = Quantized::new(bits, values.iter().copied(), draws());
                read.fill(0.0);
                quantized.add_to(read);
                wants_bytes.then(|| quantized.pack())
            }
            Self::Top(top) => {
                let chosen = top.choose(values);
                top.keep(&chosen, values, read);
                wants_bytes.then(|| top.pack(&chosen, values))
            }
        }
    }

    /// Gives nothing unless [`compress`](Self::compress) could have made the bytes.
    pub(crate) fn unpack(self, bytes: &[u8]) -> Option<Vec<f64>> {
        match self {
            Self::Quantize { bits, dimension } => {
                let mut values = vec![0.0; dimension];
                Quantized::unpack(bits, dimension, bytes)?.add_to(&mut values);
                Some(values)
            }
            Self::Top(top) => top.unpack(bytes),
        }
    }
}
