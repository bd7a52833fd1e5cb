//! Where a run's agents are.

use std::net::SocketAddr;
use std::sync::Arc;

use dissent_coordinator::{Admission, Coordinator, Settings};
use dissent_input::{Draft, Experiment};
use dissent_model::Objective;
use dissent_proto::FunctionServer;
use dissent_proto::net::{Role, Security};
use dissent_record::{Folder, files};

use super::launcher::{FILES_FOR_A_CHILD, Launcher};
use super::{alarm_on_signals, new_run_id};
use crate::args::{self, FunctionArgs, PatienceArgs, SecurityArgs};
use crate::error::{Error, Result};

pub(crate) enum Venue {
    Simulator(Arc<dyn Objective>),
    /// Children of this process.
    Processes(Hall, Option<FunctionServer>),
    /// Wherever the user starts them.
    Remote(Hall),
}

/// A port that agents can dial.
pub(crate) struct Hall {
    pub(super) lobby: Admission,
    pub(super) address: SocketAddr,
    pub(super) run_id: String,
    /// The flags with which `resume` would await the same agents.
    pub(super) flags: Vec<String>,
}

/// How agents on other hosts are awaited.
pub(crate) struct Invitation<'a> {
    pub(crate) listen: &'a str,
    /// An id that every agent must name.
    pub(crate) required_id: Option<String>,
    /// The id that a resumed run had.
    pub(crate) former_id: Option<String>,
    pub(crate) security: &'a SecurityArgs,
    pub(crate) patience: &'a PatienceArgs,
}

/// A port that is bound, for an experiment that may still need what the agents say of their files.
pub(crate) struct Reception {
    hall: Hall,
    experiment: Result<Experiment, Box<Draft>>,
}

impl Venue {
    pub(crate) fn simulator(experiment: &Experiment, function: &FunctionArgs) -> Result<Self> {
        function.server_for(experiment)?;
        function
            .objective_for(experiment)
            .map(Self::Simulator)
            .ok_or_else(|| Error::Input("only the agents have this experiment's functions".to_owned()))
    }

    pub(crate) fn processes(experiment: &Experiment, function: &FunctionArgs, patience: &PatienceArgs) -> Result<Self> {
        Launcher::check_limits(&experiment.plan.graph, FILES_FOR_A_CHILD)?;
        let (server, run_id) = (function.server_for(experiment)?, new_run_id());
        let coordinator = listen("127.0.0.1:0", Security::Loopback, true, patience)?;
        let address = coordinator.address();
        let lobby = coordinator.open(experiment.plan.graph.nodes(), &experiment.needs(), &run_id, &alarm_on_signals()?);
        Ok(Self::Processes(Hall { lobby, address, run_id, flags: patience.flags() }, server))
    }
}

impl Invitation<'_> {
    pub(crate) fn open(self, draft: Draft) -> Result<Reception> {
        let (agents, needs, security) =
            (draft.graph().nodes(), draft.needs(), self.security.security(Role::Coordinator)?);
        Launcher::check_limits(draft.graph(), 1)?;
        let is_private = needs.data.as_ref().is_some_and(|request| request.is_private());
        let experiment = if is_private { Err(Box::new(draft)) } else { Ok(args::warned(draft.load()?)) };
        let coordinator = listen(self.listen, security, self.required_id.is_some(), self.patience)?;
        let address = coordinator.address();
        let mut flags = vec!["--listen".to_owned(), address.to_string()];
        flags.extend(self.security.flags());
        // An id may begin with a dash.
        flags.extend(self.required_id.as_ref().map(|id| format!("--run-id={id}")));
        flags.extend(self.patience.flags());
        let run_id = self.required_id.or(self.former_id).unwrap_or_else(new_run_id);
        let lobby = coordinator.open(agents, &needs, &run_id, &alarm_on_signals()?);
        tracing::info!(%address, run = run_id, "listening for {agents} agents");
        Ok(Reception { hall: Hall { lobby, address, run_id, flags }, experiment })
    }
}

impl Reception {
    /// Writes down the address, for a script that starts the agents. Where they have their own files, it waits for
    /// them all. `verify` may refuse the experiment, and does so before anything is written if it can.
    pub(crate) fn complete<T>(
        self,
        folder: &Folder,
        verify: impl FnOnce(&mut Experiment) -> Result<T>,
    ) -> Result<(Experiment, Venue, T)> {
        let Self { mut hall, experiment } = self;
        let address = hall.address;
        let announce = || {
            folder.check_replaceable(files::ADDRESS)?;
            folder.replace(files::ADDRESS, |file| writeln!(file, "{address}"))
        };
        let prepare = || -> Result<_> {
            let mut experiment = match experiment {
                Ok(experiment) => experiment,
                Err(draft) => {
                    announce()?;
                    args::warned(draft.load_reported(hall.lobby.surveys()?)?)
                }
            };
            let verified = verify(&mut experiment)?;
            announce()?;
            Ok((experiment, verified))
        };
        match prepare() {
            Ok((experiment, verified)) => Ok((experiment, Venue::Remote(hall), verified)),
            Err(error) => {
                hall.lobby.dismiss(match error {
                    Error::Interrupted => "it was interrupted".to_owned(),
                    _ => error.to_string(),
                });
                Err(error)
            }
        }
    }
}

fn listen(listen: &str, security: Security, require_run_id: bool, patience: &PatienceArgs) -> Result<Coordinator> {
    let PatienceArgs { timeout, wait } = *patience;
    Ok(Coordinator::listen(Settings { listen: listen.to_owned(), security, require_run_id, wait, timeout })?)
}
