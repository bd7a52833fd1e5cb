//! The stream to the coordinator.

use dissent_proto::net::{self, ByteCount, Connection, Keepalive};
use dissent_proto::v1::coordinator_client::CoordinatorClient;
use dissent_proto::v1::{Join, Order, Update, update};
use dissent_proto::{COORDINATOR_LIMIT, JOIN_KEY, PROTOCOL, PROTOCOL_KEY};
use prost::Message;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::metadata::MetadataValue;
use tonic::{Code, Request, Status, Streaming};

use crate::AgentError;

const QUEUED_UPDATES: usize = 4;

/// Why the agent and the coordinator parted.
pub(crate) enum Parting {
    /// Dialling again may help.
    Lost(String),
    Final(AgentError),
}

impl From<Status> for Parting {
    fn from(status: Status) -> Self {
        match status.code() {
            Code::FailedPrecondition => {
                Self::Final(AgentError::Setup(format!("the coordinator refused this agent: {}", status.message())))
            }
            Code::Unimplemented => Self::Final(AgentError::Setup(
                "what answers there is no coordinator of this protocol version; check --coordinator".to_owned(),
            )),
            _ => Self::Lost(net::cause(&status)),
        }
    }
}

impl<T: Into<AgentError>> From<T> for Parting {
    fn from(error: T) -> Self {
        Self::Final(error.into())
    }
}

#[derive(Clone, Default)]
pub(crate) struct Written {
    pub(crate) to_peers: ByteCount,
    pub(crate) to_coordinator: ByteCount,
}

#[derive(Clone)]
pub(crate) struct Uplink {
    updates: mpsc::Sender<Update>,
    written: Written,
    /// That of the order being answered.
    pub(crate) epoch: u64,
}

pub(crate) struct Orders(Streaming<Order>);

impl Uplink {
    pub(crate) async fn join(
        connection: Connection,
        join: &Join,
        written: &Written,
    ) -> Result<(Self, Orders), Parting> {
        let channel = connection.count_in(&written.to_coordinator).into_channel(Some(Keepalive::COORDINATOR)).await;
        let client = CoordinatorClient::new(channel.map_err(|error| Parting::Lost(error.to_string()))?);
        let (updates, queued) = mpsc::channel(QUEUED_UPDATES);
        let mut request = Request::new(ReceiverStream::new(queued));
        request.metadata_mut().insert(PROTOCOL_KEY, MetadataValue::from_static(PROTOCOL));
        request.metadata_mut().insert_bin(JOIN_KEY, MetadataValue::from_bytes(&join.encode_to_vec()));
        let orders = client.max_decoding_message_size(COORDINATOR_LIMIT).attend(request).await?.into_inner();
        Ok((Self { updates, written: written.clone(), epoch: 0 }, Orders(orders)))
    }

    /// A broken stream shows itself to whoever reads the orders.
    pub(crate) async fn send(&self, body: update::Body) {
        let (peer_bytes, coordinator_bytes) = match body {
            update::Body::Probe(_) => (0, 0),
            _ => (self.written.to_peers.take(), self.written.to_coordinator.take()),
        };
        let _ = self.updates.send(Update { epoch: self.epoch, peer_bytes, coordinator_bytes, body: Some(body) }).await;
    }
}

impl Orders {
    /// Safe to cancel.
    pub(crate) async fn next(&mut self) -> Result<Order, Parting> {
        self.0.message().await?.ok_or_else(|| Parting::Lost("its connection closed".to_owned()))
    }
}
