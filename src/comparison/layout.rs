//! Gives each run of a comparison its folder. All of it is validated before anything is written.

use std::collections::BTreeSet;
use std::path::Path;

use dissent_record::comparison::Manifest;
use dissent_record::{Contents, Folder, Placement, files};

use super::plan::Planner;
use super::study::Study;
use super::{reuse, tuning};
use crate::error::{Error, Result};
use crate::job::{self, Output};

/// Runs that the folder already holds are kept, if they are those that would be made. No hash can show that of the
/// user's own code, so its runs are made again unless the user asks for them.
pub(super) fn lay_out(study: &Study, engine: Placement, out: Output) -> Result<(Folder, Manifest)> {
    let (settings, tunes) = (study.settings, study.per_scheme.tunes());
    let mut planner = Planner::new(study)?;
    let earlier = out.path.map(Manifest::read).transpose()?.flatten();
    let kept = out.path.filter(|_| earlier.is_some() && !out.overwrite);
    if let Some(path) = kept.filter(|_| earlier.as_ref().is_some_and(|earlier| earlier.engine != engine)) {
        return Err(other_comparison(path, "it used the other engine"));
    }
    let is_stored = |run: &Path| kept.is_some() && run.join(files::EXPERIMENT).exists();
    let may_replace = out.overwrite || kept.is_some();
    if tunes {
        // Tuning may take long, so a folder that would be refused is refused first.
        if let Some(path) = out.path.filter(|_| kept.is_none()) {
            Folder::replaced_files(Contents::Comparison, path, out.overwrite, &[])?;
        }
        planner.tune()?;
    }

    let mut inputs = BTreeSet::new();
    let mut redone = BTreeSet::new();
    planner.for_each_run(|run, experiment| {
        settings.check_function(experiment)?;
        inputs.extend(experiment.input_files.iter().cloned());
        let Some(path) = kept.filter(|path| is_stored(&path.join(run))) else { return Ok(()) };
        if let Some(how) = reuse::difference(&path.join(run), experiment, engine, settings)? {
            let retuned = if tunes { " (tuning chooses anew for another target or other keys)" } else { "" };
            return Err(other_comparison(path, &format!("in {}, {how}{retuned}", run.display())));
        }
        redone.extend((experiment.has_own_code() && !settings.reuse).then(|| path.join(run)));
        Ok(())
    })?;
    let is_kept = |run: &Path| is_stored(run) && !redone.contains(run);
    if !redone.is_empty() {
        let count = redone.len();
        tracing::info!("making {count} stored run(s) of your own code again; if it is unchanged, --reuse keeps them");
    }
    let inputs: Vec<_> = inputs.into_iter().collect();

    let mut manifest = Manifest::new(engine, planner.metric(), study.design.target, planner.entries());
    manifest.is_of_networks = !planner.is_convex();
    manifest.set_scheme_keys(
        planner.scheme_keys(),
        if tunes { tuning::seeds(study, planner.is_convex()) } else { Vec::new() },
    );
    let discarded: Vec<_> = earlier.iter().filter(|_| out.overwrite).flat_map(Manifest::folders).collect();
    if let Some(path) = out.path {
        for run in manifest.folders().chain(discarded.iter().copied()).map(|run| path.join(run)) {
            if !is_kept(&run) {
                Folder::replaced_files(Contents::Run, &run, may_replace, &inputs)?;
            }
        }
    }

    let folder = match kept {
        Some(path) => Folder::claim(path)?,
        None => out.create(Contents::Comparison, "compare", &inputs)?,
    };
    folder.check_replaceable(files::COMPARISON)?;
    for run in discarded {
        Folder::create(&folder.path().join(run), true)?.discard();
    }
    if let Some(earlier) = earlier.as_ref().filter(|_| !out.overwrite) {
        manifest.take_over_from(earlier);
    }
    manifest.write(&folder)?;
    planner.for_each_run(|run, experiment| {
        let path = folder.path().join(run);
        let run_folder = if is_kept(&path) { Folder::open(&path)? } else { Folder::create(&path, may_replace)? };
        // A run that is kept learns where its data is now.
        job::store(experiment, &run_folder)
    })?;
    Ok((folder, manifest))
}

fn other_comparison(path: &Path, how: &str) -> Error {
    Error::at(path, format!("holds another comparison: {how}; choose another --out, or pass --force to replace it"))
}
