//! What an agent writes in its log.

use std::time::{Duration, Instant};

use dissent_model::Tally;

use crate::uplink::ByteCounts;

const INTERVAL: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Default)]
pub(crate) struct Totals {
    pub(crate) tick: u64,
    pub(crate) sent: Tally,
    pub(crate) received: Tally,
}

#[derive(Default)]
pub(crate) struct ProgressLog {
    totals: Totals,
    last_written: Option<Instant>,
}

impl ProgressLog {
    pub(crate) fn update(&mut self, agent: u32, totals: Totals, written: &ByteCounts) {
        self.totals = totals;
        if totals.tick > 0 && self.last_written.is_none_or(|written| written.elapsed() >= INTERVAL) {
            self.write(agent, "so far", written);
        }
    }

    pub(crate) fn write(&mut self, agent: u32, when: &str, written: &ByteCounts) {
        let Totals { tick, sent, received } = self.totals;
        tracing::info!(
            agent,
            tick,
            sent_messages = sent.messages,
            sent_bits = sent.bits,
            received_messages = received.messages,
            received_bits = received.bits,
            peer_bytes = written.to_peers.total(),
            "{when}"
        );
        self.last_written = Some(Instant::now());
    }
}
