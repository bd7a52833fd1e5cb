//! Values as they travel, and what they cost.

mod adaptive;
mod arithmetic;
mod bits;
mod compressor;
mod format;
mod quantizer;
mod record;
mod sketch;
mod top;

pub(crate) use adaptive::History;
pub use adaptive::SPACING;
pub(crate) use compressor::Compressor;
pub(crate) use format::Format;
pub use quantizer::Quantized;
pub use quantizer::top_level;
pub use record::Field;
pub(crate) use record::RecordFormat;
use serde::{Deserialize, Serialize};
pub(crate) use sketch::Sketcher;

/// The format in which each value travels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Precision {
    /// 32 bits, as the paper charges.
    #[default]
    F32,
    /// 64 bits, with no rounding.
    F64,
}

impl Precision {
    /// q(x): writes `values` to `rounded` as the other end will read them.
    #[inline(always)]
    pub fn round(self, values: &[f64], rounded: &mut [f64]) {
        match self {
            Self::F32 => {
                for (out, &value) in rounded.iter_mut().zip(values) {
                    *out = f64::from(value as f32);
                }
            }
            Self::F64 => rounded.copy_from_slice(values),
        }
    }

    #[inline(always)]
    pub(crate) fn round_in_place(self, values: &mut [f64]) {
        if self == Self::F32 {
            for value in values {
                *value = f64::from(*value as f32);
            }
        }
    }

    /// What `count` values cost.
    pub fn bits(self, count: usize) -> u64 {
        count as u64 * if self == Self::F32 { 32 } else { 64 }
    }

    fn encode(self, value: f64) -> u64 {
        if self == Self::F32 { (value as f32).to_bits().into() } else { value.to_bits() }
    }

    fn decode(self, code: u64) -> f64 {
        if self == Self::F32 { f32::from_bits(code as u32).into() } else { f64::from_bits(code) }
    }

    pub fn epsilon(self) -> f64 {
        if self == Self::F32 { f32::EPSILON.into() } else { f64::EPSILON }
    }

    /// The largest size that a value may reach. In f64 it leaves room to square and sum.
    pub fn limit(self) -> f64 {
        if self == Self::F32 { f64::from(f32::MAX) } else { 1e140 }
    }
}

/// How vectors travel, and so what they cost. No scheme depends on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Wire {
    /// The format of values that are not compressed.
    pub precision: Precision,
    /// How many f32 values stand in for an estimate while a partner is chosen. 0 turns it off.
    pub sketch: usize,
    /// How many bits a pair spends on each value, from 2 to 16, or [`ADAPTIVE`](Self::ADAPTIVE). 0 turns it off.
    pub quantize: u32,
}

impl Wire {
    /// The value of `quantize` for a code that predicts each estimate, and whose messages vary in length.
    pub const ADAPTIVE: u32 = u32::MAX;

    /// Whether `quantize` is [`ADAPTIVE`](Self::ADAPTIVE).
    pub fn is_adaptive(self) -> bool {
        self.quantize == Self::ADAPTIVE
    }

    pub fn compresses(self) -> bool {
        self.sketch > 0 || self.quantize > 0
    }

    /// The largest size that an estimate's values may reach. Sums and differences of them may travel in f32.
    pub fn limit(self) -> f64 {
        if self.compresses() { 1e30 } else { self.precision.limit() }
    }
}

/// The shape that a [`Payload`] must have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// One bit.
    Signal,
    /// So many values, in this precision.
    Values(Precision, usize),
    /// So many quantized values, and their scale.
    Quantized {
        /// Per value.
        bits: u32,
        /// How many values.
        count: usize,
    },
}

impl Form {
    /// What a message of this shape costs.
    pub(crate) fn bits(self) -> u64 {
        match self {
            Self::Signal => 1,
            Self::Values(precision, count) => precision.bits(count),
            Self::Quantized { bits, count } => Quantized::cost_of(bits, count),
        }
    }
}

/// The content of one charged message.
#[derive(Clone, Debug, PartialEq)]
pub enum Payload {
    /// A wake, a request or an ack.
    Signal,
    /// Values that are already rounded to the given precision.
    Values(Precision, Vec<f64>),
    /// A quantized difference from what was last told.
    Quantized(Quantized),
}

impl Payload {
    /// What it is charged.
    pub fn bits(&self) -> u64 {
        match self {
            Self::Signal => 1,
            Self::Values(precision, values) => precision.bits(values.len()),
            Self::Quantized(quantized) => quantized.cost(),
        }
    }

    /// The plain values that it carries, if any.
    pub fn values(&self) -> &[f64] {
        match self {
            Self::Values(_, values) => values,
            _ => &[],
        }
    }
}
