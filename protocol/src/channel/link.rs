//! One direction of one edge: its queue, its delay and its losses.

use std::hint::select_unpredictable;

use dissent_numerics::draws::CountedDraws;

use crate::{Malformed, NetworkModel, Quality};

/// When a message or a pass gets to its receiver. On a perfect network it is the default.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Arrival {
    /// By the modelled clocks.
    pub at_ms: f64,
    /// Whether it is dropped. The receiver then waits as long, and goes on without it.
    pub is_dropped: bool,
    /// What the sender's clock showed when the link last began to be busy. From then on, the link alone held it up.
    pub since_ms: f64,
    /// How much of that time went on second tries.
    pub resending_ms: f64,
}

impl Arrival {
    /// Refuses what no modelled clock can show.
    pub(crate) fn checked(self) -> Result<Self, Malformed> {
        let are_times = [self.at_ms, self.since_ms, self.resending_ms].iter().all(|it| (0.0..=f64::MAX).contains(it));
        Malformed::unless(are_times, "a time that is negative, or not finite")?;
        Ok(self)
    }
}

/// What became of a message.
#[derive(Clone, Copy, Default)]
pub(super) struct Fate {
    pub(super) arrival: Arrival,
    /// How many copies of it were lost.
    pub(super) losses: u64,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Link {
    delay_ms: f64,
    ms_per_bit: f64,
    /// The probability of a loss after a message that got through, and after one that was lost.
    loss_after: [f64; 2],
    drops: bool,
    /// When the last bit that is queued will have left.
    pub(super) free_at_ms: f64,
    /// As in an [`Arrival`]. Only a log of waits reads them, so a method without `LOGS` lets them go stale.
    pub(super) since_ms: f64,
    pub(super) resending_ms: f64,
    pub(super) draws: CountedDraws,
    pub(super) was_lost: bool,
}

impl Link {
    /// Bursts follow Gilbert's model: a chain of two states, in one of which every message is lost.
    pub(super) fn new(model: &NetworkModel, slot: usize, draws: impl FnOnce() -> CountedDraws) -> Self {
        let quality @ Quality { delay_ms, loss, .. } = model.arc(slot);
        let mut link = Self {
            delay_ms,
            ms_per_bit: quality.ms_per_bit(),
            loss_after: model.burst.map_or([loss; 2], |burst| [loss / ((1.0 - loss) * burst), 1.0 - 1.0 / burst]),
            drops: model.drops(),
            ..Self::default()
        };
        if loss > 0.0 {
            link.draws = draws();
            // A burst may be under way at the start, so that even a short run loses its share.
            link.was_lost = link.draws.unit() < loss;
        }
        link
    }

    /// Queues a message that is ready at `now_ms`.
    #[inline(always)]
    pub(super) fn send<const LOGS: bool>(&mut self, now_ms: f64, bits: u64) -> Fate {
        let duration = bits as i64 as f64 * self.ms_per_bit;
        self.hold_until::<LOGS>(now_ms);
        self.free_at_ms += duration;
        let is_dropped = self.drops && self.loses_next();
        let mut losses = u64::from(is_dropped);
        while !self.drops && self.loses_next() {
            losses += 1;
            self.free_at_ms += 2.0 * self.delay_ms + duration;
            self.resending_ms += 2.0 * self.delay_ms + duration;
        }
        Fate { arrival: self.arrival(is_dropped), losses }
    }

    /// A pass has no bits and is never lost, but it cannot overtake a message.
    #[inline(always)]
    pub(crate) fn pass(mut self, now_ms: f64) -> Arrival {
        self.hold_until::<true>(now_ms);
        self.arrival(false)
    }

    /// Nothing more leaves before this time.
    #[inline(always)]
    pub(crate) fn hold_until<const LOGS: bool>(&mut self, time_ms: f64) {
        if LOGS {
            let is_busy = self.free_at_ms > time_ms;
            self.since_ms = select_unpredictable(is_busy, self.since_ms, time_ms);
            self.resending_ms = select_unpredictable(is_busy, self.resending_ms, 0.0);
        }
        self.free_at_ms = later(self.free_at_ms, time_ms);
    }

    /// That of the last thing in the queue.
    #[inline(always)]
    fn arrival(&self, is_dropped: bool) -> Arrival {
        let Self { since_ms, resending_ms, .. } = *self;
        Arrival { at_ms: self.free_at_ms + self.delay_ms, is_dropped, since_ms, resending_ms }
    }

    #[inline(always)]
    fn loses_next(&mut self) -> bool {
        if self.loss_after[0] == 0.0 {
            return false;
        }
        self.was_lost = self.draws.unit() < self.loss_after[usize::from(self.was_lost)];
        self.was_lost
    }
}

/// `f64::max` spends instructions on NaN, which no time is.
#[inline(always)]
pub(crate) fn later(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
