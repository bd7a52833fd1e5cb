//! Where a run stands, and what it has written of that.
//!
//! On a network the state stays with the agents, so the logs run ahead of the last whole state. They are brought
//! together for a checkpoint, and at the end.

use std::time::Instant;

use dissent_model::{Advance, Engine, Evaluator, Excerpt, Metrics, Plan, RunError, Sample, Window};
use dissent_record::{Progress, RecordError, Recorder, Summary};

use super::measure::Rows;

/// How far a run has come.
#[derive(Clone, Copy)]
pub(crate) struct Position<'a> {
    pub(crate) tick: u64,
    pub(crate) bits: u64,
    /// The latest metrics, which may be those of an earlier tick.
    pub(crate) measured: &'a Metrics,
}

pub(super) struct Journal<'a> {
    plan: &'a Plan,
    recorder: Recorder,
    /// That of the last whole state, but with the seconds and the traffic so far. Empty until tick 0 is measured.
    progress: Option<Progress>,
    /// The last tick that was taken, if it is past that state.
    ahead: Option<u64>,
    /// The last row since that state.
    row: Option<Row>,
    on_window: &'a mut dyn FnMut(Position),
}

struct Row {
    metrics: Metrics,
    worst_gap: Option<f64>,
    mixed: Vec<f64>,
}

impl Row {
    /// Takes the last of the samples that `rows` were measured from.
    fn last_of(rows: &Rows, samples: &mut Vec<Sample>) -> Option<Self> {
        let metrics = rows.metrics.last()?.clone();
        Some(Self { metrics, worst_gap: rows.extras.last()?.worst_gap, mixed: samples.pop()?.mixed })
    }
}

impl<'a> Journal<'a> {
    pub(super) fn new(
        plan: &'a Plan,
        recorder: Recorder,
        progress: Option<Progress>,
        on_window: &'a mut dyn FnMut(Position),
    ) -> Self {
        Self { plan, recorder, progress, ahead: None, row: None, on_window }
    }

    pub(super) fn progress(&self) -> Option<&Progress> {
        self.progress.as_ref()
    }

    /// The last tick that was taken.
    pub(super) fn tick(&self) -> u64 {
        self.ahead.or(self.progress().map(|progress| progress.state.tick)).unwrap_or(0)
    }

    /// The row of that tick and its worst gap, if the tick is a logged one.
    pub(super) fn last_row(&self) -> Option<(&Metrics, Option<f64>)> {
        let latest = match &self.row {
            Some(row) => (&row.metrics, row.worst_gap),
            None => (&self.progress()?.metrics, self.recorder.worst_gap()),
        };
        Some(latest).filter(|(row, _)| row.tick == self.tick() && self.plan.logged_ticks().contains(row.tick))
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
                (self.on_window)(Position::of(&progress.metrics));
                self.recorder.record_with(&rows.metrics, &rows.extras, &messages, &rows.lost, progress)
            }
            Advance::Brief(Excerpt { totals, mut samples, messages, .. }) => {
                self.ahead = Some(totals.tick);
                self.row = Row::last_of(rows, &mut samples).or(self.row.take());
                let measured = self.row.as_ref().map_or(&progress.metrics, |row| &row.metrics);
                (self.on_window)(Position { tick: totals.tick, bits: totals.bits(), measured });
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
        add_traffic(progress, engine);
        (self.on_window)(Position::of(&progress.metrics));
        self.recorder.catch_up(progress, row.worst_gap, began).map_err(failure)
    }

    pub(super) fn close(self, ending: Result<(), RunError>) -> Result<Summary, RecordError> {
        self.recorder.close(ending, self.progress.as_ref())
    }
}

impl<'a> Position<'a> {
    fn of(measured: &'a Metrics) -> Self {
        Self { tick: measured.tick, bits: measured.bits, measured }
    }
}

/// Bytes are reported only if every tick was taken on a network.
fn add_traffic(progress: &mut Progress, engine: &mut dyn Engine) {
    progress.traffic = progress.traffic.take().zip(engine.take_traffic()).map(|(total, more)| total.plus(more));
}

fn failure(error: RecordError) -> RunError {
    RunError::Failed(error.to_string())
}
