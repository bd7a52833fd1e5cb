//! The objective with its kinks rounded off, and its first two derivatives.

use crate::data::Loss;
use crate::objective::Fit;

pub(super) struct Smoothed<'a> {
    pub(super) fit: &'a Fit,
    pub(super) rounding: f64,
}

/// The Hessian is the sum of `by_row` x x' over all rows, plus the diagonal `by_weight`.
pub(super) struct Curvatures {
    /// By share, and then by row.
    pub(super) by_row: Vec<Vec<f64>>,
    pub(super) by_weight: Vec<f64>,
}

/// A value and its first two derivatives.
type Jet = [f64; 3];

impl Smoothed<'_> {
    pub(super) fn value(&self, point: &[f64]) -> f64 {
        let losses = self.jets(point).map(|share| share.iter().map(|jet| jet[0]).sum::<f64>());
        losses.sum::<f64>() + self.penalties(point).map(|jet| jet[0]).sum::<f64>()
    }

    pub(super) fn derivatives(&self, point: &[f64]) -> (Vec<f64>, Curvatures) {
        let (mut gradient, by_weight): (Vec<_>, _) = self.penalties(point).map(|jet| (jet[1], jet[2])).unzip();
        let mut by_row = Vec::new();
        for (share, jets) in self.fit.shares.iter().zip(self.jets(point)) {
            share.add_rows(jets.iter().map(|jet| jet[1]), &mut gradient);
            by_row.push(jets.iter().map(|jet| jet[2]).collect());
        }
        (gradient, Curvatures { by_row, by_weight })
    }

    /// Each row's part of the mean loss, by share.
    fn jets(&self, point: &[f64]) -> impl Iterator<Item = Vec<Jet>> {
        let weight = self.fit.weight / self.fit.shares.len() as f64;
        self.fit.shares.iter().map(move |share| {
            let rows = share.predictions(point).into_iter().zip(&share.labels);
            rows.map(|(prediction, &label)| self.loss(prediction, label).map(|part| weight * part)).collect()
        })
    }

    fn loss(&self, prediction: f64, label: f64) -> Jet {
        let loss = self.fit.risk.loss;
        let value = loss.value(prediction, label);
        let slope = loss.slope(prediction, label);
        match loss {
            Loss::Logistic => [value, slope, slope.abs() * (1.0 - slope.abs())],
            // Beyond its reach Huber's loss is flat. A trace of curvature keeps the step finite.
            Loss::Huber(reach) if slope.abs() >= reach => [value, slope, 1e-6 * reach / (prediction - label).abs()],
            Loss::Squared | Loss::Huber(_) => [value, slope, 1.0],
            Loss::Absolute => self.absolute(prediction - label),
            Loss::Softmax(_) => [f64::NAN; 3],
            // max(0, u) = (u + |u|) / 2
            Loss::Hinge => {
                let margin = 1.0 - label * prediction;
                let [value, slope, curvature] = self.absolute(margin);
                [(margin + value) / 2.0, -label * (1.0 + slope) / 2.0, curvature / 2.0]
            }
        }
    }

    fn penalties(&self, point: &[f64]) -> impl Iterator<Item = Jet> {
        let penalized = point.len() - usize::from(!self.fit.risk.penalizes_bias);
        point
            .iter()
            .enumerate()
            .map(move |(index, &weight)| if index < penalized { self.penalty(weight) } else { [0.0; 3] })
    }

    fn penalty(&self, weight: f64) -> Jet {
        let l1 = self.fit.risk.l1;
        let l2 = self.fit.risk.l2;
        let [value, slope, curvature] = self.absolute(weight);
        [l1 * value + l2 * weight * weight / 2.0, l1 * slope + l2 * weight, l1 * curvature + l2]
    }

    /// |x| under a logarithmic barrier, which Newton's method handles better than a plain hyperbola.
    fn absolute(&self, x: f64) -> Jet {
        let mu = self.rounding;
        let root = libm::hypot(self.rounding, x);
        [root - mu - mu * libm::log((mu + root) / (2.0 * mu)), x / (mu + root), mu / root / (mu + root)]
    }
}
