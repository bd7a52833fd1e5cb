//! How long a connection may be silent.

use std::time::Duration;

use super::silence;

/// The coordinator sends at most one ping in this time, on average over all its agents.
const PING_PER_AGENT: Duration = Duration::from_millis(4);
/// The same for an agent, over all its edges.
const PING_PER_EDGE: Duration = Duration::from_millis(250);
/// The coordinator hears from many, and so soon learns how late an answer can be.
const REPORTING: u32 = 3;
/// An agent has few connections to learn from, and more to lose by being wrong.
const CLOSING: u32 = 8;

/// When a connection is pinged, and when it counts as silent. Any byte that arrives is a sign of life, so a ping that
/// waits behind data does no harm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Keepalive {
    /// After this long with nothing heard, one of the two ends sends a ping.
    pub(super) idle: Duration,
    /// Whether this end does.
    pub(super) pings: bool,
    /// How much longer the other end then has.
    grace: Duration,
    /// A late answer on any connection of this process adds so many times its delay to that.
    stretch: u32,
}

impl Keepalive {
    /// An agent's link to the coordinator, until it has been told the run's [`Patience`].
    pub const JOINING: Self =
        Self { idle: Duration::from_secs(10), pings: false, grace: Duration::from_secs(5), stretch: CLOSING };

    /// The end of an edge that was dialled. It only has to free the socket in the end: the dialler keeps watch.
    pub const DIALLED: Self =
        Self { idle: Duration::from_secs(300), pings: true, grace: Duration::from_secs(60), stretch: CLOSING };

    /// The longest that a dead connection can go unnoticed. It is longer while this process hears late answers.
    pub fn blind_spot(self) -> Duration {
        self.idle + self.grace + silence::allowance(self.grace, self.stretch)
    }
}

/// How long the processes of one run may be silent.
///
/// The coordinator only reports an agent that is silent for so long. An agent that gives up a connection loses work
/// and starts anew, so it waits twice as long.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Patience {
    /// It is held to between [`LEAST`](Self::LEAST) and [`GREATEST`](Self::GREATEST).
    pub silence: Duration,
    /// In a large run each agent is pinged less often, and its silence is noticed later by as much.
    pub agents: usize,
}

impl Default for Patience {
    fn default() -> Self {
        Self { silence: Self::DEFAULT, agents: 0 }
    }
}

impl Patience {
    /// That of a user who does not say.
    pub const DEFAULT: Duration = Duration::from_secs(5);
    /// A healthy connection may be silent for about half of this.
    pub const LEAST: Duration = Duration::from_secs(1);
    /// About three years.
    pub const GREATEST: Duration = Duration::from_secs(100_000_000);

    /// The coordinator's end of an agent's link.
    pub fn with_agent(self) -> Keepalive {
        let idle = self.usual_idle().max(PING_PER_AGENT * self.agents.min(1 << 20) as u32);
        Keepalive { idle, pings: true, grace: self.limit() - self.usual_idle(), stretch: REPORTING }
    }

    /// An agent's end of its link to the coordinator.
    pub fn with_coordinator(self) -> Keepalive {
        let Keepalive { idle, grace, .. } = self.with_agent();
        Keepalive { idle, pings: false, grace: grace + self.limit(), stretch: CLOSING }
    }

    /// The dialling end of an edge. An agent with many edges, or in a large run, pings each less often.
    pub fn with_neighbour(self, degree: usize) -> Keepalive {
        let idle = (2 * self.with_agent().idle).max(PING_PER_EDGE * degree.min(1000) as u32);
        Keepalive { idle, pings: true, grace: 2 * self.with_agent().grace, stretch: CLOSING }
    }

    /// The end of an edge that was dialled.
    pub fn with_dialler(self) -> Keepalive {
        Keepalive { grace: Keepalive::DIALLED.grace.max(2 * self.limit()), ..Keepalive::DIALLED }
    }

    fn limit(self) -> Duration {
        self.silence.clamp(Self::LEAST, Self::GREATEST)
    }

    fn usual_idle(self) -> Duration {
        (self.limit() / 5).min(Duration::from_secs(1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds(keepalive: Keepalive) -> [f64; 2] {
        [keepalive.idle, keepalive.idle + keepalive.grace].map(|time| time.as_secs_f64())
    }

    #[test]
    fn an_agent_is_named_after_the_patience_and_a_link_is_given_up_after_twice_that() {
        for (patience, idle) in [(1, 0.2), (5, 1.0), (60, 1.0)] {
            let run = Patience { silence: Duration::from_secs(patience), agents: 20 };
            assert_eq!(seconds(run.with_agent()), [idle, patience as f64]);
            assert_eq!(seconds(run.with_coordinator()), [idle, 2.0 * patience as f64]);
            assert_eq!(seconds(run.with_neighbour(1)), [2.0 * idle, 2.0 * patience as f64]);
        }
    }

    #[test]
    fn a_large_run_pings_less_often() {
        let run = Patience { agents: 10_000, ..Patience::default() };
        assert_eq!(seconds(run.with_agent()), [40.0, 44.0]);
        assert_eq!(seconds(Patience::default().with_neighbour(100)), [25.0, 33.0]);
    }
}
