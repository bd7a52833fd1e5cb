//! Where a run's agents are, and the port on which the coordinator waits for them.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use dissent_coordinator::{Admission, Coordinator, Roster};
use dissent_experiment::{Draft, Experiment, Footprint};
use dissent_numerics::Objective;
use dissent_numerics::graph::Site;
use dissent_proto::net::Security;
use dissent_record::events::{EventLog, Kind};
use dissent_record::{About, Folder, Missing, Placement, Provenance, Summary, files};

use super::background::Background;
use super::description::{load_with_warnings, log_warnings};
use super::settings::{Backend, Listen, Settings};
use super::{child, limits};
use crate::error::{Error, Result};

/// How often the folder's list of missing agents and its events are brought up to date.
const MISSING_INTERVAL: Duration = Duration::from_millis(250);

pub(super) enum Agents {
    Simulated(Arc<dyn Objective>),
    Networked(Box<Server>),
}

impl Agents {
    /// Child processes are not started yet.
    pub(super) fn local(backend: Backend, experiment: &Experiment, settings: &Settings) -> Result<Self> {
        if backend == Backend::Simulator {
            settings.check_function(experiment)?;
            let unknown = || Error::Input("only the agents have this experiment's functions".to_owned());
            return settings.objective_for(experiment).map(Self::Simulated).ok_or_else(unknown);
        }
        child::refuse_in_child()?;
        if settings.agent_program.is_none() {
            child::check_serves_agents()?;
        }
        let agents = experiment.plan.graph.nodes();
        limits::check_children(agents)?;
        check_memory(experiment, true)?;
        settings.check_function(experiment)?;
        let (run_id, secret) = (new_run_id(), Some(new_secret()));
        let loopback =
            Listen { address: "127.0.0.1:0".to_owned(), security: Security::Loopback, required_run_id: None };
        let coordinator = bind(loopback, settings, secret.clone())?;
        let roster = Roster {
            agents,
            names: experiment.names().to_vec(),
            files: Vec::new(),
            rows: experiment.rows_by_agent(),
            needs: experiment.needs(),
            requirements: experiment.requirements(),
        };
        Ok(Self::Networked(Box::new(Server { secret, ..Server::open(coordinator, roster, run_id, settings)? })))
    }

    pub(super) fn placement(&self) -> Placement {
        match self {
            Self::Simulated(_) => Placement::Simulate,
            Self::Networked(server) if server.secret.is_some() => Placement::Run,
            Self::Networked(_) => Placement::Coordinator,
        }
    }

    pub(super) fn server(&self) -> Option<&Server> {
        if let Self::Networked(server) = self { Some(server) } else { None }
    }
}

/// A coordinator that is listening for agents.
pub(super) struct Server {
    pub(super) admission: Admission,
    pub(super) address: SocketAddr,
    pub(super) run_id: String,
    /// What children of this process must show to be let in. There is none for agents that the user starts.
    pub(super) secret: Option<String>,
    agents: usize,
    pub(super) names: Vec<String>,
    /// Empty until the folder may be written to. The list is removed at the end, unless this is told to leave it.
    pub(super) missing_list: Option<Background<()>>,
}

/// The experiment of agents that the user starts.
pub(super) enum Pending {
    Loaded(Box<Experiment>),
    /// Each agent has a data file of its own, and must describe it first.
    AwaitingSurveys(Box<Draft>),
}

impl Server {
    fn open(coordinator: Coordinator, roster: Roster, run_id: String, settings: &Settings) -> Result<Self> {
        let (address, agents, names) = (coordinator.address(), roster.agents, roster.names.clone());
        let admission = coordinator.open(roster, &run_id, &settings.stop_signal()?);
        Ok(Self { admission, address, run_id, secret: None, agents, names, missing_list: None })
    }

    /// For agents that the user starts. `former` is the folder of a run that is resumed, with what it says of that.
    pub(super) fn listen(
        draft: Draft,
        listen: Listen,
        former: Option<(&Path, Option<About>)>,
        settings: &Settings,
    ) -> Result<(Self, Pending)> {
        let provenance = former.as_ref().map(|(folder, _)| Provenance::read(folder)).transpose()?.flatten();
        let mut roster = Roster {
            agents: draft.graph().nodes(),
            names: draft.names().to_vec(),
            files: provenance.map(|provenance| provenance.sites).unwrap_or_default(),
            rows: Vec::new(),
            needs: draft.needs(),
            requirements: draft.requirements(),
        };
        limits::check_remote_agents(roster.agents)?;
        let pending = if roster.needs.data.as_ref().is_some_and(|request| request.is_private()) {
            Pending::AwaitingSurveys(Box::new(draft))
        } else {
            let experiment = load_with_warnings(draft)?;
            check_memory(&experiment, false)?;
            (roster.needs, roster.rows) = (experiment.needs(), experiment.rows_by_agent());
            Pending::Loaded(Box::new(experiment))
        };
        let former_run_id = former.and_then(|(_, about)| about).map(|about| about.run_id);
        let run_id = listen.required_run_id.clone().or(former_run_id).unwrap_or_else(new_run_id);
        let server = Self::open(bind(listen, settings, None)?, roster, run_id, settings)?;
        tracing::info!(address = %server.address, run = server.run_id, "listening for {} agents", server.agents);
        Ok((server, pending))
    }

