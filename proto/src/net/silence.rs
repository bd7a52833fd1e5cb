//! Measures for how long the other end of a connection has been silent.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

/// The second half of a silence is counted in steps of this length.
const STEP: Duration = Duration::from_millis(250);
/// An answer that is less late than this says nothing about the network.
const NOTABLE: Duration = Duration::from_millis(500);
const HALF_LIFE: Duration = Duration::from_secs(30);
/// Late answers stretch the grace of a connection by at most this many times its length.
const MOST_STRETCH: u32 = 8;

/// A congested network or a busy machine delays all the connections of a process, so each learns from the others.
static LATENESS: Mutex<Lateness> = Mutex::new(Lateness(None));

/// The worst delay of a recent answer, and when it was seen.
struct Lateness(Option<(Duration, Instant)>);

impl Lateness {
    fn at(&self, now: Instant) -> Duration {
        let faded =
            |(late, seen): (Duration, Instant)| late.mul_f64((-(now - seen).div_duration_f64(HALF_LIFE)).exp2());
        self.0.map(faded).unwrap_or_default()
    }

    fn note(&mut self, late: Duration, now: Instant) {
        if late > self.at(now) {
            self.0 = Some((late, now));
        }
    }
}

/// What is added to a connection's grace just now. TCP doubles its pause with each loss in a row, so the next delay
/// may be several times the worst so far.
pub(super) fn allowance(grace: Duration, stretch: u32) -> Duration {
    let late = LATENESS.lock().unwrap_or_else(PoisonError::into_inner).at(Instant::now());
    (stretch * late).min(MOST_STRETCH * grace)
}

/// Makes this process more patient for a while.
pub(super) fn note_lateness(late: Duration) {
    if late >= NOTABLE {
        tracing::debug!("an answer came {:.1} s late", late.as_secs_f64());
        LATENESS.lock().unwrap_or_else(PoisonError::into_inner).note(late, Instant::now());
    }
}

/// A silence, less the time for which this process was itself kept from listening.
pub(super) struct Silence {
    heard_at: Instant,
    counted: Duration,
    counted_to: Instant,
}

impl Silence {
    pub(super) fn new(now: Instant) -> Self {
        Self { heard_at: now, counted: Duration::ZERO, counted_to: now }
    }

    /// Ends it, and gives by how much the answer was later than a ping after `idle` would have brought one.
    pub(super) fn end(&mut self, idle: Duration, now: Instant) -> Duration {
        let length = now - self.heard_at;
        *self = Self::new(now);
        length.saturating_sub(idle)
    }

    /// Takes a look that was due at `due`. Gives when the next is due, or nothing once the silence has reached `limit`.
    pub(super) fn look(&mut self, due: Instant, now: Instant, limit: Duration) -> Option<Instant> {
        self.counted += due.saturating_duration_since(self.counted_to);
        self.counted_to = now;
        (self.counted < limit).then(|| now + (limit / 2).saturating_sub(self.counted).max(STEP))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIMIT: Duration = Duration::from_secs(5);

    /// When the silence reaches its limit, if each look comes so late.
    fn noticed_after(lateness: impl Fn(usize) -> Duration) -> Duration {
        let start = Instant::now();
        let mut silence = Silence::new(start);
        let mut due = start;
        for look in 0.. {
            let now = due + lateness(look);
            match silence.look(due, now, LIMIT) {
                Some(next) => due = next,
                None => return now - start,
            }
        }
        unreachable!()
    }

    #[test]
    fn a_silence_is_noticed_at_its_limit() {
        assert_eq!(noticed_after(|_| Duration::ZERO), LIMIT);
    }

    #[test]
    fn time_for_which_the_listener_was_stopped_does_not_count() {
        let hour = Duration::from_secs(3600);
        assert_eq!(noticed_after(|look| if look == 1 { hour } else { Duration::ZERO }), LIMIT + hour);
    }

    #[test]
    fn a_sign_of_life_starts_the_count_anew_and_tells_how_late_it_was() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut silence = Silence::new(start);
        assert!(silence.look(at(4), at(4), LIMIT).is_some());
        assert_eq!(silence.end(Duration::from_secs(1), at(4)), Duration::from_secs(3));
        assert!(silence.look(at(8), at(8), LIMIT).is_some());
        assert!(silence.look(at(9), at(9), LIMIT).is_none());
    }

    #[test]
    fn the_worst_lateness_is_kept_and_fades() {
        let start = Instant::now();
        let mut lateness = Lateness(None);
        lateness.note(Duration::from_secs(4), start);
        lateness.note(Duration::from_secs(1), start + HALF_LIFE);
        assert_eq!(lateness.at(start + 2 * HALF_LIFE), Duration::from_secs(1));
    }
}
