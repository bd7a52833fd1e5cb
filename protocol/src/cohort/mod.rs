//! The state of some agents, and what each does alone in a tick. It knows nothing of any scheme.

mod declarations;
mod drift;
mod local_solve;
mod samples;
mod step;

use std::ops::Range;
use std::sync::Arc;

pub use declarations::Declarations;
use dissent_numerics::vector::all_fit;
use dissent_numerics::{Objective, Occasion};
use drift::Drift;
pub(crate) use local_solve::LocalProblems;
use samples::Sampling;
use step::Stepper;

use crate::algorithm::Members;
use crate::channel::Channel;
use crate::methods::Gradient;
use crate::state::{AVERAGE, ESTIMATE, Keeper, Per};
use crate::store::Store;
use crate::{Cause, OnSample, Rules, State, TickError, Window};

/// An agent, and why it cannot go on.
type Stop = (usize, Cause);

/// Consecutive agents and their functions. Within a cohort an agent is a `row`, counted from 0.
///
/// The order of calls is [`begin`](Self::begin); then for each tick [`open`](Self::open), any messages and
/// [`close`](Self::close); then [`end`](Self::end).
pub(crate) struct Cohort {
    pub(crate) rules: Rules,
    pub(crate) agents: Range<usize>,
    pub(crate) estimates: Vec<f64>,
    pub(crate) channel: Channel,
    objective: Arc<dyn Objective>,
    has_own_step: bool,
    /// Whether the algorithm is handed a gradient at each tick.
    takes_gradients: bool,
    /// The scheme's.
    per_agent: Store,
    per_edge: Store,
    method: Stepper,
    drift: Drift,
    /// The step-weighted time averages of W and the sum of the steps so far, if they are kept.
    averages: Vec<f64>,
    step_sum: Option<f64>,
    /// By agent, if it solves locally: how many gradients it has evaluated.
    gradient_counts: Vec<u64>,
    sampling: Sampling,
    error: Option<TickError>,
    /// What went wrong among this tick's messages. The step is still taken, since it may fail at a lower agent.
    pending_error: Option<TickError>,
    /// The gradients, or what a method makes of them.
    descent: Vec<f64>,
    /// X(t - 1), in a tick that needs it.
    before: Vec<f64>,
}

impl Cohort {
    /// Stands before tick 1, with estimates of 0. `arcs` has the ids at the two ends of each slot, and `objective` is in
    /// the user's units.
    pub(crate) fn new(
        rules: Rules,
        agents: Range<usize>,
        arcs: &[(usize, usize)],
        objective: Arc<dyn Objective>,
    ) -> Self {
        let (rows, dimension, spec) = (agents.len(), rules.dimension, rules.scheme.spec());
        let rescaled = rules.rescaling.as_ref().and_then(|rescaling| objective.rescaled(rescaling));
        let (method, objective) = Stepper::new(&rules, rows, rescaled.unwrap_or(objective));
        Self {
            estimates: vec![0.0; rows * dimension],
            channel: Channel::new(&rules, agents.clone(), arcs),
            objective,
            has_own_step: spec.has_own_step(),
            takes_gradients: spec.takes_gradients,
            per_agent: Store::new(&spec.per_agent, rows, dimension),
            per_edge: Store::new(&spec.per_edge, arcs.len(), dimension),
            method,
            drift: Drift::new(&rules, rows),
            averages: vec![0.0; if rules.time_average { rows * dimension } else { 0 }],
            step_sum: rules.time_average.then_some(0.0),
            gradient_counts: vec![0; if spec.has_local_solve() { rows } else { 0 }],
            sampling: Sampling::default(),
            error: None,
            pending_error: None,
            descent: vec![0.0; rows * dimension],
            before: Vec::new(),
            agents,
            rules,
        }
    }

