//! The hinge, the absolute and Huber's loss, as the greatest of a (z - y) - softness a² / 2 over a range of slopes a.
//!
//! A slope that is picked for a row is its multiplier, or dual variable.

use crate::data::Loss;

/// The loss on one row.
#[derive(Clone, Copy)]
pub(super) struct Envelope {
    least: f64,
    greatest: f64,
    softness: f64,
}

impl Envelope {
    #[inline]
    pub(super) fn of(loss: Loss, label: f64) -> Self {
        let (least, greatest, softness) = match loss {
            Loss::Hinge => ((-label).min(0.0), (-label).max(0.0), 0.0),
            Loss::Huber(reach) => (-reach, reach, 1.0),
            _ => (-1.0, 1.0, 0.0),
        };
        Self { least, greatest, softness }
    }

    /// The line of a multiplier, where z - y is `miss`.
    #[inline]
    pub(super) fn line(self, multiplier: f64, miss: f64) -> f64 {
        multiplier * (miss - self.softness * multiplier / 2.0)
    }

    /// How quickly the result of [`improve`](Self::improve) rises with the miss.
    #[inline]
    pub(super) fn curvature(self, improved: f64, resistance: f64) -> f64 {
        if self.is_inside(improved) { 1.0 / (resistance + self.softness) } else { 0.0 }
    }

    /// Whether a multiplier can move both ways.
    #[inline]
    pub(super) fn is_inside(self, multiplier: f64) -> bool {
        self.least < multiplier && multiplier < self.greatest
    }

    /// The best slope where z - y is `miss`, if leaving `multiplier` by d costs `resistance` d² / 2.
    #[inline]
    pub(super) fn improve(self, multiplier: f64, miss: f64, resistance: f64) -> f64 {
        let change = (miss - self.softness * multiplier) / (resistance + self.softness);
        (multiplier + change).clamp(self.least, self.greatest)
    }

    /// How far the loss lies above the line of a multiplier, which is the row's part in the duality gap.
    #[inline]
    pub(super) fn gap(self, multiplier: f64, miss: f64) -> f64 {
        let best = if miss == 0.0 { 0.0 } else { (miss / self.softness).clamp(self.least, self.greatest) };
        (best - multiplier) * (miss - self.softness * best.midpoint(multiplier))
    }
}
