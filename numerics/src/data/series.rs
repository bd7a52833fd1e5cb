//! exp and ln(1 + x) with no branch and no table, so that they run in vector registers.

use std::f64::consts::LOG2_E;

/// ln 2 in two parts, of which the first has so few bits that its multiples are exact.
const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
/// Adding it rounds a number to a whole one, which then stands in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// Beyond 700 either way, it gives the value there.
#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    exp_each([x])[0]
}

/// Each term is taken for all the values before the next, so that no value waits for its own last product.
#[inline(always)]
pub(super) fn exp_each<const N: usize>(mut values: [f64; N]) -> [f64; N] {
    let mut rests = [0.0; N];
    for (value, rest) in values.iter_mut().zip(&mut rests) {
        let x = value.clamp(-700.0, 700.0);
        let rounded = x * LOG2_E + ROUNDER;
        *rest = x - (rounded - ROUNDER) * LN_2[0] - (rounded - ROUNDER) * LN_2[1];
        *value = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    }
    let mut sums = [0.0; N];
    for coefficient in const { coefficients::<14>(true) } {
        for (sum, rest) in sums.iter_mut().zip(&rests) {
            *sum = *sum * rest + coefficient;
        }
    }
    for (value, sum) in values.iter_mut().zip(sums) {
        *value *= sum;
    }
    values
}

/// For x from 0 to 1, as 2 atanh(x / (2 + x)).
#[inline(always)]
pub(super) fn ln_1p(x: f64) -> f64 {
    let ratio = x / (2.0 + x);
    // The square of a tiny ratio would be subnormal, which is slow.
    let square = (ratio + 1e-100) * (ratio + 1e-100);
    let mut sum = 0.0;
    for coefficient in const { coefficients::<17>(false) } {
        sum = sum * square + coefficient;
    }
    2.0 * ratio * sum
}

/// 1 / k! or 1 / (2k + 1), from the last k down to 0.
const fn coefficients<const N: usize>(of_exp: bool) -> [f64; N] {
    let mut coefficients = [1.0; N];
    let mut k = 1;
    while k < N {
        coefficients[N - 1 - k] = if of_exp { coefficients[N - k] / k as f64 } else { 1.0 / (2 * k + 1) as f64 };
        k += 1;
    }
    coefficients
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_are_within_a_few_roundings_of_libm() {
        for x in (-70_000..=70_000).map(|step| f64::from(step) * 0.009_999) {
            assert!((exp(x) / libm::exp(x) - 1.0).abs() < 3.0 * f64::EPSILON, "{x}");
            let small = libm::exp(-x.abs());
            assert!((ln_1p(small) / libm::log1p(small) - 1.0).abs() < 3.0 * f64::EPSILON, "{x}");
        }
        assert!(exp(f64::NAN).is_nan());
    }
}
