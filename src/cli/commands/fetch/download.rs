//! One file over HTTP or HTTPS.

use std::io::Read;
use std::sync::mpsc;
use std::time::Duration;

use dissent_proto::net;
use ureq::config::Config;
use ureq::http::Uri;
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{DefaultConnector, NextTimeout};

use crate::cli::console;
use crate::error::{Error, Result};

const TIMEOUT: Duration = Duration::from_secs(30);
const CERTIFICATE_VARIABLES: [&str; 2] = ["SSL_CERT_FILE", "SSL_CERT_DIR"];

#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error("{0}")]
    Request(ureq::Error),
    #[error("{0}; if you trust its authority, name that certificate in SSL_CERT_FILE")]
    UnknownIssuer(ureq::Error),
    #[error("it is longer than the {0} bytes expected")]
    TooLong(usize),
    #[error("the download was cut off after {read} of {size} bytes")]
    CutOff { read: usize, size: usize },
    #[error("its SHA-256 is {found}, not {sum}")]
    Checksum { found: String, sum: &'static str },
}

impl From<ureq::Error> for Failure {
    fn from(error: ureq::Error) -> Self {
        let tls = match &error {
            ureq::Error::Rustls(tls) => Some(tls),
            ureq::Error::Io(io) => io.get_ref().and_then(|cause| cause.downcast_ref()),
            _ => None,
        };
        let is_unknown = tls == Some(&rustls::CertificateError::UnknownIssuer.into());
        if is_unknown { Self::UnknownIssuer(error) } else { Self::Request(error) }
    }
}

pub(super) struct Downloader(ureq::Agent);

impl Downloader {
    pub(super) fn new(mirror: &str) -> Result<Self> {
        let certificates = match trusted_certificates() {
            Err(_) if mirror.starts_with("http://") => RootCerts::WebPki,
            certificates => certificates?,
        };
        let tls =
            TlsConfig::builder().unversioned_rustls_crypto_provider(net::crypto_provider()).root_certs(certificates);
        let config = ureq::Agent::config_builder()
            .tls_config(tls.build())
            .timeout_connect(Some(TIMEOUT))
            .timeout_recv_response(Some(TIMEOUT));
        Ok(Self(ureq::Agent::with_parts(config.build(), DefaultConnector::default(), SafeResolver)))
    }

    /// `name` labels the progress bar.
    pub(super) fn download(&self, url: &str, name: &str, size: usize) -> Result<Vec<u8>, Failure> {
        let mut body = self.0.get(url).call()?.into_body().into_reader();
        // Reading on another thread lets a stalled download be told from a slow one.
        let (sender, chunks) = mpsc::sync_channel(1);
        std::thread::spawn(move || {
            let mut chunk = [0; 1 << 16];
            while sender.send(body.read(&mut chunk).map(|length| chunk[..length].to_vec())).is_ok() {}
        });
        let bar = console::progress_bar(size as u64, "{msg:27} [{bar:24}] {bytes}/{total_bytes}")
            .with_message(name.to_owned());
        let mut bytes = Vec::with_capacity(size);
        loop {
            match chunks.recv_timeout(TIMEOUT) {
                Ok(Ok(chunk)) if bytes.len() + chunk.len() > size => return Err(Failure::TooLong(size)),
                Ok(Ok(chunk)) if !chunk.is_empty() => bytes.extend(chunk),
                Ok(Ok(_)) if bytes.len() == size => return Ok(bytes),
                _ => return Err(Failure::CutOff { read: bytes.len(), size }),
            }
            bar.set_position(bytes.len() as u64);
        }
    }
}

/// Those that the variables name, or else the system's. A system that has none gets Mozilla's, which are built in.
fn trusted_certificates() -> Result<RootCerts> {
    let found = rustls_native_certs::load_native_certs();
    if !found.certs.is_empty() {
        return Ok(found.certs.iter().map(|der| Certificate::from_der(der).to_owned()).into());
    }
    let given = |name| Some((name, std::env::var_os(name).filter(|path| !path.is_empty())?));
    let Some((name, path)) = CERTIFICATE_VARIABLES.into_iter().find_map(given) else { return Ok(RootCerts::WebPki) };
    let cause = found.errors.first().map_or("it holds no certificate in PEM".to_owned(), ToString::to_string);
    Err(Error::at(path.as_ref(), format!("cannot use it: {cause}; correct {name}, or unset it")))
}

/// ureq's own would call glibc, which can crash a static binary.
#[derive(Debug)]
struct SafeResolver;

impl Resolver for SafeResolver {
    fn resolve(&self, uri: &Uri, _: &Config, _: NextTimeout) -> Result<ResolvedSocketAddrs, ureq::Error> {
        let address = uri.scheme().zip(uri.authority());
        let address = address.and_then(|(scheme, authority)| DefaultResolver::host_and_port(scheme, authority));
        let mut found = self.empty();
        for address in net::resolve(&address.ok_or_else(|| ureq::Error::BadUri(uri.to_string()))?)? {
            let _ = found.try_push(address);
        }
        if found.is_empty() { Err(ureq::Error::HostNotFound) } else { Ok(found) }
    }
}
