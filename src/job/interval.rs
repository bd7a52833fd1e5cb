//! The default logging interval follows from the number of ticks, and so must change when a run is extended.

use std::path::Path;

use dissent_input::Experiment;
use dissent_record::{Checkpoint, Provenance, files};

use super::replay::replay;
use super::settings::Settings;
use crate::error::Result;

/// The interval that a run would have had, if it had been planned with the ticks that it has now.
pub(super) struct NewInterval {
    logged: u64,
    wanted: u64,
}

impl NewInterval {
    /// Returns `None` if the user chose the interval, or the number of ticks is unchanged. Otherwise it resets the
    /// experiment to the interval of the logged rows: an extension that was interrupted may have stored another one.
    pub(super) fn needed(
        folder: &Path,
        checkpoint: Option<&Checkpoint>,
        experiment: &mut Experiment,
    ) -> Result<Option<Self>> {
        let Some(rows) = Provenance::read(folder)?.and_then(|provenance| provenance.default_rows) else {
            return Ok(None);
        };
        let wanted = experiment.ticks.div_ceil(rows.max(1));
        let at_checkpoint = checkpoint.and_then(|checkpoint| Experiment::stored_schedule(&checkpoint.experiment));
        let in_file = std::fs::read_to_string(folder.join(files::EXPERIMENT)).ok();
        let Some((ticks, every)) = in_file.as_deref().and_then(Experiment::stored_schedule) else { return Ok(None) };
        let (planned, logged) = at_checkpoint.unwrap_or((ticks, every));
        let is_unedited = every == ticks.div_ceil(rows.max(1)) || at_checkpoint.is_some_and(|_| every == logged);
        if !is_unedited || planned == experiment.ticks {
            return Ok(None);
        }
        experiment.log_every(logged);
        Ok(Some(Self { logged, wanted }))
    }

    /// Changes the experiment and the checkpoint in memory. The logs must have been verified.
    pub(super) fn apply(
        self,
        folder: &Path,
        checkpoint: Option<&mut Checkpoint>,
        experiment: &mut Experiment,
        settings: &Settings,
    ) -> Result {
        let Self { logged, wanted } = self;
        experiment.log_every(wanted);
        let Some(checkpoint) = checkpoint.filter(|_| wanted != logged) else { return Ok(()) };
        if !wanted.is_multiple_of(logged) {
            if let Some(replay) = replay(experiment, checkpoint.progress.state.tick, settings)? {
                checkpoint.take_rows_from(replay);
                return Ok(());
            }
            let nearest = ((wanted + logged / 2) / logged).max(1) * logged;
            tracing::info!("rows are logged every {nearest} ticks and not every {wanted}, to keep those so far");
            experiment.log_every(nearest);
        }
        Ok(checkpoint.thin_rows(folder, experiment.plan.rules.sample_every)?)
    }
}
