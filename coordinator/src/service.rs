//! Turns each agent's stream into events for the membership.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};

use dissent_proto::net::{self, ByteCount, Caller, Keepalive, Listener, Owner, Security};
use dissent_proto::v1::coordinator_server::{Coordinator, CoordinatorServer, SERVICE_NAME};
use dissent_proto::v1::{Join, Order, Update};
use dissent_proto::{COORDINATOR_LIMIT, JOIN_KEY, NOT_NEEDED, PROTOCOL, PROTOCOL_KEY};
use prost::Message;
use subtle::ConstantTimeEq;
use tokio::runtime::Runtime;
use tokio::sync::mpsc;
use tokio::task::spawn_blocking;
use tokio_stream::wrappers::ReceiverStream;
use tonic::service::Routes;
use tonic::{Request, Response, Status, Streaming};

const QUEUED_EVENTS: usize = 256;
/// An agent answers each order before it gets the next, so only one that has stopped reading fills this.
const QUEUED_ORDERS: usize = 16;
/// In bytes. No graph's file has a longer one.
const LONGEST_NAME: usize = 6000;

pub(crate) type Outbox = mpsc::Sender<Result<Order, Status>>;

#[allow(clippy::large_enum_variant, reason = "nearly every event is the large one")]
pub(crate) enum Event {
    Applied(Box<Applicant>),
    /// Of the member that has this stream.
    From(u64, News),
}

#[allow(clippy::large_enum_variant, reason = "nearly all news is the large kind")]
pub(crate) enum News {
    Said(Update),
    Silent(bool),
    Left(String),
}

/// A caller that has asked to join.
pub(crate) struct Applicant {
    pub(crate) join: Join,
    pub(crate) stream: u64,
    pub(crate) outbox: Outbox,
    pub(crate) caller: Caller,
    updates: Streaming<Update>,
    events: mpsc::Sender<Event>,
}

impl Applicant {
    pub(crate) fn refuse(self, reason: &str) {
        let _ = self.outbox.try_send(Err(refusal(self.caller.remote, reason)));
    }

    /// For a replica, for which that is no fault.
    pub(crate) fn send_home(self) {
        let _ = self.outbox.try_send(Err(Status::resource_exhausted(NOT_NEEDED)));
    }

    /// Begins to read its stream, until it ends or the returned task is aborted.
    pub(crate) fn admit(self, written: &ByteCount) -> tokio::task::AbortHandle {
        let Self { stream, caller, mut updates, events, .. } = self;
        caller.admit(written);
        let mut silence = caller.liveness().subscribe();
        let read = async move {
            let cause = loop {
                let message = tokio::select! {
                    biased;
                    Ok(()) = silence.changed() => {
                        let is_silent = *silence.borrow_and_update();
                        events.send(Event::From(stream, News::Silent(is_silent))).await.ok()?;
                        continue;
                    }
                    message = updates.message() => message,
                };
                match message {
                    Ok(Some(update)) => events.send(Event::From(stream, News::Said(update))).await.ok()?,
                    Ok(None) => break "its connection closed".to_owned(),
                    Err(status) => break net::cause(&status),
                }
            };
            events.send(Event::From(stream, News::Left(cause))).await.ok()
        };
        tokio::spawn(read).abort_handle()
    }
}

fn refusal(remote: SocketAddr, reason: &str) -> Status {
    tracing::warn!("refused an agent at {}: {reason}", remote.ip());
    Status::failed_precondition(reason)
}

/// What keeps others out of a run.
pub(crate) enum Guard {
    Secret(String),
    Security(Security),
}

impl Guard {
    async fn check(&self, caller: &Caller, join: &Join) -> Result<(), Status> {
        match self {
            Self::Secret(secret) if secret.as_bytes().ct_eq(join.secret.as_bytes()).into() => Ok(()),
            Self::Secret(_) => {
                Err(refusal(caller.remote, "this run starts its own agents; to bring yours, use `dissent coordinator`"))
            }
            Self::Security(security) => {
                let (security, ends) = (security.clone(), [caller.local, caller.remote]);
                match spawn_blocking(move || security.owner(ends)).await.unwrap_or(Owner::Gone) {
                    Owner::Trusted => Ok(()),
                    Owner::Stranger => Err(refusal(caller.remote, net::STRANGER)),
                    Owner::Gone => Err(Status::unavailable("the caller has closed its connection")),
                }
            }
        }
    }
}

pub(crate) fn spawn(
    runtime: &Runtime,
    listener: Listener,
    keepalive: Keepalive,
    guard: Guard,
) -> mpsc::Receiver<Event> {
    let (events, receiver) = mpsc::channel(QUEUED_EVENTS);
    let service = CoordinatorServer::new(Service { guard, events, streams: AtomicU64::new(0) });
    let routes = Routes::new(service.max_decoding_message_size(COORDINATOR_LIMIT));
    runtime.spawn(listener.serve(SERVICE_NAME, routes, keepalive));
    receiver
}

struct Service {
    guard: Guard,
    events: mpsc::Sender<Event>,
    streams: AtomicU64,
}

#[tonic::async_trait]
impl Coordinator for Service {
    type AttendStream = ReceiverStream<Result<Order, Status>>;

    async fn attend(&self, request: Request<Streaming<Update>>) -> Result<Response<Self::AttendStream>, Status> {
        let caller = Caller::of(&request)?;
        let protocol = request.metadata().get(PROTOCOL_KEY).and_then(|value| value.to_str().ok()).unwrap_or("none");
        if protocol != PROTOCOL {
            let versions = format!("its protocol version is {protocol:.20}, and the coordinator's is {PROTOCOL}");
            return Err(refusal(caller.remote, &format!("{versions}; install the same dissent on every host")));
        }
        let join = request.metadata().get_bin(JOIN_KEY).and_then(|value| Join::decode(value.to_bytes().ok()?).ok());
        let printable = |text: &str| text.len() <= 300 && text.bytes().all(|byte| byte.is_ascii_graphic());
        let join = join
            .filter(|join| printable(&join.address) && printable(&join.run_id))
            .filter(|join| join.name.len() <= LONGEST_NAME && !join.name.contains(char::is_control))
            .ok_or_else(|| refusal(caller.remote, "its request to join is malformed"))?;
        self.guard.check(&caller, &join).await?;

        let (outbox, orders) = mpsc::channel(QUEUED_ORDERS);
        let stream = self.streams.fetch_add(1, Ordering::Relaxed);
        let events = self.events.clone();

        let applicant = Applicant { join, stream, outbox, caller, updates: request.into_inner(), events };
        self.events
            .send(Event::Applied(Box::new(applicant)))
            .await
            .map_err(|_| Status::unavailable("the run is over"))?;
        Ok(Response::new(ReceiverStream::new(orders)))
    }
}
