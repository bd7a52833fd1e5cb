//! Mutual TLS. A certificate names a role, not a host, so one set serves wherever the run is placed.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, ExtendedKeyUsagePurpose, IsCa, KeyPair,
    KeyUsagePurpose,
};
use rustls::client::danger::ServerCertVerifier;
use rustls::client::{Resumption, WebPkiServerVerifier};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::WebPkiClientVerifier;
use rustls::version::TLS13;
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use super::SetupError;
use super::certificate::{Certificate, DAY};

const AUTHORITY_FILE: &str = "ca.pem";

/// What a certificate proves its holder to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Coordinator,
    Agent,
}

impl Role {
    fn name(self) -> &'static str {
        if self == Self::Coordinator { "coordinator" } else { "agent" }
    }

    fn dns_name(self) -> &'static str {
        if self == Self::Coordinator { "coordinator.dissent" } else { "agent.dissent" }
    }

    pub(super) fn server_name(self) -> ServerName<'static> {
        ServerName::try_from(self.dns_name()).expect("both names are valid")
    }
}

#[derive(Clone)]
pub enum Security {
    /// Plaintext, on loopback alone.
    Loopback,
    /// Plaintext anywhere, because the user said so.
    Insecure,
    Tls(Arc<Tls>),
}

/// Mutual TLS, with the settings for both ends of a connection.
pub struct Tls {
    pub(super) acceptor: TlsAcceptor,
    pub connector: TlsConnector,
    verifier: Arc<WebPkiServerVerifier>,
    role: Role,
    own: Option<Certificate>,
}

impl Tls {
    /// That of a caller, which only an agent can be.
    pub(super) fn certificate_of(&self, chain: &[CertificateDer]) -> Option<Certificate> {
        Certificate::of(chain, &self.verifier, &Role::Agent.server_name())
    }

    /// Warns now if its own certificate is near its end, and looks again each day.
    pub(super) async fn watch_own_certificate(self: Arc<Self>) {
        loop {
            if let Some(warning) = self.own.as_ref().and_then(Certificate::warning) {
                tracing::warn!("the certificate of this {} {warning}", self.role.name());
            }
            tokio::time::sleep(DAY).await;
        }
    }
}

impl Security {
    /// The one that this process shows.
    pub fn certificate(&self) -> Option<&Certificate> {
        if let Self::Tls(tls) = self { tls.own.as_ref() } else { None }
    }

    /// Reads a role's files from a folder that `dissent certs` wrote.
    pub fn tls(folder: &Path, role: Role) -> Result<Self, SetupError> {
        let invalid = |file: &str, cause: &dyn std::fmt::Display| {
            let path = folder.join(file);
            SetupError(format!("{}: cannot use it: {cause}; `dissent certs` makes a matching set", path.display()))
        };
        let certificates = |file: &str| {
            let found =
                CertificateDer::pem_file_iter(folder.join(file)).and_then(Iterator::collect::<Result<Vec<_>, _>>);
            Some(found.map_err(|error| invalid(file, &error))?)
                .filter(|found| !found.is_empty())
                .ok_or_else(|| invalid(file, &"it holds no certificate"))
        };
        let mut roots = RootCertStore::empty();
        for authority in certificates(AUTHORITY_FILE)? {
            roots.add(authority).map_err(|error| invalid(AUTHORITY_FILE, &error))?;
        }
        let chain_file = format!("{}.pem", role.name());
        let key_file = format!("{}.key", role.name());
        let roots = Arc::new(roots);
        let chain = certificates(&chain_file)?;
        let key = PrivateKeyDer::from_pem_file(folder.join(&key_file)).map_err(|error| invalid(&key_file, &error))?;

        let provider = crypto_provider();
        let servers = WebPkiServerVerifier::builder_with_provider(roots.clone(), provider.clone());
        let servers = servers.build().map_err(|error| invalid(AUTHORITY_FILE, &error))?;
        servers
            .verify_server_cert(&chain[0], &chain[1..], &role.server_name(), &[], UnixTime::now())
            .map_err(|error| invalid(&chain_file, &error))?;
        let own = Certificate::of(&chain, &servers, &role.server_name());
        let clients = WebPkiClientVerifier::builder_with_provider(roots, provider.clone());
        let clients = clients.build().map_err(|error| invalid(AUTHORITY_FILE, &error))?;
        let mut server = ServerConfig::builder_with_provider(provider.clone())
            .with_protocol_versions(&[&TLS13])
            .and_then(|config| {
                config.with_client_cert_verifier(clients).with_single_cert(chain.clone(), key.clone_key())
            })
            .map_err(|error| invalid(&key_file, &error))?;
        let mut client = ClientConfig::builder_with_provider(provider)
            .with_protocol_versions(&[&TLS13])
            .and_then(|config| config.with_webpki_verifier(servers.clone()).with_client_auth_cert(chain, key))
            .map_err(|error| invalid(&key_file, &error))?;
        (server.alpn_protocols, client.alpn_protocols) = (vec![b"h2".to_vec()], vec![b"h2".to_vec()]);
        (server.send_tls13_tickets, client.resumption) = (0, Resumption::disabled());
        let (acceptor, connector) = (Arc::new(server).into(), Arc::new(client).into());
        Ok(Self::Tls(Arc::new(Tls { acceptor, connector, verifier: servers, role, own })))
    }

