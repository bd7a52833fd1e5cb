//! Where a run stands, and what it has written of that.
//!
//! On a network the state stays with the agents, so the logs run ahead of the last whole state. They are brought
//! together for a checkpoint, and at the end.

use std::time::Instant;

use dissent_analysis::{Evaluator, Metrics, Nearness, Worst};
use dissent_protocol::{Advance, Engine, Excerpt, Plan, RunError, Sample, Window};
use dissent_record::{Findings, Progress, RecordError, Recorder, Summary, units};

use super::measure::Rows;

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
    plan: &'a Plan,
    recorder: Recorder,
    /// That of the last whole state, but with the seconds and the traffic so far. Empty until tick 0 is measured.
    progress: Option<Progress>,
    /// The last tick that was taken, if it is past that state.
    ahead: Option<u64>,
    /// What has been charged up to the last tick that was taken.
    bits: u64,
    /// The last row since that state.
    row: Option<Row>,
    on_window: &'a mut dyn FnMut(Position),
}

struct Row {
    metrics: Metrics,
    worst: Worst,
    mixed: Vec<f64>,
}

impl Row {
    /// Takes the last of the samples that `rows` were measured from.
    fn last_of(rows: &Rows, samples: &mut Vec<Sample>) -> Option<Self> {
        let metrics = rows.metrics.last()?.clone();
        Some(Self { metrics, worst: rows.extras.last()?.worst(), mixed: samples.pop()?.mixed })
    }
}

impl<'a> Journal<'a> {
    pub(super) fn new(
        plan: &'a Plan,
        recorder: Recorder,
        progress: Option<Progress>,
        on_window: &'a mut dyn FnMut(Position),
    ) -> Self {
        let bits = progress.as_ref().map_or(0, |progress| progress.metrics.bits);
        Self { plan, recorder, progress, bits, ahead: None, row: None, on_window }
    }

    pub(super) fn progress(&self) -> Option<&Progress> {
        self.progress.as_ref()
    }

    /// The last tick that was taken.
    pub(super) fn tick(&self) -> u64 {
        self.ahead.or(self.progress().map(|progress| progress.state.tick)).unwrap_or(0)
    }

    pub(super) fn bits(&self) -> u64 {
        self.bits
    }

    /// The row of that tick and W, if the tick is a logged one.
    pub(super) fn last_row(&self) -> Option<(&Metrics, Worst, &[f64])> {
        let latest = match (&self.row, self.progress()?) {
            (Some(row), _) => (&row.metrics, row.worst, &row.mixed[..]),
            (None, progress) => (&progress.metrics, progress.findings.worst, &progress.mixed[..]),
        };
        Some(latest).filter(|(row, ..)| row.tick == self.tick() && self.plan.logged_ticks().contains(row.tick))
    }

    /// Changes what is stored with the next checkpoint and summary.
    pub(super) fn note(&mut self, change: impl FnOnce(&mut Findings)) {
        if let Some(progress) = &mut self.progress {
            change(&mut progress.findings);
        }
    }

    pub(super) fn is_checkpoint_due(&self) -> bool {
        self.recorder.is_checkpoint_due()
    }

    /// `rows` are those of the window that `engine` has just taken.
    pub(super) fn record(
        &mut self,
        engine: &mut dyn Engine,
        advance: Advance,
        rows: &Rows,
        seconds: f64,
    ) -> Result<(), RunError> {
        let unbegun = || Progress { traffic: Some(Default::default()), ..Progress::default() };
        let progress = self.progress.get_or_insert_with(unbegun);
        progress.seconds = seconds;
        add_traffic(progress, engine);
        let recorded = match advance {
            Advance::Whole(Window { state, mut samples, messages }) => {
                let row = Row::last_of(rows, &mut samples).expect("a window's last tick is sampled");
                self.ahead = None;
                self.row = None;
                progress.state = state;
                progress.mixed = row.mixed;
                progress.metrics = row.metrics;
                progress.findings.worst = row.worst;
                self.bits = progress.metrics.bits;
                (self.on_window)(Position::of(progress));
                self.recorder.record_with(&rows.metrics, &rows.extras, &messages, &rows.lost, progress)
            }
            Advance::Brief(Excerpt { totals, mut samples, messages, .. }) => {
                self.ahead = Some(totals.tick);
                self.bits = totals.bits();
                self.row = Row::last_of(rows, &mut samples).or(self.row.take());
                let measured = self.row.as_ref().map_or(&progress.metrics, |row| &row.metrics);
                (self.on_window)(Position {
                    tick: totals.tick,
                    bits: self.bits,
                    measured,
                    nearness: progress.findings.nearness,
                });
                self.recorder.record_ahead((&rows.metrics, &rows.extras), (&messages, &rows.lost), totals, progress)
            }
        };
        // Logs that could not be written must not get a checkpoint.
        self.ahead.take_if(|_| recorded.is_err());
        recorded.map_err(failure)
    }

    /// Fetches the state of the last tick that was taken, and writes a checkpoint if one is due.
    pub(super) fn catch_up(&mut self, engine: &mut dyn Engine, evaluator: &mut Evaluator) -> Result<(), RunError> {
        let (Some(tick), Some(progress)) = (self.ahead, &mut self.progress) else { return Ok(()) };
        let began = Instant::now();
        let needs_row = self.row.as_ref().is_none_or(|row| row.metrics.tick != tick);
        let Window { state, mut samples, .. } = engine.recall(&progress.state, tick, needs_row)?;
        let rows = Rows::of(self.plan, &samples, evaluator, engine, &state)?;
        let row = Row::last_of(&rows, &mut samples).or(self.row.take()).expect("the tick has been sampled");
        self.ahead = None;
        progress.state = state;
        progress.mixed = row.mixed;
        progress.metrics = row.metrics;
        progress.findings.worst = row.worst;
        add_traffic(progress, engine);
        (self.on_window)(Position::of(progress));
        self.recorder.catch_up(progress, began).map_err(failure)
    }

    pub(super) fn close(self, ending: Result<(), RunError>) -> Result<Summary, RecordError> {
        self.recorder.close(ending, self.progress.as_ref())
    }
}

impl<'a> Position<'a> {
    fn of(Progress { metrics: measured, findings, .. }: &'a Progress) -> Self {
        Self { tick: measured.tick, bits: measured.bits, measured, nearness: findings.nearness }
    }
}

/// Bytes are reported only if every tick was taken on a network.
fn add_traffic(progress: &mut Progress, engine: &mut dyn Engine) {
    progress.traffic = progress.traffic.take().zip(engine.take_traffic()).map(|(total, more)| total.plus(more));
}

fn failure(error: RecordError) -> RunError {
    RunError::Failed(error.to_string())
}
