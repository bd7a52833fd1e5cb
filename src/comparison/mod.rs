//! A comparison: its runs are laid out as folders, and then each is taken on from wherever it stands.

mod layout;

use std::num::NonZero;
use std::path::Path;
use std::sync::Mutex;

use dissent_coordinator::Alarm;
use dissent_input::{Experiment, Source};
use dissent_model::Setback;
use dissent_record::comparison::{Entry, Manifest};
use dissent_record::{Folder, Placement, Summary, files};
use indicatif::ProgressBar;
pub(crate) use layout::prepare;

use crate::args::{FunctionArgs, PatienceArgs};
use crate::console;
use crate::failure::{Failure, Outcome};
use crate::job::{Job, Venue, alarm_on_signals};

/// How finely the bar follows one run.
const STEPS: u64 = 100;

struct Runner<'a> {
    folder: &'a Path,
    engine: Placement,
    function: &'a FunctionArgs,
    patience: &'a PatienceArgs,
    alarm: Alarm,
    bar: ProgressBar,
}

/// Takes every run to its end, and prints the standings.
pub(crate) fn complete(
    folder: &Folder,
    manifest: &Manifest,
    jobs: Option<NonZero<usize>>,
    function: &FunctionArgs,
    patience: &PatienceArgs,
) -> Outcome {
    let bar =
        console::progress_bar(manifest.runs.len() as u64 * STEPS, "[{bar:20}] {percent:>3}%  {wide_msg} {eta:>4}");
    let runner =
        Runner { folder: folder.path(), engine: manifest.engine, function, patience, alarm: alarm_on_signals()?, bar };
    // Networks that shared the cores would be timing each other.
    let jobs = jobs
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
        if !Summary::read_if_any(&path)?.is_some_and(|summary| summary.is_final()) {
            self.bar.set_message(run.folder.display().to_string());
            let (folder, experiment) =
                (Folder::open(&path)?, Experiment::load(Source::read(&path.join(files::EXPERIMENT))?)?);
            let venue = if self.engine == Placement::Simulate {
                Venue::simulator(&experiment, self.function)?
            } else {
                Venue::processes(&experiment, self.function, self.patience)?
            };
            let (checkpoint, ticks) = (Job::checkpoint_for(&folder, &experiment)?, experiment.ticks);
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
