//! Whether a run that a comparison's folder holds can be reused for the one that is planned.

use std::path::Path;

use dissent_experiment::Experiment;
use dissent_record::{Checkpoint, Placement, Provenance, Summary, files};

use crate::error::Result;
use crate::job::{self, Settings};

/// Says how the stored run differs, if there is one and it does.
pub(super) fn difference(
    run: &Path,
    experiment: &Experiment,
    engine: Placement,
    settings: &Settings,
) -> Result<Option<String>> {
    let read = |name: &str| std::fs::read_to_string(run.join(name)).ok();
    let summary = Summary::read_if_any(run)?;
    let checkpoint = Checkpoint::read(run, &experiment.plan)?;
    // The file may have been edited since the checkpoint, so both must agree.
    let texts = [read(files::EXPERIMENT), checkpoint.as_ref().map(|checkpoint| checkpoint.experiment.clone())];
    if let Some(key) = texts.iter().flatten().find_map(|text| experiment.first_difference_from(text)) {
        // The optimum is solved for, so it differs first when the data does.
        if key == "problem.optimum"
            && let Some(input) = job::changed_input(run, None, experiment, settings)?
        {
            return Ok(Some(format!("its {input} has changed")));
        }
        return Ok(Some(format!("`{key}` differs")));
    }
    if summary.as_ref().is_some_and(|summary| summary.about.engine != engine) {
        return Ok(Some("the engine differs".to_owned()));
    }
    if let Some(input) = job::changed_input(run, checkpoint.as_ref(), experiment, settings)? {
        return Ok(Some(format!("its {input} has changed")));
    }
    if Provenance::read(run)?.is_none() {
        let graph = experiment.stored_files()?.into_iter().find(|(name, _)| name == files::GRAPH);
        if read(files::GRAPH).zip(graph).is_some_and(|(stored, (_, now))| !stored.lines().eq(now.lines())) {
            return Ok(Some("its graph has changed".to_owned()));
        }
        if checkpoint.is_none() && summary.is_some_and(|summary| summary.is_final()) {
            return Ok(Some("nothing tells what was read".to_owned()));
        }
    }
    if let Some(checkpoint) = checkpoint {
        checkpoint.verify_metrics(run)?;
    }
    Ok(None)
}
