//! One run from its experiment to its folder, wherever its agents are.

mod driver;
mod launcher;
mod pace;
mod signals;
mod view;

use std::path::PathBuf;
use std::time::Duration;

use dissent_coordinator::{Alarm, Coordinator, Settings};
use dissent_input::Experiment;
use dissent_model::{Metrics, Plan, Simulator};
use dissent_proto::net::Security;
use dissent_record::{About, Checkpoint, Folder, Placement, Recorder, Subject, Summary};
use driver::Driver;
use launcher::Launcher;
pub(crate) use launcher::open_file_limit;
pub(crate) use signals::alarm_on_signals;

use crate::args::{OutArgs, PatienceArgs};
use crate::failure::{Failure, Outcome};

/// How long an agent that is away at the very end has to come and hear that the run is over.
const LINGER: Duration = Duration::from_secs(5);

/// Where the agents run.
pub(crate) enum Venue {
    Simulator,
    /// As children of this process.
    Processes(Coordinator),
    /// Wherever the user starts them.
    Remote(Coordinator),
}

impl Venue {
    pub(crate) fn processes(experiment: &Experiment, patience: &PatienceArgs) -> Outcome<Self> {
        Launcher::check_limits(&experiment.plan.graph, launcher::FILES_FOR_A_CHILD)?;
        Self::listen("127.0.0.1:0", Security::Loopback, true, patience).map(Self::Processes)
    }

    pub(crate) fn remote(
        experiment: &Experiment,
        listen: &str,
        security: Security,
        require_run_id: bool,
        patience: &PatienceArgs,
    ) -> Outcome<Self> {
        Launcher::check_limits(&experiment.plan.graph, 1)?;
        Self::listen(listen, security, require_run_id, patience).map(Self::Remote)
    }

    fn listen(listen: &str, security: Security, require_run_id: bool, patience: &PatienceArgs) -> Outcome<Coordinator> {
        let PatienceArgs { timeout, wait } = *patience;
        Ok(Coordinator::listen(Settings { listen: listen.to_owned(), security, require_run_id, wait, timeout })?)
    }
}

pub(crate) struct Job {
    pub(crate) experiment: Experiment,
    pub(crate) venue: Venue,
    pub(crate) folder: Folder,
    /// With none, the run gets a random one.
    pub(crate) run_id: Option<String>,
    pub(crate) checkpoint: Option<Checkpoint>,
}

impl Job {
    pub(crate) fn new(experiment: Experiment, venue: Venue, out: &OutArgs) -> Outcome<Self> {
        let folder = out.folder(experiment.plan.rules.scheme.name())?;
        Ok(Self { experiment, venue, folder, run_id: None, checkpoint: None })
    }

    /// The folder's checkpoint, if it has one. To go on from that of another experiment would mix two runs.
    pub(crate) fn checkpoint_for(folder: &Folder, experiment: &Experiment) -> Outcome<Option<Checkpoint>> {
        let Some(checkpoint) = Checkpoint::read(folder)? else { return Ok(None) };
        let (Plan { rules, graph, .. }, state) = (&*experiment.plan, &checkpoint.progress.state);
        let objection = if let Some(key) = experiment.first_change_since(&checkpoint.experiment) {
            format!("`{key}` has changed since its checkpoint; change it back, or start a new run")
        } else if checkpoint.fingerprint != experiment.fingerprint()
            || !state.fits(rules, graph.nodes(), graph.slot_count())
        {
            "its graph or its data has changed since its checkpoint; restore the files, or start a new run".to_owned()
        } else if state.tick > experiment.ticks {
            format!("it has already taken {} ticks; ask for at least that many", state.tick)
        } else {
            return Ok(Some(checkpoint));
        };
        Err(Failure::Input(format!("{}: cannot go on: {objection}", folder.path().display())))
    }

    /// Runs in the foreground: with a progress bar, open to Ctrl-C, and with a summary at the end.
    pub(crate) fn show(self) -> Outcome {
        let mut view = view::View::new(self.experiment.ticks);
        let (path, summary) = self.execute(&alarm_on_signals()?, &mut |metrics| view.update(metrics))?;
        drop(view);
        view::conclude(&path, &summary)
    }

    /// A run that fails or is interrupted still gives its summary.
    pub(crate) fn execute(self, alarm: &Alarm, watch: &mut dyn FnMut(&Metrics)) -> Outcome<(PathBuf, Summary)> {
        let Self { experiment, venue, folder, run_id, checkpoint } = self;
        let run_id = run_id.unwrap_or_else(new_run_id);
        store(&experiment, &folder)?;
        let recorder = Recorder::open(folder, subject(&experiment, &venue, &run_id)?, checkpoint.as_ref())?;
        let path = recorder.path().to_owned();
        let driver = Driver {
            experiment: &experiment,
            recorder,
            progress: checkpoint.map(|checkpoint| checkpoint.progress),
            alarm,
            watch,
        };
        let (coordinator, launcher) = match venue {
            Venue::Processes(coordinator) if !driver.is_done() => {
                let launcher = Launcher::start(&experiment, coordinator.address(), &run_id, alarm);
                (coordinator, Some(launcher))
            }
            Venue::Remote(coordinator) => {
                let agents = experiment.plan.graph.nodes();
                tracing::info!(address = %coordinator.address(), run = run_id, "listening for {agents} agents");
                (coordinator, None)
            }
            _ => {
                return Ok((
                    path,
                    driver.drive(&mut Simulator::new(experiment.plan.clone(), experiment.problem.objective()))?,
                ));
            }
        };
        let mut network = coordinator.conduct(&experiment, &run_id, alarm);
        let summary = driver.drive(&mut network);
        match (view::setback(&summary), launcher) {
            (None, Some(launcher)) => launcher.finish(|| network.dismiss(None, Duration::ZERO)),
            (Some(_), Some(launcher)) => drop(launcher),
            (None, None) => network.dismiss(None, LINGER),
            (setback, None) => network.dismiss(setback, Duration::ZERO),
        }
        Ok((path, summary?))
    }
}

/// Writes the files from which the run can be made again. The one that makes the folder a run comes last.
pub(crate) fn store(experiment: &Experiment, folder: &Folder) -> Outcome {
    for (name, content) in experiment.stored_files()?.iter().rev() {
        folder.replace_durably(name, |file| file.write_all(content.as_bytes()))?;
    }
    Ok(())
}

pub(crate) fn new_run_id() -> String {
    format!("{:012x}", rand::random::<u64>() >> 16)
}

fn subject(experiment: &Experiment, venue: &Venue, run_id: &str) -> Outcome<Subject> {
    let (engine, address) = match venue {
        Venue::Simulator => (Placement::Simulate, None),
        Venue::Processes(coordinator) => (Placement::Run, Some(coordinator.address().to_string())),
        Venue::Remote(coordinator) => (Placement::Coordinator, Some(coordinator.address().to_string())),
    };
    let plan = experiment.plan.clone();
    let about = About {
        scheme: plan.rules.scheme,
        nodes: plan.graph.nodes(),
        edges: plan.graph.edge_count(),
        dimension: plan.rules.dimension,
        planned_ticks: experiment.ticks,
        engine,
        run_id: run_id.to_owned(),
        address,
        version: env!("CARGO_PKG_VERSION").to_owned(),
    };
    Ok(Subject { about, plan, experiment: experiment.to_toml()?, fingerprint: experiment.fingerprint() })
}
