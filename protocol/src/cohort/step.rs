//! The step that follows the mixing. In lockstep all agents take theirs together, which is quicker.

use std::sync::Arc;

use dissent_numerics::Objective;

use super::{Cohort, Stop};
use crate::methods::{Gradient, Hooks, MethodSpec, Stepping};
use crate::store::Store;
use crate::threads::{all_fit, all_parts};
use crate::{Cause, Rules};

/// A method, with what it keeps for some agents.
pub(super) struct Stepper {
    pub(super) spec: MethodSpec,
    pub(super) store: Store,
    hooks: Option<&'static dyn Hooks>,
    parameters: Vec<f64>,
    /// On each value, the weight of an l1 term that is left to the proximal step. Empty if there is none.
    l1: Vec<f64>,
}

impl Stepper {
    /// Also gives the part of `objective` whose gradients the method takes.
    pub(super) fn new(rules: &Rules, rows: usize, objective: Arc<dyn Objective>) -> (Self, Arc<dyn Objective>) {
        let spec = rules.method.spec();
        let (objective, l1) =
            spec.is_proximal.then(|| objective.without_l1()).flatten().unwrap_or((objective, Vec::new()));
        let parameters = spec.values_of(&rules.parameters);
        let store = Store::new(&spec.keeps, rows, rules.dimension);
        (Self { spec, store, hooks: rules.method.hooks(), parameters, l1 }, objective)
    }
}

impl Cohort {
    /// All the steps of this tick.
    #[inline]
    pub(super) fn step(&mut self, step_size: f64) -> Result<(), Stop> {
        (0..self.rules.local_steps).try_for_each(|taken| self.step_once(step_size, taken))
    }

    /// `taken` counts the steps of this tick so far.
    #[inline(always)]
    fn step_once(&mut self, step_size: f64, taken: u64) -> Result<(), Stop> {
        let gradient = self.method.spec.gradient;
        let is_gradient_first = gradient != Gradient::AfterStep;
        if is_gradient_first {
            self.find_subgradients((self.tick(), taken), if gradient == Gradient::Scaled { step_size } else { 1.0 })?;
        }
        let Some(hooks) = self.method.hooks else { return self.descend(step_size) };
        let steps_to_mixing = if taken == 0 { self.rules.local_steps } else { 0 };
        let statistics = (gradient == Gradient::BeforeStep && self.rules.statistics > 0).then(|| self.statistics());
        self.for_those_present((step_size, steps_to_mixing), |me| hooks.step(me));
        if let Some(slopes) = statistics {
            self.slopes_of_statistics().zip(slopes).for_each(|(descent, slope)| *descent = step_size * slope);
        }
        let stepped = self.descend(step_size);
        let kept = if is_gradient_first { self.check_method() } else { self.hand_gradients_to_method(self.tick() + 1) };
        // The least agent is named whichever of its vectors failed, as when each has a cohort of its own.
        stepped.err().into_iter().chain(kept.err()).min().map_or(Ok(()), Err)
    }

    /// The part of `descent` that is about running statistics.
    pub(super) fn slopes_of_statistics(&mut self) -> impl Iterator<Item = &mut f64> {
        let Rules { dimension, statistics, .. } = self.rules;
        self.descent.chunks_exact_mut(dimension).flat_map(move |row| &mut row[dimension - statistics..])
    }

    /// They are kept from a method, whose momentum could take a variance below 0.
    #[inline(never)]
    fn statistics(&mut self) -> Vec<f64> {
        self.slopes_of_statistics().map(|slope| *slope).collect()
    }

    /// They are those for the step of `tick`.
    pub(super) fn hand_gradients_to_method(&mut self, tick: u64) -> Result<(), Stop> {
        let Some(hooks) = self.method.hooks else { return Ok(()) };
        self.find_subgradients((tick, 0), 1.0)?;
        self.for_those_present((self.rules.step_at(tick), 1), |me| hooks.take_gradient(me));
        self.check_method()
    }

