//! Where a run stands, and what it has written of that.
//!
//! The state stays with the engine, so the logs run ahead of the last whole one. They are brought together for a
//! checkpoint, and at the end.

use std::sync::Arc;
use std::time::{Duration, Instant};

use dissent_analysis::{Evaluator, Metrics, Nearness, Reading};
use dissent_protocol::{Engine, RunError, Sample, State, Window};
use dissent_record::{Progress, RecordError, Recorder, Summary, units};

/// How far a run has come.
#[derive(Clone, Copy)]
pub(crate) struct Position<'a> {
    pub(crate) tick: u64,
    pub(crate) bits: u64,
    /// The latest metrics, which may be those of an earlier tick.
    pub(crate) measured: &'a Metrics,
    /// The latest verdict, if the run is open-ended.
    pub(crate) nearness: Option<Nearness>,
}

impl Position<'_> {
    /// From 0 to 1. `ticks` is the length of the run, unless it is open-ended.
    pub(crate) fn share_done(&self, ticks: Option<u64>) -> f64 {
        ticks.map_or(self.nearness.map_or(0.0, Nearness::share_done), |ticks| self.tick as f64 / ticks as f64)
    }

    /// The latest measures, in a few words.
    pub(crate) fn note(&self) -> String {
        let (name, value) = self.measured.error.map_or(("loss", self.measured.loss), |error| ("error", error));
        let near = self.nearness.map(|Nearness { gap, aim, .. }| format!("relative gap {gap:.0e} (aim {aim:.0e}), "));
        format!("{}{name} {}, {}", near.unwrap_or_default(), units::real(value), units::bits(self.bits))
    }
}

pub(super) struct Journal<'a> {
    recorder: Recorder,
    /// That of the last whole state, but with the seconds and the traffic so far. Empty until tick 0 is measured.
    pub(super) progress: Option<Progress>,
    /// The last tick that was taken, and what has been charged up to it.
    pub(super) tick: u64,
    pub(super) bits: u64,
    /// The last row since that state.
    reading: Option<Reading>,
    /// The longest that the state may stay with the engine, and when it last came.
    recall_interval: Duration,
    recalled: Instant,
    on_window: &'a mut dyn FnMut(Position),
}

/// All that a checkpoint holds of one tick.
pub(super) struct Whole {
    pub(super) state: Arc<State>,
    pub(super) metrics: Metrics,
    pub(super) scored_tick: Option<u64>,
    pub(super) mixed: Vec<f64>,
    /// Fetching it is part of the cost of a checkpoint.
    pub(super) asked: Instant,
}

impl<'a> Journal<'a> {
    pub(super) fn new(
        recorder: Recorder,
        progress: Option<Progress>,
        recall_interval: Duration,
        on_window: &'a mut dyn FnMut(Position),
    ) -> Self {
        let (tick, bits) = progress.as_ref().map_or((0, 0), |progress| (progress.state.tick, progress.metrics.bits));
        Self { recorder, progress, tick, bits, reading: None, recall_interval, recalled: Instant::now(), on_window }
    }

    /// The last whole state, with what was measured of it.
    pub(super) fn saved(&self) -> &Progress {
        self.progress.as_ref().expect("tick 0 is measured first")
    }

    /// The latest row, and W at its tick.
    pub(super) fn last_row(&self) -> (&Metrics, &[f64]) {
        let saved = self.saved();
        self.reading.as_ref().map_or((&saved.metrics, &saved.mixed), |reading| (&reading.row, &reading.mixed))
    }

    /// Changes what is stored with the next checkpoint and summary.
    pub(super) fn note(&mut self, change: impl FnOnce(&mut Progress)) {
        if let Some(progress) = &mut self.progress {
            change(progress);
        }
    }

    pub(super) fn wants_state(&self) -> bool {
        self.recorder.is_checkpoint_due() || self.recalled.elapsed() >= self.recall_interval
    }

