//! Where neighbours dial in. Only a caller that holds the token of an edge gets a stream.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, Mutex, PoisonError};

use dissent_proto::net::{ByteCount, Caller, Keepalive, Listener, Security, SetupError};
use dissent_proto::v1::Note;
use dissent_proto::v1::peer_server::{Peer, PeerServer, SERVICE_NAME};
use dissent_proto::{PEER_LIMIT, TOKEN_KEY};
use tokio::sync::oneshot;
use tokio_stream::StreamExt;
use tonic::codegen::BoxStream;
use tonic::service::Routes;
use tonic::{Request, Response, Status, Streaming};

use crate::Settings;
use crate::link::Link;

pub(crate) struct PeerListener {
    pub(crate) bound: SocketAddr,
    callers: Arc<Callers>,
}

struct Callers {
    by_token: Mutex<HashMap<Vec<u8>, AwaitedEdge>>,
}

struct AwaitedEdge {
    written: ByteCount,
    link: oneshot::Sender<Link>,
    keepalive: Keepalive,
}

impl PeerListener {
    pub(crate) fn open(address: &str, security: &Security) -> Result<Self, SetupError> {
        let listener = Listener::bind(address, security)?;
        let callers = Arc::new(Callers { by_token: Mutex::default() });
        let bound = listener.address;
        let service = PeerServer::from_arc(callers.clone());
        let routes = Routes::new(service.max_decoding_message_size(PEER_LIMIT));
        tokio::spawn(listener.serve(SERVICE_NAME, routes, Keepalive::DIALLED));
        Ok(Self { bound, callers })
    }

    /// Where to listen with no `--listen`. `local` is the address by which the coordinator was reached.
    pub(crate) fn usual_address(settings: &Settings, local: IpAddr) -> String {
        let Some((host, port)) = settings.advertise.as_deref().map(split) else {
            return SocketAddr::new(local, 0).to_string();
        };
        let ip = match (host.parse::<IpAddr>(), &settings.security) {
            (Ok(ip), _) if ip.is_loopback() || ip == local => ip,
            (_, Security::Loopback) => local,
            // A name or a forwarded address may lead to any interface.
            (ip, _) if ip.as_ref().unwrap_or(&local).is_ipv6() => Ipv6Addr::UNSPECIFIED.into(),
            _ => Ipv4Addr::UNSPECIFIED.into(),
        };
        SocketAddr::new(ip, port.unwrap_or(0)).to_string()
    }

    /// What neighbours are told to dial.
    pub(crate) fn advertised(&self, advertise: Option<&str>, local: IpAddr) -> String {
        let own = if self.bound.ip().is_unspecified() { local } else { self.bound.ip() }.to_string();
        let (host, port) = advertise.map_or((own.as_str(), None), split);
        let port = port.filter(|&port| port != 0).unwrap_or(self.bound.port());
        if host.contains(':') { format!("[{host}]:{port}") } else { format!("{host}:{port}") }
    }

    /// Forgets all earlier tokens. Each new one opens one stream, whose bytes go to the count beside it.
    pub(crate) fn expect(
        &self,
        tokens: impl Iterator<Item = (Vec<u8>, ByteCount)>,
        keepalive: Keepalive,
    ) -> Vec<oneshot::Receiver<Link>> {
        let mut by_token = self.callers.by_token.lock().unwrap_or_else(PoisonError::into_inner);
        by_token.clear();
        let expect = |(token, written)| {
            let (sender, receiver) = oneshot::channel();
            by_token.insert(token, AwaitedEdge { written, link: sender, keepalive });
            receiver
        };
        tokens.map(expect).collect()
    }
}

/// A host and its port, if it has one. A bare IPv6 address has none.
fn split(address: &str) -> (&str, Option<u16>) {
    let with_port = address.rsplit_once(':').filter(|_| address.parse::<Ipv6Addr>().is_err());
    let (host, port) =
        with_port.and_then(|(host, port)| Some((host, Some(port.parse().ok()?)))).unwrap_or((address, None));
    (host.trim_matches(['[', ']']), port)
}

#[tonic::async_trait]
impl Peer for Callers {
    type LinkStream = BoxStream<Note>;

    async fn link(&self, request: Request<Streaming<Note>>) -> Result<Response<Self::LinkStream>, Status> {
        let token = request.metadata().get_bin(TOKEN_KEY).and_then(|token| token.to_bytes().ok());
        let waiting = token.and_then(|token| self.by_token.lock().ok()?.remove(&token[..]));
        let stranger = || Status::permission_denied("this agent does not expect the caller as a neighbour");
        let AwaitedEdge { written, link, keepalive } = waiting.ok_or_else(stranger)?;
        let caller = Caller::of(&request)?;
        caller.admit(&written);
        caller.liveness().allow(keepalive);
        let (outbox, notes) = Link::outbox();
        link.send(Link::new(outbox, request.into_inner())).map_err(|_| stranger())?;
        Ok(Response::new(Box::pin(notes.map(Ok))))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn addresses_split_with_and_without_a_port() {
        for (address, host, port) in [
            ("node7", "node7", None),
            ("node7:80", "node7", Some(80)),
            ("10.0.0.1:80", "10.0.0.1", Some(80)),
            ("fd00::1", "fd00::1", None),
            ("[fd00::1]", "fd00::1", None),
            ("[fd00::1]:80", "fd00::1", Some(80)),
        ] {
            assert_eq!(super::split(address), (host, port));
        }
    }
}