    fn keep(&mut self, keeper: &mut Keeper) {
        keeper.keep(ESTIMATE, Per::Agent, &mut self.estimates);
        keeper.keep(AVERAGE, Per::Agent, &mut self.averages);
        keeper.keep("step-sum", Per::Run, &mut self.step_sum);
        keeper.keep("gradients", Per::Agent, &mut self.gradient_counts);
        self.method.store.keep(keeper, "method", Per::Agent);
        self.per_agent.keep(keeper, "scheme", Per::Agent);
        self.per_edge.keep(keeper, "scheme", Per::Edge);
        self.drift.keep(keeper);
        self.channel.keep(keeper);
    }

    pub(crate) fn save(&mut self) -> State {
        let mut state = State { tick: self.tick(), fields: Vec::new() };
        self.keep(&mut Keeper::Save(&mut state));
        state
    }

    /// The cohort must be new, and the state must [fit](Declarations::admit) it.
    pub(crate) fn load(&mut self, state: &State) {
        self.channel.ledger.tick = state.tick;
        self.keep(&mut Keeper::Load(state));
    }

    /// The tick under way, or else the last that was taken.
    #[inline]
    pub(crate) fn tick(&self) -> u64 {
        self.channel.ledger.tick
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.error.is_some()
    }

    /// Begins a window that ends with `last_tick`.
    pub(crate) fn begin(&mut self, last_tick: u64) {
        self.sampling.last_tick = last_tick;
        self.schedule_sample();
    }

    /// Begins the next tick, and finds the gradients that it needs before any message is sent.
    #[inline]
    pub(crate) fn open(&mut self) {
        self.channel.ledger.tick += 1;
        let tick = self.tick();
        let starts_method = tick == 1 && self.method.spec.gradient == Gradient::AfterStep;
        if let Some(medium) = &mut self.channel.medium {
            medium.open(tick);
            // A local solve counts its own gradients.
            if starts_method || (self.takes_gradients && self.gradient_counts.is_empty()) {
                medium.compute();
            }
        }
        self.attempt(|cohort| match cohort.takes_gradients {
            true => cohort.find_subgradients((tick, 0), 1.0),
            false if starts_method => cohort.hand_gradients_to_method(tick),
            false => Ok(()),
        });
        // The contraction is that of the averaging alone, which an algorithm with its own step does not show.
        if self.method.spec.needs_unmixed || self.drift.is_kept() || (tick == self.sampling.next && !self.has_own_step)
        {
            self.before.clone_from(&self.estimates);
        }
    }

    /// Samples W(t) if it is due, and takes the step.
    #[inline]
    pub(crate) fn close(&mut self, on_sample: OnSample) {
        let step_size = self.rules.step_at(self.tick());
        if let Some(step_sum) = &mut self.step_sum {
            *step_sum += step_size;
            let share = step_size / *step_sum;
            for (average, value) in self.averages.iter_mut().zip(&self.estimates) {
                *average += share * (value - *average);
            }
        }
        // A sample counts the time of the step, though its estimates are from before it.
        if let Some(medium) = self.channel.medium.as_mut().filter(|_| !self.has_own_step) {
            (0..self.rules.local_steps).for_each(|_| medium.compute());
        }
        if self.drift.is_kept() {
            self.note_drift(step_size);
        }
        if self.tick() == self.sampling.next {
            self.take_sample(on_sample);
        }
        self.attempt(|cohort| if cohort.has_own_step { cohort.check_estimates() } else { cohort.step(step_size) });
        if let Some(pending) = self.pending_error.take() {
            self.error = TickError::earliest(self.error.take().into_iter().chain([pending]));
        }
    }

    pub(crate) fn end(&mut self) -> Result<Window, TickError> {
        let ledger = &mut self.channel.ledger;
        let mut messages = ledger.log.as_mut().map(std::mem::take).unwrap_or_default();
        messages.sort_unstable();
        let waits = self.channel.medium.as_mut().map(|medium| medium.take_waits()).unwrap_or_default();
        self.error
            .clone()
            .map_or_else(|| Ok(Window { totals: ledger.totals(), messages, waits, was_delayed: false }), Err)
    }

