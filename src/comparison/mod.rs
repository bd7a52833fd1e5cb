//! A comparison: its runs are laid out as folders, and then each is taken on from wherever it stands.

mod layout;
mod reuse;

use std::num::NonZero;
use std::path::Path;
use std::sync::Mutex;

use dissent_coordinator::Alarm;
use dissent_model::Setback;
use dissent_record::comparison::{Entry, Manifest};
use dissent_record::{Checkpoint, Folder, Placement, Summary, files};
use indicatif::ProgressBar;
pub(crate) use layout::prepare;

use crate::args::{FunctionArgs, PatienceArgs};
use crate::console;
use crate::failure::{Failure, Outcome};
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
    alarm: Alarm,
    bar: ProgressBar,
}

/// Refuses to go on with inputs other than those of the runs so far. The repeats of a scheme read the same, so the
/// first stands for them all. Each is verified again before it goes on.
pub(crate) fn verify(folder: &Path, manifest: &Manifest, options: &Options) -> Outcome {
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
fn has_ended(run: &Path) -> Outcome<bool> {
    Ok(Summary::read_if_any(run)?.is_some_and(|summary| summary.is_final()) && !Checkpoint::is_of_version_1(run))
}

/// Takes every run to its end, and prints the standings.
pub(crate) fn complete(folder: &Folder, manifest: &Manifest, options: &Options) -> Outcome {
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
    let waiting = Mutex::new(manifest.runs.iter());
    let work = || {
        while let Some(run) =
            waiting.lock().ok().and_then(|mut waiting| waiting.next()).filter(|_| runner.alarm.check().is_ok())
        {
            if let Err(Failure::Input(reason) | Failure::Run(reason)) = runner.finish(run) {
                runner.alarm.raise(Setback::Failed(format!("{}: {reason}", run.folder.display())));
            }
        }
    };
    std::thread::scope(|scope| (0..jobs.min(manifest.runs.len())).for_each(|_| _ = scope.spawn(work)));
    runner.bar.finish_and_clear();

    manifest.write_rows(folder)?;
    print_standings(folder.path(), manifest)?;
    let (path, ending) = (console::quoted(folder.path()), runner.alarm.check());
    let next = if ending.is_ok() { format!("dissent report {path}") } else { format!("dissent resume {path}") };
    console::print_labelled(&[("rows", folder.path().join(files::COMPARISON).display().to_string()), ("next", next)])?;
    Ok(ending?)
}

impl Runner<'_> {
    fn finish(&self, run: &Entry) -> Outcome {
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
                return Err(Failure::Run(reason));
            }
        }
        self.bar.inc(STEPS - shown);
        Ok(())
    }
}

fn print_standings(folder: &Path, manifest: &Manifest) -> Outcome {
    for case in manifest.cases(folder)? {
        console::print(|out| {
            [&case.label, &case.goal()]
                .iter()
                .filter(|line| !line.is_empty())
                .try_for_each(|line| writeln!(out, "{line}"))?;
            case.table().write_text(out)?;
            case.winners().iter().try_for_each(|(cost, winner)| writeln!(out, "{cost}: {winner}"))?;
            writeln!(out)
        })?;
    }
    console::print(|out| writeln!(out, "{}", manifest.timing_note()))
}
