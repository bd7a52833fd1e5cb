//! Dialling.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use hyper::body::Incoming;
use hyper::client::conn::http2::{Builder, SendRequest};
use hyper::http::uri::{Authority, Scheme};
use hyper::{Request, Response, Uri};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tonic::body::Body;

use super::lookup::resolve_in_background;
use super::meter::{Meter, Metered};
use super::watched::Watched;
use super::{
    ByteCount, CONNECTION_WINDOW, FLOW_WINDOW, HANDSHAKE, Io, Keepalive, Liveness, NEVER, Role, SILENT, Security,
};

/// What an HTTP/2 client opens with, and an empty SETTINGS frame.
const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";
const TLS_ALERT: u8 = 0x15;

#[derive(Clone, Debug, thiserror::Error)]
pub enum DialError {
    /// It may work later.
    #[error("{0}")]
    Unreachable(String),
    /// It will not work until a setting changes.
    #[error("{0}")]
    Refused(String),
}

impl From<io::Error> for DialError {
    fn from(error: io::Error) -> Self {
        match error.get_ref().and_then(|inner| inner.downcast_ref::<rustls::Error>()) {
            Some(cause) => {
                Self::Refused(format!("TLS failed: {cause}; give both ends --tls, from one `dissent certs`"))
            }
            None => Self::Unreachable(error.to_string()),
        }
    }
}

/// A socket that is connected, and past any TLS handshake.
pub struct Connection {
    /// The address by which this host reached the other.
    pub local: SocketAddr,
    pub remote: SocketAddr,
    scheme: Scheme,
    meter: Arc<Meter>,
    io: Box<dyn Io>,
}

/// Tries each address that `address` resolves to. Under TLS, the other end must prove that it has `role`.
pub async fn connect(address: &str, security: &Security, role: Role) -> Result<Connection, DialError> {
    connect_within(HANDSHAKE, address, security, role).await
}

/// As [`connect`], with a limit of its own on the time that each address gets.
pub async fn connect_within(
    limit: Duration,
    address: &str,
    security: &Security,
    role: Role,
) -> Result<Connection, DialError> {
    let mut failure = DialError::Unreachable("the name has no address".to_owned());
    for remote in resolve_in_background(address).await? {
        match timeout(limit, connect_to(remote, security, role)).await {
            Ok(Ok(connection)) => return Ok(connection),
            Ok(Err(_)) if matches!(failure, DialError::Refused(_)) => {}
            Ok(Err(error)) => failure = error,
            Err(_) => failure = DialError::Unreachable(format!("no answer in {} s", limit.as_secs())),
        }
    }
    Err(failure)
}

async fn connect_to(remote: SocketAddr, security: &Security, role: Role) -> Result<Connection, DialError> {
    security.permits(remote).map_err(|error| DialError::Refused(error.0))?;
    let socket = TcpStream::connect(remote).await?;
    let meter = Arc::<Meter>::default();
    let local = socket.local_addr()?;
    if local == remote {
        // Dialling a vacant local port can make TCP connect a socket to itself.
        return Err(io::Error::from(io::ErrorKind::ConnectionRefused).into());
    }
    let socket = Metered::new(socket, meter.clone())?;
    let (scheme, io): (_, Box<dyn Io>) = match security {
        Security::Tls(tls) => (Scheme::HTTPS, Box::new(tls.connector.connect(role.server_name(), socket).await?)),
        _ => (Scheme::HTTP, Box::new(socket)),
    };
    Ok(Connection { local, remote, scheme, meter, io })
}

/// Finds out whether a server would talk to us. TLS 1.3 refuses a client only after the handshake, where
/// HTTP/2 garbles the reason; here it comes through.
pub async fn greet(address: &str, security: &Security, role: Role) -> Result<(), DialError> {
    let mut io = connect(address, security, role).await?.io;
    let answer = async {
        // A refusal may already be waiting, and says more than a failed write does.
        let _ = io.write_all(PREFACE).await.and(io.flush().await);
        io.read_u8().await
    };
    match timeout(HANDSHAKE, answer).await {
        Ok(Ok(TLS_ALERT)) => Err(DialError::Refused("it requires TLS; pass --tls FOLDER".to_owned())),
        Ok(answer) => answer.map(drop).map_err(DialError::from),
        Err(_) => Err(DialError::Unreachable(SILENT.to_owned())),
    }
}

impl Connection {
    /// Adds the bytes that it has written, and will write, to a count.
    pub fn count_in(self, count: &ByteCount) -> Self {
        self.meter.enrol(count);
        self
    }

    /// The connection closes when the channel and its streams have been dropped.
    pub async fn into_channel(self, keepalive: Option<Keepalive>) -> Result<Channel, DialError> {
        let unreachable = |error: &dyn std::error::Error| DialError::Unreachable(error.to_string());
        let mut builder = Builder::new(TokioExecutor::new());
        builder
            .timer(TokioTimer::new())
            .initial_stream_window_size(FLOW_WINDOW)
            .initial_connection_window_size(CONNECTION_WINDOW);
        if let Some(Keepalive { idle, pings: true, .. }) = keepalive {
            builder.keep_alive_interval(idle).keep_alive_timeout(NEVER).keep_alive_while_idle(true);
        }
        let liveness = keepalive.map(Liveness::new);
        let io = match &liveness {
            Some(liveness) => Box::new(Watched::new(self.io, self.meter, liveness.clone())),
            None => self.io,
        };
        let (sender, connection) = builder.handshake(TokioIo::new(io)).await.map_err(|error| unreachable(&error))?;
        tokio::spawn(connection);
        let host = SocketAddr::new(self.remote.ip(), self.remote.port()).to_string();
        let authority = host.parse().map_err(|error| unreachable(&error))?;
        Ok(Channel { sender, scheme: self.scheme, authority, liveness })
    }
}

/// What a generated tonic client sends through.
#[derive(Clone)]
pub struct Channel {
    sender: SendRequest<Body>,
    scheme: Scheme,
    authority: Authority,
    liveness: Option<Liveness>,
}

impl Channel {
    /// The watch on its connection, if it was given a [`Keepalive`].
    pub fn liveness(&self) -> Option<Liveness> {
        self.liveness.clone()
    }
}

impl tower::Service<Request<Body>> for Channel {
    type Response = Response<Incoming>;
    type Error = hyper::Error;
    type Future = Pin<Box<dyn Future<Output = hyper::Result<Self::Response>> + Send>>;

    fn poll_ready(&mut self, context: &mut Context) -> Poll<hyper::Result<()>> {
        self.sender.poll_ready(context)
    }

    fn call(&mut self, mut request: Request<Body>) -> Self::Future {
        let mut parts = request.uri().clone().into_parts();
        (parts.scheme, parts.authority) = (Some(self.scheme.clone()), Some(self.authority.clone()));
        *request.uri_mut() = Uri::from_parts(parts).unwrap_or_default();
        Box::pin(self.sender.send_request(request))
    }
}
