//! One direction of one edge: its queue, its delay and its losses.

use dissent_numerics::draws::CountedDraws;

use crate::{Malformed, NetworkModel};

/// When a message or a pass gets to its receiver. On a perfect network it is the default.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Arrival {
    /// By the modelled clocks.
    pub at_ms: f64,
    /// Whether it is dropped. The receiver then waits as long, and goes on without it.
    pub is_dropped: bool,
}

impl Arrival {
    /// Refuses what no modelled clock can show.
    pub(crate) fn checked(self) -> Result<Self, Malformed> {
        Malformed::unless((0.0..=f64::MAX).contains(&self.at_ms), "a time that is negative, or not finite")?;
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

/// What all links have in common.
#[derive(Clone, Copy)]
pub(crate) struct Line {
    ms_per_bit: f64,
    /// The probability of a loss after a message that got through, and after one that was lost.
    loss_after: [f64; 2],
    drops: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Link {
    pub(super) delay_ms: f64,
    /// When the last bit that is queued will have left.
    pub(super) free_at_ms: f64,
    pub(super) draws: CountedDraws,
    pub(super) was_lost: bool,
}

impl Line {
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
    /// Queues a message that is ready at `now_ms`.
    #[inline(always)]
    pub(super) fn send(&mut self, line: Line, now_ms: f64, bits: u64) -> Fate {
        let duration = line.duration_ms(bits);
        let mut sent_at = later(self.free_at_ms, now_ms) + duration;
        let is_dropped = line.drops && self.loses_next(line);
        let mut losses = u64::from(is_dropped);
        while !line.drops && self.loses_next(line) {
            losses += 1;
            sent_at += 2.0 * self.delay_ms + duration;
        }
        self.free_at_ms = sent_at;
        Fate { arrival: Arrival { at_ms: sent_at + self.delay_ms, is_dropped }, losses }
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
    fn loses_next(&mut self, line: Line) -> bool {
        if line.loss_after[0] == 0.0 {
            return false;
        }
        self.was_lost = self.draws.unit() < line.loss_after[usize::from(self.was_lost)];
        self.was_lost
    }
}

/// `f64::max` spends instructions on NaN, which no time is.
#[inline(always)]
pub(crate) fn later(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
