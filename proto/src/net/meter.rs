//! Counts the bytes that a socket really takes, and the signs that its other end is alive.

use std::io;
use std::pin::Pin;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

/// The bytes written to several sockets.
#[derive(Clone, Debug, Default)]
pub struct ByteCount(Arc<Counts>);

#[derive(Debug, Default)]
struct Counts {
    total: AtomicU64,
    taken: AtomicU64,
}

impl ByteCount {
    pub fn total(&self) -> u64 {
        self.0.total.load(Relaxed)
    }

    /// What was written since the last call.
    pub fn take(&self) -> u64 {
        let total = self.total();
        total.saturating_sub(self.0.taken.fetch_max(total, Relaxed))
    }
}

/// One socket's bytes. They count only once it proves to be part of the run, so a health check adds nothing.
#[derive(Debug, Default)]
pub(super) struct Meter {
    unclaimed: AtomicU64,
    count: OnceLock<ByteCount>,
    signs_of_life: AtomicU64,
}

impl Meter {
    pub(super) fn enrol(&self, count: &ByteCount) {
        self.count.get_or_init(|| count.clone()).0.total.fetch_add(self.unclaimed.swap(0, Relaxed), Relaxed);
    }

    pub(super) fn is_enrolled(&self) -> bool {
        self.count.get().is_some()
    }

    /// How often bytes have arrived, or a full socket has taken more.
    pub(super) fn signs_of_life(&self) -> u64 {
        self.signs_of_life.load(Relaxed)
    }

    fn add(&self, bytes: usize) -> usize {
        self.count.get().map_or(&self.unclaimed, |count| &count.0.total).fetch_add(bytes as u64, Relaxed);
        bytes
    }
}

pub(super) struct Metered {
    socket: TcpStream,
    meter: Arc<Meter>,
    is_full: bool,
}

impl Metered {
    pub(super) fn new(socket: TcpStream, meter: Arc<Meter>) -> io::Result<Self> {
        // Nagle's algorithm would hold back the tail of a long message for 40 ms.
        socket.set_nodelay(true)?;
        Ok(Self { socket, meter, is_full: false })
    }

    fn count(&mut self, polled: Poll<io::Result<usize>>) -> Poll<io::Result<usize>> {
        let was_full = std::mem::replace(&mut self.is_full, polled.is_pending());
        let written = ready!(polled)?;
        if was_full {
            self.meter.signs_of_life.fetch_add(1, Relaxed);
        }
        Poll::Ready(Ok(self.meter.add(written)))
    }
}

impl AsyncRead for Metered {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        ready!(Pin::new(&mut self.socket).poll_read(context, buffer))?;
        self.meter.signs_of_life.fetch_add(1, Relaxed);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Metered {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let polled = Pin::new(&mut self.socket).poll_write(context, bytes);
        self.count(polled)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[io::IoSlice],
    ) -> Poll<io::Result<usize>> {
        let polled = Pin::new(&mut self.socket).poll_write_vectored(context, slices);
        self.count(polled)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(context)
    }
}
