//! What an agent writes in its log.

use std::time::{Duration, Instant};

use dissent_numerics::graph::Site;
use dissent_protocol::Tally;

use crate::written::Written;

const INTERVAL: Duration = Duration::from_secs(5);
/// After so many lines they come ever more seldom, so that the log of a run of any length stays small.
const STEADY_LINES: u32 = 200;

#[derive(Clone, Copy, Default)]
pub(crate) struct Totals {
    pub(crate) tick: u64,
    pub(crate) sent: Tally,
    pub(crate) received: Tally,
}

#[derive(Default)]
pub(crate) struct ProgressLog {
    totals: Totals,
    first_written: Option<Instant>,
    last_written: Option<Instant>,
}

impl ProgressLog {
    pub(crate) fn update(&mut self, agent: Site, totals: Totals, written: &Written) {
        self.totals = totals;
        let interval = self.first_written.map_or(INTERVAL, |first| INTERVAL.max(first.elapsed() / STEADY_LINES));
        if totals.tick > 0 && self.last_written.is_none_or(|written| written.elapsed() >= interval) {
            self.write(agent, "so far", written);
        }
    }

    pub(crate) fn write(&mut self, agent: Site, when: &str, written: &Written) {
        let Totals { tick, sent, received } = self.totals;
        tracing::info!(
            agent = agent.id,
            name = agent.is_named().then_some(agent.name),
            tick,
            sent_messages = sent.messages,
            sent_bits = sent.bits,
            received_messages = received.messages,
            received_bits = received.bits,
            peer_bytes = written.total_to_peers(),
            "{when}"
        );
        self.last_written = Some(Instant::now());
        self.first_written = self.first_written.or(self.last_written);
    }
}
