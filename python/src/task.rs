//! Experiments, and the work on them.

use std::ffi::OsString;
use std::num::NonZero;
use std::path::PathBuf;
use std::sync::PoisonError;

use dissent::host::{self, Progress};
use dissent::{Backend, FunctionServer, RunError};
use dissent_experiment::Draft;
use pyo3::prelude::*;

use crate::errors::stopped;
use crate::log::Log;
use crate::process::work;
use crate::registry::Registry;

/// An experiment's file, if it has one, and the dotted keys that are set over it, with their values in TOML.
#[pyclass(frozen)]
pub(crate) struct Source(dissent::Source);

#[pymethods]
impl Source {
    #[new]
    fn new(file: Option<PathBuf>, settings: Vec<(String, String)>) -> PyResult<Self> {
        let mut source = dissent::Source::for_keywords(file.as_deref()).map_err(stopped)?;
        for (key, value) in settings {
            source.set(&key, value);
        }
        Ok(Self(source))
    }

    /// The name of each agent. Where the nodes have no names, it is the id.
    fn agents(&self, py: Python) -> PyResult<Vec<String>> {
        work(py, &Log::default(), || Ok(Draft::agents_of(&self.0)?))
    }
}

/// One run or comparison. Another thread may read its progress, and stop it.
#[pyclass(frozen)]
pub(crate) struct Task {
    host: host::Task,
    log: Log,
}

#[pymethods]
impl Task {
    /// `agent` is the program and the arguments that start the command. `server` is the address of an external function.
    #[new]
    #[pyo3(signature = (folder, registry, log, overwrite = false, agent = None, server = None, jobs = None))]
    fn new(
        folder: PathBuf,
        registry: &Registry,
        log: &Log,
        overwrite: bool,
        agent: Option<(PathBuf, Vec<OsString>)>,
        server: Option<String>,
        jobs: Option<NonZero<usize>>,
    ) -> Self {
        let (agent_program, agent_arguments) = agent.unwrap_or_default();
        let host = host::Task {
            folder,
            overwrite,
            agent_program,
            agent_arguments,
            function: server.map(|address| FunctionServer { address, may_be_remote: false }),
            jobs,
            registry: registry.0.clone(),
            stop: Default::default(),
            progress: Default::default(),
        };
        Self { host, log: log.clone() }
    }

    fn run(&self, py: Python, source: &Source, on_processes: bool) -> PyResult<()> {
        work(py, &self.log, || self.host.run(source.0.clone(), backend(on_processes)))
    }

    /// The optimum and its scores, as JSON.
    fn solve(&self, py: Python, source: &Source) -> PyResult<String> {
        work(py, &self.log, || Ok(self.host.solve(source.0.clone())?.to_string()))
    }

    fn compare(&self, py: Python, source: &Source, on_processes: bool, reuse: bool) -> PyResult<()> {
        work(py, &self.log, || self.host.compare(source.0.clone(), backend(on_processes), reuse))
    }

    fn resume(&self, py: Python, ticks: Option<u64>, data: Option<PathBuf>, test: Option<PathBuf>) -> PyResult<()> {
        work(py, &self.log, || self.host.resume(ticks, data.as_deref(), test.as_deref()))
    }

    /// Asks it to end at a checkpoint.
    fn stop(&self) {
        self.host.stop.raise(RunError::Interrupted);
    }

    /// How much is done, out of how much, and a note.
    fn progress(&self) -> (u64, u64, String) {
        let Progress { done, total, note } = self.host.progress.lock().unwrap_or_else(PoisonError::into_inner).clone();
        (done, total, note)
    }
}

fn backend(on_processes: bool) -> Backend {
    if on_processes { Backend::Processes } else { Backend::Simulator }
}

/// Makes a new folder under `runs/`, whose name ends with `label`.
#[pyfunction]
pub(crate) fn new_folder(label: &str) -> PyResult<PathBuf> {
    host::new_folder(label).map_err(stopped)
}
