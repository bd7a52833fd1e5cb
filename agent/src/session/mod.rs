//! An agent's life: it dials the coordinator until it gets through, and again whenever it loses it.

mod orders;

use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::Duration;

use dissent_experiment::data::Survey;
use dissent_numerics::data::Examples;
use dissent_numerics::graph::Site;
use dissent_proto::net::{self, DialError, Keepalive, Owner, Patience, Role};
use dissent_proto::v1::Join;
use tokio::time::{Instant, sleep, timeout};

use crate::held::Held;
use crate::peer_listener::PeerListener;
use crate::progress_log::ProgressLog;
use crate::uplink::{SessionError, Uplink};
use crate::written::Written;
use crate::{AgentError, Node, Outcome, Settings};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// The least time that one attempt to connect is given.
const ATTEMPT: Duration = Duration::from_secs(2);

pub(crate) struct Agent {
    settings: Settings,
    /// Gains the id and the run id once the coordinator has given them.
    join: Join,
    /// That of its node, once it has joined.
    name: String,
    /// Is told its id and the number of agents whenever it has joined.
    on_joining: Option<Sender<(u32, u32)>>,
    /// Empty until the coordinator has given it.
    patience: Option<Patience>,
    listener: Option<PeerListener>,
    share: Option<Share>,
    held: Held,
    written: Written,
    log: ProgressLog,
    /// Whether the present connection has been admitted.
    is_admitted: bool,
    /// Why it cannot take part with its private file. This may quote cells, so the coordinator is not told it.
    private_fault: Option<String>,
}

/// The rows that were read, kept so that a return need not read them again.
struct Share {
    /// The id and the request that they were read for.
    key: (u32, String),
    survey: Survey,
    examples: Arc<Examples>,
    held_out: Option<Arc<Examples>>,
}

impl Agent {
    pub(crate) fn new(settings: Settings, on_joining: Option<Sender<(u32, u32)>>) -> Self {
        let (id, name) = match &settings.node {
            Some(Node::Id(id)) => (Some(*id), String::new()),
            Some(Node::Name(name)) => (None, name.clone()),
            None => (None, String::new()),
        };
        let join = Join {
            id,
            name,
            any_id: settings.node.is_none(),
            replicas: settings.replicas.unwrap_or(0),
            run_id: settings.run_id.clone().unwrap_or_default(),
            instance: rand::random(),
            address: String::new(),
            keeps_model: settings.keeps_model,
            secret: settings.secret.clone(),
        };
        Self {
            settings,
            join,
            name: String::new(),
            on_joining,
            patience: None,
            listener: None,
            share: None,
            held: Held::default(),
            written: Written::default(),
            log: ProgressLog::default(),
            is_admitted: false,
            private_fault: None,
        }
    }

    fn site(&self) -> Site<'_> {
        Site { id: self.join.id() as usize, name: &self.name }
    }

    pub(crate) async fn run(mut self) -> Result<Outcome, AgentError> {
        if let Some(listen) = &self.settings.listen {
            self.listener = Some(PeerListener::open(listen, &self.settings.security)?);
        }
        let coordinator = self.settings.coordinator.clone();
        let wait = self.settings.wait;
        let mut deadline = Instant::now() + wait;
        let mut pause = FIRST_PAUSE;
        loop {
            let cause = match self.attend(deadline).await {
                Ok(outcome) => return Ok(outcome),
                Err(SessionError::Fatal(error)) => return Err(self.private_fault.map_or(error, AgentError::Setup)),
                Err(SessionError::Transient(cause)) => cause,
            };
            if std::mem::take(&mut self.is_admitted) {
                tracing::warn!("lost the coordinator at {coordinator}: {cause}; dialling again");
                deadline = Instant::now() + wait;
                pause = FIRST_PAUSE;
            } else if Instant::now() >= deadline {
                let waited = format!("gave up after {} s (--wait)", wait.as_secs_f64());
                return Err(AgentError::Failed(format!(
                    "cannot reach the coordinator at {coordinator}: {cause}; {waited}"
                )));
            } else if pause == FIRST_PAUSE {
                tracing::info!("waiting for the coordinator at {coordinator}: {cause}");
            }
            // The jitter keeps many agents from dialling in step.
            sleep(pause.mul_f64(rand::random_range(0.5..1.0))).await;
            pause = (pause * 2).min(LONGEST_PAUSE);
        }
    }

    async fn attend(&mut self, deadline: Instant) -> Result<Outcome, SessionError> {
        let Settings { coordinator, security, advertise, .. } = &self.settings;
        let failure = |error| match error {
            DialError::Unreachable(cause) => SessionError::Transient(cause),
            DialError::Refused(cause) => {
                AgentError::Setup(format!("cannot join the coordinator at {coordinator}: {cause}")).into()
            }
        };
        let keepalive = self.patience.map_or(Keepalive::JOINING, Patience::with_coordinator);
        let connecting = net::connect_within(keepalive.blind_spot(), coordinator, security, Role::Coordinator);
        let connecting = timeout((deadline - Instant::now()).max(ATTEMPT), connecting);
        let connection =
            connecting.await.map_err(|_| SessionError::Transient("no answer".to_owned()))?.map_err(failure)?;
        let ends = [connection.local, connection.remote];
        let local = connection.local.ip().to_canonical();
        let listener = match self.listener.take() {
            Some(listener) => listener,
            None => PeerListener::open(&PeerListener::usual_address(&self.settings, local), security)
                .map_err(AgentError::from)?,
        };
        self.join.address = self.listener.insert(listener).advertised(advertise.as_deref(), local);
        match Uplink::join(connection, &self.join, keepalive, &self.written).await {
            // Only now has the other end been accepted, and got its owner.
            Ok((uplink, orders)) => match self.join.secret.is_empty().then(|| security.owner(ends)) {
                None | Some(Owner::Trusted) => self.follow_orders(uplink, orders).await,
                Some(Owner::Stranger) => Err(failure(DialError::Refused(net::STRANGER.to_owned()))),
                Some(Owner::Gone) => Err(SessionError::Transient("its connection closed".to_owned())),
            },
            Err(SessionError::Transient(cause)) => {
                net::greet(coordinator, security, Role::Coordinator).await.map_err(failure)?;
                Err(SessionError::Transient(cause))
            }
            Err(failure) => Err(failure),
        }
    }
}
