//! The loop of a run: take a window, measure it, record it. It is the same for both engines.

use std::time::Instant;

use dissent_coordinator::Alarm;
use dissent_input::Experiment;
use dissent_model::{Cause, Engine, Metrics, Plan, Sample, Setback, Window, Yardstick};
use dissent_record::{Progress, Recorder, Summary, units};

use super::pace::Pace;
use crate::failure::Outcome;

pub(super) struct Driver<'a> {
    pub(super) experiment: &'a Experiment,
    pub(super) recorder: Recorder,
    /// Empty until tick 0 has been measured.
    pub(super) progress: Option<Progress>,
    pub(super) alarm: &'a Alarm,
    pub(super) watch: &'a mut dyn FnMut(&Metrics),
}

impl Driver<'_> {
    pub(super) fn is_done(&self) -> bool {
        self.progress.as_ref().is_some_and(|progress| progress.state.tick == self.experiment.ticks)
    }

    pub(super) fn drive(mut self, engine: &mut dyn Engine) -> Outcome<Summary> {
        let ending = self.take_all_ticks(engine);
        Ok(self.recorder.close(ending, self.progress.as_ref())?)
    }

    fn take_all_ticks(&mut self, engine: &mut dyn Engine) -> Result<(), Setback> {
        if self.is_done() {
            return Ok(());
        }
        let (mut yardstick, rules) = (self.experiment.yardstick(), &self.experiment.plan.rules);
        let start = self.begin(engine, &mut yardstick)?;
        let (began, seconds_before) = (Instant::now(), self.progress.as_ref().map_or(0.0, |progress| progress.seconds));
        // The ticks before a divergence are taken again, so that the files do not depend on where windows fell.
        let (mut pace, mut end, mut divergence) = (Pace::new(&self.experiment.plan), self.experiment.ticks, None);
        while let Some(Progress { state, .. }) = self.progress.as_ref().filter(|progress| progress.state.tick < end) {
            self.alarm.check()?;
            let (after, asked) = (state.tick, Instant::now());
            let last = pace.next_stop(after, rules.sample_every).min(end);
            let window = match engine.advance(state, last) {
                Err(Setback::Fault(fault))
                    if fault.cause == Cause::Overflow && (after + 1..=last).contains(&fault.tick) =>
                {
                    (end, divergence) = (fault.tick - 1, Some(fault.to_string()));
                    continue;
                }
                window => window?,
            };
            let (taken, messages, seconds) =
                (Instant::now(), window.messages.len(), seconds_before + began.elapsed().as_secs_f64());
            let rows = yardstick.measure(&window.samples, engine, &window.state)?;
            if let Some((tick, how)) =
                rows.iter().find_map(|row| Some((row.tick, divergence_at(row, &start, &self.experiment.plan)?)))
            {
                (end, divergence) = ((tick - 1) / rules.sample_every * rules.sample_every, Some(how));
                continue;
            }
            self.record(engine, window, &rows, seconds)?;
            pace.learn(last - after, messages, taken - asked, taken.elapsed());
        }
        if let Some(growth) =
            self.progress.as_ref().filter(|_| divergence.is_none()).and_then(|last| last.metrics.regress(&start))
        {
            tracing::warn!("{}, so the step may be too large; try a smaller step.scale", grew(growth));
        }
        let noise = if rules.wire.quantize > 0 { ", or more bits in wire.quantize" } else { "" };
        divergence.map_or(Ok(()), |how| Err(Setback::Diverged(format!("{how}; try a smaller step.scale{noise}"))))
    }

    /// Measures tick 0, which also gathers the agents before the clock starts.
    fn begin(&mut self, engine: &mut dyn Engine, yardstick: &mut Yardstick) -> Result<Metrics, Setback> {
        let state = self.experiment.initial_state();
        let samples = vec![Sample { mixed: state.estimates.clone(), ..Sample::default() }];
        let mut rows =
            yardstick.measure(&samples, engine, self.progress.as_ref().map_or(&state, |progress| &progress.state))?;
        if !rows[0].is_finite() {
            return Err(Setback::Failed("the loss overflows at the start; scale the problem down".to_owned()));
        } else if self.progress.is_none() {
            self.record(engine, Window { state, samples, messages: Vec::new() }, &rows, 0.0)?;
        }
        Ok(rows.remove(0))
    }

    fn record(
        &mut self,
        engine: &mut dyn Engine,
        mut window: Window,
        rows: &[Metrics],
        seconds: f64,
    ) -> Result<(), Setback> {
        let (sample, metrics) =
            window.samples.pop().zip(rows.last().cloned()).expect("a window's last tick is sampled");
        // Bytes are reported only if every tick was taken on a network.
        let traffic = self.progress.take().map_or(Some(Default::default()), |progress| progress.traffic);
        let traffic = traffic.zip(engine.take_traffic()).map(|(total, more)| total.plus(more));
        let progress =
            self.progress.insert(Progress { state: window.state, mixed: sample.mixed, metrics, seconds, traffic });
        (self.watch)(&progress.metrics);
        self.recorder.record(rows, &window.messages, progress).map_err(|error| Setback::Failed(error.to_string()))
    }
}

fn divergence_at(row: &Metrics, start: &Metrics, plan: &Plan) -> Option<String> {
    if !row.is_finite() {
        return Some(format!("the loss overflowed by tick {}", row.tick));
    }
    let what = if plan.rules.tracks() { "gradient tracking" } else { "the run" };
    row.runaway(start, plan).map(|growth| format!("{what} has diverged: by tick {} {}", row.tick, grew(growth)))
}

fn grew((name, before, now): (&str, f64, f64)) -> String {
    format!("the {name} grew from {} to {}", units::real(before), units::real(now))
}
