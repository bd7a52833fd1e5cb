//! The rows of a window, with every column that the run logs.

use dissent_model::{Engine, Evaluator, Metrics, Plan, RunError, Sample, State, Window};
use dissent_record::Extras;

pub(super) struct Rows {
    pub(super) metrics: Vec<Metrics>,
    /// One for each of the metrics.
    pub(super) extras: Vec<Extras>,
}

impl Rows {
    /// The row of tick 0, where `start` is the state then. `engine` may stand at a later one, `now`.
    pub(super) fn at_start(
        plan: &Plan,
        start: &State,
        evaluator: &mut Evaluator,
        engine: &mut dyn Engine,
        now: &State,
    ) -> Result<Self, RunError> {
        let samples = [Sample { mixed: start.estimates.clone(), ..Sample::default() }];
        let gradients = plan.rules.has_local_solve().then_some(0);
        Self::new(plan, &samples, gradients.as_slice(), evaluator, engine, now)
    }

    /// `engine` has just taken the window.
    pub(super) fn of(
        plan: &Plan,
        window: &Window,
        evaluator: &mut Evaluator,
        engine: &mut dyn Engine,
    ) -> Result<Self, RunError> {
        Self::new(plan, &window.samples, &engine.gradient_counts(), evaluator, engine, &window.state)
    }

    fn new(
        plan: &Plan,
        samples: &[Sample],
        gradients: &[u64],
        evaluator: &mut Evaluator,
        engine: &mut dyn Engine,
        state: &State,
    ) -> Result<Self, RunError> {
        let metrics = evaluator.measure(samples, engine, state)?;
        let worst_gaps = if plan.logs_worst_gap { evaluator.worst_gaps(samples, engine, state)? } else { Vec::new() };
        let mut extras = vec![Extras::default(); samples.len()];
        for (index, extras) in extras.iter_mut().enumerate() {
            extras.gradients = gradients.get(index).copied();
            extras.worst_gap = worst_gaps.get(index).copied();
        }
        Ok(Self { metrics, extras })
    }

    /// The ticks of the rows in which a value has overflowed.
    pub(super) fn overflows(&self) -> impl Iterator<Item = u64> {
        let is_finite =
            |(row, extras): &(&Metrics, &Extras)| row.is_finite() && extras.worst_gap.is_none_or(f64::is_finite);
        self.metrics.iter().zip(&self.extras).filter(move |row| !is_finite(row)).map(|(row, _)| row.tick)
    }
}
