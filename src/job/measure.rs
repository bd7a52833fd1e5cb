//! The rows of a window, with every column that the run logs.

use dissent_analysis::{Evaluator, Metrics};
use dissent_experiment::Experiment;
use dissent_protocol::{Engine, Message, Plan, RunError, Sample, State};
use dissent_record::Extras;

#[derive(Default)]
pub(super) struct Rows {
    pub(super) metrics: Vec<Metrics>,
    /// One for each of the metrics.
    pub(super) extras: Vec<Extras>,
    /// Those of the window's messages that were lost.
    pub(super) lost: Vec<Message>,
}

impl Rows {
    /// The row of tick 0, where `start` is the state then. `engine` may stand at a later one, `now`.
    pub(super) fn at_start(
        experiment: &Experiment,
        start: &State,
        evaluator: &mut Evaluator,
        engine: &mut dyn Engine,
        now: &State,
    ) -> Result<Self, RunError> {
        let samples = [Sample { mixed: experiment.problem.start.clone(), ..Sample::default() }];
        let plan = &*experiment.plan;
        let mut rows = Self::measured(plan, &samples, evaluator, engine, now)?;
        rows.extras[0].gradients = Some(0);
        if let Some(network) = &plan.network {
            rows.extras[0].add_network(plan, 0, &network.sample_of(&plan.rules, start));
        }
        Ok(rows)
    }

    /// `engine` has just given the samples, and `saved` is the last whole state.
    pub(super) fn of(
        plan: &Plan,
        samples: &[Sample],
        evaluator: &mut Evaluator,
        engine: &mut dyn Engine,
        saved: &State,
    ) -> Result<Self, RunError> {
        let gradients = engine.gradient_counts();
        let network = engine.network_log();
        let mut rows = Self::measured(plan, samples, evaluator, engine, saved)?;
        for (index, (extras, row)) in rows.extras.iter_mut().zip(&rows.metrics).enumerate() {
            extras.gradients = gradients.get(index).copied();
            if let Some(sample) = network.samples.get(index) {
                extras.add_network(plan, row.tick, sample);
            }
        }
        Ok(Self { lost: network.lost, ..rows })
    }

    /// The columns that follow from the estimates.
    fn measured(
        plan: &Plan,
        samples: &[Sample],
        evaluator: &mut Evaluator,
        engine: &mut dyn Engine,
        state: &State,
    ) -> Result<Self, RunError> {
        if samples.is_empty() {
            return Ok(Self::default());
        }
        let failure = |error| with_ticks(error, samples);
        let mut metrics = evaluator.measure(samples, engine, state).map_err(failure)?;
        let worst_gaps = plan.logs_worst_gap.then(|| evaluator.worst_gaps(samples, engine, state));
        let worst_gaps = worst_gaps.transpose().map_err(failure)?.unwrap_or_default();
        let mut extras = vec![Extras::default(); samples.len()];
        for (extras, worst_gap) in extras.iter_mut().zip(worst_gaps) {
            extras.worst_gap = Some(worst_gap);
        }
        for (extras, sample) in extras.iter_mut().zip(samples).filter(|_| plan.logs_worst_test_accuracy) {
            extras.worst_test_accuracy = evaluator.worst_test_accuracy(&sample.mixed, engine, state)?;
        }
        if plan.drops_messages() {
            for (row, sample) in metrics.iter_mut().zip(samples) {
                row.contraction = evaluator.contraction_where_the_mean_moves(sample, row.variance);
            }
        }
        Ok(Self { metrics, extras, lost: Vec::new() })
    }

    /// The ticks of the rows in which a value has overflowed.
    pub(super) fn overflows(&self) -> impl Iterator<Item = u64> {
        let is_finite =
            |(row, extras): &(&Metrics, &Extras)| row.is_finite() && extras.worst_gap.is_none_or(f64::is_finite);
        self.metrics.iter().zip(&self.extras).filter(move |row| !is_finite(row)).map(|(row, _)| row.tick)
    }
}

/// A function that fails while rows are measured knows its agent, but not the tick.
fn with_ticks(error: RunError, samples: &[Sample]) -> RunError {
    let ticks = match samples {
        [first, .., last] => format!("ticks {} to {}", first.tick, last.tick),
        _ => format!("tick {}", samples.first().map_or(0, |only| only.tick)),
    };
    match error {
        RunError::Failed(reason) if reason.starts_with("the function of agent") => {
            RunError::Failed(format!("in measuring the loss at {ticks}, {reason}"))
        }
        error => error,
    }
}
