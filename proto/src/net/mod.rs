//! Sockets under gRPC.
//!
//! tonic runs here on hyper's connections directly, not on its own transport. That lets the bytes be counted
//! beneath TLS, where they meet the socket, and lets a broken link stay broken until the coordinator mends it.

mod client;
mod meter;
mod server;
mod tls;

use std::error::Error;
use std::time::Duration;

pub use client::{Channel, Connection, DialError, connect, greet};
pub use meter::ByteCount;
pub use server::{Caller, Listener};
pub use tls::{Role, Security, crypto_provider, is_issued_here, issue_certificates};
use tokio::io::{AsyncRead, AsyncWrite};

/// How much may be in flight, and so the most that an unread stream can make anyone hold.
const FLOW_WINDOW: u32 = 1 << 20;

/// How long a connection and its TLS handshake may take.
const HANDSHAKE: Duration = Duration::from_secs(10);

trait Io: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Io for T {}

/// A setting that cannot work, with its remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct SetupError(pub String);

/// After `idle` of silence a ping goes out, and with no answer within `patience` the connection is closed.
#[derive(Clone, Copy, Debug)]
pub struct Keepalive {
    idle: Duration,
    patience: Duration,
}

impl Keepalive {
    /// Between an agent and the coordinator.
    pub const COORDINATOR: Self = Self { idle: Duration::from_secs(1), patience: Duration::from_secs(4) };

    /// The end of an edge that was dialled. It only has to free the socket in the end: the dialler keeps watch.
    pub const DIALLED: Self = Self { idle: Duration::from_secs(300), patience: Duration::from_secs(60) };

    /// The dialling end of an edge. An agent with many edges pings each less often.
    pub fn dialler(degree: usize) -> Self {
        let idle = Duration::from_secs(2).max(Duration::from_millis(250) * degree.min(1000) as u32);
        Self { idle, patience: idle + Duration::from_secs(4) }
    }

    /// The longest that a dead connection can go unnoticed.
    pub fn blind_spot(self) -> Duration {
        self.idle + self.patience
    }
}

/// Why a stream broke, in the words of the error that lies deepest.
pub fn cause(status: &tonic::Status) -> String {
    let deepest = std::iter::successors(status.source(), |&error| error.source()).last();
    match deepest.map_or_else(|| status.message().to_owned(), ToString::to_string) {
        // The second is how a server's missed keep-alive reads.
        cause if cause.contains("timed out") || cause.contains("not a result of an error") => {
            "it stopped answering".to_owned()
        }
        cause if cause.contains("broken pipe") || cause.contains("close_notify") => "the connection broke".to_owned(),
        cause => cause,
    }
}
