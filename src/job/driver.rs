//! The loop of a run: take a window, measure it, record it. It is the same for both engines.

use std::time::Instant;

use dissent_analysis::{Evaluator, Metrics};
use dissent_coordinator::StopSignal;
use dissent_experiment::Experiment;
use dissent_numerics::graph::Site;
use dissent_protocol::{Behaviour, Cause, Engine, RunError, TickError, Totals, Window};
use dissent_record::{Progress, Summary};

use super::ending::{Ending, Reason};
use super::journal::{Journal, Whole};
use super::pace::Pace;
use super::{advice, verify};
use crate::error::Result;

const START_ANEW: &str = "and start a new run";

pub(crate) struct Outcome {
    pub(crate) summary: Summary,
    /// Whether the algorithm is at fault, so that resuming would not help.
    pub(crate) blames_algorithm: bool,
}

pub(super) struct Driver<'a> {
    pub(super) experiment: &'a Experiment,
    pub(super) journal: Journal<'a>,
    /// Whether an earlier process took every tick, and found that the run had not diverged.
    pub(super) is_done: bool,
    /// Whether an end far from the optimum is a warning, and giving up a failure. A comparison shows both itself.
    pub(super) advises: bool,
    /// That of a user's algorithm before the run.
    pub(super) behaviour: Option<Behaviour>,
    pub(super) pace: Pace,
    pub(super) stop: &'a StopSignal,
    pub(super) blames_algorithm: bool,
}

