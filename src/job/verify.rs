//! Whether a stored run is a run of the experiment at hand. Nothing here writes.

use std::path::Path;

use dissent_experiment::Experiment;
use dissent_protocol::{Declarations, Engine, Plan, RunError, Simulator};
use dissent_record::{Checkpoint, Folder, Progress, Provenance, files};

use super::extension::Extension;
use super::replay::replay;
use super::settings::Settings;
use crate::error::{Error, Result};

/// The fraction by which an external function's value may move from one call to the next, as threads reorder its sums.
const RELATIVE_TOLERANCE: f64 = 1e-9;

/// The folder's checkpoint, if it has one. One from another experiment is refused, as it would mix two runs.
/// An experiment that has been extended may get another logging interval.
pub(crate) fn checkpoint_for(
    folder: &Folder,
    experiment: &mut Experiment,
    settings: &Settings,
) -> Result<Option<Checkpoint>> {
    let refusal = |cause: String| Error::at(folder.path(), format!("cannot go on: {cause}"));
    let mut checkpoint = Checkpoint::read(folder.path(), &experiment.plan)?;
    let extension = Extension::of(folder.path(), checkpoint.as_ref(), experiment)?;
    if let Some(key) = checkpoint.as_ref().and_then(|checkpoint| experiment.first_change_since(&checkpoint.experiment))
    {
        return Err(refusal(format!(
            "`{key}` has changed since its checkpoint; change it back, or {}",
            anew(folder.path())
        )));
    }
    if let Some(input) = changed_input(folder.path(), checkpoint.as_ref(), experiment, settings)? {
        let is_old = Checkpoint::is_of_version_1(folder.path()) && experiment.survey().is_some();
        let or_misread = if is_old { ", or an earlier dissent read or dealt the rows wrongly" } else { "" };
        return Err(refusal(format!("its {input} has changed{or_misread}; restore it, or {}", anew(folder.path()))));
    }
    if let Some(checkpoint) = &mut checkpoint {
        let taken = checkpoint.progress.state.tick;
        if taken > experiment.ticks {
            return Err(refusal(format!("it has already taken {taken} ticks; ask for at least that many")));
        }
        if !checkpoint.has_checksums() {
            match replay(experiment, taken, settings)? {
                Some(replay) => checkpoint.take_checksums_from(&replay),
                None => tracing::warn!(
                    "{}: its checkpoint has no checksums, so only the lengths of its logs are verified",
                    folder.path().display()
                ),
            }
        }
        let has_ended_log = !experiment.plan.rules.log_messages && checkpoint.end_message_log();
        checkpoint.verify_logs(folder.path())?;
        if has_ended_log {
            tracing::warn!(
                "the run goes on with no message log, since one is kept unasked only if it is sure to stay under \
                 100 MB; the messages so far are in {}",
                files::EARLIER_MESSAGES
            );
        }
    }
    if let Some(extension) = extension {
        extension.apply(experiment);
    }
    Ok(checkpoint)
}

fn anew(folder: &Path) -> String {
    format!(
        "start a new run, which goes on from this one's model if `problem.start` is {:?}",
        folder.display().to_string()
    )
}

/// For an experiment that has not come from the folder itself.
pub(super) fn refuse_another_experiment(folder: &Path, experiment: &Experiment) -> Result {
    let stored = std::fs::read_to_string(folder.join(files::EXPERIMENT)).unwrap_or_default();
    let Some(key) = experiment.first_change_since(&stored) else { return Ok(()) };
    Err(Error::at(
        folder,
        format!("cannot go on: `{key}` has changed since the run began; change it back, or start a new run"),
    ))
}

/// Names an input that has changed since the run read it. The caller has checked that the experiment's keys have not.
pub(crate) fn changed_input(
    folder: &Path,
    checkpoint: Option<&Checkpoint>,
    experiment: &Experiment,
    settings: &Settings,
) -> Result<Option<String>> {
    if let Some(provenance) = Provenance::read(folder)? {
        let now = experiment.input_digests();
        let mut names = provenance.inputs.keys().chain(now.keys());
        if let Some(name) = names.find(|&name| !is_same_version(provenance.inputs.get(name), now.get(name))) {
            return Ok(Some(name.clone()));
        }
    }
    let Some(Checkpoint { fingerprint, progress, .. }) = checkpoint else { return Ok(None) };
    let Plan { rules, graph, .. } = &*experiment.plan;
    let fits = Declarations::of(rules).admit(&progress.state, graph.nodes(), graph.slot_count());
    if *fingerprint != experiment.fingerprint() || !fits {
        return Ok(Some("graph or its data".to_owned()));
    }
    let Some(objective) = settings.objective_for(experiment) else { return Ok(None) };
    let mut engine = Simulator::new(experiment.plan.clone(), objective);
    Ok(changed_measure(experiment, &mut engine, progress)?.map(str::to_owned))
}

/// A hash of code may have further parts, each after a `+`, that the stored one did not look at.
fn is_same_version(stored: Option<&String>, now: Option<&String>) -> bool {
    stored == now || stored.zip(now).is_some_and(|(stored, now)| now.starts_with(&format!("{stored}+")))
}

/// Measures the checkpoint's estimates again. Nothing else can show that an external function has changed.
pub(super) fn changed_measure(
    experiment: &Experiment,
    engine: &mut dyn Engine,
    progress: &Progress,
) -> Result<Option<&'static str>, RunError> {
    // A network's losses are in f32, whose last digits move with the processor and its threads.
    if !experiment.is_convex() {
        return Ok(None);
    }
    let mut evaluator = experiment.evaluator();
    let differ = |a: f64, b: f64| (a - b).abs() > RELATIVE_TOLERANCE * a.abs();
    let now = evaluator.first_row(&progress.mixed, engine)?;
    if now.test_loss.zip(progress.metrics.test_loss).is_some_and(|(now, then)| differ(now, then)) {
        return Ok(Some("test set"));
    }
    if !differ(now.loss, progress.metrics.loss) {
        return Ok(None);
    }
    let again = evaluator.first_row(&progress.mixed, engine)?;
    if differ(now.loss, again.loss) {
        tracing::warn!("the function answers one query differently each time, so a change in it would go unseen");
        return Ok(None);
    }
    Ok(Some("function"))
}
