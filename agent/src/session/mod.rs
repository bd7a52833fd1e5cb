//! An agent's life: it dials the coordinator until it gets through, and again whenever it loses it.

mod orders;

use std::time::Duration;

use dissent_input::data::Survey;
use dissent_model::data::Examples;
use dissent_proto::net::{self, DialError, Role};
use dissent_proto::v1::Join;
use tokio::time::{Instant, sleep, timeout};

use crate::door::Door;
use crate::story::Story;
use crate::uplink::{Parting, Uplink, Written};
use crate::{AgentError, Settings};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// The least time that one attempt to connect is given.
const ATTEMPT: Duration = Duration::from_secs(2);

pub(crate) struct Agent {
    settings: Settings,
    /// Gains the id and the run id once the coordinator has given them.
    join: Join,
    door: Option<Door>,
    share: Option<Share>,
    written: Written,
    story: Story,
    /// Whether the present connection has led to a seat.
    is_seated: bool,
}

/// The rows that were read, kept so that a return need not read them again.
struct Share {
    /// The id and the request that they were read for.
    key: (u32, String),
    survey: Survey,
    examples: std::sync::Arc<Examples>,
}

impl Agent {
    pub(crate) fn new(settings: Settings) -> Self {
        let join = Join {
            id: settings.id,
            any_id: settings.id.is_none(),
            run_id: settings.run_id.clone().unwrap_or_default(),
            instance: rand::random(),
            address: String::new(),
        };
        Self {
            settings,
            join,
            door: None,
            share: None,
            written: Written::default(),
            story: Story::default(),
            is_seated: false,
        }
    }

    pub(crate) async fn run(mut self) -> Result<(), AgentError> {
        if let Some(listen) = &self.settings.listen {
            self.door = Some(Door::open(listen, &self.settings.security, &self.written.to_peers)?);
        }
        let (coordinator, wait) = (self.settings.coordinator.clone(), self.settings.wait);
        let (mut deadline, mut pause) = (Instant::now() + wait, FIRST_PAUSE);
        loop {
            let cause = match self.attend(deadline).await {
                Ok(()) => return Ok(()),
                Err(Parting::Final(error)) => return Err(error),
                Err(Parting::Lost(cause)) => cause,
            };
            if std::mem::take(&mut self.is_seated) {
                tracing::warn!("lost the coordinator at {coordinator}: {cause}; dialling again");
                (deadline, pause) = (Instant::now() + wait, FIRST_PAUSE);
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

    async fn attend(&mut self, deadline: Instant) -> Result<(), Parting> {
        let Settings { coordinator, security, advertise, .. } = &self.settings;
        let parting = |error| match error {
            DialError::Unreachable(cause) => Parting::Lost(cause),
            DialError::Refused(cause) => {
                AgentError::Setup(format!("cannot join the coordinator at {coordinator}: {cause}")).into()
            }
        };
        let connecting =
            timeout((deadline - Instant::now()).max(ATTEMPT), net::connect(coordinator, security, Role::Coordinator));
        let connection = connecting.await.map_err(|_| Parting::Lost("no answer".to_owned()))?.map_err(parting)?;
        let local = connection.local.ip().to_canonical();
        let door = match self.door.take() {
            Some(door) => door,
            None => Door::open(&Door::usual_address(&self.settings, local), security, &self.written.to_peers)?,
        };
        self.join.address = self.door.insert(door).advertised(advertise.as_deref(), local);
        match Uplink::join(connection, &self.join, &self.written).await {
            Ok((uplink, orders)) => self.obey(uplink, orders).await,
            Err(Parting::Lost(cause)) => {
                net::greet(coordinator, security, Role::Coordinator).await.map_err(parting)?;
                Err(Parting::Lost(cause))
            }
            Err(parting) => Err(parting),
        }
    }
}
