//! Values that travel whole.

use dissent_numerics::vector::all_fit;
use serde::{Deserialize, Serialize};

use crate::Malformed;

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

    pub(super) fn encode(self, value: f64) -> u64 {
        if self == Self::F32 { (value as f32).to_bits().into() } else { value.to_bits() }
    }

    pub(super) fn decode(self, code: u64) -> f64 {
        if self == Self::F32 { f32::from_bits(code as u32).into() } else { f64::from_bits(code) }
    }

    /// Little-endian.
    pub(crate) fn pack(self, values: &[f64]) -> Vec<u8> {
        match self {
            Self::F32 => values.iter().map(|&value| (value as f32).to_le_bytes()).collect::<Vec<_>>().into_flattened(),
            Self::F64 => values.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().into_flattened(),
        }
    }

    pub(crate) fn unpack(self, bytes: &[u8], due: usize) -> Result<Vec<f64>, Malformed> {
        let values: Vec<_> = match self {
            Self::F32 => bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into()).collect(),
            Self::F64 => bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect(),
        };
        if 8 * bytes.len() as u64 != self.bits(due) {
            return Err(Malformed::Length { found: values.len(), due });
        }
        Malformed::unless(all_fit(&values, self.limit()), "a value that is not finite, or too large")?;
        Ok(values)
    }

    /// The relative size of a rounding.
    pub fn epsilon(self) -> f64 {
        if self == Self::F32 { f32::EPSILON.into() } else { f64::EPSILON }
    }

    /// The largest size that a value may reach. In f64 it leaves room to square and sum.
    #[inline]
    pub fn limit(self) -> f64 {
        if self == Self::F32 { f64::from(f32::MAX) } else { 1e140 }
    }
}
