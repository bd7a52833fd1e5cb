//! Sockets under gRPC.
//!
//! tonic runs here on hyper's connections directly, not on its own transport. That lets the bytes be counted
//! beneath TLS, where they meet the socket, and lets a broken link stay broken until the coordinator mends it.

mod certificate;
mod client;
mod keepalive;
mod lookup;
mod meter;
mod owner;
mod server;
mod silence;
mod tls;
mod watched;

use std::error::Error;
use std::io;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite};

pub use certificate::Certificate;
pub use client::{Channel, Connection, DialError, connect, connect_within, greet};
pub use keepalive::{Keepalive, Patience};
pub use lookup::resolve;
pub use meter::ByteCount;
pub use owner::{Owner, STRANGER};
pub use server::{Caller, Listener, bind};
pub use tls::{Role, Security, Tls, crypto_provider, is_issued_here, issue_certificates};
pub use watched::Liveness;

/// How much may be in flight, and so the most that an unread stream can make anyone hold.
const FLOW_WINDOW: u32 = 1 << 20;

/// h2 charges each unread frame up to 256 bytes, and closes the connection once that comes to half of this window. A
/// message has at least 5 bytes, so with this much the stream's own window fills first, and the sender only waits.
const CONNECTION_WINDOW: u32 = 128 * FLOW_WINDOW;

/// How long a connection and its TLS handshake may take, where the caller sets no limit of its own.
const HANDSHAKE: Duration = Duration::from_secs(10);

/// What hyper is given as the deadline of a ping, since it must have one.
const NEVER: Duration = Patience::GREATEST;

trait Io: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Io for T {}

/// A setting that cannot work, with its remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct SetupError(pub String);

/// What is said of a process whose connection is silent.
pub const SILENT: &str = "it stopped answering";

/// Why a stream broke, in the words of the error that lies deepest.
pub fn cause(status: &tonic::Status) -> String {
    let deepest = std::iter::successors(status.source(), |&error| error.source()).last();
    let of_socket =
        deepest.and_then(|error| error.downcast_ref().or_else(|| error.downcast_ref::<h2::Error>()?.get_io()));
    match of_socket.map(io::Error::kind) {
        Some(io::ErrorKind::TimedOut) => SILENT.to_owned(),
        Some(io::ErrorKind::BrokenPipe | io::ErrorKind::UnexpectedEof) => "the connection broke".to_owned(),
        _ => deepest.map_or_else(|| status.message().to_owned(), ToString::to_string),
    }
}
