//! A free bias can take over any column's mean, and the labels'. Where those are large, that saves the digits that vary.

use std::sync::Arc;

use crate::data::{Examples, Moments, Rows, Sparse};
use crate::objective::Fit;
use crate::vector::{dot, spread};

/// A column is centred if its mean is so many times its deviation. It then has hardly a zero, so sparse rows stay so.
const FAR: f64 = 100.0;

pub(super) struct Centring {
    centres: Vec<f64>,
    origin: f64,
}

impl Centring {
    pub(super) fn of(fit: &Fit) -> Self {
        let is_far = |mean: f64, variance: f64| mean * mean > FAR * FAR * variance;
        let moments = Moments::of_all(fit.shares.iter().map(AsRef::as_ref));
        let centre = |(mean, variance)| if is_far(mean, variance) { mean } else { 0.0 };
        let labels: Vec<_> = fit.shares.iter().flat_map(|share| &share.labels).copied().collect();
        let mean = labels.iter().sum::<f64>() / labels.len() as f64;
        let variance = spread(&labels, &[mean]) / labels.len() as f64;
        let origin = if fit.risk.loss.classifies() { 0.0 } else { centre((mean, variance)) };
        Self { centres: moments.means_and_variances().map(centre).collect(), origin }
    }

    pub(super) fn applied_to(&self, fit: &Fit) -> Fit {
        let moved: Vec<_> = self.centres.iter().copied().enumerate().filter(|&(_, centre)| centre != 0.0).collect();
        if moved.is_empty() && self.origin == 0.0 {
            return fit.clone();
        }
        let centred = |share: &Arc<Examples>| {
            let mut rows = Sparse::new(share.features());
            share.for_each_row(|_, entries| {
                let mut row: std::collections::BTreeMap<_, _> = entries[..entries.len() - 1].iter().copied().collect();
                for &(column, centre) in &moved {
                    *row.entry(column).or_default() -= centre;
                }
                rows.push(row);
            });
            let labels = share.labels.iter().map(|label| label - self.origin).collect();
            Arc::new(Examples { rows: Rows::Sparse(rows), labels })
        };
        Fit { shares: fit.shares.iter().map(centred).collect(), ..fit.clone() }
    }

    /// Gives the bias back what it took over. Softmax cannot tell where its biases are centred, so that is at 0.
    pub(super) fn restore(&self, point: &mut [f64]) {
        let width = self.centres.len() + 1;
        for block in point.chunks_exact_mut(width) {
            block[width - 1] += self.origin - dot(&self.centres, &block[..width - 1]);
        }
        let classes = point.len() / width;
        if classes > 1 {
            let mean = point.iter().skip(width - 1).step_by(width).sum::<f64>() / classes as f64;
            point.iter_mut().skip(width - 1).step_by(width).for_each(|bias| *bias -= mean);
        }
    }
}
