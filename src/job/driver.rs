//! The loop of a run: take a window, measure it, record it. It is the same for both engines.

use std::time::Instant;

use dissent_coordinator::StopSignal;
use dissent_input::Experiment;
use dissent_model::{Cause, Engine, Evaluator, Metrics, RunError, Sample, State, Window, registry};
use dissent_record::{Progress, Recorder, Summary};

use super::advice;
use super::measure::Rows;
use super::pace::Pace;
use crate::error::Result;

/// Ends the first line of the reason of a run that resuming would not help.
pub(crate) const START_ANEW: &str = "and start a new run";

pub(super) struct Driver<'a> {
    pub(super) experiment: &'a Experiment,
    pub(super) recorder: Recorder,
    /// Empty until tick 0 has been measured.
    pub(super) progress: Option<Progress>,
    /// Whether an earlier process took every tick, and found that the run had not diverged.
    pub(super) is_done: bool,
    /// Whether the user is warned of an end far from the optimum.
    pub(super) advises: bool,
    pub(super) pace: Pace,
    pub(super) stop: &'a StopSignal,
    pub(super) on_window: &'a mut dyn FnMut(&Metrics),
}

impl Driver<'_> {
    pub(super) fn drive(mut self, engine: &mut dyn Engine) -> Result<Summary> {
        let result = self.take_all_ticks(engine);
        Ok(self.recorder.close(result, self.progress.as_ref())?)
    }

    fn take_all_ticks(&mut self, engine: &mut dyn Engine) -> Result<(), RunError> {
        if self.is_done {
            return Ok(());
        }
        let experiment = self.experiment;
        let logged = experiment.plan.logged_ticks();
        let mut evaluator = experiment.evaluator();
        let mut divergence = experiment.divergence_test();
        let start = self.begin(engine, &mut evaluator)?;
        let seconds_before = self.progress().seconds;
        let began = Instant::now();
        // The ticks before a failure are taken again, so that the files do not depend on where windows fell.
        let mut end = experiment.ticks;
        let mut failure = None;
        loop {
            let Progress { state, mixed, .. } = self.progress();
            let after = state.tick;
            if self.has_reached_stop() {
                end = after;
                failure = None;
                divergence.end_at(after);
            }
            if let Some(growth) = divergence.judge(engine, state, mixed)? {
                return Err(self.diverged(&format!("by tick {after} {}", advice::describe_typical(growth))));
            }
            if after == end {
                break;
            }
            self.stop.check()?;
            let mut last = self.pace.window_end(after).min(divergence.next_check(after)).min(end);
            // A tick past the row that ends the run would count in the measured bytes and seconds.
            if experiment.stop().is_some() {
                last = last.min(logged.next_after(after));
            }
            let started = Instant::now();
            let window = match engine.advance(state, last) {
                Err(RunError::Fault(fault)) if (after + 1..=last).contains(&fault.tick) => {
                    end = fault.tick - 1;
                    failure.get_or_insert(match fault.cause {
                        Cause::Overflow => self.diverged(&fault.to_string()),
                        Cause::Function(_) => fault.into(),
                        Cause::Algorithm { .. } if registry::is_built_in(experiment.plan.rules.scheme.name()) => {
                            RunError::Failed(format!("{fault}, {START_ANEW}"))
                        }
                        Cause::Algorithm { .. } => {
                            let text = fault.to_string();
                            let (headline, details) = text.split_at(text.find('\n').unwrap_or(text.len()));
                            RunError::Failed(format!("{headline}; mend the algorithm, {START_ANEW}{details}"))
                        }
                    });
                    continue;
                }
                window => window?,
            };
            let advanced = Instant::now();
            let seconds = seconds_before + began.elapsed().as_secs_f64();
            let messages = window.messages.len();
            let rows = Rows::of(&experiment.plan, &window, &mut evaluator, engine)?;
            if let Some(tick) = rows.overflows().find(|&tick| logged.contains(tick) || tick == experiment.ticks) {
                end = tick - 1;
                failure = Some(self.diverged(&format!("the loss overflowed by tick {tick}")));
                continue;
            }
            self.record(engine, window, &rows, seconds)?;
            self.pace.update(last - after, messages, advanced - started, advanced.elapsed());
        }
        if let Some(failure) = failure {
            return Err(failure);
        }
        self.warn_of_unsent_kinds();
        let should_arrive = self.advises && !self.has_reached_stop();
        let ends = (&start, self.progress());
        if let Some(advice) = advice::at_the_end(experiment, engine, ends, divergence.latest(), should_arrive) {
            tracing::warn!("{advice}");
        }
        if should_arrive && experiment.stop().is_some() {
            tracing::warn!("the ticks ran out before any value in [stop] was reached");
        }
        Ok(())
    }

    /// A forgotten `send` or a wrong route would otherwise look like a scheme that is merely slow.
    fn warn_of_unsent_kinds(&self) {
        let rules = &self.experiment.plan.rules;
        let State { sent, tick, .. } = &self.progress().state;
        let kinds = rules.acts();
        let is_unsent = |column: usize| sent.iter().skip(column).step_by(kinds.len()).all(|tally| tally.messages == 0);
        let unsent: Vec<_> = (0..kinds.len())
            .filter(|&column| is_unsent(column))
            .map(|column| format!("`{}`", kinds[column].kind()))
            .collect();
        if !unsent.is_empty() && !registry::is_built_in(rules.scheme.name()) {
            let scheme = rules.scheme;
            let unsent = unsent.join(" or ");
            tracing::warn!(
                "`{scheme}` sent no {unsent} in {tick} ticks; check its `send`, and the routes of its rounds"
            );
        }
    }

    fn progress(&self) -> &Progress {
        self.progress.as_ref().expect("tick 0 is measured first")
    }

    fn diverged(&self, how: &str) -> RunError {
        advice::diverged(self.experiment, how)
    }

    /// Whether the last tick that was taken has a logged row, which reaches a value in `[stop]`.
    fn has_reached_stop(&self) -> bool {
        let row = &self.progress().metrics;
        self.experiment.plan.logged_ticks().contains(row.tick)
            && self.experiment.stop().is_some_and(|stop| stop.is_reached(row, self.recorder.worst_gap()))
    }

    /// Measures tick 0, which also waits for all agents to join, so that the wait is not timed.
    fn begin(&mut self, engine: &mut dyn Engine, evaluator: &mut Evaluator) -> Result<Metrics, RunError> {
        let state = self.experiment.initial_state();
        let now = self.progress.as_ref().map_or(&state, |progress| &progress.state);
        let mut rows = Rows::at_start(&self.experiment.plan, &state, evaluator, engine, now)?;
        if rows.overflows().next().is_some() {
            return Err(RunError::Diverged("the loss overflows at the start; scale the problem down".to_owned()));
        } else if self.progress.is_none() {
            let samples = vec![Sample { mixed: state.estimates.clone(), ..Sample::default() }];
            self.record(engine, Window { state, samples, messages: Vec::new() }, &rows, 0.0)?;
        }
        Ok(rows.metrics.remove(0))
    }

    fn record(
        &mut self,
        engine: &mut dyn Engine,
        mut window: Window,
        rows: &Rows,
        seconds: f64,
    ) -> Result<(), RunError> {
        let sample = window.samples.pop().expect("a window's last tick is sampled");
        let metrics = rows.metrics.last().expect("each sample has a row").clone();
        // Bytes are reported only if every tick was taken on a network.
        let traffic = self.progress.take().map_or(Some(Default::default()), |progress| progress.traffic);
        let traffic = traffic.zip(engine.take_traffic()).map(|(total, more)| total.plus(more));
        let progress =
            self.progress.insert(Progress { state: window.state, mixed: sample.mixed, metrics, seconds, traffic });
        (self.on_window)(&progress.metrics);
        let recorded = self.recorder.record_with(&rows.metrics, &rows.extras, &window.messages, &rows.lost, progress);
        recorded.map_err(|error| RunError::Failed(error.to_string()))
    }
}
