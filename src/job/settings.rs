//! How a run or a comparison is carried out. No result depends on anything here but the external function and the registry.

use std::ffi::OsString;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use dissent_coordinator::StopSignal;
use dissent_experiment::{Experiment, Footprint};
use dissent_numerics::Objective;
use dissent_proto::FunctionServer;
use dissent_proto::net::{Patience, Security};
use dissent_protocol::{Plan, Registry};
use dissent_record::{Contents, Folder, Placement};

use crate::error::{Error, Result};

/// Where the agents run. Both backends give the same results, byte for byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// All agents in this process, as in `dissent simulate`.
    #[default]
    Simulator,
    /// One child process per agent, talking gRPC on loopback, as in `dissent run`.
    Processes,
}

impl Backend {
    /// The backend that continues a stored run on this machine.
    pub(crate) fn continuing(placement: Placement) -> Self {
        if placement == Placement::Simulate { Self::Simulator } else { Self::Processes }
    }

    pub(crate) fn placement(self) -> Placement {
        if self == Self::Simulator { Placement::Simulate } else { Placement::Run }
    }
}

#[derive(Default)]
pub(crate) struct Settings {
    /// The server of an external problem's functions.
    pub(crate) function: Option<FunctionServer>,
    pub(crate) timeouts: Timeouts,
    /// The time between checkpoints. By default a second, or more where they are costly.
    pub(crate) checkpoint: Option<Duration>,
    /// The executable of child processes. By default the current one.
    pub(crate) agent_program: Option<PathBuf>,
    /// What comes before `agent` on their command lines, where that executable is an interpreter.
    pub(crate) agent_arguments: Vec<OsString>,
    /// Whether child processes write their logs as JSON.
    pub(crate) json_logs: bool,
    pub(crate) stop: StopSignal,
    /// Gives the signal in place of `stop`, and the same one at every call.
    pub(crate) late_stop: Option<fn() -> Result<StopSignal>>,
    /// That in which the code of a stored run is looked up.
    pub(crate) registry: Registry,
    /// Where the user says that a stored run's `data.path` and `data.test` are now.
    pub(crate) moved_data: Option<PathBuf>,
    pub(crate) moved_test: Option<PathBuf>,
    /// How many simulations of a comparison run at once. By default one per core.
    pub(crate) jobs: Option<NonZero<usize>>,
    /// Whether a comparison keeps stored runs of the user's own code. Only the user can know that the code is the same.
    pub(crate) reuse: bool,
}

impl Settings {
    /// Ask for it only once the work can be stopped cleanly. The command line installs its signal handlers then, so
    /// that Ctrl-C still ends it at once while it reads data or solves for the optimum.
    pub(crate) fn stop_signal(&self) -> Result<StopSignal> {
        self.late_stop.map_or_else(|| Ok(self.stop.clone()), |install| install())
    }

    /// How many simulations of this plan run at once.
    pub(crate) fn threads_for(&self, plan: &Plan) -> usize {
        let wanted = self.jobs.or(std::thread::available_parallelism().ok()).map_or(1, NonZero::get);
        wanted.min(Footprint::of(&plan.rules, &plan.graph).simulations_that_fit())
    }

    /// The functions of all agents, if this process can reach them.
    pub(crate) fn objective_for(&self, experiment: &Experiment) -> Option<Arc<dyn Objective>> {
        experiment.problem.objective().or_else(|| {
            let server = self.function.as_ref().filter(|_| experiment.needs().function)?;
            Some(experiment.problem.served_by(server.objective(0..experiment.plan.graph.nodes())))
        })
    }

    /// Chooses an automatic step that loading could not, since a server has the functions.
    pub(crate) fn choose_step(&self, experiment: &mut Experiment) -> Result {
        if experiment.awaits_curvatures()
            && let Some(functions) = self.objective_for(experiment)
        {
            experiment.choose_step_for(&*functions)?;
        }
        Ok(())
    }

    /// Requires a server for an external problem, and refuses one for any other: if it went unused, the user would
    /// believe that the results are of their function.
    pub(crate) fn check_function(&self, experiment: &Experiment) -> Result {
        let remedy = match (experiment.needs().function, &self.function) {
            (true, None) => "pass --function HOST:PORT, where its functions are served",
            (false, Some(_)) => "set `problem.kind = \"external\"`, or leave out --function",
            _ => return Ok(()),
        };
        Err(Error::Input(format!("the problem is of kind `{}`; {remedy}", experiment.problem_kind())))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Timeouts {
    /// How long agents have to connect and read their data.
    pub(crate) join: Duration,
    /// How long a lost agent or a broken edge has to come back.
    pub(crate) reconnect: Duration,
    /// How long an agent may be silent before it counts as missing.
    pub(crate) patience: Duration,
}

impl Default for Timeouts {
    fn default() -> Self {
        Self { join: Duration::from_secs(600), reconnect: Duration::from_secs(30), patience: Patience::DEFAULT }
    }
}

/// How to listen for agents that the user starts.
pub(crate) struct Listen {
    pub(crate) address: String,
    pub(crate) security: Security,
    /// An id that every agent must name.
    pub(crate) required_run_id: Option<String>,
}

/// The folder to write.
#[derive(Clone, Copy)]
pub(crate) struct Output<'a> {
    /// With none, a new folder under `runs/`.
    pub(crate) path: Option<&'a Path>,
    /// Whether to replace the run that the folder already holds.
    pub(crate) overwrite: bool,
}

impl Output<'_> {
    /// `label` ends the name of a new folder. No file of `inputs` is replaced.
    pub(crate) fn create(self, contents: Contents, label: &str, inputs: &[PathBuf]) -> Result<Folder> {
        let name = format!("{}-{label}", jiff::Timestamp::now().strftime("%Y%m%d-%H%M%S"));
        Ok(match self.path {
            Some(path) => Folder::create_for(contents, path, self.overwrite, inputs)?,
            None => Folder::create_new(Path::new("runs"), &name)?,
        })
    }
}
