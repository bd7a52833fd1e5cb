//! The folder as a tar archive, for a place such as a pod that has no other way to hand it over.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use dissent_record::live::Watched;
use http_body_util::channel::{Channel, Sender};
use hyper::body::Bytes;
use tokio::runtime::Handle;

const PIECE: usize = 1 << 16;

/// The archive is made as it is read, so no size of folder takes more memory.
pub(super) fn stream(watched: Watched) -> Channel<Bytes, io::Error> {
    let (sender, body) = Channel::new(2);
    tokio::task::spawn_blocking(move || {
        let mut out = BodyWriter(sender);
        // The reader must not take half an archive for the whole.
        if let Err(error) = write(&watched, &mut out) {
            out.0.abort(error);
        }
    });
    body
}

fn write(watched: &Watched, out: &mut BodyWriter) -> io::Result<()> {
    let mut archive = tar::Builder::new(BufWriter::with_capacity(PIECE, out));
    for name in watched.files() {
        let file = match File::open(watched.path().join(&name)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
            file => file?,
        };
        let metadata = file.metadata()?;
        let mut header = tar::Header::new_gnu();
        header.set_metadata(&metadata);
        // A log may grow meanwhile.
        let mut content = file.take(metadata.len());
        archive.append_data(&mut header, Path::new(watched.name()).join(&name), &mut content)?;
        if content.limit() > 0 {
            return Err(io::Error::other(format!("{} has shrunk", name.display())));
        }
    }
    archive.into_inner()?.flush()
}

struct BodyWriter(Sender<Bytes, io::Error>);

impl Write for BodyWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let sent = Handle::current().block_on(self.0.send_data(Bytes::copy_from_slice(bytes)));
        sent.map(|()| bytes.len()).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
