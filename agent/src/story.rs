//! What an agent writes in its log.

use std::time::{Duration, Instant};

use dissent_model::Tally;

use crate::uplink::Written;

const INTERVAL: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Default)]
pub(crate) struct Totals {
    pub(crate) tick: u64,
    pub(crate) sent: Tally,
    pub(crate) received: Tally,
}

#[derive(Default)]
pub(crate) struct Story {
    totals: Totals,
    last_told: Option<Instant>,
}

impl Story {
    pub(crate) fn update(&mut self, agent: u32, totals: Totals, written: &Written) {
        self.totals = totals;
        if totals.tick > 0 && self.last_told.is_none_or(|told| told.elapsed() >= INTERVAL) {
            self.tell(agent, "so far", written);
        }
    }

    pub(crate) fn tell(&mut self, agent: u32, when: &str, written: &Written) {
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
        self.last_told = Some(Instant::now());
    }
}
