//! The hinge, the absolute and Huber's loss, as the greatest of a (z - y) - softness a² / 2 over a range of slopes a.
//!
//! A slope that is picked for a row is its multiplier, or dual variable.

use super::terms::Jet;
use crate::data::Loss;

/// The loss on one row.
#[derive(Clone, Copy)]
pub(super) struct Envelope {
    label: f64,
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
        Self { label, least, greatest, softness }
    }

    /// The loss with its kinks replaced by parabolas. Its slope is that of [`improve`](Self::improve).
    #[inline]
    pub(super) fn rounded(self, multiplier: f64, prediction: f64, resistance: f64) -> Jet {
        let slope = self.improve(multiplier, prediction, resistance);
        let line = slope * (prediction - self.label - self.softness * slope / 2.0);
        let curvature = if self.is_inside(slope) { 1.0 / (resistance + self.softness) } else { 0.0 };
        [line - resistance * (slope - multiplier) * (slope - multiplier) / 2.0, slope, curvature]
    }

    /// Whether a multiplier can move both ways.
    #[inline]
    pub(super) fn is_inside(self, multiplier: f64) -> bool {
        self.least < multiplier && multiplier < self.greatest
    }

    /// The best slope at a prediction, if leaving `multiplier` by d costs `resistance` d² / 2.
    #[inline]
    pub(super) fn improve(self, multiplier: f64, prediction: f64, resistance: f64) -> f64 {
        let change = (prediction - self.label - self.softness * multiplier) / (resistance + self.softness);
        (multiplier + change).clamp(self.least, self.greatest)
    }

    /// How far the loss lies above the line of a multiplier, which is the row's part in the duality gap.
    #[inline]
    pub(super) fn gap(self, multiplier: f64, prediction: f64) -> f64 {
        let miss = prediction - self.label;
        let best = if miss == 0.0 { 0.0 } else { (miss / self.softness).clamp(self.least, self.greatest) };
        (best - multiplier) * (miss - self.softness * best.midpoint(multiplier))
    }
}
