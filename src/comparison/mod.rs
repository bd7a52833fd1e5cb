//! A comparison: its runs are laid out as folders, and then each is taken on from wherever it stands.

mod layout;
mod plan;
mod reuse;

use std::num::NonZero;
use std::path::Path;
use std::sync::{Mutex, OnceLock};

use dissent_coordinator::StopSignal;
use dissent_model::RunError;
use dissent_record::comparison::{Entry, Manifest};
use dissent_record::{Checkpoint, Folder, Placement, Summary, files};
use indicatif::ProgressBar;
pub(crate) use layout::prepare;
pub(crate) use plan::validate;

use crate::args::{FunctionArgs, PatienceArgs};
use crate::console;
use crate::error::{Error, Result};
use crate::hint::{self, Hint};
use crate::job::{self, Job, MovedData, Venue, alarm_on_signals};

/// How finely the bar follows one run.
const STEPS: u64 = 100;

/// How the runs are taken.
pub(crate) struct Options<'a> {
    pub(crate) jobs: Option<NonZero<usize>>,
    pub(crate) moved: MovedData<'a>,
    pub(crate) function: &'a FunctionArgs,
    pub(crate) patience: &'a PatienceArgs,
}

struct Runner<'a> {
    folder: &'a Path,
    engine: Placement,
    options: &'a Options<'a>,
    alarm: StopSignal,
    bar: ProgressBar,
}

/// Refuses to go on with inputs other than those of the runs so far. The repeats of a scheme read the same, so the
/// first stands for them all. Each is verified again before it goes on.
pub(crate) fn verify(folder: &Path, manifest: &Manifest, options: &Options) -> Result {
    let mut is_over = true;
    for run in &manifest.runs {
        is_over = is_over && has_ended(&folder.join(&run.folder))?;
    }
    for run in manifest.runs.iter().filter(|run| !is_over && run.repeat == 1) {
        let run_folder = Folder::open(&folder.join(&run.folder))?;
        let mut experiment = job::stored_draft(run_folder.path(), None, options.moved)?.load()?;
        options.function.server_for(&experiment)?;
        job::checkpoint_for(&run_folder, &mut experiment, options.function)?;
    }
    Ok(())
}

/// The first release judged divergence by another rule, so a run with one of its checkpoints is judged again.
fn has_ended(run: &Path) -> Result<bool> {
    Ok(Summary::read_if_any(run)?.is_some_and(|summary| summary.is_final()) && !Checkpoint::is_of_version_1(run))
}

/// Takes every run to its end, and prints the standings.
pub(crate) fn complete(folder: &Folder, manifest: &Manifest, options: &Options) -> Result {
    folder.check_replaceable(files::COMPARISON)?;
    let bar =
        console::progress_bar(manifest.runs.len() as u64 * STEPS, "[{bar:20}] {percent:>3}%  {wide_msg} {eta:>4}");
    let runner = Runner { folder: folder.path(), engine: manifest.engine, options, alarm: alarm_on_signals()?, bar };
    // Networks that shared the cores would be timing each other.
    let jobs = options
        .jobs
        .or(std::thread::available_parallelism().ok())
        .filter(|_| manifest.engine == Placement::Simulate)
        .map_or(1, NonZero::get);
    let mut order: Vec<_> = manifest.runs.iter().collect();
    // A machine's speed drifts, which would favour a scheme whose repeats were all timed together.
    if manifest.engine != Placement::Simulate {
        order.sort_by_key(|run| run.repeat);
    }
    let waiting = Mutex::new(order.into_iter());
    let refusal = OnceLock::new();
    let work = || {
        while let Some(run) =
            waiting.lock().ok().and_then(|mut waiting| waiting.next()).filter(|_| runner.alarm.check().is_ok())
        {
            match runner.finish(run) {
                Err(Error::Input(reason)) => {
                    runner.alarm.raise(RunError::Failed(refusal.get_or_init(|| reason).clone()))
                }
                Err(Error::Run(reason) | Error::Diverged(reason)) => {
                    runner.alarm.raise(RunError::Failed(format!("{}: {reason}", run.folder.display())));
                }
                Ok(()) | Err(Error::Interrupted) => {}
            }
        }
    };
    std::thread::scope(|scope| (0..jobs.min(manifest.runs.len())).for_each(|_| _ = scope.spawn(work)));
    runner.bar.finish_and_clear();
    if let Some(reason) = refusal.into_inner() {
        return Err(Error::Input(reason));
    }

    manifest.write_rows(folder)?;
    print_standings(folder.path(), manifest)?;
    let ending = runner.alarm.check();
    let next = if ending.is_ok() { Hint::on("report", folder.path()) } else { options.resume_hint(folder.path()) };
    let rows = folder.path().join(files::COMPARISON);
    console::print_labelled(&[("rows", rows.display().to_string()), ("next", next.to_string())])?;
    Ok(ending?)
}

impl Options<'_> {
    fn resume_hint(&self, folder: &Path) -> Hint {
        let mut resume = Hint::on("resume", folder).with(self.function.flags()).with(self.patience.flags());
        // Only the runs that have begun know where the data has moved to.
        for (flag, path) in [("--data", self.moved.data), ("--test", self.moved.test)] {
            if let Some(path) = path {
                resume = resume.with([flag, &hint::as_argument(path)]);
            }
        }
        resume
    }
}

impl Runner<'_> {
    fn finish(&self, run: &Entry) -> Result {
        let (path, mut shown) = (self.folder.join(&run.folder), 0);
        if !has_ended(&path)? {
            self.bar.set_message(run.folder.display().to_string());
            let Options { moved, function, patience, .. } = *self.options;
            let folder = Folder::open(&path)?;
            let mut experiment = job::stored_draft(&path, None, moved)?.load()?;
            let venue = if self.engine == Placement::Simulate {
                Venue::simulator(&experiment, function)?
            } else {
                Venue::processes(&experiment, function, patience)?
            };
            let checkpoint = job::checkpoint_for(&folder, &mut experiment, function)?;
            let ticks = experiment.ticks;
            let (_, summary) = Job { experiment, venue, folder, checkpoint }.execute(&self.alarm, &mut |metrics| {
                let reached = (metrics.tick * STEPS / ticks).max(shown);
                self.bar.inc(reached - std::mem::replace(&mut shown, reached));
            })?;
            if let Some(reason) = summary.reason.filter(|_| !summary.diverged) {
                return Err(Error::Run(reason));
            }
        }
        self.bar.inc(STEPS - shown);
        Ok(())
    }
}

fn print_standings(folder: &Path, manifest: &Manifest) -> Result {
    for case in manifest.cases(folder)? {
        console::print(|out| {
            [&case.label, &case.goal()]
                .iter()
                .filter(|line| !line.is_empty())
                .try_for_each(|line| writeln!(out, "{line}"))?;
            case.table_with_ranges().write_text(out)?;
            case.winners().iter().try_for_each(|(cost, winner)| writeln!(out, "{cost}: {winner}"))?;
            writeln!(out)
        })?;
    }
    console::print(|out| writeln!(out, "{}\n{}", manifest.method_note(), manifest.timing_note()))
}
