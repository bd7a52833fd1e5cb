//! A comparison: each run gets a folder, and is then started or resumed from it.

mod configuration;
mod layout;
mod metric;
mod options;
mod parallel;
mod plan;
mod reuse;
mod schemes;
mod standings;
mod tuning;

use std::path::Path;
use std::sync::{Mutex, OnceLock};

use dissent_protocol::RunError;
use dissent_record::comparison::{Entry, Manifest};
use dissent_record::{Checkpoint, Folder, Summary, files};

use crate::error::{Error, Result};
use crate::job::{self, Backend, StoredRun};

pub(crate) use layout::prepare;
pub(crate) use options::Options;
pub(crate) use plan::validate;
pub(crate) use standings::write_standings;

/// Progress is reported in so many steps per run.
pub(crate) const STEPS_PER_RUN: u64 = 100;

/// The progress of a comparison.
pub(crate) enum Event<'a> {
    /// The run in this subfolder has started.
    Started(&'a Path),
    /// A run has advanced by so many steps.
    Advanced(u64),
}

struct Runner<'a> {
    folder: &'a Path,
    backend: Backend,
    options: &'a Options<'a>,
    on_event: &'a (dyn Fn(Event) + Sync),
}

/// Refuses to go on with inputs other than those of the runs so far. All repeats of a scheme read the same
/// inputs, so only the first is checked here. Each run is verified again when it is resumed.
pub(crate) fn verify(folder: &Path, manifest: &Manifest, options: &Options) -> Result {
    let mut is_over = true;
    for run in &manifest.runs {
        is_over = is_over && has_ended(&folder.join(&run.folder))?;
    }
    for run in manifest.runs.iter().filter(|run| !is_over && run.repeat == 1) {
        let run_folder = Folder::open(&folder.join(&run.folder))?;
        let mut experiment =
            job::stored_draft(run_folder.path(), None, options.moved, &options.settings.registry)?.load()?;
        options.settings.check_function(&experiment)?;
        job::checkpoint_for(&run_folder, &mut experiment, options.settings)?;
    }
    Ok(())
}

/// The first release judged divergence by another rule, so a run with one of its checkpoints is judged again.
fn has_ended(run: &Path) -> Result<bool> {
    Ok(Summary::read_if_any(run)?.is_some_and(|summary| summary.is_final()) && !Checkpoint::is_of_version_1(run))
}

/// Takes every run to its end, and writes the comparison's table. If a run fails or is interrupted, the others stop
/// too, the table is still written, and the stop signal holds the reason.
pub(crate) fn complete(
    folder: &Folder,
    manifest: &Manifest,
    options: &Options,
    on_event: &(dyn Fn(Event) + Sync),
) -> Result {
    folder.check_replaceable(files::COMPARISON)?;
    let stop = (options.settings.stop)()?;
    let backend = Backend::continuing(manifest.engine);
    let runner = Runner { folder: folder.path(), backend, options, on_event };
    let mut order: Vec<_> = manifest.runs.iter().collect();
    let threads = match backend {
        Backend::Simulator => {
            let firsts = manifest.runs.iter().filter(|run| run.repeat == 1);
            let plans = firsts
                .filter_map(|run| job::stored_plans(&options.settings.registry)(&folder.path().join(&run.folder)).ok());
            plans.map(|plan| options.threads_for(&plan)).min().unwrap_or(1)
        }
        Backend::Processes => {
            // A machine's speed drifts, which would favour a scheme whose repeats were all timed together.
            order.sort_by_key(|run| run.repeat);
            // Networked runs are timed, so they must not compete for the cores.
            1
        }
    };
    let waiting = Mutex::new(order.into_iter());
    let next_run = || waiting.lock().ok()?.next().filter(|_| stop.check().is_ok());
    let refusal = OnceLock::new();
    let work = || {
        while let Some(run) = next_run() {
            match runner.finish(run) {
                Err(Error::Input(reason)) => stop.raise(RunError::Failed(refusal.get_or_init(|| reason).clone())),
                Err(Error::Run(reason) | Error::Diverged(reason)) => {
                    stop.raise(RunError::Failed(format!("{}: {reason}", run.folder.display())));
                }
                Ok(()) | Err(Error::Interrupted) => {}
            }
        }
    };
    let logs = tracing::dispatcher::get_default(Clone::clone);
    std::thread::scope(|scope| {
        for _ in 1..threads.min(manifest.runs.len()) {
            scope.spawn(|| tracing::dispatcher::with_default(&logs, work));
        }
        work();
    });
    if let Some(reason) = refusal.into_inner() {
        return Err(Error::Input(reason));
    }
    Ok(manifest.write_rows(folder)?)
}

impl Runner<'_> {
    fn finish(&self, run: &Entry) -> Result {
        let path = self.folder.join(&run.folder);
        let mut reported = 0;
        if !has_ended(&path)? {
            (self.on_event)(Event::Started(&run.folder));
            let stored = StoredRun::open(&path, None, self.options.moved, &self.options.settings.registry)?;
            let job = stored.resume_local(Some(self.backend), self.options.settings)?.in_comparison();
            let ticks = job.ticks();
            let summary = job.execute(&mut |position| {
                let reached = ((position.share_done(ticks) * STEPS_PER_RUN as f64) as u64).max(reported);
                (self.on_event)(Event::Advanced(reached - reported));
                reported = reached;
            })?;
            if let Some(reason) = summary.reason.filter(|_| !summary.diverged) {
                return Err(Error::Run(reason));
            }
        }
        (self.on_event)(Event::Advanced(STEPS_PER_RUN - reported));
        Ok(())
    }
}
