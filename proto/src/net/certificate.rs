//! Which certificate a process has, and when it ends.

use std::fmt;
use std::time::Duration;

use jiff::Timestamp;
use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::ServerCertVerifier;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{CertificateError, Error};
use sha2::{Digest, Sha256};

pub(super) const DAY: Duration = Duration::from_secs(24 * 60 * 60);
/// So many days before its end, a certificate gets a warning.
const NOTICE: i64 = 30;

#[derive(Clone, Debug)]
pub struct Certificate {
    /// Its SHA-256.
    hash: [u8; 32],
    /// The earliest end in its chain.
    ends: Option<Timestamp>,
}

impl Certificate {
    /// The verifier tells the end of a certificate that it finds expired, so no parser is needed here.
    pub(super) fn of(chain: &[CertificateDer], verifier: &WebPkiServerVerifier, name: &ServerName) -> Option<Self> {
        let (own, issuers) = chain.split_first()?;
        let earlier_end = |time: &UnixTime| match verifier.verify_server_cert(own, issuers, name, &[], *time) {
            Err(Error::InvalidCertificate(CertificateError::ExpiredContext { not_after, .. })) => Some(not_after),
            _ => None,
        };
        let never = UnixTime::since_unix_epoch(Duration::from_secs(u64::MAX));
        let end = std::iter::successors(earlier_end(&never), earlier_end).take(chain.len()).last();
        let ends = end.and_then(|end| Timestamp::from_second(end.as_secs().try_into().ok()?).ok());
        Some(Self { hash: Sha256::digest(own).into(), ends })
    }

    /// It completes the sentence "the certificate of ...", if its end is near.
    pub fn warning(&self) -> Option<String> {
        let ends = self.ends?;
        let days = (ends.as_second() - Timestamp::now().as_second()).div_euclid(DAY.as_secs() as i64);
        (days < NOTICE).then(|| {
            let when = if days < 0 { "has ended".to_owned() } else { format!("ends within {} day(s)", days + 1) };
            format!(
                "{when}, at {}, and no connection can be made after that; replace it as \"Certificates\" in \
                 docs/study.md says",
                ends.strftime("%F %R UTC")
            )
        })
    }
}

/// It is known by the first 16 digits of its hash.
impl fmt::Display for Certificate {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("certificate ")?;
        self.hash[..8].iter().try_for_each(|byte| write!(formatter, "{byte:02x}"))?;
        self.ends.map_or(Ok(()), |ends| write!(formatter, " (until {})", ends.strftime("%F")))
    }
}