    /// What an algorithm may read and change. The arguments number row 0 and its first slot as the driver does.
    #[inline]
    pub(crate) fn members(&mut self, first_node: u32, first_slot: usize) -> Members<'_> {
        let Self { estimates, per_agent, per_edge, .. } = self;
        let gradients = if self.takes_gradients { &self.descent[..] } else { &[] };
        let trackers = &mut self.method.store.values;
        Members { estimates, gradients, trackers, per_agent, per_edge, first_node, first_slot }
    }

    #[inline(always)]
    pub(crate) fn estimate(&self, row: usize) -> &[f64] {
        &self.estimates[self.span(row)]
    }

    /// The method must have one.
    #[inline(always)]
    pub(crate) fn tracker(&self, row: usize) -> &[f64] {
        &self.method.store.values[self.span(row)]
    }

    /// Fails the run at the end of this tick.
    pub(crate) fn fail(&mut self, agent: usize, cause: Cause) {
        let error = TickError { tick: self.tick(), agent, cause };
        self.pending_error = TickError::earliest(self.pending_error.take().into_iter().chain([error]));
    }

    /// One sweep, which mostly spares a [`check_memory`](Self::check_memory) of each agent.
    pub(crate) fn keeps_only_finite_values(&self) -> bool {
        self.per_agent.is_finite() && self.per_edge.is_finite()
    }

    /// Fails the run unless all that an agent keeps, over these slots too, is finite. `round` stands for the update.
    pub(crate) fn check_memory(&mut self, row: usize, slots: Range<usize>, round: u32) {
        let culprit = self.per_agent.first_not_finite(row..row + 1).or_else(|| self.per_edge.first_not_finite(slots));
        let Some((name, value)) = culprit else { return };
        let reason = format!("failed in `update`: it kept {value} in `{name}`, but memory holds only finite numbers");
        // Where the estimate has overflowed too, the run has diverged, and the memory has only followed it.
        let is_estimate_sound = all_fit(self.estimate(row), self.rules.wire.limit());
        let cause = if is_estimate_sound { Cause::Algorithm { round, reason } } else { Cause::Overflow };
        self.fail(self.agents.start + row, cause);
    }

    /// After an error the cohort sits at zero and goes on answering, so that no neighbour is left waiting.
    #[inline]
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Stop>) {
        if self.error.is_none()
            && let Err((agent, cause)) = work(self)
        {
            self.error = Some(TickError { tick: self.tick(), agent, cause });
        }
        if self.error.is_some() {
            for values in [&mut self.estimates, &mut self.method.store.values, &mut self.per_agent.values] {
                values.fill(0.0);
            }
        }
    }

    /// For the step of a tick that follows so many others of it.
    #[inline]
    fn occasion(&self, (tick, taken): (u64, u64)) -> Occasion {
        let step = (tick - 1) * self.rules.local_steps + taken + 1;
        Occasion { seed: self.rules.seed, tick, step, first_agent: self.agents.start }
    }

    /// Sets `descent` to `scale` times each agent's subgradient.
    #[inline]
    fn find_subgradients(&mut self, (tick, taken): (u64, u64), scale: f64) -> Result<(), Stop> {
        let found =
            self.objective.subgradients(self.occasion((tick, taken)), scale, &self.estimates, &mut self.descent);
        if self.rules.statistics > 0 {
            // So any algorithm that steps along the gradient moves them as the function asks.
            let step_size = self.rules.step_at(tick);
            self.slopes_of_statistics().for_each(|slope| *slope /= step_size);
        }
        found.map_err(|error| (error.agent, Cause::Function(error.reason)))
    }

    #[inline(always)]
    fn span(&self, row: usize) -> Range<usize> {
        row * self.rules.dimension..(row + 1) * self.rules.dimension
    }
}
