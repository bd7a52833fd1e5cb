//! Sums over vectors, always in the same order, so that every machine gets the same bits.

use crate::simd::widest;

/// How many partial sums run side by side. The compiler maps them onto whatever vector width it has.
const LANES: usize = 8;

#[inline(always)]
pub(crate) fn sum_pairwise(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let (a_blocks, a_rest) = a.as_chunks::<LANES>();
    let (b_blocks, b_rest) = b.as_chunks::<LANES>();
    let rest = a_rest.iter().zip(b_rest).fold(0.0, |sum, (&a, &b)| sum + term(a, b));
    if a_blocks.is_empty() {
        return rest;
    }
    let mut s = [0.0; LANES];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            s[lane] += term(a[lane], b[lane]);
        }
    }
    sum_lanes(s) + rest
}

#[inline(always)]
fn sum_lanes(s: [f64; LANES]) -> f64 {
    ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]))
}

/// The inner product.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_pairwise(a, b, |a, b| a * b)
}

/// The bits of [`dot`] with each of four vectors. Their sums run side by side, so that none waits for its own.
#[inline(always)]
pub(crate) fn four_dots(a: &[f64], others: [&[f64]; 4]) -> [f64; 4] {
    let (blocks, rest) = a.as_chunks::<LANES>();
    let [b, c, d, e] = [0, 1, 2, 3].map(|at| others[at].as_chunks::<LANES>().0);
    let mut sums = [[0.0; LANES]; 4];
    for ((((a, b), c), d), e) in blocks.iter().zip(b).zip(c).zip(d).zip(e) {
        for (sums, other) in sums.iter_mut().zip([b, c, d, e]) {
            for lane in 0..LANES {
                sums[lane] += a[lane] * other[lane];
            }
        }
    }
    let mut dots = [0.0; 4];
    for ((out, s), other) in dots.iter_mut().zip(sums).zip(others) {
        let rest = dot(rest, &other[a.len() - rest.len()..]);
        *out = if blocks.is_empty() { rest } else { sum_lanes(s) + rest };
    }
    dots
}

/// The Euclidean norm.
#[inline]
pub fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// The squared Euclidean distance.
#[inline(always)]
pub fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    sum_pairwise(a, b, |a, b| (a - b) * (a - b))
}

/// The least and the greatest value.
#[inline]
pub fn extremes(values: &[f64]) -> (f64, f64) {
    let mut least = [f64::INFINITY; LANES];
    let mut most = [f64::NEG_INFINITY; LANES];
    let (blocks, rest) = values.as_chunks::<LANES>();
    for block in blocks {
        for lane in 0..LANES {
            least[lane] = if block[lane] < least[lane] { block[lane] } else { least[lane] };
            most[lane] = if block[lane] > most[lane] { block[lane] } else { most[lane] };
        }
    }
    (
        least.iter().chain(rest).copied().fold(f64::INFINITY, f64::min),
        most.iter().chain(rest).copied().fold(f64::NEG_INFINITY, f64::max),
    )
}

/// Visits the index of each value that passes a test. It is quick where few do, since 64 are tested at a time.
#[inline(always)]
pub fn for_each_where(values: &[f64], test: impl Fn(f64) -> bool + Copy, mut visit: impl FnMut(usize)) {
    for (index, block) in values.chunks(64).enumerate() {
        let mut passed = widest(
            #[inline(always)]
            move || block.iter().enumerate().fold(0, |bits, (bit, &value)| bits | u64::from(test(value)) << bit),
        );
        while passed != 0 {
            visit(64 * index + passed.trailing_zeros() as usize);
            passed &= passed - 1;
        }
    }
}

/// Whether no value is larger than `limit`, or is no number. With no early exit, it runs in vector registers.
#[inline(always)]
pub fn all_fit(values: &[f64], limit: f64) -> bool {
    #[inline(always)]
    fn sweep(values: &[f64], limit: f64) -> bool {
        values.iter().fold(0, |misfits, value| misfits | (u64::from(value.abs() <= limit) ^ 1)) == 0
    }
    if values.len() < 4 * LANES {
        return sweep(values, limit);
    }
    widest(
        #[inline(always)]
        || sweep(values, limit),
    )
}