    /// Fetches the state after `tick`. `latest` spares a second measurement, if it is of that tick. Unless it
    /// `is_scored`, no function is evaluated for it.
    pub(super) fn fetch(
        &self,
        engine: &mut dyn Engine,
        evaluator: &mut Evaluator,
        tick: u64,
        (latest, is_scored): (Option<&Reading>, bool),
    ) -> Result<Whole, RunError> {
        let asked = Instant::now();
        let known = latest.filter(|reading| reading.row.tick == tick);
        let mut sample = None;
        let on_sample: &mut dyn FnMut(Sample) = &mut |lent| sample = Some(lent.into_owned());
        let needs_sample = known.is_none_or(|reading| reading.mixed.is_empty());
        let state = engine.recall(&self.saved().state, tick, needs_sample.then_some(on_sample))?;
        let mut scored_tick = None;
        let (metrics, mixed) = match (known, sample) {
            (Some(known), sample) => {
                (known.row.clone(), sample.map_or_else(|| known.mixed.clone(), |it| it.mixed.into_owned()))
            }
            (None, Some(sample)) if !is_scored => {
                let Reading { row, mixed, .. } = evaluator.read(sample);
                let saved = self.saved();
                let earlier = latest.or(self.reading.as_ref()).map(|reading| &reading.row);
                scored_tick = earlier.map(|row| row.tick).or(saved.scored_tick).or(Some(saved.state.tick));
                (row.with_scores_of(earlier.unwrap_or(&saved.metrics)), mixed)
            }
            (None, sample) => {
                let Reading { row, mixed, .. } = evaluator.measure_one(sample.expect("it was asked for"), engine)?;
                (row, mixed)
            }
        };
        Ok(Whole { state, metrics, scored_tick, mixed, asked })
    }

    /// Logs the window that `engine` has just taken, with its state if that has been fetched.
    pub(super) fn record(
        &mut self,
        engine: &mut dyn Engine,
        (window, mut readings): (Window, Vec<Reading>),
        whole: Option<Whole>,
        seconds: f64,
    ) -> Result<(), RunError> {
        let progress =
            self.progress.get_or_insert_with(|| Progress { traffic: Some(Default::default()), ..Progress::default() });
        progress.seconds = seconds;
        add_traffic(progress, engine);
        let rows: Vec<_> = readings.iter().map(|reading| reading.row.clone()).collect();
        let (tick, bits) = (window.totals.tick, window.totals.bits());
        // Logs that could not be written must not get a checkpoint.
        let logged = self.recorder.log(&rows, window, progress);
        self.tick = if logged.is_ok() { tick } else { progress.state.tick };
        logged.map_err(failure)?;
        self.bits = bits;
        self.reading = readings.pop().or(self.reading.take());
        self.adopt(whole)
    }

    /// Fetches the state of the last tick that was taken, unless it has that.
    pub(super) fn catch_up(
        &mut self,
        engine: &mut dyn Engine,
        evaluator: &mut Evaluator,
        is_scored: bool,
    ) -> Result<(), RunError> {
        let Some(progress) = &mut self.progress else { return Ok(()) };
        if progress.state.tick == self.tick {
            if is_scored && progress.scored_tick.is_some() {
                progress.metrics = evaluator.complete(progress.metrics.clone(), &progress.mixed, engine)?;
                progress.scored_tick = None;
            }
            return Ok(());
        }
        let whole = self.fetch(engine, evaluator, self.tick, (self.reading.as_ref(), is_scored))?;
        self.note(|progress| add_traffic(progress, engine));
        self.adopt(Some(whole))
    }

    /// Tells where the run stands, and writes whatever is due.
    fn adopt(&mut self, whole: Option<Whole>) -> Result<(), RunError> {
        let Some(progress) = &mut self.progress else { return Ok(()) };
        let asked = whole.map(|Whole { state, metrics, scored_tick, mixed, asked }| {
            progress.scored_tick = scored_tick;
            (progress.state, progress.metrics, progress.mixed) = (state, metrics, mixed);
            (self.reading, self.recalled) = (None, Instant::now());
            asked
        });
        let measured = self.reading.as_ref().map_or(&progress.metrics, |reading| &reading.row);
        (self.on_window)(Position { tick: self.tick, bits: self.bits, measured, nearness: progress.nearness });
        let written = match asked {
            Some(asked) => self.recorder.catch_up(progress, asked),
            None => self.recorder.write_if_due(progress),
        };
        written.map_err(failure)
    }

    pub(super) fn close(self, ending: Result<(), RunError>) -> Result<Summary, RecordError> {
        self.recorder.close(ending, self.progress.as_ref())
    }
}

/// Bytes are reported only if every tick was taken on a network.
fn add_traffic(progress: &mut Progress, engine: &mut dyn Engine) {
    progress.traffic = progress.traffic.take().zip(engine.take_traffic()).map(|(total, more)| total.plus(more));
}

fn failure(error: RecordError) -> RunError {
    RunError::Failed(error.to_string())
}
