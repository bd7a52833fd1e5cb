//! What the Python package asks of the engine. It changes with that package, and is not for other programs.
//!
//! Nothing here prints or handles signals. Warnings are `tracing` events.

use std::ffi::OsString;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use dissent_coordinator::StopSignal;
use dissent_experiment::{Draft, Source};
use dissent_proto::FunctionServer;
use dissent_protocol::Registry;
use dissent_record::comparison::Manifest;
use dissent_record::{Bottleneck, Contents, Status, Table, model, report};
use serde_json::Value;

use crate::comparison::{self, Comparison, Event, Study};
use crate::error::{Error, Result};
use crate::job::{self, Backend, Job, Output, Settings};
use crate::{cli, solution};

pub use crate::cli::Interpreter;
pub use crate::prediction::Model;
pub use dissent_record::bits::{Answer, Grouping, Query, Window};

/// The progress of a run is told in so many steps.
const STEPS: u64 = 1000;

/// How far a task has come.
#[derive(Clone, Default)]
pub struct Progress {
    /// In steps.
    pub done: u64,
    /// It is 0 for as long as nothing has been written.
    pub total: u64,
    /// The latest metrics, or the run that is under way.
    pub note: String,
}

/// One run or comparison, and how it is carried out.
pub struct Task {
    /// The folder to write, or to go on with.
    pub folder: PathBuf,
    /// Whether it may replace what the folder holds.
    pub overwrite: bool,
    /// The interpreter that starts agent processes.
    pub agent_program: PathBuf,
    /// What comes between that and `agent`.
    pub agent_arguments: Vec<OsString>,
    /// The server of an external problem's functions.
    pub function: Option<FunctionServer>,
    /// How many simulations of a comparison run at once.
    pub jobs: Option<NonZero<usize>>,
    /// The user's own code.
    pub registry: Registry,
    /// Another thread may raise it.
    pub stop: StopSignal,
    /// Another thread may read it.
    pub progress: Mutex<Progress>,
}

impl Task {
    /// As `dissent simulate` or `dissent run`.
    pub fn run(&self, source: Source, backend: Backend) -> Result {
        let settings = self.settings()?;
        let experiment = job::load_with_warnings(Draft::new(self.stoppable(source))?)?;
        self.stop.check()?;
        self.finish_run(Job::local(experiment, backend, self.output(), &settings)?)
    }

    /// As `dissent compare`.
    pub fn compare(&self, source: Source, backend: Backend, reuse: bool) -> Result {
        let settings = Settings { reuse, ..self.settings()? };
        let study = Study::new(self.stoppable(source), &[], &[], &settings)?;
        if study.per_scheme.tunes() {
            self.update(|progress| progress.note = "tuning".to_owned());
        }
        self.finish_comparison(Comparison::prepare(study, backend, self.output())?)
    }

    /// As `dissent resume`. `data` and `test` are where those files are now, if they have moved.
    pub fn resume(&self, ticks: Option<u64>, data: Option<&Path>, test: Option<&Path>) -> Result {
        let [moved_data, moved_test] = [data, test].map(|path| path.map(Path::to_owned));
        let settings = Settings { moved_data, moved_test, ..self.settings()? };
        match Manifest::read(&self.folder)? {
            None => self.finish_run(Job::resume(&self.folder, ticks, None, &settings)?),
            Some(manifest) if ticks.is_none() => {
                self.finish_comparison(Comparison::resume(&self.folder, manifest, &settings)?)
            }
            Some(_) => Err(Error::at(&self.folder, "is a comparison, but `ticks` is for one run; leave it out")),
        }
    }

    /// What `dissent solve --json` prints, and the labels that count as positive. It writes nothing.
    pub fn solve(&self, source: Source) -> Result<Value> {
        self.update(|progress| progress.note = "solving".to_owned());
        let experiment = job::load_with_warnings(Draft::new(self.stoppable(source))?.solved_anew().only_read())?;
        let positive = Some(experiment.positive_labels()).filter(|labels| !labels.is_empty());
        Ok(solution::describe(&experiment)?.into_iter().chain([("positive", positive.into())]).collect())
    }

