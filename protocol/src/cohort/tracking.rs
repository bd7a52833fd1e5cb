//! Gradient tracking. Each agent steps along y_i, its running estimate of the network's mean gradient. The y_i are
//! mixed as the estimates are, and each then gains its agent's new gradient, less the one before.

use super::{Cohort, Stop, fits};
use crate::{Cause, State};

impl Cohort {
    /// Sets `descent` to `alpha` times y.
    pub(super) fn descend_along_trackers(&mut self, alpha: f64) {
        let (stride, width) = self.method_runs();
        for (descent, trackers) in self.descent.chunks_exact_mut(width).zip(self.state.trackers.chunks_exact(stride)) {
            for (descent, tracker) in descent.iter_mut().zip(trackers) {
                *descent = alpha * tracker;
            }
        }
    }

    /// Takes in the gradient that the step of `tick` is to use.
    pub(super) fn track(&mut self, tick: u64) -> Result<(), Stop> {
        self.find_subgradients(tick, 1.0)?;
        let (stride, width) = self.method_runs();
        let State { trackers, gradients, .. } = &mut self.state;
        let changes = self.descent.chunks_exact(width).zip(gradients.chunks_exact(width));
        for (trackers, (new, old)) in trackers.chunks_exact_mut(stride).zip(changes) {
            for ((tracker, new), old) in trackers.iter_mut().zip(new).zip(old) {
                *tracker += new - old;
            }
        }
        std::mem::swap(gradients, &mut self.descent);

        let limit = self.rules.wire.limit();
        for (run, trackers) in trackers.chunks_exact(stride).enumerate() {
            if let Some(index) = trackers[..width].iter().position(|&value| !fits(value, limit)) {
                return Err((self.first_agent + run + index / self.rules.dimension, Cause::Overflow));
            }
        }
        Ok(())
    }
}
