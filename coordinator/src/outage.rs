//! When to try again, and when to give up.

use std::time::Duration;

use dissent_protocol::RunError;
use tokio::time::Instant;

/// How often a network may come back up, only to break again within the same window.
const MOST_RECURRENCES: u32 = 8;
const FIRST_PAUSE: Duration = Duration::from_millis(20);

/// Why an attempt at a window ended early. The text of a transient error names the agent or the edge at fault.
pub(crate) type AttemptError = dissent_proto::AttemptError<RunError>;

/// The failed attempts at one window.
#[derive(Default)]
pub(crate) struct Outage {
    first_down: Option<Instant>,
    /// Empty while every edge is up.
    down_since: Option<Instant>,
    attempts: u32,
    recurrences: u32,
    last_cause: String,
}

impl Outage {
    pub(crate) fn down_since(&self) -> Instant {
        self.down_since.unwrap_or_else(Instant::now)
    }

    /// Takes time off the outage in which states were travelling. On a thin link that alone may exceed the timeout.
    pub(crate) fn excuse(&mut self, time: Duration) {
        if let Some(since) = &mut self.down_since {
            *since += time;
        }
    }

    /// Whether the network has come back up, and broken again.
    pub(crate) fn has_recurred(&self) -> bool {
        self.recurrences > 1
    }

    pub(crate) fn note_recovery(&mut self, tick: u64) {
        if self.down_since.take().is_some() {
            tracing::info!("the network is whole again, and goes on after tick {tick}");
        }
    }

    /// Gives the time to wait before the next attempt.
    pub(crate) fn note_failure(
        &mut self,
        error: AttemptError,
        now: Instant,
        timeout: Duration,
    ) -> Result<Duration, RunError> {
        let cause = match error {
            AttemptError::Transient(cause) => cause,
            AttemptError::Fatal(error) => return Err(error),
        };
        self.recurrences += u32::from(self.down_since.is_none());
        let down_since = *self.down_since.get_or_insert(now);
        let first_down = *self.first_down.get_or_insert(now);
        let counted_from = if self.recurrences > MOST_RECURRENCES { first_down } else { down_since };
        if now - counted_from >= timeout {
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

#[cfg(test)]
mod tests {
    use super::*;

    const TIMEOUT: Duration = Duration::from_secs(30);

    fn fail(outage: &mut Outage, start: Instant, seconds: u64) -> Result<Duration, RunError> {
        let error = AttemptError::Transient("agent 3 was lost".to_owned());
        outage.note_failure(error, start + Duration::from_secs(seconds), TIMEOUT)
    }

    #[test]
    fn pauses_double_up_to_a_limit() {
        let start = Instant::now();
        let mut outage = Outage::default();
        let pauses: Vec<_> = (0..9).map(|_| fail(&mut outage, start, 0).unwrap().as_millis()).collect();
        assert_eq!(pauses, [20, 40, 80, 160, 320, 640, 1280, 1280, 1280]);
    }

    #[test]
    fn an_outage_is_given_up_at_the_timeout_with_its_cause() {
        let start = Instant::now();
        let mut outage = Outage::default();
        assert!(fail(&mut outage, start, 0).is_ok() && fail(&mut outage, start, 29).is_ok());
        let refusal = fail(&mut outage, start, 30).unwrap_err();
        assert_eq!(refusal.to_string(), "gave up after 30 s (--timeout): agent 3 was lost");
    }

    #[test]
    fn a_recovery_renews_the_timeout_eight_times_only() {
        let start = Instant::now();
        let mut outage = Outage::default();
        for failure in 0..8 {
            assert!(fail(&mut outage, start, 100 * failure).is_ok());
            outage.note_recovery(0);
        }
        assert!(fail(&mut outage, start, 800).is_err());
    }

    #[test]
    fn time_in_which_states_travel_is_no_part_of_an_outage() {
        let start = Instant::now();
        let mut outage = Outage::default();
        assert!(fail(&mut outage, start, 0).is_ok());
        outage.excuse(Duration::from_secs(100));
        assert!(fail(&mut outage, start, 129).is_ok() && fail(&mut outage, start, 130).is_err());
    }

    #[test]
    fn a_fatal_error_is_not_tried_again() {
        let outcome = Outage::default().note_failure(RunError::Interrupted.into(), Instant::now(), TIMEOUT);
        assert_eq!(outcome, Err(RunError::Interrupted));
    }
}
