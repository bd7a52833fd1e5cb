//! One run from its experiment to its folder, wherever its agents are. Nothing here prints or handles signals.

mod advice;
mod agents;
mod child;
mod description;
mod driver;
mod ending;
mod extension;
mod journal;
mod launcher;
mod limits;

mod missing_file;
mod pace;
mod replay;
mod settings;
mod verify;

use std::net::SocketAddr;
use std::path::Path;
use std::time::Duration;

use dissent_analysis::Metrics;
use dissent_coordinator::Farewell;
use dissent_experiment::{Draft, Experiment};
use dissent_protocol::{Behaviour, Registry, Simulator};
use dissent_record::{
    About, Checkpoint, Contents, Folder, Missing, Placement, Recorder, Status, Subject, Summary, files, model, report,
};

use crate::error::{Error, Result};

use agents::{Agents, RemoteSetup};
pub(crate) use agents::{new_run_id, new_secret};
pub(crate) use child::{declare_serves_agents, is_child, refuse_in_child};
pub(crate) use description::{MovedData, log_warnings, store, stored_draft, stored_plans};
use driver::Driver;
pub(crate) use driver::START_ANEW;
use journal::Journal;
pub(crate) use journal::Position;
use launcher::{AgentCommand, Launcher};
pub(crate) use limits::raise_open_file_limit;
use pace::Pace;
pub use settings::Backend;
pub(crate) use settings::{ListenSettings, Output, Settings, Timeouts};
use verify::refuse_another_experiment;
pub(crate) use verify::{changed_input, checkpoint_for};

/// How long an agent that is disconnected at the very end has to reconnect and hear that the run is over.
const LINGER: Duration = Duration::from_secs(5);

/// After a fault the simulator takes the ticks since its last recall again, so this bounds that time. A user's code may
/// not answer twice, and there the state is recalled after every window.
const SIMULATOR_RECALL: Duration = Duration::from_secs(10);

/// A run that has been validated and holds the lock on its folder.
pub(crate) struct Job<'a> {
    experiment: Experiment,
    agents: Agents,
    folder: Folder,
    checkpoint: Option<Checkpoint>,
    settings: &'a Settings,
    advises: bool,
    /// Whether a scheduler starts the coordinator again after an interrupt, so that its agents should wait for it.
    will_return: bool,
}

impl<'a> Job<'a> {
    /// A new run on this machine.
    pub(crate) fn local(
        mut experiment: Experiment,
        backend: Backend,
        out: Output,
        settings: &'a Settings,
    ) -> Result<Self> {
        settings.choose_step(&mut experiment)?;
        let agents = Agents::local(backend, &experiment, settings)?;
        let inputs = description::inputs_at_risk(&experiment, out.path)?;
        let folder = out.create(Contents::Run, experiment.plan.rules.scheme.name().as_str(), &inputs)?;
        Ok(Self { experiment, agents, folder, checkpoint: None, settings, advises: true, will_return: false })
    }

    /// A new run with agents that the user starts.
    pub(crate) fn remote(draft: Draft, listen: ListenSettings, out: Output, settings: &'a Settings) -> Result<Self> {
        let scheme = draft.scheme().clone();
        let inputs = draft.input_files();
        let setup = RemoteSetup::listen(draft, listen, None, settings)?;
        let folder = out.create(Contents::Run, scheme.name().as_str(), &inputs)?;
        let (experiment, agents, ()) = setup.complete(&folder, |_| Ok(()))?;
        Ok(Self { experiment, agents, folder, checkpoint: None, settings, advises: true, will_return: false })
    }

    /// As [`remote`](Self::remote), but it goes on with the run that `folder` holds, if that is of the same experiment.
    pub(crate) fn remote_or_resumed(
        draft: Draft,
        listen: ListenSettings,
        folder: &Path,
        settings: &'a Settings,
    ) -> Result<Self> {
        let job = if folder.join(files::EXPERIMENT).exists() {
            let stored = Folder::open(folder)?;
            let run_id = Summary::read_if_any(folder)?.map(|summary| summary.about.run_id);
            let setup = RemoteSetup::listen(draft, listen, run_id, settings)?;
            let (experiment, agents, checkpoint) = setup.complete(&stored, |experiment| {
                let checkpoint = checkpoint_for(&stored, experiment, settings)?;
                // A checkpoint has vouched for the experiment, but a run may have stopped before its first.
                checkpoint.as_ref().map_or_else(|| refuse_another_experiment(folder, experiment), |_| Ok(()))?;
                Ok(checkpoint)
            })?;
            Self { experiment, agents, folder: stored, checkpoint, settings, advises: true, will_return: true }
        } else {
            // An earlier try may have been stopped while it was storing the experiment.
            let overwrite = !folder.join(files::SUMMARY).exists() && !folder.join(files::MANIFEST).exists();
            Self::remote(draft, listen, Output { path: Some(folder), overwrite }, settings)?
        };
        Ok(Self { will_return: true, ..job })
    }