/// `target += scale * source`
#[inline(always)]
pub fn add_scaled(target: &mut [f64], scale: f64, source: &[f64]) {
    update(
        target,
        source,
        source,
        #[inline(always)]
        |target, source, _| target + scale * source,
    );
}

/// `own += weight * (heard - told)`. Both ends of an edge go by the values as they travelled, so what one gains the
/// other loses, whatever was rounded away.
#[inline(always)]
pub fn pull(own: &mut [f64], weight: f64, told: &[f64], heard: &[f64]) {
    if let ([value], [told], [heard]) = (&mut *own, told, heard) {
        *value += (heard - told) * weight;
        return;
    }
    update(
        own,
        told,
        heard,
        #[inline(always)]
        |value, told, heard| value + (heard - told) * weight,
    );
}

/// Sets each value by a rule. A short vector goes in blocks, since the compiler's own loop would spend longer getting
/// ready than it takes.
#[inline(always)]
fn update(values: &mut [f64], a: &[f64], b: &[f64], rule: impl Fn(f64, f64, f64) -> f64 + Copy) {
    #[inline(always)]
    fn block<const N: usize>(values: &mut [f64], a: &[f64], b: &[f64], rule: impl Fn(f64, f64, f64) -> f64) {
        let mut new = [0.0; N];
        for lane in 0..N {
            new[lane] = rule(values[lane], a[lane], b[lane]);
        }
        values[..N].copy_from_slice(&new);
    }
    let length = values.len().min(a.len()).min(b.len());
    // The compiler would take eight blocks side by side, with gathers that are five times as slow.
    if length >= LANES * LANES {
        for (value, (&a, &b)) in values.iter_mut().zip(a.iter().zip(b)) {
            *value = rule(*value, a, b);
        }
        return;
    }
    let (blocks, rest) = values[..length].as_chunks_mut::<LANES>();
    let (a_blocks, a) = a[..length].as_chunks::<LANES>();
    let (b_blocks, b) = b[..length].as_chunks::<LANES>();
    for ((values, a), b) in blocks.iter_mut().zip(a_blocks).zip(b_blocks) {
        block::<LANES>(values, a, b, rule);
    }
    if rest.len() >= 4 {
        block::<4>(rest, a, b, rule);
    }
    let start = rest.len() & 4;
    if rest.len() - start >= 2 {
        block::<2>(&mut rest[start..], &a[start..], &b[start..], rule);
    }
    let start = rest.len() & 6;
    if rest.len() > start {
        block::<1>(&mut rest[start..], &a[start..], &b[start..], rule);
    }
}

/// `a - b`
pub fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// `point + step * direction`
pub(crate) fn moved(point: &[f64], step: f64, direction: &[f64]) -> Vec<f64> {
    point.iter().zip(direction).map(|(value, heading)| value + step * heading).collect()
}

#[inline]
pub(crate) fn scale(values: &mut [f64], factor: f64) {
    values.iter_mut().for_each(|value| *value *= factor);
}

pub(crate) fn sum_rows(matrix: &[f64], width: usize) -> Vec<f64> {
    let mut sum = vec![0.0; width];
    matrix.chunks_exact(width).for_each(|row| add_scaled(&mut sum, 1.0, row));
    sum
}

/// The mean of the rows of a row-major matrix.
pub fn mean(matrix: &[f64], width: usize) -> Vec<f64> {
    let rows = (matrix.len() / width) as f64;
    sum_rows(matrix, width).iter().map(|total| total / rows).collect()
}

/// The sum of the squared distances from the rows of a matrix to one point.
pub fn spread(matrix: &[f64], point: &[f64]) -> f64 {
    matrix.chunks_exact(point.len()).map(|row| squared_distance(row, point)).sum()
}

/// The paper's Lyapunov function V: the spread of the rows about their mean.
pub fn variance(matrix: &[f64], width: usize) -> f64 {
    spread(matrix, &mean(matrix, width))
}