impl Driver<'_> {
    pub(super) fn drive(mut self, engine: &mut dyn Engine) -> Result<Outcome> {
        let mut evaluator = self.experiment.evaluator();
        let result = self.take_all_ticks(engine, &mut evaluator).map_err(|error| error.naming(self.experiment.names()));
        if result.is_err() {
            engine.wind_down();
            if let Err(error) = self.journal.catch_up(engine, &mut evaluator, self.scores_checkpoints()) {
                tracing::debug!("cannot fetch the state of the last tick: {error}");
                let tick = self.journal.tick;
                tracing::warn!(
                    "tick {tick} cannot be saved, so `resume` goes on from the last checkpoint, or from tick 0"
                );
            }
        }
        Ok(Outcome { summary: self.journal.close(result)?, blames_algorithm: self.blames_algorithm })
    }

    fn take_all_ticks(&mut self, engine: &mut dyn Engine, evaluator: &mut Evaluator) -> Result<(), RunError> {
        if self.is_done {
            return Ok(());
        }
        let experiment = self.experiment;

        let mut divergence = experiment.divergence_test();
        let has_remote_functions = experiment.has_own_functions() && experiment.problem.objective().is_none();
        if let Some(progress) = self.journal.progress.as_ref().filter(|_| has_remote_functions)
            && let Some(input) = verify::changed_measure(experiment, engine, progress)?
        {
            return Err(RunError::Failed(format!("the agents' {input} has changed since the checkpoint; restore it")));
        }
        let start = self.begin(engine, evaluator)?;
        let seconds_before = self.journal.saved().seconds;
        let began = Instant::now();
        // The ticks before a failure are taken again, so that the files do not depend on where windows fell.
        let mut end = experiment.ticks;
        let mut failure = None;
        let mut ending = Ending::new(experiment);
        // What was found at an earlier end no longer holds.
        self.journal.note(|progress| (progress.nearness, progress.held_out) = (None, Vec::new()));
        let reason = loop {
            let after = self.journal.tick;
            let reason = ending.judge(&mut self.journal, engine, evaluator)?;
            if reason.is_some() {
                end = after;
                failure = None;
                divergence.end_at(after);
            }
            if after == end {
                self.journal.catch_up(engine, evaluator, true)?;
            }
            let Progress { state, mixed, .. } = self.journal.saved();
            if state.tick == after
                && let Some(growth) = divergence.judge(engine, after, mixed)?
            {
                return Err(self.diverged(&format!("by tick {after} {}", advice::describe_typical(growth))));
            }
            if after == end {
                break reason;
            }
            self.stop.check()?;
            let last = self
                .pace
                .window_end(after)
                .min(divergence.next_check(after))
                .min(ending.horizon(&self.journal))
                .min(end);
            let started = Instant::now();
            let mut readings = Vec::new();
            let window = match engine.advance(state, after, last, &mut |sample| readings.push(evaluator.read(sample))) {
                Err(RunError::Fault(fault)) if (after + 1..=last).contains(&fault.tick) => {
                    end = fault.tick - 1;
                    failure.get_or_insert((matches!(fault.cause, Cause::Algorithm { .. }), self.failure_of(fault)));
                    continue;
                }
                window => window?,
            };
            if ending.has_overshot(last - after, window.totals.bits()) {
                continue;
            }
            let advanced = Instant::now();
            let seconds = seconds_before + began.elapsed().as_secs_f64();
            evaluator.measure(&mut readings, engine)?;
            let is_judged = [end, divergence.next_check(after), ending.next_check(after)].contains(&last);
            let is_scored = is_judged || self.scores_checkpoints();
            let whole = (is_judged || self.journal.wants_state())
                .then(|| self.journal.fetch(engine, evaluator, last, (readings.last(), is_scored)));
            let whole = whole.transpose()?;
            let last_row = whole.iter().filter(|_| last == experiment.ticks).map(|whole| &whole.metrics);
            if let Some(row) = readings.iter().map(|reading| &reading.row).chain(last_row).find(|row| !row.is_finite())
            {
                end = row.tick - 1;
                failure = Some((false, self.diverged(&format!("the loss overflowed by tick {}", row.tick))));
                continue;
            }
            if last == end {
                // This learns of the bytes that were still leaving an agent when it answered.
                engine.evaluate(&[])?;
            }
            let (messages, was_delayed) = (Pace::weight_of(&window), window.was_delayed);
            self.journal.record(engine, (window, readings), whole, seconds)?;
            if !was_delayed {
                self.pace.update(last - after, messages, advanced - started, advanced.elapsed());
            }
        };
        if let Some((blames_algorithm, failure)) = failure {
            self.blames_algorithm = blames_algorithm;
            return Err(failure);
        }
        if let Some(behaviour) = self.behaviour {
            let unchanged = behaviour.check_unchanged(&experiment.plan.rules.scheme, &experiment.plan.rules.parameters);
            self.blames_algorithm = unchanged.is_err();
            unchanged.map_err(|error| RunError::Failed(format!("{error}, {START_ANEW}")))?;
        }
        self.warn_of_unsent_kinds();
        ending.conclude(reason, &mut self.journal, engine, evaluator)?;
        let progress = self.journal.saved();
        let has_run_out = reason.is_none() && experiment.is_open_ended();
        let earlier = if let Some(Reason::Stalled(earlier)) = reason { Some(earlier) } else { None };
        if self.advises && (has_run_out || earlier.is_some()) {
            return Err(advice::gave_up(experiment, progress, earlier));
        }
        let should_arrive = self.advises && reason.is_none();
        if let Some(advice) = advice::at_the_end(experiment, (&start, progress), divergence.latest(), should_arrive) {
            tracing::warn!("{advice}");
        }
        match reason {
            _ if !self.advises || experiment.stop().is_none() => {}
            None => tracing::warn!("the ticks ran out before any value in [stop] was reached"),
            Some(Reason::Arrived) => tracing::warn!("the run came to rest before any value in [stop] was reached"),
            Some(_) => {}
        }
        Ok(())
    }

    /// A network's losses cost as much as many of its ticks, so they are measured only for the rows that are logged.
    fn scores_checkpoints(&self) -> bool {
        self.experiment.is_convex() || self.experiment.plan.rules.time_average
    }

    fn failure_of(&self, fault: TickError) -> RunError {
        let text = Site::among(self.experiment.names(), fault.agent).named_in(&fault);
        match fault.cause {
            Cause::Overflow => self.diverged(&text),
            Cause::Function(_) => fault.into(),
            Cause::Algorithm { .. } if self.experiment.plan.rules.scheme.is_built_in() => {
                RunError::Failed(format!("{text}, {START_ANEW}"))
            }
            Cause::Algorithm { .. } => {
                let (headline, details) = text.split_at(text.find('\n').unwrap_or(text.len()));
                RunError::Failed(format!("{headline}; mend the algorithm, {START_ANEW}{details}"))
            }
        }
    }

    /// A forgotten `send` or a wrong route would otherwise look like a scheme that is merely slow.
    fn warn_of_unsent_kinds(&self) {
        let rules = &self.experiment.plan.rules;
        let Totals { sent, tick, .. } = Totals::of(&self.journal.saved().state);
        let is_unsent = |column, kinds| sent.iter().skip(column).step_by(kinds).all(|tally| tally.messages == 0);
        let kinds = rules.kinds();
        let unsent = kinds.iter().enumerate().filter(|&(column, _)| is_unsent(column, kinds.len()));
        let unsent: Vec<_> = unsent.map(|(_, kind)| format!("`{kind}`")).collect();
        if !unsent.is_empty() && !rules.scheme.is_built_in() {
            let scheme = &rules.scheme;
            let unsent = unsent.join(" or ");
            tracing::warn!(
                "`{scheme}` sent no {unsent} in {tick} ticks; check its `send`, and the routes of its rounds"
            );
        }
    }

    fn diverged(&self, how: &str) -> RunError {
        advice::diverged(self.experiment, how)
    }

    /// Measures tick 0, which also waits for all agents to join, so that the wait is not timed.
    fn begin(&mut self, engine: &mut dyn Engine, evaluator: &mut Evaluator) -> Result<Metrics, RunError> {
        let start = &self.experiment.problem.start;
        let reading = evaluator.measure_one(evaluator.declarations.first_sample(start), engine)?;
        let metrics = reading.row.clone();
        if !metrics.is_finite() {
            return Err(RunError::Diverged("the loss overflows at the start; scale the problem down".to_owned()));
        } else if self.journal.progress.is_none() {
            let (state, mixed) = (self.experiment.initial_state().into(), start.clone());
            let whole = Whole { state, metrics: metrics.clone(), scored_tick: None, mixed, asked: Instant::now() };
            self.journal.record(engine, (Window::default(), vec![reading]), Some(whole), 0.0)?;
        }
        Ok(metrics)
    }
}
