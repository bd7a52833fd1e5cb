//! Where a run's agents are, and the port on which the coordinator waits for them.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;

use dissent_coordinator::{Admission, Coordinator};
use dissent_experiment::{Draft, Experiment, Footprint};
use dissent_numerics::Objective;
use dissent_proto::net::Security;
use dissent_record::{Folder, Placement, files};

use super::description::log_warnings;
use super::missing_file::MissingFile;
use super::settings::{Backend, ListenSettings, Settings, Timeouts};
use super::{child, limits};
use crate::error::{Error, Result};

pub(super) enum Agents {
    Simulated(Arc<dyn Objective>),
    /// Children of this process, which have not been started yet.
    Children(Server),
    /// Wherever the user starts them.
    Remote(Server),
}

/// A coordinator that is listening for agents.
pub(super) struct Server {
    pub(super) admission: Admission,
    pub(super) address: SocketAddr,
    pub(super) run_id: String,
    /// What children must show to be let in. It is empty for agents that the user starts.
    pub(super) secret: String,
    agents: usize,
    /// Empty until the folder may be written to.
    pub(super) missing_file: Option<MissingFile>,
}

impl Server {
    pub(super) fn list_missing_agents_in(&mut self, folder: &Path) {
        self.missing_file.get_or_insert_with(|| MissingFile::start(folder, self.agents, self.admission.absences()));
    }
}

impl Agents {
    pub(super) fn local(backend: Backend, experiment: &Experiment, settings: &Settings) -> Result<Self> {
        match backend {
            Backend::Simulator => {
                settings.check_function(experiment)?;
                let objective = settings.objective_for(experiment);
                let unknown = || Error::Input("only the agents have this experiment's functions".to_owned());
                objective.map(Self::Simulated).ok_or_else(unknown)
            }
            Backend::Processes => {
                child::refuse_in_child()?;
                if settings.agent_program.is_none() {
                    child::check_serves_agents()?;
                }
                let agents = experiment.plan.graph.nodes();
                limits::check_children(agents)?;
                check_memory(experiment, true)?;
                settings.check_function(experiment)?;
                let (run_id, secret) = (new_run_id(), new_secret());
                let loopback = ListenSettings {
                    address: "127.0.0.1:0".to_owned(),
                    security: Security::Loopback,
                    required_run_id: None,
                };
                let coordinator = bind(loopback, settings.timeouts, Some(secret.clone()))?;
                let address = coordinator.address();
                let admission = coordinator.open(
                    agents,
                    (experiment.needs(), experiment.requirements()),
                    &run_id,
                    &(settings.stop)()?,
                );
                Ok(Self::Children(Server { admission, address, run_id, secret, agents, missing_file: None }))
            }
        }
    }

    pub(super) fn placement(&self) -> Placement {
        match self {
            Self::Simulated(_) => Placement::Simulate,
            Self::Children(_) => Placement::Run,
            Self::Remote(_) => Placement::Coordinator,
        }
    }

    pub(super) fn server(&self) -> Option<&Server> {
        match self {
            Self::Simulated(_) => None,
            Self::Children(server) | Self::Remote(server) => Some(server),
        }
    }
}

/// A server for remote agents, whose experiment may not be loaded yet.
pub(super) struct RemoteSetup {
    server: Server,
    experiment: PendingExperiment,
}

enum PendingExperiment {
    Loaded(Box<Experiment>),
    /// Each agent has a data file of its own, and must describe it first.
    AwaitingSurveys(Box<Draft>),
}

impl RemoteSetup {
    /// `former_run_id` is the id that a resumed run had.
    pub(super) fn listen(
        draft: Draft,
        listen: ListenSettings,
        former_run_id: Option<String>,
        settings: &Settings,
    ) -> Result<Self> {
        let agents = draft.graph().nodes();
        let mut needs = draft.needs();
        let requirements = draft.requirements();
        limits::check_remote_agents(agents)?;
        let experiment = if needs.data.as_ref().is_some_and(|request| request.is_private()) {
            PendingExperiment::AwaitingSurveys(Box::new(draft))
        } else {
            let experiment = draft.load()?;
            log_warnings(&experiment);
            check_memory(&experiment, false)?;
            needs = experiment.needs();
            PendingExperiment::Loaded(Box::new(experiment))
        };
        let run_id = listen.required_run_id.clone().or(former_run_id).unwrap_or_else(new_run_id);
        let coordinator = bind(listen, settings.timeouts, None)?;
        let address = coordinator.address();
        let admission = coordinator.open(agents, (needs, requirements), &run_id, &(settings.stop)()?);

        tracing::info!(%address, run = run_id, "listening for {agents} agents");
        Ok(Self {
            server: Server { admission, address, run_id, secret: String::new(), agents, missing_file: None },
            experiment,
        })
    }

    /// Writes the address to the folder, for a script that starts the agents, and waits for their surveys and
    /// curvatures if the experiment needs them. `verify` may refuse the experiment. Unless those are needed, it runs
    /// before any write.
    pub(super) fn complete<T>(
        self,
        folder: &Folder,
        verify: impl FnOnce(&mut Experiment) -> Result<T>,
    ) -> Result<(Experiment, Agents, T)> {
        let Self { mut server, experiment } = self;
        let write_address = |server: &mut Server| {
            folder.check_replaceable(files::ADDRESS)?;
            server.list_missing_agents_in(folder.path());
            folder.replace(files::ADDRESS, |file| writeln!(file, "{}", server.address))
        };
        let prepare = || -> Result<_> {
            let mut experiment = match experiment {
                PendingExperiment::Loaded(experiment) => *experiment,
                PendingExperiment::AwaitingSurveys(draft) => {
                    write_address(&mut server)?;
                    let experiment = draft.load_reported(server.admission.surveys()?)?;
                    log_warnings(&experiment);
                    check_memory(&experiment, false)?;
                    experiment
                }
            };
            if experiment.awaits_pooling() {
                let pooled = server.admission.pooled(&experiment)?;
                experiment.rescale_by(pooled)?;
            }
            if experiment.awaits_curvatures() {
                write_address(&mut server)?;
                let curvatures = server.admission.curvatures(&experiment)?;
                experiment.choose_step(&curvatures)?;
            }
            let verified = verify(&mut experiment)?;
            write_address(&mut server)?;
            Ok((experiment, verified))
        };
        match prepare() {
            Ok((experiment, verified)) => Ok((experiment, Agents::Remote(server), verified)),
            Err(error) => {
                server.admission.dismiss(match error {
                    Error::Interrupted => "it was interrupted".to_owned(),
                    _ => error.to_string(),
                });
                Err(error)
            }
        }
    }
}

pub(crate) fn new_run_id() -> String {
    format!("{:012x}", rand::random::<u64>() >> 16)
}

pub(crate) fn new_secret() -> String {
    format!("{:032x}", rand::random::<u128>())
}

fn check_memory(experiment: &Experiment, has_agents: bool) -> Result<()> {
    Footprint::of(&experiment.plan.rules, &experiment.plan.graph).check_network(has_agents).map_err(Error::Input)
}

fn bind(listen: ListenSettings, timeouts: Timeouts, secret: Option<String>) -> Result<Coordinator> {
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
