//! What each agent does alone, at the end of every tick.

use super::Cohort;
use crate::simd::widest;
use crate::{Cause, Occasion, State, TickError};

/// An agent, and why it cannot go on.
type Stop = (usize, Cause);

impl Cohort {
    /// After a fault the cohort sits at zero and goes on answering, so that no neighbour is left waiting.
    #[inline]
    pub(super) fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Stop>) {
        if self.fault.is_none()
            && let Err((agent, cause)) = work(self)
        {
            self.fault = Some(TickError { tick: self.state.tick, agent, cause });
        }
        if self.fault.is_some() {
            self.state.estimates.fill(0.0);
            self.state.trackers.fill(0.0);
        }
    }

    pub(super) fn update_averages(&mut self, alpha: f64) {
        let State { averages, estimates, step_sum, .. } = &mut self.state;
        *step_sum += alpha;
        let share = alpha / *step_sum;
        averages.iter_mut().zip(estimates).for_each(|(average, value)| *average += share * (*value - *average));
    }

    #[inline]
    pub(super) fn step(&mut self, alpha: f64) -> Result<(), Stop> {
        if self.rules.tracks() {
            self.descent.iter_mut().zip(&self.state.trackers).for_each(|(descent, tracker)| *descent = alpha * tracker);
        } else {
            self.find_subgradients(self.state.tick, alpha)?;
        }
        let (limit, estimates) = (self.rules.wire.limit(), &mut self.state.estimates);
        // Folding without an early exit lets the usual case run in vector registers.
        let misfits = widest(
            #[inline(always)]
            || {
                estimates.iter_mut().zip(&self.descent).fold(0, |misfits, (value, descent)| {
                    *value -= descent;
                    misfits | u64::from(!fits(*value, limit))
                })
            },
        );
        let stepped = if misfits != 0 { self.check_range(&self.state.estimates) } else { Ok(()) };
        let tracked = if self.rules.tracks() { self.track(self.state.tick + 1) } else { Ok(()) };
        // The least agent is named whichever of its vectors failed, as it is when each has a cohort of its own.
        stepped.err().into_iter().chain(tracked.err()).min().map_or(Ok(()), Err)
    }

    /// Each tracker gains the gradient that the step of `tick` is to use, less the one before it.
    pub(super) fn track(&mut self, tick: u64) -> Result<(), Stop> {
        self.find_subgradients(tick, 1.0)?;
        let State { trackers, gradients, .. } = &mut self.state;
        trackers.iter_mut().zip(&self.descent).zip(&*gradients).for_each(|((tracker, new), old)| *tracker += new - old);
        std::mem::swap(gradients, &mut self.descent);
        self.check_range(&self.state.trackers)
    }

    #[inline]
    fn find_subgradients(&mut self, tick: u64, scale: f64) -> Result<(), Stop> {
        let occasion = Occasion { seed: self.rules.seed, tick, first_agent: self.first_agent };
        let found = self.objective.subgradients(occasion, scale, &self.state.estimates, &mut self.descent);
        found.map_err(|error| (error.agent, Cause::Function(error.reason)))
    }

    fn check_range(&self, matrix: &[f64]) -> Result<(), Stop> {
        let misfit = matrix.iter().position(|&value| !fits(value, self.rules.wire.limit()));
        misfit.map_or(Ok(()), |index| Err((self.first_agent + index / self.rules.dimension, Cause::Overflow)))
    }
}

#[inline(always)]
fn fits(value: f64, limit: f64) -> bool {
    value.abs() <= limit
}
