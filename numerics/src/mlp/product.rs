//! The product of two matrices, in f32. Each entry is summed in the order of its terms, so no tile changes a bit.

use crate::simd::{Width, widest};

/// The rows of a right factor are a multiple of so many values long.
pub(super) const LANES: usize = 32;
/// With two registers a row, the sums of a tile fill 12 of the 16 that AVX2 has.
const TILE_ROWS: usize = 6;

/// A left factor. Its entries are read one at a time, so it can be taken transposed.
#[derive(Clone, Copy)]
pub(super) struct Left<'a> {
    pub(super) values: &'a [f32],
    pub(super) rows: usize,
    pub(super) terms: usize,
    /// How far apart two rows lie, and two terms of a row.
    pub(super) strides: [usize; 2],
}

/// Shows the product in pieces, each with its row and its first column. `right` has rows of `width` values.
#[inline(always)]
pub(super) fn multiply(left: Left, right: &[f32], width: usize, mut take: impl FnMut(usize, usize, &[f32])) {
    if Width::current() == Width::Avx512 {
        widest(
            #[inline(always)]
            || in_tiles::<LANES>(left, right, width, &mut take),
        );
    } else {
        widest(
            #[inline(always)]
            || in_tiles::<{ LANES / 2 }>(left, right, width, &mut take),
        );
    }
}

#[inline(always)]
#[allow(unsafe_code, reason = "a check of each entry would be a third of the loop's instructions")]
fn in_tiles<const N: usize>(left: Left, right: &[f32], width: usize, take: &mut impl FnMut(usize, usize, &[f32])) {
    let Left { values, rows, terms, strides: [down, along] } = left;
    assert!(rows > 0 && terms > 0 && (rows - 1) * down + (terms - 1) * along < values.len());
    assert!(width.is_multiple_of(N) && terms * width <= right.len());
    for top in (0..rows).step_by(TILE_ROWS) {
        // The last tile is filled up with the last row.
        let mut starts = [0; TILE_ROWS];
        for (row, start) in starts.iter_mut().enumerate() {
            *start = (top + row).min(rows - 1) * down;
        }
        for first in (0..width).step_by(N) {
            let mut sums = [[0.0_f32; N]; TILE_ROWS];
            for term in 0..terms {
                // SAFETY: the second assertion puts these N values within `right`.
                let lanes = unsafe { right.get_unchecked(term * width + first..term * width + first + N) };
                for row in 0..TILE_ROWS {
                    // SAFETY: the first assertion covers the last term of the last row.
                    let factor = unsafe { *values.get_unchecked(starts[row] + term * along) };
                    for lane in 0..N {
                        sums[row][lane] = factor.mul_add(lanes[lane], sums[row][lane]);
                    }
                }
            }
            for (row, sums) in sums.into_iter().enumerate().take(rows - top) {
                take(top + row, first, &sums);
            }
        }
    }
}
