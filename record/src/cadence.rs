//! When a file that is written again and again is next due.

use std::time::{Duration, Instant};

pub(crate) struct Cadence {
    interval: Duration,
    /// The gap between two writes is at least this many times as long as the last one took.
    share: u32,
    next: Instant,
}

impl Cadence {
    /// Every `interval`, or less often if the writes would take over 5% of the time.
    pub(crate) fn about(interval: Duration) -> Self {
        Self { share: 20, ..Self::fixed(interval) }
    }

    pub(crate) fn fixed(interval: Duration) -> Self {
        // About a century, so that the sum cannot overflow.
        let interval = interval.min(Duration::from_secs(1 << 32));
        Self { interval, share: 0, next: Instant::now() + interval }
    }

    pub(crate) fn due_at_once(self) -> Self {
        Self { next: Instant::now(), ..self }
    }

    pub(crate) fn is_due(&self) -> bool {
        Instant::now() >= self.next
    }

    /// A write has just ended, whose work started at `began`.
    pub(crate) fn done(&mut self, began: Instant) {
        self.next = Instant::now() + self.interval.max(began.elapsed() * self.share);
    }
}
