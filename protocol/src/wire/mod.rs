//! Values as they travel, and what they cost.

mod adaptive;
mod arithmetic;
mod bits;
mod compressor;
mod format;
mod precision;
mod quantizer;
mod record;
mod sketch;
mod top;

use std::ops::RangeInclusive;

pub(crate) use adaptive::History;
pub(crate) use compressor::Compressor;
pub(crate) use format::Format;
pub use precision::Precision;
pub(crate) use quantizer::Quantized;
pub use record::Field;
pub(crate) use record::RecordFormat;
use serde::{Deserialize, Serialize};
pub(crate) use sketch::Sketcher;
pub(crate) use top::Top;

/// How vectors travel, and so what they cost. No scheme depends on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Wire {
    /// The format of values that are not compressed.
    pub precision: Precision,
    /// How many f32 values stand in for an estimate while a partner is chosen. 0 turns it off.
    pub sketch: usize,
    pub code: Code,
}

/// How the estimates of partners travel, and the vectors of a round that is declared as compressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Code {
    #[default]
    Whole,
    /// So many bits a value. Partners send the difference from what they last told each other.
    Quantized(u32),
    /// So many values of greatest size. Partners send those of the difference from a point that their edge remembers.
    Top(usize),
    /// Each estimate is predicted, so messages vary in length. It is only for partners.
    Adaptive,
}

impl Code {
    /// The supported numbers of bits a value.
    pub const BITS: RangeInclusive<u32> = 2..=16;

    /// Whether `wire.quantize` is set.
    pub fn quantizes(self) -> bool {
        matches!(self, Self::Quantized(_) | Self::Adaptive)
    }

    /// About how much of a vector's squared length survives. The quantizer's noise is worked out for normal values, of
    /// which the greatest of d has a square near 2 ln d.
    pub fn fidelity(self, dimension: usize) -> f64 {
        match self {
            Self::Whole => 1.0,
            Self::Top(count) => count as f64 / dimension as f64,
            Self::Adaptive => 1.0 / (1.0 + adaptive::SPACING * adaptive::SPACING / 12.0),
            Self::Quantized(bits) => {
                let levels = f64::from(quantizer::top_level(bits));
                1.0 / (1.0 + libm::log(dimension as f64) / (3.0 * levels * levels))
            }
        }
    }
}

impl Wire {
    fn compresses(self) -> bool {
        self.sketch > 0 || self.code.quantizes()
    }

    /// The largest size that an estimate's values may reach. Sums and differences of them may travel in f32.
    #[inline]
    pub fn limit(self) -> f64 {
        if self.compresses() { self.precision.limit().min(1e30) } else { self.precision.limit() }
    }
}
