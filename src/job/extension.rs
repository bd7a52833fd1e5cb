//! The rows of a run that is given another length. Those so far stay, and a default interval follows the new length.

use std::path::Path;

use dissent_experiment::{Experiment, Schedule};
use dissent_record::{Checkpoint, Provenance, Summary, files};

use crate::error::Result;

pub(super) struct Extension {
    /// That of the rows up to the checkpoint.
    logged: Schedule,
    /// The interval from there on.
    every: Option<u64>,
    /// Whether the run had come to an end at the checkpoint, and so has a row there.
    had_ended: bool,
    tick: u64,
}

impl Extension {
    /// Resets the experiment to the intervals of the logged rows, so that it can be held against the checkpoint's. An
    /// extension that was cut short may have stored others. Gives `None` if the length is unchanged.
    pub(super) fn of(
        folder: &Path,
        checkpoint: Option<&Checkpoint>,
        experiment: &mut Experiment,
    ) -> Result<Option<Self>> {
        let text = std::fs::read_to_string(folder.join(files::EXPERIMENT)).unwrap_or_default();
        let Some(stored) = Schedule::of_stored(&text) else { return Ok(None) };
        let at_checkpoint = checkpoint.and_then(|checkpoint| Schedule::of_stored(&checkpoint.experiment));
        let rows = Provenance::read(folder)?.and_then(|provenance| provenance.default_rows);
        let usual = |ticks: u64| rows.map(|rows| ticks.div_ceil(rows.max(1)));
        let is_default = rows.is_some()
            && (stored.every == usual(stored.ticks)
                || at_checkpoint.as_ref().is_some_and(|it| it.every == stored.every));
        let mut logged = at_checkpoint.unwrap_or(stored);
        if !is_default {
            logged.every = experiment.schedule().every;
        }
        experiment.follow(&logged);

        let tick = checkpoint.map_or(0, |checkpoint| checkpoint.progress.state.tick);
        if logged.ticks == experiment.ticks || tick == experiment.ticks {
            return Ok(None);
        }
        let every = if is_default { usual(experiment.ticks) } else { logged.every };
        let had_ended = Summary::read_if_any(folder)?.and_then(|summary| summary.result_tick(folder)) == Some(tick);
        Ok(Some(Self { logged, every, had_ended, tick }))
    }

    pub(super) fn apply(self, experiment: &mut Experiment) {
        let Self { logged: mut schedule, every, had_ended, tick } = self;
        if tick > 0 && (every != schedule.every || (had_ended && !experiment.plan.rules.logged_ticks.contains(tick))) {
            schedule.keep_up_to(tick);
        }
        schedule.every = every;
        schedule.lengthen_to(experiment.ticks);
        experiment.follow(&schedule);
    }
}