    /// Keeps `events.csv` current until the value is dropped. What has happened so far has been held back, since a run
    /// that is refused changes no file. It only informs, so a run does not fail for it.
    pub(super) fn log_events_in(&self, folder: &Path, first_tick: u64, is_resumed: bool) -> Result<Background<()>> {
        let (mut log, attendance) = (EventLog::open(folder, &self.names, first_tick)?, self.admission.attendance());
        Ok(Background::start(move |ending| {
            loop {
                let is_last = ending.recv_timeout(MISSING_INTERVAL) != Err(RecvTimeoutError::Timeout);
                let mut events = attendance.take_events();
                events
                    .iter_mut()
                    .filter(|event| is_resumed && event.kind == Kind::Start)
                    .for_each(|it| it.kind = Kind::Resume);
                if let Some(Err(error)) = log.as_mut().map(|log| log.append(events)) {
                    tracing::warn!("{} ends here, since it cannot be written: {error}", files::EVENTS);
                    log = None;
                }
                if is_last {
                    return;
                }
            }
        }))
    }

    /// Of a run that has ended while it waited for its agents.
    pub(super) fn leave_record(&mut self, folder: &Folder, error: &Error, reason: &str) {
        self.admission.attendance().record(Kind::End, None, reason);
        let summary = Summary::read(folder.path()).ok();
        drop(self.log_events_in(folder.path(), summary.as_ref().map_or(0, |it| it.ticks), summary.is_some()));
        if let Some(list) = self.missing_list.take().filter(|_| *error != Error::Interrupted) {
            list.tell(());
        }
    }

    /// Waits for the agents' surveys and curvatures if the experiment needs them, and writes nothing otherwise.
    pub(super) fn complete(&mut self, pending: Pending, folder: &Folder) -> Result<Experiment> {
        let mut experiment = match pending {
            Pending::Loaded(experiment) => *experiment,
            Pending::AwaitingSurveys(draft) => {
                self.announce_in(folder)?;
                let experiment = draft.load_reported(self.admission.surveys()?).inspect(log_warnings)?;
                check_memory(&experiment, false)?;
                experiment
            }
        };
        if experiment.awaits_pooling() {
            let pooled = self.admission.pooled(&experiment)?;
            experiment.rescale_by(pooled)?;
        }
        if experiment.awaits_curvatures() {
            self.announce_in(folder)?;
            let curvatures = self.admission.curvatures(&experiment)?;
            experiment.choose_step(&curvatures)?;
        }
        Ok(experiment)
    }

    /// Writes the address to the folder, for a script that starts the agents.
    pub(super) fn announce_in(&mut self, folder: &Folder) -> Result {
        folder.check_replaceable(files::ADDRESS)?;
        self.list_missing_agents_in(folder.path());
        Ok(folder.replace(files::ADDRESS, |file| writeln!(file, "{}", self.address))?)
    }

    /// Keeps the list current while the run's own thread waits for them. It only informs, so a run does not fail for it.
    pub(super) fn list_missing_agents_in(&mut self, folder: &Path) {
        if self.missing_list.is_some() {
            return;
        }
        let (folder, agents, names) = (folder.to_owned(), self.agents, self.names.clone());
        let attendance = self.admission.attendance();
        let current = move || {
            let missing = attendance.agents();
            let missing = missing.iter().map(|(agent, reason)| (Site::among(&names, *agent), reason.as_str()));
            Missing::new(agents, missing, attendance.trouble())
        };
        self.missing_list = Some(Background::start(move |ending| {
            let mut stored = None;
            let stays = loop {
                match ending.recv_timeout(MISSING_INTERVAL) {
                    Err(RecvTimeoutError::Timeout) => {}
                    told => break told.is_ok(),
                }
                let missing = current();
                if stored.as_ref() != Some(&missing) && Missing::store(missing.as_ref(), &folder).is_ok() {
                    stored = Some(missing);
                }
            };
            let _ = Missing::store(current().filter(|_| stays).as_ref(), &folder);
        }));
    }
}

pub(crate) fn new_run_id() -> String {
    format!("{:012x}", rand::random::<u64>() >> 16)
}

pub(crate) fn new_secret() -> String {
    format!("{:032x}", rand::random::<u128>())
}

fn check_memory(experiment: &Experiment, has_agents: bool) -> Result<()> {
    Ok(Footprint::of(&experiment.plan.rules, &experiment.plan.graph).check_network(has_agents)?)
}

fn bind(listen: Listen, Settings { timeouts, .. }: &Settings, secret: Option<String>) -> Result<Coordinator> {
    Ok(Coordinator::listen(dissent_coordinator::Settings {
        listen: listen.address,
        security: listen.security,
        require_run_id: listen.required_run_id.is_some(),
        wait: timeouts.join,
        timeout: timeouts.reconnect,
        patience: timeouts.patience,
        secret,
    })?)
}