    /// A comparison shows how far each run got, so none of them warns that it fell short.
    pub(crate) fn in_comparison(self) -> Self {
        Self { advises: false, ..self }
    }

    pub(crate) fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Its length, unless it is open-ended.
    pub(crate) fn ticks(&self) -> Option<u64> {
        (!self.experiment.is_open_ended()).then_some(self.experiment.ticks)
    }

    /// Where the coordinator listens. The simulator has no address.
    pub(crate) fn address(&self) -> Option<SocketAddr> {
        self.agents.server().map(|server| server.address)
    }

    /// A run that fails or is interrupted still returns its summary.
    pub(crate) fn execute(self, on_window: &mut dyn FnMut(Position)) -> Result<Summary> {
        let path = self.path().to_owned();
        // It goes first, so that a process that is killed leaves no report of an earlier tick.
        let registry = &self.settings.registry;
        let had_report = self.folder.remove_report()?;
        let summary = self.take_ticks(on_window);
        if had_report && let Err(error) = report::write(&path, &path.join(files::REPORT), &stored_plans(registry)) {
            tracing::warn!("the report could not be written again: {error}");
        }
        summary
    }

    fn take_ticks(self, on_window: &mut dyn FnMut(Position)) -> Result<Summary> {
        let Self { experiment, agents, folder, checkpoint, settings, advises, will_return } = self;
        let stop = &(settings.stop)()?;
        let behaviour = Behaviour::of(&experiment.plan.rules.scheme, &experiment.plan.rules.parameters)?;
        if let Some(choices) = experiment.choices() {
            tracing::info!("chose {choices}");
        }
        store(&experiment, &folder)?;
        let mut recorder = Recorder::open(folder, subject(&experiment, &agents)?, checkpoint.as_ref())?;
        if let Some(interval) = settings.checkpoint {
            recorder.checkpoint_every(interval);
        }
        let path = recorder.path().to_owned();
        let is_done = checkpoint
            .as_ref()
            .is_some_and(|checkpoint| checkpoint.is_finished && checkpoint.progress.state.tick == experiment.ticks);
        let is_simulated = matches!(agents, Agents::Simulated(_));
        let recall_interval = match is_simulated {
            true if experiment.has_own_code() => Duration::ZERO,
            true => SIMULATOR_RECALL,
            false => Duration::MAX,
        };
        let progress = checkpoint.map(|checkpoint| checkpoint.progress);
        let state = progress.as_ref().map(|progress| progress.state.clone());
        let driver = Driver {
            pace: if is_simulated { Pace::new(&experiment.plan) } else { Pace::on_network(&experiment.plan) },
            experiment: &experiment,
            journal: Journal::new(recorder, progress, recall_interval, on_window),
            is_done,
            advises,
            behaviour,
            stop,
        };
        let (mut server, launcher) = match agents {
            Agents::Simulated(objective) => {
                Missing::store(None, &path)?;
                drop(state);
                return driver.drive(&mut Simulator::new(experiment.plan.clone(), objective));
            }
            Agents::Children(server) => {
                let count = if is_done { 0 } else { experiment.plan.graph.nodes() };
                let command = AgentCommand {
                    coordinator: server.address,
                    secret: &server.secret,
                    files: &experiment.agent_files(),
                    settings,
                };
                let launcher = Launcher::start(count, &command, stop);
                (server, Some(launcher))
            }
            Agents::Remote(server) => (server, None),
        };
        server.list_missing_agents_in(&path);
        let mut network =
            server.admission.conduct(&experiment, state.unwrap_or_else(|| experiment.initial_state().into()));
        let summary = driver.drive(&mut network);
        let status = summary.as_ref().ok().map(|summary| summary.status);
        if let Some(file) = server.missing_file.filter(|_| status == Some(Status::Failed)) {
            file.leave();
        }
        match (reason_unfinished(&summary), launcher) {
            (_, None) if will_return && status == Some(Status::Interrupted) => {}
            (None, Some(launcher)) => launcher.finish(|| {
                network.dismiss(Farewell::Finished { estimates: Vec::new(), predictor: None }, Duration::ZERO)
            }),
            (Some(_), Some(launcher)) => drop(launcher),
            (None, None) => {
                let predictor = experiment.predictor().map(|predictor| model::predictor_text(&predictor));
                network.dismiss(Farewell::Finished { estimates: model::read_estimates(&path)?, predictor }, LINGER);
            }
            (Some(reason), None) => network.dismiss(Farewell::Stopped(reason), Duration::ZERO),
        }
        summary
    }
}

