//! The files from which a run can be made again: how they are stored, and how they are read back.

use std::path::{Path, PathBuf};

use dissent_experiment::data::path_of_agent;
use dissent_experiment::{Draft, Experiment, Source};
use dissent_protocol::{Plan, Registry};
use dissent_record::{Folder, Provenance, RecordError, Table, files, legend, model};

use super::settings::Settings;
use crate::error::Result;

/// Writes what the folder lacks, so that names or comments which the user has changed there are kept.
/// `experiment.toml`, which marks the folder as a run, is written last.
pub(crate) fn store(experiment: &Experiment, folder: &Folder) -> Result {
    let mut contents = Vec::new();
    if let Some(naming) = &experiment.naming {
        contents.push((files::AGENTS.to_owned(), csv(&legend::agents(&naming.names))));
    }
    let scalings = experiment.scalings();
    if let Some(survey) = experiment.survey().filter(|survey| survey.column(0).is_some() || !scalings.is_empty()) {
        let names: Vec<_> = (0..survey.features).map(|feature| survey.column(feature)).collect();
        let table = match experiment.classes() {
            [] => legend::features(names.into_iter(), scalings),
            classes => legend::features_by_class(&names, scalings, classes),
        };
        contents.push((files::FEATURES.to_owned(), csv(&table)));
    }
    let predictor = experiment.predictor().map(|predictor| model::predictor_text(&predictor));
    contents.extend(predictor.map(|text| (files::PREDICTOR.to_owned(), text.into_bytes())));
    contents.extend(experiment.stored_files()?.into_iter().map(|(name, text)| (name, text.into_bytes())));

    let mut provenance = Provenance::new(experiment.input_digests(), experiment.case_digest());
    // A stored experiment always states its interval, so only the provenance records whether that was the default.
    let earlier_rows = Provenance::read(folder.path())?.and_then(|earlier| earlier.default_rows);
    provenance.default_rows = earlier_rows.or(experiment.default_rows);
    for (key, path) in experiment.data_paths() {
        provenance.add_place(key, path, folder.path());
    }
    for (name, content) in &contents {
        provenance.add_file(name, content);
    }
    provenance.write(folder)?;

    let stored = folder.has(files::EXPERIMENT).then(|| Source::read(&folder.path().join(files::EXPERIMENT)));
    for (name, content) in contents.iter().filter(|(name, _)| !folder.has(name)) {
        folder.replace_durably(name, |file| file.write_all(content))?;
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

fn csv(table: &Table) -> Vec<u8> {
    let mut text = Vec::new();
    table.write_csv(&mut text).expect("writing to memory does not fail");
    text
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
    let exists = |path: &Path| path_of_agent(path, 0).exists();
    let mut has_moved = false;
    for (key, _) in draft.data_paths().into_iter().filter(|(key, path)| !stated.contains(key) && !exists(path)) {
        if let Some(place) = provenance.place(key, folder).filter(|place| exists(place)) {
            source.set_path(key, &place);
            has_moved = true;
        }
    }
    Ok(if has_moved { Draft::new(source)? } else { draft })
}

/// Reads the plan of a stored run, for its report. That needs neither the data nor the user's own code.
pub(crate) fn stored_plans(registry: &Registry) -> impl Fn(&Path) -> Result<Plan, RecordError> {
    |folder| {
        let source = Source::of_run(&folder.join(files::EXPERIMENT));
        let plan = source.and_then(|source| Draft::outline_of(&source.with_registry(registry)));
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
