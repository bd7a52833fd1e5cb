//! Drift correction, with the step a:
//!
//! ```text
//! h_i += gain (w_i - x_i) / a        x_i = w_i - a (g_i - h_i)
//! ```
//!
//! w_i - x_i is what this tick's averaging moved. Those moves sum to 0, so the h_i do too, and each h_i learns its
//! agent's gradient at the optimum.

use dissent_numerics::simd::widest;
use dissent_numerics::vector::all_fit;

use super::{Cohort, Stop};
use crate::Cause;

impl Cohort {
    /// Updates h, and subtracts `alpha` times h from `descent`.
    pub(super) fn correct(&mut self, alpha: f64) -> Result<(), Stop> {
        let (stride, width) = self.method_runs();
        let rate = self.gain / alpha;
        let moves = self.state.estimates.chunks_exact(width).zip(self.unmixed.chunks_exact(width));
        let runs = self.state.trackers.chunks_exact_mut(stride).zip(self.descent.chunks_exact_mut(width));
        widest(
            #[inline(always)]
            || {
                for ((corrections, descent), (mixed, unmixed)) in runs.zip(moves) {
                    for ((h, descent), (w, x)) in corrections.iter_mut().zip(descent).zip(mixed.iter().zip(unmixed)) {
                        *h += rate * (w - x);
                        *descent -= alpha * *h;
                    }
                }
            },
        );
        if all_fit(&self.state.trackers, f64::MAX) {
            return Ok(());
        }
        let mut rows = self.state.trackers.chunks_exact(self.layout.per_agent.width);
        let misfit = rows.position(|row| !all_fit(&row[..self.rules.dimension], f64::MAX));
        misfit.map_or(Ok(()), |row| Err((self.first_agent + row, Cause::Overflow)))
    }
}
