//! The stream to the coordinator.

use dissent_proto::net::{self, Connection, Keepalive, Liveness};
use dissent_proto::v1::coordinator_client::CoordinatorClient;
use dissent_proto::v1::{Join, Order, Update, update};
use dissent_proto::{AttemptError, COORDINATOR_LIMIT, JOIN_KEY, NOT_NEEDED, PROTOCOL, PROTOCOL_KEY};
use prost::Message;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::metadata::MetadataValue;
use tonic::{Code, Request, Status, Streaming};

use crate::AgentError;
use crate::written::Written;

const QUEUED_UPDATES: usize = 4;

/// Why the connection to the coordinator ended. After a transient error the agent dials again.
pub(crate) type SessionError = AttemptError<AgentError>;

fn error_of(status: Status) -> SessionError {
    let refusal = match status.code() {
        Code::FailedPrecondition => format!("the coordinator refused this agent: {}", status.message()),
        Code::ResourceExhausted if status.message() == NOT_NEEDED => return AgentError::NotNeeded.into(),
        Code::Unimplemented => {
            "what answers there is no coordinator of this protocol version; check --coordinator".to_owned()
        }
        _ => return SessionError::Transient(net::cause(&status)),
    };
    AgentError::Setup(refusal).into()
}

#[derive(Clone)]
pub(crate) struct Uplink {
    updates: mpsc::Sender<Update>,
    written: Written,
    liveness: Option<Liveness>,
    /// That of the order being answered.
    pub(crate) epoch: u64,
}

pub(crate) struct Orders(Streaming<Order>);

impl Uplink {
    pub(crate) async fn join(
        connection: Connection,
        join: &Join,
        keepalive: Keepalive,
        written: &Written,
    ) -> Result<(Self, Orders), SessionError> {
        let channel = connection.count_in(&written.to_coordinator).into_channel(Some(keepalive)).await;
        let channel = channel.map_err(|error| SessionError::Transient(error.to_string()))?;
        let liveness = channel.liveness();
        let client = CoordinatorClient::new(channel);
        let (updates, queued) = mpsc::channel(QUEUED_UPDATES);
        let mut request = Request::new(ReceiverStream::new(queued));
        request.metadata_mut().insert(PROTOCOL_KEY, MetadataValue::from_static(PROTOCOL));

        request.metadata_mut().insert_bin(JOIN_KEY, MetadataValue::from_bytes(&join.encode_to_vec()));
        let orders =
            client.max_decoding_message_size(COORDINATOR_LIMIT).attend(request).await.map_err(error_of)?.into_inner();
        Ok((Self { updates, written: written.clone(), liveness, epoch: 0 }, Orders(orders)))
    }

    /// Changes how long the coordinator may be silent.
    pub(crate) fn allow(&self, keepalive: Keepalive) {
        if let Some(liveness) = &self.liveness {
            liveness.allow(keepalive);
        }
    }

    /// A broken stream shows itself to whoever reads the orders.
    pub(crate) async fn send(&self, body: update::Body) {
        let (peer_bytes, coordinator_bytes) = match body {
            update::Body::Probe(_) => Default::default(),
            _ => (self.written.take_to_peers(), self.written.to_coordinator.take()),
        };
        let _ = self.updates.send(Update { epoch: self.epoch, peer_bytes, coordinator_bytes, body: Some(body) }).await;
    }
}

impl Orders {
    /// Safe to cancel.
    pub(crate) async fn next(&mut self) -> Result<Order, SessionError> {
        self.0
            .message()
            .await
            .map_err(error_of)?
            .ok_or_else(|| SessionError::Transient("its connection closed".to_owned()))
    }
}
