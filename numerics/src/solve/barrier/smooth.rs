//! The objective with its kinks rounded off, and its first two derivatives.

use crate::data::{Examples, Loss, Risk};
use crate::objective::Fit;
use crate::solve::cholesky;
use crate::solve::progress::Meter;
use crate::solve::terms::{Jet, jet};
use crate::vector::dot;

pub(super) struct Smoothed<'a> {
    pub(super) fit: &'a Fit,
    pub(super) rounding: f64,
}

impl Smoothed<'_> {
    pub(super) fn value(&self, point: &[f64]) -> f64 {
        let losses = self.fit.shares.iter().map(|share| self.jets(share, point).iter().map(|jet| jet[0]).sum::<f64>());
        losses.sum::<f64>() + self.penalties(point).map(|jet| jet[0]).sum::<f64>()
    }

    /// The d with H d = g, and the Newton decrement g.d.
    pub(super) fn newton_step(&self, point: &[f64], meter: &Meter) -> (Vec<f64>, f64) {
        let mut gradient: Vec<_> = self.penalties(point).map(|jet| jet[1]).collect();
        let mut lower = cholesky::triangle(self.penalties(point).map(|jet| jet[2]));
        for share in &self.fit.shares {
            let jets = self.jets(share, point);
            share.for_each_row(|row, entries| {
                let [_, slope, curvature] = jets[row];
                entries.iter().for_each(|&(column, value)| gradient[column] += slope * value);
                cholesky::add_outer(&mut lower, curvature, entries, meter);
            });
        }
        let direction = cholesky::solve(lower, gradient.clone(), meter);
        let decrement = dot(&gradient, &direction);
        (direction, decrement)
    }

    /// Each row's part of the mean loss.
    fn jets(&self, share: &Examples, point: &[f64]) -> Vec<Jet> {
        let weight = self.fit.weight / self.fit.shares.len() as f64;
        let rows = share.predictions(point).into_iter().zip(&share.labels);
        rows.map(|(prediction, &label)| self.loss(prediction, label).map(|part| weight * part)).collect()
    }

    fn loss(&self, prediction: f64, label: f64) -> Jet {
        let loss = self.fit.risk.loss;
        let [value, slope, curvature] = jet(loss, prediction, label);
        match loss {
            // Beyond its reach Huber's loss is flat. A trace of curvature keeps the step finite.
            Loss::Huber(reach) if slope.abs() >= reach => [value, slope, 1e-6 * reach / (prediction - label).abs()],
            Loss::Absolute => self.absolute(prediction - label),
            // max(0, u) = (u + |u|) / 2
            Loss::Hinge => {
                let margin = 1.0 - label * prediction;
                let [value, slope, curvature] = self.absolute(margin);
                [(margin + value) / 2.0, -label * (1.0 + slope) / 2.0, curvature / 2.0]
            }
            _ => [value, slope, curvature],
        }
    }

    fn penalties(&self, point: &[f64]) -> impl Iterator<Item = Jet> {
        let Risk { l1, l2, penalizes_bias, .. } = self.fit.risk;
        let (penalized, free) = point.split_at(point.len() - usize::from(!penalizes_bias));
        let penalty = move |&weight: &f64| {
            let [value, slope, curvature] = self.absolute(weight);
            [l1 * value + l2 * weight * weight / 2.0, l1 * slope + l2 * weight, l1 * curvature + l2]
        };
        penalized.iter().map(penalty).chain(free.iter().map(|_| [0.0; 3]))
    }

    /// |x| under a logarithmic barrier, which Newton's method handles better than a plain hyperbola.
    fn absolute(&self, x: f64) -> Jet {
        let mu = self.rounding;
        let root = libm::hypot(self.rounding, x);
        [root - mu - mu * libm::log((mu + root) / (2.0 * mu)), x / (mu + root), mu / root / (mu + root)]
    }
}