    fn stoppable(&self, mut source: Source) -> Source {
        let stop = self.stop.clone();
        source.stop_when(move || stop.check().is_err());
        source.with_registry(&self.registry)
    }

    fn finish_run(&self, job: Job) -> Result {
        let ticks = job.ticks();
        self.update(|progress| progress.total = STEPS);
        let summary = job.finish(&mut |position| {
            let done = (position.share_done(ticks) * STEPS as f64) as u64;
            self.update(|progress| *progress = Progress { done, total: STEPS, note: position.note() });
        })?;
        if summary.status == Status::Interrupted { Err(Error::Interrupted) } else { Ok(()) }
    }

    fn finish_comparison(&self, comparison: Comparison) -> Result {
        self.update(|progress| progress.total = comparison.steps());
        comparison.complete(&|event| match event {
            Event::Started(run) => self.update(|progress| progress.note = run.display().to_string()),
            Event::Advanced(steps) => self.update(|progress| progress.done += steps),
        })?;
        Ok(self.stop.check()?)
    }

    fn update(&self, change: impl FnOnce(&mut Progress)) {
        change(&mut self.progress.lock().unwrap_or_else(PoisonError::into_inner));
    }

    fn output(&self) -> Output<'_> {
        Output { path: Some(&self.folder), overwrite: self.overwrite }
    }

    fn settings(&self) -> Result<Settings> {
        job::refuse_in_child()?;
        Ok(Settings {
            function: self.function.clone(),
            agent_program: Some(self.agent_program.clone()),
            agent_arguments: self.agent_arguments.clone(),
            registry: self.registry.clone(),
            stop: self.stop.clone(),
            jobs: self.jobs,
            ..Settings::default()
        })
    }
}

/// As [`main`](crate::main), for an interpreter. `arguments` begin with the subcommand.
pub fn main_in(interpreter: Interpreter, arguments: Vec<OsString>, registry: &Registry) -> u8 {
    interpreter.declare();
    cli::execute(["dissent".into()].into_iter().chain(arguments), registry)
}

/// Makes the folder that a command with no `--out` would, and leaves it empty.
pub fn new_folder(label: &str) -> Result<PathBuf> {
    Ok(Output { path: None, overwrite: false }.create(Contents::Run, label, &[])?.path().to_owned())
}

/// As `dissent report`.
pub fn write_report(folders: &[PathBuf], page: &Path) -> Result {
    report::write(folders, page, &job::stored_plans(&Registry::default()))?;
    Ok(())
}

/// The rows of a run's `estimates.csv`.
pub fn estimates(folder: &Path) -> Result<Vec<Vec<f64>>> {
    Ok(model::read_estimates(folder)?)
}

/// As `dissent bits`.
pub fn bits(folder: &Path, query: &Query) -> Result<Answer> {
    Ok(query.answer(folder)?)
}

/// It completes the sentence "The bottleneck is ...".
pub fn bottleneck(folder: &Path) -> Result<Option<String>> {
    Ok(Bottleneck::read(folder)?.map(|bottleneck| bottleneck.sentence))
}

/// For each figure of the report: the heading that it stands under, its name and its SVG.
pub fn figures(folder: &Path) -> Result<Vec<(&'static str, String, String)>> {
    Ok(report::figures(folder, &job::stored_plans(&Registry::default()))?)
}

/// The outcome of a comparison.
pub struct Standings {
    /// What `dissent compare` prints.
    pub text: String,
    /// Each case's label and costs.
    pub tables: Vec<(String, Table)>,
}

/// Reads the comparison that the folder holds.
pub fn standings(folder: &Path) -> Result<Standings> {
    let manifest = Manifest::read(folder)?.ok_or_else(|| Error::at(folder, "holds no comparison"))?;
    let cases = manifest.cases(folder)?;
    let mut text = Vec::new();
    comparison::write_standings(&mut text, &manifest, &cases).expect("writing to memory does not fail");
    let tables = cases.iter().map(|case| (case.label.clone(), case.table())).collect();
    Ok(Standings { text: String::from_utf8_lossy(&text).into_owned(), tables })
}
