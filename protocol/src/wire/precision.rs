//! Values that travel whole.

use dissent_numerics::simd::widest;
use dissent_numerics::vector::all_fit;
use half::{bf16, f16};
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
    /// 16 bits, with about three digits, up to 65,504.
    F16,
    /// 16 bits, with about two digits and the range of f32.
    Bf16,
}

/// Rounds to the nearest number of so many `digits` in binary, or to the even one of two. Below `least`, all numbers are
/// equally far apart. Adding a far greater number does that in vector registers, and alike on every processor.
#[inline(always)]
fn to_digits(value: f64, digits: u32, least: f64) -> f64 {
    let power = f64::from_bits(value.to_bits() & f64::INFINITY.to_bits());
    let greater = if power > least { power } else { least } * (3_u64 << (f64::MANTISSA_DIGITS - digits - 1)) as f64;
    (value + greater) - greater
}

impl Precision {
    /// Its value of `wire.precision`.
    pub fn name(self) -> &'static str {
        match self {
            Self::F32 => "f32",
            Self::F64 => "f64",
            Self::F16 => "f16",
            Self::Bf16 => "bf16",
        }
    }

    /// Whether it has 16 bits.
    #[inline(always)]
    pub fn is_half(self) -> bool {
        matches!(self, Self::F16 | Self::Bf16)
    }

    /// q(x): writes `values` to `rounded` as the other end will read them.
    #[inline(always)]
    pub fn round(self, values: &[f64], rounded: &mut [f64]) {
        if self == Self::F32 {
            for (out, &value) in rounded.iter_mut().zip(values) {
                *out = f64::from(value as f32);
            }
            return;
        }
        rounded.copy_from_slice(values);
        self.round_in_place(rounded);
    }

    #[inline(always)]
    pub(crate) fn round_in_place(self, values: &mut [f64]) {
        if self == Self::F32 {
            for value in values {
                *value = f64::from(*value as f32);
            }
        } else if self.is_half() {
            self.round_to_half(values);
        }
    }

    #[inline(never)]
    fn round_to_half(self, values: &mut [f64]) {
        let (digits, least) = match self {
            Self::F16 => (f16::MANTISSA_DIGITS, f16::MIN_POSITIVE.to_f64()),
            _ => (bf16::MANTISSA_DIGITS, bf16::MIN_POSITIVE.to_f64()),
        };
        widest(
            #[inline(always)]
            || {
                for value in values {
                    *value = to_digits(*value, digits, least);
                }
            },
        );
    }

    /// What `count` values cost.
    pub fn bits(self, count: usize) -> u64 {
        count as u64
            * match self {
                Self::F32 => 32,
                Self::F64 => 64,
                Self::F16 | Self::Bf16 => 16,
            }
    }

    pub(super) fn encode(self, value: f64) -> u64 {
        let mut rounded = [value];
        self.round_in_place(&mut rounded);
        self.code_of(rounded[0])
    }

    #[inline(always)]
    fn code_of(self, rounded: f64) -> u64 {
        match self {
            Self::F32 => (rounded as f32).to_bits().into(),
            Self::F64 => rounded.to_bits(),
            Self::F16 => f16::from_f32(rounded as f32).to_bits().into(),
            Self::Bf16 => bf16::from_f32(rounded as f32).to_bits().into(),
        }
    }

    pub(super) fn decode(self, code: u64) -> f64 {
        match self {
            Self::F32 => f32::from_bits(code as u32).into(),
            Self::F64 => f64::from_bits(code),
            Self::F16 => f16::from_bits(code as u16).into(),
            Self::Bf16 => bf16::from_bits(code as u16).into(),
        }
    }

    /// Little-endian. The values have been [rounded](Self::round).
    pub(crate) fn pack(self, values: &[f64]) -> Vec<u8> {
        match self {
            Self::F32 => values.iter().map(|&value| (value as f32).to_le_bytes()).collect::<Vec<_>>().into_flattened(),
            Self::F64 => values.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().into_flattened(),
            _ => values
                .iter()
                .map(|&value| (self.code_of(value) as u16).to_le_bytes())
                .collect::<Vec<_>>()
                .into_flattened(),
        }
    }

    pub(crate) fn unpack(self, bytes: &[u8], due: usize) -> Result<Vec<f64>, Malformed> {
        let values: Vec<_> = match self {
            Self::F32 => bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into()).collect(),
            Self::F64 => bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect(),
            _ => bytes.as_chunks().0.iter().map(|&bytes| self.decode(u16::from_le_bytes(bytes).into())).collect(),
        };
        if 8 * bytes.len() as u64 != self.bits(due) {
            return Err(Malformed::Length { found: values.len(), due });
        }
        Malformed::unless(all_fit(&values, self.limit()), "a value that is not finite, or too large")?;
        Ok(values)
    }

    /// The relative size of a rounding.
    pub fn epsilon(self) -> f64 {
        match self {
            Self::F32 => f32::EPSILON.into(),
            Self::F64 => f64::EPSILON,
            Self::F16 => f16::EPSILON.into(),
            Self::Bf16 => bf16::EPSILON.into(),
        }
    }

    /// The largest size that a value may reach. In f64 it leaves room to square and sum.
    #[inline]
    pub fn limit(self) -> f64 {
        match self {
            Self::F32 => f32::MAX.into(),
            Self::F64 => 1e140,
            Self::F16 => const { f16::MAX.to_f64_const() },
            Self::Bf16 => const { bf16::MAX.to_f64_const() },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sixteen_bits_round_to_the_nearest_and_a_tie_to_the_even() {
        for precision in [Precision::F16, Precision::Bf16] {
            let codes = (1..1 << 15).take_while(|&code| precision.decode(code) <= precision.limit());
            for code in codes {
                let [below, above] = [code - 1, code].map(|code| precision.decode(code));
                let tie = below.midpoint(above);
                let mut rounded = [above, tie.next_down(), tie, tie.next_up(), -above];
                precision.round_in_place(&mut rounded);
                assert_eq!(rounded, [above, below, if code % 2 == 0 { above } else { below }, above, -above]);
                assert_eq!(precision.unpack(&precision.pack(&rounded), 5).unwrap(), rounded);
            }
        }
    }
}
