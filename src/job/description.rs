//! The files from which a run can be made again: how they are stored, and how they are read back.

use std::path::{Path, PathBuf};

use dissent_experiment::data::has_files;
use dissent_experiment::{Draft, Experiment, Source, outline_of};
use dissent_protocol::Registry;
use dissent_record::report::Outline;
use dissent_record::{Folder, Provenance, RecordError, files, legend, model};

use super::settings::Settings;
use crate::error::Result;

/// Writes what the folder lacks, so that names or comments which the user has changed there are kept.
/// `experiment.toml`, which marks the folder as a run, is written last.
pub(crate) fn store(experiment: &Experiment, folder: &Folder) -> Result {
    let mut contents = Vec::new();
    let tables = [
        (files::AGENTS, experiment.naming.as_ref().map(|naming| legend::agents(&naming.names))),
        (files::FEATURES, experiment.weights().table()),
    ];
    contents.extend(tables.into_iter().filter_map(|(name, table)| Some((name.to_owned(), table?.to_csv()))));
    contents.extend(experiment.predictor().map(|it| (files::PREDICTOR.to_owned(), model::predictor_text(&it))));
    contents.extend(experiment.stored_files()?);

    let mut provenance = Provenance::new(experiment.input_digests(), experiment.case_digest());
    // A stored experiment always states its interval, so only the provenance records whether that was the default.
    let earlier = Provenance::read(folder.path())?.unwrap_or_default();
    provenance.default_rows = earlier.default_rows.or(experiment.default_rows);
    provenance.sites = experiment.site_digests();
    for (key, path) in experiment.data_paths() {
        provenance.add_place(key, path, folder.path());
    }
    for (name, content) in &contents {
        // An earlier release may have stored less in a file, which is dissent's all the same.
        let kept = (name != files::EXPERIMENT).then(|| std::fs::read(folder.path().join(name)).ok()).flatten();
        provenance
            .add_file(name, kept.as_deref().filter(|kept| earlier.has_file(name, kept)).unwrap_or(content.as_bytes()));
    }
    provenance.write(folder)?;

    let stored = folder.has(files::EXPERIMENT).then(|| Source::read(&folder.path().join(files::EXPERIMENT)));
    for (name, content) in contents.iter().filter(|(name, _)| !folder.has(name)) {
        folder.replace_durably(name, |file| file.write_all(content.as_bytes()))?;
    }
    if let Some(stored) = stored
        && let Some(updated) = experiment.update_of(&stored?)?
    {
        folder.replace_durably(files::EXPERIMENT, |file| file.write_all(updated.as_bytes()))?;
    }
    Ok(())
}

/// The inputs that a run in `out` must not replace. Its own description is not among them where it would be stored
/// again byte for byte, so that `simulate DIR/experiment.toml --out DIR --force` takes a run again.
pub(super) fn inputs_at_risk(experiment: &Experiment, out: Option<&Path>) -> Result<Vec<PathBuf>> {
    let mut inputs = experiment.input_files.clone();
    let Some(out) = out else { return Ok(inputs) };
    for (name, content) in experiment.stored_files()? {
        let path = out.join(name);
        if path.is_file() && std::fs::read(&path).is_ok_and(|stored| stored == content.as_bytes()) {
            inputs.retain(|input| input.canonicalize().ok() != path.canonicalize().ok());
        }
    }
    Ok(inputs)
}

/// The experiment that a folder holds. Data that is no longer where it was is looked for beside the folder.
pub(crate) fn stored_draft(folder: &Path, ticks: Option<u64>, settings: &Settings) -> Result<Draft> {
    let mut source = Source::of_run(&folder.join(files::EXPERIMENT))?.with_registry(&settings.registry);
    if let Some(ticks) = ticks {
        source.set("ticks", ticks);
    }
    let mut stated = Vec::new();
    for (key, path) in [("data.path", &settings.moved_data), ("data.test", &settings.moved_test)] {
        if let Some(path) = path {
            source.set_path(key, path);
            stated.push(key);
        }
    }
    let draft = Draft::new(source.clone())?;
    let Some(provenance) = Provenance::read(folder)? else { return Ok(draft) };
    let mut has_moved = false;
    for (key, _) in draft.data_paths().into_iter().filter(|(key, path)| !stated.contains(key) && !has_files(path)) {
        if let Some(place) = provenance.place(key, folder).filter(|place| has_files(place)) {
            source.set_path(key, &place);
            has_moved = true;
        }
    }
    Ok(if has_moved { Draft::new(source)? } else { draft })
}

/// Reads the outline of a stored run, for its report. That needs neither the data nor the user's own code.
pub(crate) fn stored_plans(registry: &Registry) -> impl Fn(&Path) -> Result<Outline, RecordError> {
    |folder| {
        let source = Source::of_run(&folder.join(files::EXPERIMENT));
        let plan = source.and_then(|source| outline_of(&source.with_registry(registry)));
        plan.map_err(|error| RecordError::Plan(error.into()))
    }
}

pub(crate) fn load_with_warnings(draft: Draft) -> Result<Experiment> {
    Ok(draft.load().inspect(log_warnings)?)
}

/// Logs the shape of the data, and the experiment's warnings.
pub(crate) fn log_warnings(experiment: &Experiment) {
    if let Some(survey) = experiment.survey()
        && let Some(label) = survey.column(survey.features)
    {
        tracing::info!("{} rows of {} features, with {label:?} as the label", survey.rows, survey.features);
    }
    for warning in &experiment.warnings {
        tracing::warn!("{warning}");
    }
}
