//! The library's entry point: a builder over the same jobs that the commands run.

use std::path::PathBuf;
use std::time::Duration;

use dissent_analysis::Metrics;
use dissent_coordinator::StopSignal;
use dissent_experiment::Experiment;
use dissent_proto::FunctionServer;
use dissent_protocol::Registry;
use dissent_record::Summary;

use crate::error::Result;
use crate::job::{self, Backend, Job, Output, Settings};

/// A run of one experiment, new or resumed. Nothing happens until [`execute`](Self::execute).
///
/// It prints nothing, and installs no signal handler or logger. Warnings are `tracing` events, which a program sees if
/// it has a subscriber. The [crate's page](crate) has an example.
#[must_use = "a run does nothing until it is executed"]
pub struct Run<'a> {
    start: Start,
    folder: PathBuf,
    backend: Option<Backend>,
    overwrite: bool,
    settings: Settings,
    on_window: Box<dyn FnMut(&Metrics) + Send + 'a>,
}

enum Start {
    New(Box<Experiment>),
    Resume { ticks: Option<u64> },
}

impl<'a> Run<'a> {
    /// A run from tick 0 that writes to `folder`, which is created if need be.
    pub fn new(experiment: Experiment, folder: impl Into<PathBuf>) -> Self {
        let registry = experiment.registry().clone();
        Self::starting(Start::New(Box::new(experiment)), folder.into()).registry(&registry)
    }

    /// Continues the run in `folder` from its last checkpoint. The results equal those of a run that never stopped.
    pub fn resume(folder: impl Into<PathBuf>) -> Self {
        Self::starting(Start::Resume { ticks: None }, folder.into())
    }

    /// As [`resume`](Self::resume), up to `ticks` in all. The run may have finished already.
    pub fn extend(folder: impl Into<PathBuf>, ticks: u64) -> Self {
        Self::starting(Start::Resume { ticks: Some(ticks) }, folder.into())
    }

    fn starting(start: Start, folder: PathBuf) -> Self {
        let on_window = Box::new(|_: &Metrics| {});
        Self { start, folder, backend: None, overwrite: false, settings: Settings::default(), on_window }
    }

    /// Chooses where the agents run. By default a new run is simulated, and so is a resumed simulation.
    ///
    /// [`Backend::Processes`] needs [`serve_if_agent`](crate::serve_if_agent) or
    /// [`agent_program`](Self::agent_program). It raises this process's soft limit on open files to the hard limit.
    pub fn backend(mut self, backend: Backend) -> Self {
        self.backend = Some(backend);
        self
    }

    /// Gives a resumed run the algorithm or the objective that it names. A new one has those of its
    /// [`Source`](crate::Source::with_registry).
    pub fn registry(mut self, registry: &Registry) -> Self {
        self.settings.registry = registry.clone();
        self
    }

    /// Lets a new run replace the one that its folder holds. Files that dissent did not write are never replaced.
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.overwrite = overwrite;
        self
    }

    /// Says where the functions of a problem of kind `external` are served.
    pub fn function_server(mut self, server: FunctionServer) -> Self {
        self.settings.function = Some(server);
        self
    }

    /// Starts agent processes from `program`, such as an installed `dissent`, in place of the current executable.
    /// That suits a host that cannot serve as an agent itself, such as an interpreter or a test harness.
    pub fn agent_program(mut self, program: impl Into<PathBuf>) -> Self {
        self.settings.agent_program = Some(program.into());
        self
    }

    /// Sets how long an agent process may be silent before it counts as missing, as `--patience` does.
    pub fn patience(mut self, patience: Duration) -> Self {
        self.settings.timeouts.patience = patience;
        self
    }

    /// Sets the time between checkpoints, as `--checkpoint` does.
    pub fn checkpoint_every(mut self, interval: Duration) -> Self {
        self.settings.checkpoint = Some(interval);
        self
    }

    /// Lets another thread, or the [`on_window`](Self::on_window) callback, stop the run: after
    /// `stop.raise(RunError::Interrupted)` it ends within a window, and can be resumed.
    ///
    /// A signal stays raised, so a resumed run needs a new one. The run raises it too if an agent process dies, which
    /// stops any other run that shares it.
    pub fn stop_signal(mut self, stop: &StopSignal) -> Self {
        self.settings.stop = stop.clone();
        self
    }

    /// Calls `callback` with the metrics of tick 0, and then with the latest after each window that has a row or a
    /// checkpoint, and after the last. A window lasts up to about a second, and where it ends depends on timing;
    /// `metrics.csv` has rows at fixed ticks.
    ///
    /// The callback runs on the thread that called [`execute`](Self::execute), and the run waits for it.
    pub fn on_window(mut self, callback: impl FnMut(&Metrics) + Send + 'a) -> Self {
        self.on_window = Box::new(callback);
        self
    }

    /// Runs to the last tick, or until it is stopped. The summary's status is [`Status::Finished`](crate::Status::Finished) or
    /// [`Status::Interrupted`](crate::Status::Interrupted). This blocks, so async code must call it on a thread that may block.
    ///
    /// # Errors
    ///
    /// - [`Error::Input`](crate::Error::Input) if the folder, the stored run or a setting is refused.
    /// - [`Error::Diverged`](crate::Error::Diverged) or [`Error::Run`](crate::Error::Run) if the run fails. The folder keeps the rows up to the failure.
    /// - [`Error::Interrupted`](crate::Error::Interrupted) if it is stopped while a stored run is still being verified.
    pub fn execute(self) -> Result<Summary> {
        let Self { start, folder, backend, overwrite, settings, mut on_window } = self;
        job::refuse_in_child()?;
        let job = match start {
            Start::New(experiment) => {
                job::log_warnings(&experiment);
                let output = Output { path: Some(&folder), overwrite };
                Job::local(*experiment, backend.unwrap_or_default(), output, &settings)?
            }
            Start::Resume { ticks } => Job::resume(&folder, ticks, backend, &settings)?,
        };
        let mut shown = None;
        job.finish(&mut |position| {
            if shown.replace(position.measured.tick) != Some(position.measured.tick) {
                on_window(position.measured);
            }
        })
    }
}
