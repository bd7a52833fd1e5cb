//! `fetch`, against a server on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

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