    pub(crate) fn permits(&self, address: SocketAddr) -> Result<(), SetupError> {
        if matches!(self, Self::Loopback) && !address.ip().to_canonical().is_loopback() {
            return Err(SetupError(format!(
                "{address} is not a loopback address; pass --tls FOLDER (see `dissent certs`), \
                 or --insecure on a network that you trust"
            )));
        }
        Ok(())
    }
}

/// The one provider of the whole binary.
#[allow(deprecated, reason = "ring has no post-quantum key exchange, but it is small and builds wherever Rust links")]
pub fn crypto_provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// The names and contents of a new set of PEM files. The authority's key is not kept, so it signs nothing else.
pub fn issue_certificates(days: u32) -> Result<Vec<(String, String)>, rcgen::Error> {
    let named = |name: &str, hosts: Vec<String>| {
        let mut params = CertificateParams::new(hosts)?;
        params.distinguished_name.push(DnType::CommonName, format!("dissent {name}"));
        // A day's grace, for hosts whose clocks are behind.
        (params.not_before, params.not_after) =
            ((SystemTime::now() - DAY).into(), (SystemTime::now() + DAY * days).into());
        Ok::<_, rcgen::Error>(params)
    };
    let mut params = named("authority", Vec::new())?;
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    let authority = CertifiedIssuer::self_signed(params, KeyPair::generate()?)?;

    let mut files = vec![(AUTHORITY_FILE.to_owned(), authority.pem())];
    for role in [Role::Coordinator, Role::Agent] {
        let mut params = named(role.name(), vec![role.dns_name().to_owned()])?;
        let key = KeyPair::generate()?;
        params.use_authority_key_identifier_extension = true;
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
        params.extended_key_usages.extend((role == Role::Agent).then_some(ExtendedKeyUsagePurpose::ClientAuth));
        files.push((format!("{}.pem", role.name()), params.signed_by(&key, &authority)?.pem()));
        files.push((format!("{}.key", role.name()), key.serialize_pem()));
    }
    Ok(files)
}

/// Whether the file is one that [`issue_certificates`] made: a certificate, or a key that lies beside its own.
pub fn is_issued_here(path: &Path) -> bool {
    let certificate = path.with_extension("pem");
    let issuer = b"dissent authority";
    certificate.is_file()
        && CertificateDer::from_pem_file(certificate)
            .is_ok_and(|der| der.windows(issuer.len()).any(|name| name == issuer))
}
