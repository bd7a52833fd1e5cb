//! `fetch`, against a server on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use rustls::pki_types::PrivateKeyDer;

use crate::support::*;

/// Serves what `respond` gives for each file name: the length that it announces, and the bytes that it sends.
pub(crate) fn mirror(respond: impl Fn(&str) -> (usize, Vec<u8>) + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().map(Result::unwrap) {
            let head: Vec<_> =
                BufReader::new(&stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
            let (length, body) = respond(head[0].split(' ').nth(1).unwrap().trim_start_matches('/'));
            let _ = write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n");
            let _ = stream.write_all(&body);
        }
    });
    url
}

#[test]
fn a_bad_download_leaves_no_file() {
    const SIZE: usize = 9_912_422;
    for (announced, sent, words) in
        [(SIZE, 5000, "cut off after 5000"), (SIZE, SIZE, "SHA-256"), (2 * SIZE, 2 * SIZE, "longer")]
    {
        let sandbox = Sandbox::new();
        let url = mirror(move |_| (announced, vec![7; sent]));
        sandbox.start(&format!("fetch mnist --mirror {url}")).ends_with(1, &[words, "--mirror"]);
        assert_eq!(std::fs::read_dir(sandbox.path("mnist")).unwrap().count(), 0);
    }
}

/// Answers every request with four bytes, under a certificate for `localhost`. Gives its URL and its authority's PEM.
fn mirror_under_tls() -> (String, String) {
    let mut params = CertificateParams::new([]).unwrap();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.distinguished_name.push(rcgen::DnType::CommonName, "a proxy's authority");
    let authority = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
    let key = KeyPair::generate().unwrap();
    let certificate = CertificateParams::new(["localhost".to_owned()]).unwrap().signed_by(&key, &authority).unwrap();
    let config = rustls::ServerConfig::builder_with_provider(dissent_proto::net::crypto_provider())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![certificate.der().clone()], PrivateKeyDer::try_from(key.serialize_der()).unwrap());
    let config = Arc::new(config.unwrap());

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("https://localhost:{}/", listener.local_addr().unwrap().port());
    std::thread::spawn(move || {
        for socket in listener.incoming().map(Result::unwrap) {
            let mut stream = rustls::StreamOwned::new(rustls::ServerConnection::new(config.clone()).unwrap(), socket);
            BufReader::new(&mut stream).lines().map_while(Result::ok).find(String::is_empty);
            let _ = stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nfour");
        }
    });
    (url, authority.pem())
}

#[test]
fn the_authority_in_ssl_cert_file_is_trusted() {
    let sandbox = Sandbox::new();
    let (url, authority) = mirror_under_tls();
    sandbox.write("authority.pem", authority);
    sandbox.write("notes.txt", "no certificate");
    let fetch = |variable: &str| {
        let prelude = format!("unset SSL_CERT_FILE SSL_CERT_DIR; export NO_PROXY=localhost {variable}");
        sandbox.start_after(&prelude, &format!("fetch mnist --mirror {url}"))
    };
    fetch("").ends_with(1, &["UnknownIssuer", "SSL_CERT_FILE"]);
    fetch("SSL_CERT_FILE=authority.pem").ends_with(1, &["cut off after 4 of"]);
    for unusable in ["notes.txt", "absent.pem"] {
        fetch(&format!("SSL_CERT_FILE={unusable}")).ends_with(2, &[unusable, "correct SSL_CERT_FILE"]);
    }
    let plain = format!("fetch mnist --mirror {}", mirror(|_| (4, b"four".to_vec())));
    sandbox.start_after("unset SSL_CERT_DIR; export SSL_CERT_FILE=absent.pem", &plain).ends_with(1, &["cut off"]);
}
