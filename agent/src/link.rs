//! The stream of one edge.

use dissent_proto::net::{self, ByteCount, Keepalive, Role, Security};
use dissent_proto::v1::peer_client::PeerClient;
use dissent_proto::v1::{Neighbour, Note};
use dissent_proto::{Malformed, PEER_LIMIT, TOKEN_KEY};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::metadata::MetadataValue;
use tonic::{Request, Streaming};

/// Fewer notes than this cross an edge at once, so two neighbours in the same phase never wait for each other to read.
const QUEUED_NOTES: usize = 8;

#[derive(Debug, thiserror::Error)]
pub(crate) enum LinkError {
    #[error("its connection closed")]
    Closed,
    #[error("no answer")]
    Silent,
    #[error("{0}")]
    Broken(String),
    #[error("it sent {0}")]
    Malformed(#[from] Malformed),
}

fn broken(cause: impl ToString) -> LinkError {
    LinkError::Broken(cause.to_string())
}

pub(crate) struct Link {
    outbox: mpsc::Sender<Note>,
    inbox: Streaming<Note>,
}

impl Link {
    pub(crate) fn outbox() -> (mpsc::Sender<Note>, ReceiverStream<Note>) {
        let (outbox, notes) = mpsc::channel(QUEUED_NOTES);
        (outbox, ReceiverStream::new(notes))
    }

    pub(crate) fn new(outbox: mpsc::Sender<Note>, inbox: Streaming<Note>) -> Self {
        Self { outbox, inbox }
    }

    pub(crate) async fn dial(
        to: &Neighbour,
        security: &Security,
        keepalive: Keepalive,
        written: &ByteCount,
    ) -> Result<Self, LinkError> {
        let connection = net::connect_within(keepalive.blind_spot(), &to.address, security, Role::Agent).await;
        let connection = connection.map_err(broken)?;
        let channel = connection.count_in(written).into_channel(Some(keepalive)).await.map_err(broken)?;
        let (outbox, notes) = Self::outbox();
        let mut request = Request::new(notes);
        request.metadata_mut().insert_bin(TOKEN_KEY, MetadataValue::from_bytes(&to.token));
        match PeerClient::new(channel).max_decoding_message_size(PEER_LIMIT).link(request).await {
            Ok(response) => Ok(Self::new(outbox, response.into_inner())),
            Err(status) => Err(broken(net::cause(&status))),
        }
    }

    pub(crate) async fn send(&self, note: Note) -> Result<(), LinkError> {
        self.outbox.send(note).await.map_err(|_| LinkError::Closed)
    }

    pub(crate) async fn receive(&mut self) -> Result<Note, LinkError> {
        self.inbox.message().await.map_err(|status| broken(net::cause(&status)))?.ok_or(LinkError::Closed)
    }
}
