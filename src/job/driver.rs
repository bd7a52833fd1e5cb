//! The loop of a run: take a window, measure it, record it. It is the same for both engines.

use std::time::Instant;

use dissent_coordinator::Alarm;
use dissent_input::Experiment;
use dissent_model::{Cause, Engine, Metrics, Sample, Setback, Window, Yardstick};
use dissent_record::{Progress, Recorder, Summary};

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
        let (mut yardstick, rules) = (self.experiment.yardstick(), &self.experiment.plan.rules);
        if self.progress.is_none() {
            let state = self.experiment.initial_state();
            let samples = vec![Sample { mixed: state.estimates.clone(), ..Sample::default() }];
            self.record(engine, &mut yardstick, Window { state, samples, messages: Vec::new() }, 0.0)?;
        } else if let Some(progress) = self.progress.as_ref().filter(|_| !self.is_done()) {
            // Agents are gathered before the clock starts.
            yardstick.measure(&[], engine, &progress.state)?;
        }
        let (began, seconds_before) = (Instant::now(), self.progress.as_ref().map_or(0.0, |progress| progress.seconds));
        let (mut pace, mut end, mut fault) = (Pace::new(&self.experiment.plan), self.experiment.ticks, None);
        while let Some(Progress { state, .. }) = self.progress.as_ref().filter(|progress| progress.state.tick < end) {
            self.alarm.check()?;
            let (after, asked) = (state.tick, Instant::now());
            let last = pace.next_stop(after, rules.sample_every).min(end);
            match engine.advance(state, last) {
                Ok(window) => {
                    let (taken, messages) = (Instant::now(), window.messages.len());
                    self.record(engine, &mut yardstick, window, seconds_before + began.elapsed().as_secs_f64())?;
                    pace.learn(last - after, messages, taken - asked, taken.elapsed());
                }
                // The ticks before an overflow are taken again, so the files do not depend on where windows fell.
                Err(Setback::Fault(found))
                    if found.cause == Cause::Overflow && (after + 1..=last).contains(&found.tick) =>
                {
                    (end, fault) = (found.tick - 1, Some(found));
                }
                Err(setback) => return Err(setback),
            }
        }
        fault.map_or(Ok(()), |fault| Err(Setback::Diverged(fault.to_string())))
    }

    fn record(
        &mut self,
        engine: &mut dyn Engine,
        yardstick: &mut Yardstick,
        mut window: Window,
        seconds: f64,
    ) -> Result<(), Setback> {
        let rows = yardstick.measure(&window.samples, engine, &window.state)?;
        if let Some(row) = rows.iter().find(|row| !row.is_finite()) {
            return Err(Setback::Diverged(format!("the loss overflowed by tick {}", row.tick)));
        }
        let (sample, metrics) =
            window.samples.pop().zip(rows.last().cloned()).expect("a window's last tick is sampled");
        // Bytes are reported only if every tick was taken on a network.
        let traffic = self.progress.take().map_or(Some(Default::default()), |progress| progress.traffic);
        let traffic = traffic.zip(engine.take_traffic()).map(|(total, more)| total.plus(more));
        let progress =
            self.progress.insert(Progress { state: window.state, mixed: sample.mixed, metrics, seconds, traffic });
        (self.watch)(&progress.metrics);
        self.recorder.record(&rows, &window.messages, progress).map_err(|error| Setback::Failed(error.to_string()))
    }
}
