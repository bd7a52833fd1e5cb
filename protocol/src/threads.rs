//! Sweeps over a large matrix, which threads share. They treat each value alone, so no result depends on the threads.

use dissent_numerics::simd::widest_for;
use rayon::prelude::*;

/// With fewer values, waking another thread costs more than it saves.
const WORTH_THREADS: usize = 1 << 18;

/// How many of so many items each thread takes, if `values` in all are worth sharing out.
#[inline(always)]
pub(crate) fn share_of(items: usize, values: usize) -> Option<usize> {
    (values >= WORTH_THREADS).then(|| items.div_ceil(rayon::current_num_threads())).filter(|&share| share < items)
}

/// Whether `sweep` holds of every part of two matrices that are equally long. It needs `#[inline(always)]`.
#[inline(always)]
pub(crate) fn all_parts(out: &mut [f64], given: &[f64], sweep: impl Fn(&mut [f64], &[f64]) -> bool + Sync) -> bool {
    let of_part = |out: &mut [f64], given: &[f64]| {
        widest_for(
            out.len(),
            #[inline(always)]
            || sweep(out, given),
        )
    };
    #[inline(never)]
    fn shared(
        out: &mut [f64],
        given: &[f64],
        share: usize,
        of_part: &(dyn Fn(&mut [f64], &[f64]) -> bool + Sync),
    ) -> bool {
        out.par_chunks_mut(share)
            .zip(given.par_chunks(share))
            .map(|(out, given)| of_part(out, given))
            .reduce(|| true, |a, b| a & b)
    }
    match share_of(out.len(), out.len()) {
        Some(share) => shared(out, given, share, &of_part),
        None => widest_for(
            out.len(),
            #[inline(always)]
            || sweep(out, given),
        ),
    }
}

/// As [`all_fit`](dissent_numerics::vector::all_fit).
#[inline(always)]
pub(crate) fn all_fit(values: &[f64], limit: f64) -> bool {
    #[inline(never)]
    fn shared(values: &[f64], limit: f64, share: usize) -> bool {
        values.par_chunks(share).all(|part| dissent_numerics::vector::all_fit(part, limit))
    }
    match share_of(values.len(), values.len()) {
        Some(share) => shared(values, limit, share),
        None => dissent_numerics::vector::all_fit(values, limit),
    }
}