    /// So no method need know of absence.
    #[inline]
    fn for_those_present(&mut self, (step_size, steps_to_mixing): (f64, u64), hook: impl Fn(Stepping)) {
        let Stepper { spec, store, parameters, .. } = &mut self.method;
        let away = self.channel.medium.iter().flat_map(|medium| &medium.presence.away).map(|&row| row as usize);
        let mut start = 0;
        for end in away.chain([self.agents.len()]) {
            while start < end {
                let rows = start..if spec.is_by_coordinate { end } else { start + 1 };
                let span = rows.start * self.rules.dimension..rows.end * self.rules.dimension;
                start = rows.end;
                hook(Stepping {
                    step_size,
                    steps_to_mixing,
                    parameters,
                    estimate: &self.estimates[span.clone()],
                    unmixed: self.before.get(span.clone()).unwrap_or_default(),
                    descent: &mut self.descent[span],
                    store,
                    rows,
                });
            }
            start = end + 1;
        }
    }

    /// Subtracts `descent` from the estimates of those who are there, and then takes the proximal step.
    #[inline]
    fn descend(&mut self, step_size: f64) -> Result<(), Stop> {
        self.clear_descent_of_absent();
        let limit = self.rules.wire.limit();
        let are_fit = all_parts(
            &mut self.estimates,
            &self.descent,
            #[inline(always)]
            |values, terms| subtract(values, terms, limit),
        );
        if !are_fit {
            return self.check_estimates();
        }
        if !self.method.l1.is_empty() || self.rules.constraint.is_some() {
            self.take_proximal_step(step_size);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn clear_descent_of_absent(&mut self) {
        let Some(medium) = &self.channel.medium else { return };
        for &row in &medium.presence.away {
            let span = self.span(row as usize);
            self.descent[span].fill(0.0);
        }
    }

    /// For a box, and for a ball about 0, the soft threshold and then the projection is the proximal step of both.
    #[inline(never)]
    fn take_proximal_step(&mut self, step_size: f64) {
        let is_present = |row: usize| self.channel.medium.as_ref().is_none_or(|medium| !medium.presence.is_away[row]);
        let rows = self.estimates.chunks_exact_mut(self.rules.dimension).enumerate();
        for (_, estimate) in rows.filter(|&(row, _)| is_present(row)) {
            for (value, weight) in estimate.iter_mut().zip(&self.method.l1) {
                let threshold = step_size * weight;
                *value -= value.min(threshold).max(-threshold);
            }
            self.rules.project(estimate);
        }
    }

    pub(super) fn check_estimates(&self) -> Result<(), Stop> {
        self.check_limit(&self.estimates)
    }

    /// A tracker must be able to travel, and anything else must be finite.
    fn check_method(&self) -> Result<(), Stop> {
        let store = &self.method.store;
        if self.method.spec.has_tracker {
            self.check_limit(&store.values[..self.estimates.len()])?;
        }
        if store.is_finite() {
            return Ok(());
        }
        let misfit = (0..self.agents.len()).find(|&row| store.first_not_finite(row..row + 1).is_some());
        misfit.map_or(Ok(()), |row| Err((self.agents.start + row, Cause::Overflow)))
    }

    fn check_limit(&self, matrix: &[f64]) -> Result<(), Stop> {
        let limit = self.rules.wire.limit();
        if all_fit(matrix, limit) {
            return Ok(());
        }
        let misfit = matrix.chunks_exact(self.rules.dimension).position(|row| !all_fit(row, limit));
        misfit.map_or(Ok(()), |row| Err((self.agents.start + row, Cause::Overflow)))
    }

    /// An estimate that is too large to travel fails the run at the end of this tick, and counts as 0 until then.
    /// The other agents go on, as they would in cohorts of their own.
    pub(crate) fn stop_overflowed_agents(&mut self) {
        let Err((agent, cause)) = self.check_estimates() else { return };
        self.fail(agent, cause);
        for estimate in self.estimates.chunks_exact_mut(self.rules.dimension) {
            if !all_fit(estimate, self.rules.wire.limit()) {
                estimate.fill(0.0);
            }
        }
    }
}

/// Gives whether every value still fits. With no early exit, it runs in vector registers.
#[inline(always)]
fn subtract(values: &mut [f64], terms: &[f64], limit: f64) -> bool {
    let mut misfits = 0;
    for (value, term) in values.iter_mut().zip(terms) {
        *value -= term;
        let fits = value.abs() <= limit;
        misfits |= u64::from(!fits);
    }
    misfits == 0
}
