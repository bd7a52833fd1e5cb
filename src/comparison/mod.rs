//! A comparison: each run gets a folder, and is then started or resumed from it.

mod configuration;
mod layout;
mod parallel;
mod plan;
mod reuse;
mod schemes;
mod study;
mod tuning;

use std::io::{self, Write};
use std::path::Path;

use dissent_protocol::RunError;
use dissent_record::comparison::{Case, Entry, Manifest};
use dissent_record::{Checkpoint, Folder, Summary, files};

use crate::error::{Error, Result};
use crate::job::{self, Backend, Job, Output, Settings};

pub(crate) use plan::validate;
pub(crate) use study::Study;

const STEPS_PER_RUN: u64 = 100;

/// The progress of a comparison.
pub(crate) enum Event<'a> {
    /// The run in this subfolder has started.
    Started(&'a Path),
    /// A run has advanced by so many steps.
    Advanced(u64),
}

/// One that has been validated and holds the lock on its folder.
pub(crate) struct Comparison<'a> {
    pub(crate) folder: Folder,
    pub(crate) manifest: Manifest,
    pub(crate) settings: &'a Settings,
}

impl<'a> Comparison<'a> {
    pub(crate) fn prepare(study: Study<'a>, backend: Backend, out: Output) -> Result<Self> {
        let (folder, manifest) = layout::lay_out(&study, backend.placement(), out)?;
        Ok(Self { folder, manifest, settings: study.settings })
    }

    /// Refuses to go on with inputs other than those of the runs so far. All repeats of a scheme read the same
    /// inputs, so only the first is checked here. Each run is verified again when it is resumed.
    pub(crate) fn resume(path: &Path, manifest: Manifest, settings: &'a Settings) -> Result<Self> {
        let folder = Folder::claim(path)?;
        let mut is_over = true;
        for run in &manifest.runs {
            is_over = is_over && has_ended(&folder.path().join(&run.folder))?;
        }
        for run in manifest.runs.iter().filter(|run| !is_over && run.repeat == 1) {
            let run_folder = Folder::open(&folder.path().join(&run.folder))?;
            let mut experiment = job::stored_draft(run_folder.path(), None, settings)?.load()?;
            settings.check_function(&experiment)?;
            job::checkpoint_for(&run_folder, &mut experiment, settings)?;
        }
        Ok(Self { folder, manifest, settings })
    }

    /// In how many steps its progress is told.
    pub(crate) fn steps(&self) -> u64 {
        self.manifest.runs.len() as u64 * STEPS_PER_RUN
    }

    /// Takes every run to its end, and writes the comparison's table. If a run fails or is interrupted, the others stop
    /// too, the table is still written, and the stop signal holds the reason.
    pub(crate) fn complete(&self, on_event: &(dyn Fn(Event) + Sync)) -> Result {
        let Self { folder, manifest, settings } = self;
        folder.check_replaceable(files::COMPARISON)?;
        let stop = settings.stop_signal()?;
        let backend = Backend::continuing(manifest.engine);
        let mut order: Vec<_> = manifest.runs.iter().collect();
        let threads = if backend == Backend::Simulator {
            let (firsts, plan_in) = (order.iter().filter(|run| run.repeat == 1), job::stored_plans(&settings.registry));
            let plans = firsts.filter_map(|run| plan_in(&folder.path().join(&run.folder)).ok());
            plans.map(|outline| settings.threads_for(&outline.plan)).min().unwrap_or(1)
        } else {
            // A machine's speed drifts, which would favour a scheme whose repeats were all timed together.
            order.sort_by_key(|run| run.repeat);
            // Networked runs are timed, so they must not compete for the cores.
            1
        };
        parallel::map(&order, threads, |run| {
            match stop.check().map_or(Ok(()), |()| self.finish(run, backend, on_event)) {
                Err(Error::Input(reason)) => {
                    stop.raise(RunError::Failed(reason.clone()));
                    return Err(Error::Input(reason));
                }
                Err(Error::Run(reason) | Error::Diverged(reason)) => {
                    stop.raise(RunError::Failed(format!("{}: {reason}", run.folder.display())));
                }
                Ok(()) | Err(Error::Interrupted) => {}
            }
            Ok(())
        })?;
        Ok(manifest.write_rows(folder)?)
    }

    fn finish(&self, run: &Entry, backend: Backend, on_event: &dyn Fn(Event)) -> Result {
        let path = self.folder.path().join(&run.folder);
        let mut reported = 0;
        if !has_ended(&path)? {
            on_event(Event::Started(&run.folder));
            let job = Job::resume(&path, None, Some(backend), self.settings)?.in_comparison();
            let ticks = job.ticks();
            let outcome = job.execute(&mut |position| {
                let reached = ((position.share_done(ticks) * STEPS_PER_RUN as f64) as u64).max(reported);
                on_event(Event::Advanced(reached - reported));
                reported = reached;
            })?;
            if let Summary { reason: Some(reason), diverged: false, .. } = outcome.summary {
                return Err(Error::Run(reason));
            }
        }
        on_event(Event::Advanced(STEPS_PER_RUN - reported));
        Ok(())
    }
}

/// The first release judged divergence by another rule, so a run with one of its checkpoints is judged again.
fn has_ended(run: &Path) -> Result<bool> {
    Ok(Summary::read_if_any(run)?.is_some_and(|summary| summary.is_final()) && !Checkpoint::is_of_version_1(run))
}

/// For each case: what was tuned, the costs of reaching the target, and who is first.
pub(crate) fn write_standings(out: &mut dyn Write, manifest: &Manifest, cases: &[Case]) -> io::Result<()> {
    for case in cases {
        if !case.label.is_empty() {
            writeln!(out, "{}", case.label)?;
        }
        if let Some((heading, table)) = manifest.scheme_keys(case) {
            writeln!(out, "{heading}")?;
            table.write_text(out)?;
            writeln!(out)?;
        }
        writeln!(out, "{}", case.goal())?;
        case.table_with_ranges().write_text(out)?;
        for (cost, winner) in case.winners() {
            writeln!(out, "{cost}: {winner}")?;
        }
        writeln!(out)?;
    }
    writeln!(out, "{}\n{}", manifest.method_note(), manifest.notes_on(cases).join("\n"))
}
