//! One direction of one edge: its queue, its delay and its losses.

use dissent_numerics::draws::CountedDraws;

use super::NetworkModel;

/// When a message or a pass gets to its receiver. On a perfect network it is the default.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Arrival {
    /// By the modelled clocks.
    pub at_ms: f64,
    /// Whether it is dropped. The receiver then waits as long, and goes on without it.
    pub is_dropped: bool,
}

/// What all links have in common.
#[derive(Clone, Copy)]
pub(crate) struct Medium {
    ms_per_bit: f64,
    /// The probability of a loss after a message that got through, and after one that was lost.
    loss_after: [f64; 2],
    pub(crate) drops: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Link {
    pub(super) delay_ms: f64,
    /// When the last bit that is queued will have left.
    pub(super) free_at_ms: f64,
    pub(super) draws: CountedDraws,
    pub(super) was_lost: bool,
}

impl Medium {
    /// Bursts follow Gilbert's model: a chain of two states, in one of which every message is lost.
    pub(super) fn of(model: &NetworkModel) -> Self {
        let loss = model.loss;
        Self {
            ms_per_bit: model.bandwidth_mbps.map_or(0.0, |bandwidth| 1.0 / (1000.0 * bandwidth)),
            loss_after: model.burst.map_or([loss; 2], |burst| [loss / ((1.0 - loss) * burst), 1.0 - 1.0 / burst]),
            drops: model.drops(),
        }
    }

    /// How long so many bits take to leave.
    #[inline(always)]
    pub(super) fn duration_ms(self, bits: u64) -> f64 {
        bits as i64 as f64 * self.ms_per_bit
    }
}

impl Link {
    /// Queues a message that is ready at `now_ms`. Gives its arrival, and how many copies of it were lost.
    #[inline(always)]
    pub(crate) fn send(&mut self, medium: Medium, now_ms: f64, bits: u64) -> (Arrival, u64) {
        let duration = medium.duration_ms(bits);
        let mut sent_at = later(self.free_at_ms, now_ms) + duration;
        let is_dropped = medium.drops && self.loses_next(medium);
        let mut losses = u64::from(is_dropped);
        while !medium.drops && self.loses_next(medium) {
            losses += 1;
            sent_at += 2.0 * self.delay_ms + duration;
        }
        self.free_at_ms = sent_at;
        (Arrival { at_ms: sent_at + self.delay_ms, is_dropped }, losses)
    }

    /// A pass has no bits and is never lost, but it cannot overtake a message.
    #[inline(always)]
    pub(crate) fn pass(&self, now_ms: f64) -> Arrival {
        Arrival { at_ms: later(self.free_at_ms, now_ms) + self.delay_ms, is_dropped: false }
    }

    /// Nothing more leaves before this time.
    #[inline(always)]
    pub(crate) fn hold_until(&mut self, time_ms: f64) {
        self.free_at_ms = later(self.free_at_ms, time_ms);
    }

    #[inline(always)]
    fn loses_next(&mut self, medium: Medium) -> bool {
        if medium.loss_after[0] == 0.0 {
            return false;
        }
        self.was_lost = self.draws.unit() < medium.loss_after[usize::from(self.was_lost)];
        self.was_lost
    }
}

/// `f64::max` spends instructions on NaN, which no time is.
#[inline(always)]
pub(crate) fn later(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
