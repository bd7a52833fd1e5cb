//! Listening.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http2::Builder;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use rustls::pki_types::CertificateDer;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::time::{sleep, timeout};
use tonic::service::Routes;
use tonic::{Request, Status};
use tonic_health::ServingStatus;
use tower::ServiceExt;

use super::meter::{Meter, Metered};
use super::watched::Watched;
use super::{
    ByteCount, CONNECTION_WINDOW, Certificate, FLOW_WINDOW, Io, Keepalive, Liveness, NEVER, Security, SetupError,
    resolve,
};

/// How long a TLS handshake may take, and how long a connection may then last without becoming part of the run.
const VISIT: Duration = Duration::from_secs(60);
const MOST_STREAMS: u32 = 16;
const BACKLOG: u32 = 4096;

#[derive(Clone, Debug)]
pub struct Caller {
    pub remote: SocketAddr,
    pub local: SocketAddr,
    /// What it has shown, under TLS.
    chain: Vec<CertificateDer<'static>>,
    meter: Arc<Meter>,
    liveness: Liveness,
}

impl Caller {
    pub fn of<T>(request: &Request<T>) -> Result<Self, Status> {
        request.extensions().get().cloned().ok_or_else(|| Status::internal("the caller is unknown"))
    }

    /// Makes the connection part of the run: it may stay, and its bytes are counted.
    pub fn admit(&self, count: &ByteCount) {
        self.meter.enrol(count);
    }

    pub fn certificate(&self, security: &Security) -> Option<Certificate> {
        if let Security::Tls(tls) = security { tls.certificate_of(&self.chain) } else { None }
    }

    pub fn liveness(&self) -> &Liveness {
        &self.liveness
    }
}

/// A bound port that serves gRPC.
pub struct Listener {
    pub address: SocketAddr,
    socket: TcpListener,
    security: Security,
}

impl Listener {
    /// Must be called within a tokio runtime.
    pub fn bind(address: &str, security: &Security) -> Result<Self, SetupError> {
        let (socket, address) = bind(address, |resolved| security.permits(resolved))?;
        Ok(Self { address, socket, security: security.clone() })
    }

    /// Serves `routes`, which hold the service called `name`, with standard health and reflection beside it.
    pub async fn serve(self, name: &str, routes: Routes, keepalive: Keepalive) {
        let (reporter, health) = tonic_health::server::health_reporter();
        reporter.set_service_status(name, ServingStatus::Serving).await;
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(crate::DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
                .with_service_name(name)
                .with_service_name("grpc.health.v1.Health")
        };
        let routes = routes
            .add_service(health)
            .add_service(reflection().build_v1().expect("the descriptors are built in"))
            .add_service(reflection().build_v1alpha().expect("the descriptors are built in"))
            .prepare();
        if let Security::Tls(tls) = &self.security {
            tokio::spawn(tls.clone().watch_own_certificate());
        }
        loop {
            match self.socket.accept().await {
                Ok((socket, remote)) => {
                    let security = self.security.clone();
                    let routes = routes.clone();
                    tokio::spawn(async move {
                        if let Err(error) = converse(socket, remote, security, routes, keepalive).await {
                            tracing::debug!(%remote, %error, "a connection ended");
                        }
                    });
                }
                Err(error) => {
                    tracing::warn!("cannot accept a connection: {error}");
                    sleep(Duration::from_secs(1)).await;
                }
            }
        }
    }
}

/// Listens on `host:port`, if `permit` allows the address that it stands for. Must be called within a tokio runtime.
pub fn bind(
    address: &str,
    permit: impl FnOnce(SocketAddr) -> Result<(), SetupError>,
) -> Result<(TcpListener, SocketAddr), SetupError> {
    let failed = |error: io::Error| {
        let remedy = match error.kind() {
            io::ErrorKind::AddrInUse => "stop what holds that port, or choose another (0 takes a free one)",
            _ => "give an address of this host and a port, such as 127.0.0.1:7600 or [::]:7600",
        };
        SetupError(format!("cannot listen on {address}: {error}; {remedy}"))
    };
    let resolved = resolve(address).map_err(failed)?.into_iter().min_by_key(SocketAddr::is_ipv6);
    let resolved = resolved.ok_or_else(|| failed(io::ErrorKind::AddrNotAvailable.into()))?;
    permit(resolved)?;
    let listen = || {
        let socket = if resolved.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(resolved)?;
        let socket = socket.listen(BACKLOG)?;
        let bound = socket.local_addr()?;
        Ok((socket, bound))
    };
    listen().map_err(failed)
}

async fn converse(
    socket: TcpStream,
    remote: SocketAddr,
    security: Security,
    routes: Routes,
    keepalive: Keepalive,
) -> io::Result<()> {
    let meter = Arc::<Meter>::default();
    let local = socket.local_addr()?;
    let socket = Metered::new(socket, meter.clone())?;
    let (chain, io): (_, Box<dyn Io>) = match security {
        Security::Tls(tls) => {
            let stream = timeout(VISIT, tls.acceptor.accept(socket)).await?.inspect_err(|error| {
                if error.kind() == io::ErrorKind::InvalidData {
                    tracing::warn!("refused {remote}, whose TLS failed: {error}");
                }
            })?;
            (stream.get_ref().1.peer_certificates().unwrap_or_default().to_vec(), Box::new(stream))
        }
        _ => (Vec::new(), Box::new(socket)),
    };
    let liveness = Liveness::new(keepalive);
    let io = Watched::new(io, meter.clone(), liveness.clone());
    let caller = Caller { remote, local, chain, meter: meter.clone(), liveness };
    let service = hyper::service::service_fn(move |mut request| {
        request.extensions_mut().insert(caller.clone());
        routes.clone().oneshot(request)
    });
    let connection = Builder::new(TokioExecutor::new())
        .timer(TokioTimer::new())
        .auto_date_header(false)
        .max_concurrent_streams(MOST_STREAMS)
        .initial_stream_window_size(FLOW_WINDOW)
        .initial_connection_window_size(CONNECTION_WINDOW)
        .keep_alive_interval(keepalive.pings.then_some(keepalive.idle))
        .keep_alive_timeout(NEVER)
        .serve_connection(TokioIo::new(io), service);
    tokio::pin!(connection);
    match timeout(VISIT, &mut connection).await {
        Ok(ended) => ended.map_err(io::Error::other),
        Err(_) if meter.is_enrolled() => connection.await.map_err(io::Error::other),
        Err(elapsed) => Err(elapsed.into()),
    }
}
