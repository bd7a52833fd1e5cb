//! When to try again, and when to give up.

use std::time::Duration;

use dissent_model::RunError;
use tokio::time::Instant;

/// How often a network may come back up, only to break again within the same window.
const MOST_RELAPSES: u32 = 8;
const FIRST_PAUSE: Duration = Duration::from_millis(20);

/// Why an attempt ended early.
pub(crate) enum Halt {
    /// Another attempt may work. The text names the culprit.
    Disrupted(String),
    Fatal(RunError),
}

impl<T: Into<RunError>> From<T> for Halt {
    fn from(setback: T) -> Self {
        Self::Fatal(setback.into())
    }
}

/// The failed attempts at one window.
#[derive(Default)]
pub(crate) struct Outage {
    first_down: Option<Instant>,
    /// Empty while every edge is up.
    down_since: Option<Instant>,
    attempts: u32,
    relapses: u32,
    last_cause: String,
}

impl Outage {
    pub(crate) fn down_since(&self) -> Instant {
        self.down_since.unwrap_or_else(Instant::now)
    }

    pub(crate) fn mended(&mut self, tick: u64) {
        if self.down_since.take().is_some() {
            tracing::info!("the network is whole again, and goes on after tick {tick}");
        }
    }

    /// Gives the time to wait before the next attempt.
    pub(crate) fn suffer(&mut self, halt: Halt, timeout: Duration) -> Result<Duration, RunError> {
        let cause = match halt {
            Halt::Disrupted(cause) => cause,
            Halt::Fatal(setback) => return Err(setback),
        };
        self.relapses += u32::from(self.down_since.is_none());
        let (down_since, first_down) =
            (self.down_since.get_or_insert(Instant::now()), self.first_down.get_or_insert(Instant::now()));
        if (if self.relapses > MOST_RELAPSES { first_down } else { down_since }).elapsed() >= timeout {
            return Err(RunError::Failed(format!("gave up after {} s (--timeout): {cause}", timeout.as_secs_f64())));
        }
        if cause != self.last_cause {
            tracing::warn!("{cause}");
            self.last_cause = cause;
        }
        self.attempts += 1;
        Ok(FIRST_PAUSE * (1 << (self.attempts - 1).min(6)))
    }
}
