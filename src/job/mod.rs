//! One run from its experiment to its folder, wherever its agents are. Nothing here prints or handles signals.

mod advice;
mod agents;
mod background;
mod child;
mod description;
mod driver;
mod ending;
mod extension;
mod journal;
mod launcher;
mod limits;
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
use dissent_protocol::{Behaviour, Simulator};
use dissent_record::events::Kind;
use dissent_record::{
    About, Checkpoint, Contents, Folder, Missing, Placement, Recorder, Status, Subject, Summary, files, model, report,
};

use crate::error::{Error, Result};

use agents::{Agents, Pending, Server};
pub(crate) use agents::{new_run_id, new_secret};
pub(crate) use child::{declare_serves_agents, is_child, refuse_in_child};
pub(crate) use description::{load_with_warnings, log_warnings, store, stored_draft, stored_plans};
use driver::Driver;
pub(crate) use driver::Outcome;
use journal::Journal;
pub(crate) use journal::Position;
use launcher::Launcher;
pub(crate) use limits::raise_open_file_limit;
use pace::Pace;
pub use settings::Backend;
pub(crate) use settings::{Listen, Output, Settings, Timeouts};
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
    fn new(experiment: Experiment, agents: Agents, folder: Folder, settings: &'a Settings) -> Self {
        Self { experiment, agents, folder, checkpoint: None, settings, advises: true, will_return: false }
    }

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
        Ok(Self::new(experiment, agents, folder, settings))
    }

    /// Resumes on this machine, up to `ticks` if that is given. With no `backend`, a simulation stays one, and any other
    /// run gets child processes.
    pub(crate) fn resume(
        path: &Path,
        ticks: Option<u64>,
        backend: Option<Backend>,
        settings: &'a Settings,
    ) -> Result<Self> {
        let (folder, about) = open(path)?;
        let mut experiment = stored_draft(path, ticks, settings)?.load()?;
        settings.choose_step(&mut experiment)?;
        let placement = about.map_or(Placement::Run, |about| about.engine);
        if backend.is_none() && placement == Placement::Coordinator {
            tracing::warn!(
                "with no --listen the agents run on this machine, and so bytes and seconds are measured here"
            );
        }
        let agents = Agents::local(backend.unwrap_or(Backend::continuing(placement)), &experiment, settings)?;
        let checkpoint = checkpoint_for(&folder, &mut experiment, settings)?;
        Ok(Self { checkpoint, ..Self::new(experiment, agents, folder, settings) })
    }

    /// A new run with agents that the user starts.
    pub(crate) fn remote(draft: Draft, listen: Listen, out: Output, settings: &'a Settings) -> Result<Self> {
        let (scheme, inputs) = (draft.scheme().name(), draft.input_files());
        let listening = Server::listen(draft, listen, None, settings)?;
        Self::gather(out.create(Contents::Run, scheme.as_str(), &inputs)?, listening, settings, |_, _| Ok(None))
    }

    /// Resumes with agents that the user starts.
    pub(crate) fn resume_remote(
        path: &Path,
        ticks: Option<u64>,
        listen: Listen,
        settings: &'a Settings,
    ) -> Result<Self> {
        let (folder, about) = open(path)?;
        let draft = stored_draft(path, ticks, settings)?;
        let listening = Server::listen(draft, listen, Some((path, about)), settings)?;
        Self::gather(folder, listening, settings, |folder, experiment| checkpoint_for(folder, experiment, settings))
    }

    /// As [`remote`](Self::remote), but it goes on with the run that `path` holds, if that is of the same experiment.
    pub(crate) fn remote_or_resumed(draft: Draft, listen: Listen, path: &Path, settings: &'a Settings) -> Result<Self> {
        let job = if path.join(files::EXPERIMENT).exists() {
            let (folder, about) = open(path)?;
            let listening = Server::listen(draft, listen, Some((path, about)), settings)?;
            Self::gather(folder, listening, settings, |folder, experiment| {
                match checkpoint_for(folder, experiment, settings)? {
                    // A checkpoint has vouched for the experiment, but a run may have stopped before its first.
                    None => verify::refuse_another_experiment(path, experiment).map(|()| None),
                    checkpoint => Ok(checkpoint),
                }
            })?
        } else {
            // An earlier try may have been stopped while it was storing the experiment.
            let overwrite = !path.join(files::SUMMARY).exists() && !path.join(files::MANIFEST).exists();
            Self::remote(draft, listen, Output { path: Some(path), overwrite }, settings)?
        };
        Ok(Self { will_return: true, ..job })
    }

    /// `verify` finds the checkpoint, and may refuse the experiment. The agents that have come are then told why.
    fn gather(
        folder: Folder,
        (mut server, pending): (Server, Pending),
        settings: &'a Settings,
        verify: impl FnOnce(&Folder, &mut Experiment) -> Result<Option<Checkpoint>>,
    ) -> Result<Self> {
        let prepared = server.complete(pending, &folder).and_then(|mut experiment| {
            let checkpoint = verify(&folder, &mut experiment)?;
            server.announce_in(&folder)?;
            Ok((experiment, checkpoint))
        });
        match prepared {
            Ok((experiment, checkpoint)) => {
                Ok(Self { checkpoint, ..Self::new(experiment, Agents::Networked(server.into()), folder, settings) })
            }
            Err(error) => {
                let reason =
                    if error == Error::Interrupted { "it was interrupted".to_owned() } else { error.to_string() };
                // What was refused changes no file.
                if !matches!(error, Error::Input(_)) {
                    server.leave_record(&folder, &error, &reason);
                }
                server.admission.dismiss(reason);
                Err(error)
            }
        }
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

    /// A run that fails or is interrupted still has an outcome.
    pub(crate) fn execute(self, on_window: &mut dyn FnMut(Position)) -> Result<Outcome> {
        let (path, plans) = (self.path().to_owned(), stored_plans(&self.settings.registry));
        // It goes first, so that a process that is killed leaves no report of an earlier tick.
        let had_report = self.folder.remove_report()?;
        let outcome = self.take_ticks(on_window);
        if had_report && let Err(error) = report::write(std::slice::from_ref(&path), &path.join(files::REPORT), &plans)
        {
            tracing::warn!("the report could not be written again: {error}");
        }
        outcome
    }

    /// As [`execute`](Self::execute), but a run that fails gives its error.
    pub(crate) fn finish(self, on_window: &mut dyn FnMut(Position)) -> Result<Summary> {
        let summary = self.execute(on_window)?.summary;
        if summary.status != Status::Failed {
            return Ok(summary);
        }
        let reason = summary.reason.unwrap_or_default();
        Err(if summary.diverged { Error::Diverged(reason) } else { Error::Run(reason) })
    }

    fn take_ticks(self, on_window: &mut dyn FnMut(Position)) -> Result<Outcome> {
        let Self { experiment, agents, folder, checkpoint, settings, advises, will_return } = self;
        let stop = &settings.stop_signal()?;
        let behaviour = Behaviour::of(&experiment.plan.rules.scheme, &experiment.plan.rules.parameters)?;
        if let Some(choices) = experiment.choices() {
            tracing::info!("chose {choices}");
        }
        if let Some(start) = experiment.warm_start().filter(|_| advises && checkpoint.is_none()) {
            tracing::info!("starts from {start}");
        }
        let is_resumed = folder.has(files::SUMMARY);
        store(&experiment, &folder)?;
        let mut recorder = Recorder::open(folder, subject(&experiment, &agents)?, checkpoint.as_ref())?;
        if let Some(interval) = settings.checkpoint {
            recorder.checkpoint_every(interval);
        }
        let path = recorder.path().to_owned();
        for name in recorder.forgone_files() {
            tracing::warn!(
                "{}: is not dissent's, so the run keeps no such table; choose another --out for one",
                path.join(name).display()
            );
        }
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
            blames_algorithm: false,
        };
        let mut server = match agents {
            Agents::Networked(server) => *server,
            Agents::Simulated(objective) => {
                Missing::store(None, &path)?;
                drop(state);
                return driver.drive(&mut Simulator::new(experiment.plan.clone(), objective));
            }
        };
        let children = if is_done { 0 } else { experiment.plan.graph.nodes() };
        let launch = || Launcher::start(children, &server, &experiment.agent_files(), settings, stop.clone());
        let launcher = server.secret.is_some().then(launch);
        server.list_missing_agents_in(&path);
        let state = state.unwrap_or_else(|| experiment.initial_state().into());
        let attendance = server.admission.attendance();
        let events = (!is_done).then(|| server.log_events_in(&path, state.tick, is_resumed)).transpose()?;
        let mut network = server.admission.conduct(&experiment, state);
        let outcome = driver.drive(&mut network);
        let summary = outcome.as_ref().map(|outcome| &outcome.summary);
        let status = summary.ok().map(|summary| summary.status);
        let ending =
            summary.map_or_else(ToString::to_string, |it| it.reason.clone().unwrap_or_else(|| it.status.to_string()));
        attendance.record(Kind::End, None, &ending);
        drop(events);
        // The list shows why the run has failed.
        if let Some(list) = server.missing_list.filter(|_| status == Some(Status::Failed)) {
            list.tell(());
        }
        match (reason_unfinished(summary), launcher) {
            (_, None) if will_return && status == Some(Status::Interrupted) => {}
            (None, Some(launcher)) => launcher.finish(|| {
                network.dismiss(Farewell::Finished { estimates: Vec::new(), predictor: None }, Duration::ZERO)
            }),
            (Some(_), Some(launcher)) => drop(launcher),
            (None, None) => {
                let predictor = experiment.predictor().filter(|it| !it.is_own()).map(|it| model::predictor_text(&it));
                network.dismiss(Farewell::Finished { estimates: model::read_estimates(&path)?, predictor }, LINGER);
            }
            (Some(reason), None) => network.dismiss(Farewell::Stopped(reason), Duration::ZERO),
        }
        outcome
    }
}

/// Locks the folder of a stored run. There is nothing about one that never began.
fn open(path: &Path) -> Result<(Folder, Option<About>)> {
    Ok((Folder::open(path)?, Summary::read_if_any(path)?.map(|summary| summary.about)))
}

/// What the agents are told if the run did not finish.
fn reason_unfinished(result: Result<&Summary, &Error>) -> Option<String> {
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
