//! Judges a connection by the bytes that it moves.
//!
//! An HTTP/2 ping and its answer queue behind data, so on a thin link they take as long as the data does. Pings
//! therefore only keep an idle connection from being silent, and have no deadline. While data flows, its receiver hears
//! the data, and its sender hears *receipts*: empty frames of a type that HTTP/2 tells every peer to ignore.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::sync::watch;
use tokio::time::{Instant, Sleep, sleep_until};

use super::meter::Meter;
use super::silence::{Silence, note_lateness};
use super::{Io, Keepalive, Patience};

/// No payload, an unassigned type, no flags and stream 0.
const RECEIPT: &[u8] = &[0, 0, 0, 0xf1, 0, 0, 0, 0, 0];
/// A receipt goes out when bytes have been arriving for this long with nothing written back.
const RECEIPT_INTERVAL: Duration = Duration::from_millis(400);

#[derive(Clone, Debug)]
pub struct Liveness(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    keepalive: Mutex<Keepalive>,
    is_silent: watch::Sender<bool>,
}

impl Liveness {
    pub(super) fn new(keepalive: Keepalive) -> Self {
        Self(Arc::new(Shared { keepalive: Mutex::new(keepalive), is_silent: watch::Sender::new(false) }))
    }

    /// Changes how long the connection may be silent. Its pings stay as they are.
    pub fn allow(&self, keepalive: Keepalive) {
        *self.0.keepalive.lock().unwrap_or_else(PoisonError::into_inner) = keepalive;
    }

    /// Tells whether the connection is silent. For as long as anyone is told, silence does not close it.
    pub fn subscribe(&self) -> watch::Receiver<bool> {
        self.0.is_silent.subscribe()
    }

    fn keepalive(&self) -> Keepalive {
        *self.0.keepalive.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// It stands between HTTP/2 and any TLS. One task reads and writes it.
pub(super) struct Watched {
    io: Box<dyn Io>,
    meter: Arc<Meter>,
    liveness: Liveness,
    /// The meter's count when it was last read.
    signs_of_life: u64,
    silence: Silence,
    is_reported: bool,
    next_look: Pin<Box<Sleep>>,
    /// When the first bytes arrived that nothing has been written after.
    unanswered_since: Option<Instant>,
    /// HTTP/2 flushes only whole frames, so this holds from a flush until the next write.
    is_between_frames: bool,
    /// What is still to be written of a receipt.
    receipt: &'static [u8],
}

impl Watched {
    pub(super) fn new(io: Box<dyn Io>, meter: Arc<Meter>, liveness: Liveness) -> Self {
        let now = Instant::now();
        Self {
            io,
            signs_of_life: meter.signs_of_life(),
            meter,
            liveness,
            silence: Silence::new(now),
            is_reported: false,
            next_look: Box::pin(sleep_until(now + Patience::LEAST)),
            unanswered_since: None,
            is_between_frames: false,
            receipt: &[],
        }
    }

    /// Gives the time, if there has been a sign of life since the last call.
    fn note_life(&mut self) -> Option<Instant> {
        let signs = self.meter.signs_of_life();
        if std::mem::replace(&mut self.signs_of_life, signs) == signs {
            return None;
        }
        let now = Instant::now();
        let lateness = self.silence.end(self.liveness.keepalive().idle, now);
        // A process that was frozen says nothing about the others.
        if std::mem::take(&mut self.is_reported) {
            self.liveness.0.is_silent.send_replace(false);
            self.next_look.as_mut().reset(now);
        } else {
            note_lateness(lateness);
        }
        Some(now)
    }

    /// Passes on what the socket gave, unless that was nothing and has been for too long.
    fn unless_silent<T>(&mut self, context: &mut Context, polled: Poll<io::Result<T>>) -> Poll<io::Result<T>> {
        if polled.is_ready() {
            return polled;
        }
        self.note_life();
        loop {
            ready!(self.next_look.as_mut().poll(context));
            let now = Instant::now();
            let limit = self.liveness.keepalive().blind_spot();
            let next = match self.silence.look(self.next_look.deadline(), now, limit) {
                Some(next) => next,
                None if self.liveness.0.is_silent.receiver_count() > 0 => {
                    if !std::mem::replace(&mut self.is_reported, true) {
                        self.liveness.0.is_silent.send_replace(true);
                    }
                    now + limit
                }
                None => {
                    // If the link was only slow, the next attempt must get further.
                    if self.meter.is_enrolled() {
                        note_lateness(limit / 2);
                    }
                    return Poll::Ready(Err(io::ErrorKind::TimedOut.into()));
                }
            };
            self.next_look.as_mut().reset(next);
        }
    }

    fn poll_receipt(&mut self, context: &mut Context) -> Poll<io::Result<()>> {
        while !self.receipt.is_empty() {
            match ready!(Pin::new(&mut self.io).poll_write(context, self.receipt))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                written => self.receipt = &self.receipt[written..],
            }
        }
        Poll::Ready(Ok(()))
    }

    fn after_receipt<T>(
        &mut self,
        context: &mut Context,
        then: impl FnOnce(Pin<&mut dyn Io>, &mut Context) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        let polled = match self.poll_receipt(context)? {
            Poll::Ready(()) => then(Pin::new(&mut *self.io), context),
            Poll::Pending => Poll::Pending,
        };
        self.unless_silent(context, polled)
    }

    fn begin_frame(&mut self) {
        self.is_between_frames = false;
        self.unanswered_since = None;
    }
}

impl AsyncRead for Watched {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let polled = Pin::new(&mut self.io).poll_read(context, buffer);
        if let Some(now) = self.note_life()
            && now - *self.unanswered_since.get_or_insert(now) >= RECEIPT_INTERVAL
            && self.is_between_frames
            && self.receipt.is_empty()
        {
            self.unanswered_since = Some(now);
            self.receipt = RECEIPT;
            // The next write or flush finishes it, and meets any error again.
            let _ = self.poll_receipt(context);
        }
        self.unless_silent(context, polled)
    }
}

impl AsyncWrite for Watched {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.begin_frame();
        self.after_receipt(context, |io, context| io.poll_write(context, bytes))
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[io::IoSlice],
    ) -> Poll<io::Result<usize>> {
        self.begin_frame();
        self.after_receipt(context, |io, context| io.poll_write_vectored(context, slices))
    }

    fn is_write_vectored(&self) -> bool {
        self.io.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.is_between_frames = true;
        self.after_receipt(context, |io, context| io.poll_flush(context))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.is_between_frames = false;
        self.after_receipt(context, |io, context| io.poll_shutdown(context))
    }
}
