//! The method: what each agent does alone, before and after the messages of a tick.

use dissent_numerics::simd::widest_for;
use dissent_numerics::vector::all_fit;

use super::{Cohort, Stop, fits};
use crate::{Cause, Method, State};

impl Cohort {
    /// Finds the gradients that the tick needs before any message is sent.
    #[inline]
    pub(super) fn prepare_step(&mut self) -> Result<(), Stop> {
        match self.rules.method {
            _ if self.takes_gradients => self.find_subgradients(self.state.tick, 1.0),
            Method::Tracking if self.state.tick == 1 => self.track(1),
            Method::Corrected => {
                self.unmixed.clone_from(&self.state.estimates);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    #[inline]
    pub(super) fn step(&mut self, alpha: f64) -> Result<(), Stop> {
        match self.rules.method {
            _ if self.has_own_step => self.check_estimates(),
            Method::Subgradient => {
                self.find_subgradients(self.state.tick, alpha)?;
                self.descend(alpha)
            }
            Method::Tracking => {
                self.descend_along_trackers(alpha);
                let stepped = self.descend(alpha);
                let tracked = self.track(self.state.tick + 1);
                least_failure(stepped, tracked)
            }
            Method::Corrected => {
                self.find_subgradients(self.state.tick, alpha)?;
                let corrected = self.correct(alpha);
                least_failure(corrected, self.descend(alpha))
            }
        }
    }

    /// Subtracts `descent` from the estimates, and then takes the proximal step.
    #[inline]
    fn descend(&mut self, alpha: f64) -> Result<(), Stop> {
        let limit = self.rules.wire.limit();
        let are_fit = widest_for(
            self.descent.len(),
            #[inline(always)]
            || subtract(&mut self.state.estimates, &self.descent, limit),
        );
        if !are_fit {
            return self.check_estimates();
        }
        if !self.l1.is_empty() || self.constraint.is_some() {
            self.take_proximal_step(alpha);
        }
        Ok(())
    }

    /// For a box, and for a ball about 0, the soft threshold and then the projection is the proximal step of both.
    #[inline(never)]
    fn take_proximal_step(&mut self, alpha: f64) {
        for estimate in self.state.estimates.chunks_exact_mut(self.rules.dimension) {
            for (value, weight) in estimate.iter_mut().zip(&self.l1) {
                let threshold = alpha * weight;
                *value -= value.min(threshold).max(-threshold);
            }
            match (&self.constraint, &self.rescaling) {
                (Some(constraint), Some(rescaling)) => rescaling.project(constraint, estimate),
                (Some(constraint), None) => constraint.project(estimate),
                (None, _) => {}
            }
        }
    }

    /// How far apart the runs of the method's vectors begin, and how long each is. They are all one run, which is
    /// quicker for scalars, unless the algorithm keeps values between them.
    pub(super) fn method_runs(&self) -> (usize, usize) {
        match self.layout.per_agent.width {
            stride if stride > self.rules.dimension => (stride, self.rules.dimension),
            _ => (self.descent.len(), self.descent.len()),
        }
    }

    fn check_estimates(&self) -> Result<(), Stop> {
        let limit = self.rules.wire.limit();
        if all_fit(&self.state.estimates, limit) {
            return Ok(());
        }
        let misfit = self.state.estimates.iter().position(|&value| !fits(value, limit));
        misfit.map_or(Ok(()), |index| Err((self.first_agent + index / self.rules.dimension, Cause::Overflow)))
    }

    /// An estimate that is too large to travel fails the run at the end of this tick, and counts as 0 until then.
    /// The other agents go on, as they would in cohorts of their own.
    pub(crate) fn stop_overflowed_agents(&mut self) {
        let Err((agent, cause)) = self.check_estimates() else { return };
        self.fail(agent, cause);
        for estimate in self.state.estimates.chunks_exact_mut(self.rules.dimension) {
            if !all_fit(estimate, self.rules.wire.limit()) {
                estimate.fill(0.0);
            }
        }
    }

    pub(super) fn update_averages(&mut self, alpha: f64) {
        let State { averages, estimates, step_sum, .. } = &mut self.state;
        *step_sum += alpha;
        let share = alpha / *step_sum;
        for (average, value) in averages.iter_mut().zip(estimates) {
            *average += share * (*value - *average);
        }
    }
}

/// The least agent is named whichever of its vectors failed, as when each has a cohort of its own.
fn least_failure(a: Result<(), Stop>, b: Result<(), Stop>) -> Result<(), Stop> {
    a.err().into_iter().chain(b.err()).min().map_or(Ok(()), Err)
}

/// Gives whether every value still fits. With no early exit, it runs in vector registers.
#[inline(always)]
fn subtract(values: &mut [f64], terms: &[f64], limit: f64) -> bool {
    let mut misfits = 0;
    for (value, term) in values.iter_mut().zip(terms) {
        *value -= term;
        misfits |= u64::from(!fits(*value, limit));
    }
    misfits == 0
}