/// A run folder that has been locked and read, to be resumed.
pub(crate) struct StoredRun {
    folder: Folder,
    /// Empty if the run never began.
    about: Option<About>,
    draft: Draft,
}

impl StoredRun {
    /// `ticks` replaces the number of ticks that the run was planned with.
    pub(crate) fn open(path: &Path, ticks: Option<u64>, moved: MovedData, registry: &Registry) -> Result<Self> {
        let folder = Folder::open(path)?;
        let about = Summary::read_if_any(path)?.map(|summary| summary.about);
        let draft = stored_draft(path, ticks, moved, registry)?;
        Ok(Self { folder, about, draft })
    }

    /// Resumes on this machine. With no `backend`, a simulation stays one, and any other run gets child processes.
    pub(crate) fn resume_local(self, backend: Option<Backend>, settings: &Settings) -> Result<Job<'_>> {
        let Self { folder, about, draft } = self;
        let mut experiment = draft.load()?;
        settings.choose_step(&mut experiment)?;
        let placement = about.map_or(Placement::Run, |about| about.engine);
        if backend.is_none() && placement == Placement::Coordinator {
            tracing::warn!(
                "with no --listen the agents run on this machine, and so bytes and seconds are measured here"
            );
        }
        let agents = Agents::local(backend.unwrap_or(Backend::continuing(placement)), &experiment, settings)?;
        let checkpoint = checkpoint_for(&folder, &mut experiment, settings)?;
        Ok(Job { experiment, agents, folder, checkpoint, settings, advises: true, will_return: false })
    }

    /// Resumes with agents that the user starts.
    pub(crate) fn resume_remote(self, listen: ListenSettings, settings: &Settings) -> Result<Job<'_>> {
        let Self { folder, about, draft } = self;
        let setup = RemoteSetup::listen(draft, listen, about.map(|about| about.run_id), settings)?;
        let (experiment, agents, checkpoint) =
            setup.complete(&folder, |experiment| checkpoint_for(&folder, experiment, settings))?;
        Ok(Job { experiment, agents, folder, checkpoint, settings, advises: true, will_return: false })
    }
}

/// What the agents are told if the run did not finish.
fn reason_unfinished(result: &Result<Summary>) -> Option<String> {
    match result {
        Ok(Summary { status: Status::Finished, .. }) => None,
        Ok(Summary { reason: Some(reason), .. }) => Some(reason.clone()),
        Ok(_) | Err(Error::Interrupted) => {
            Some("the run was interrupted; start this agent again when it is resumed".to_owned())
        }
        Err(error) => Some(error.to_string()),
    }
}

fn subject(experiment: &Experiment, agents: &Agents) -> Result<Subject> {
    let server = agents.server();
    let plan = experiment.plan.clone();
    let mut declared_columns = Metrics::columns(&plan).split_off(Metrics::HEADER.split(',').count());
    declared_columns.retain(|column| !Metrics::OCCASIONAL.contains(&column.as_str()));
    let about = About {
        scheme: plan.rules.scheme.name(),
        options: plan.rules.chosen_parameters().chain(plan.rules.options()).collect(),
        declared_columns,
        nodes: plan.graph.nodes(),
        edges: plan.graph.listed_edge_count(),
        dimension: plan.rules.dimension,
        planned_ticks: experiment.ticks,
        open_ended: experiment.is_open_ended(),
        setup_bits: experiment.setup_bits(),
        engine: agents.placement(),
        run_id: server.map_or_else(new_run_id, |server| server.run_id.clone()),
        address: server.map(|server| server.address.to_string()),
        version: env!("CARGO_PKG_VERSION").to_owned(),
    };
    Ok(Subject { about, plan, experiment: experiment.to_toml()?, fingerprint: experiment.fingerprint() })
}
