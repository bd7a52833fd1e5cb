//! The mean loss as a function of the predictions, with its first two derivatives.

use crate::data::{Loss, to_probabilities};
use crate::vector::{dot, scale};

/// A value and its first two derivatives.
pub(super) type Jet = [f64; 3];
/// The mean loss, given the predictions.
pub(super) type SmoothLoss<'a> = &'a dyn Fn(&[f64]) -> Terms;

/// That of the loss on one row, in its prediction.
#[inline]
pub(super) fn jet(loss: Loss, prediction: f64, label: f64) -> Jet {
    let slope = loss.slope(prediction, label);
    let curvature = match loss {
        Loss::Logistic => slope.abs() * (1.0 - slope.abs()),
        Loss::Squared => 1.0,
        Loss::Huber(reach) => f64::from(slope.abs() < reach),
        _ => 0.0,
    };
    [loss.value(prediction, label), slope, curvature]
}

/// Each vector has a value for each output of each row.
pub(super) struct Terms {
    pub(super) value: f64,
    pub(super) slopes: Vec<f64>,
    /// With c those of a row, its Hessian is diag(c) - `coupling` c c'.
    pub(super) curvatures: Vec<f64>,
    /// 0 where there is one output.
    pub(super) coupling: f64,
}

impl Terms {
    /// `weight` is each row's part in the mean.
    pub(super) fn of(loss: Loss, weight: f64, predictions: &[f64], labels: &[f64]) -> Self {
        if let Loss::Softmax(classes) = loss {
            return Self::of_softmax(classes, weight, predictions, labels);
        }
        Self::from_jets(
            weight,
            predictions.iter().zip(labels).map(|(&prediction, &label)| jet(loss, prediction, label)),
        )
    }

    pub(super) fn from_jets(weight: f64, jets: impl Iterator<Item = Jet>) -> Self {
        let mut total = 0.0;
        let weighted = jets.map(|[value, slope, curvature]| {
            total += value;
            (weight * slope, weight * curvature)
        });
        let (slopes, curvatures) = weighted.unzip();
        Self { value: weight * total, slopes, curvatures, coupling: 0.0 }
    }

    fn of_softmax(classes: usize, weight: f64, logits: &[f64], labels: &[f64]) -> Self {
        let mut total = 0.0;
        let mut curvatures = logits.to_vec();
        for (row, &label) in curvatures.chunks_exact_mut(classes).zip(labels) {
            let own = row[label as usize];
            row.iter_mut().for_each(|logit| *logit -= own);
            total += to_probabilities(row);
            scale(row, weight);
        }
        let mut slopes = curvatures.clone();
        for (row, &label) in slopes.chunks_exact_mut(classes).zip(labels) {
            // Taking 1 from a probability that is near it would leave only rounding.
            row[label as usize] = 0.0;
            row[label as usize] = -row.iter().sum::<f64>();
        }
        Self { value: weight * total, slopes, curvatures, coupling: 1.0 / weight }
    }

    /// Multiplies a change in the predictions of one row by its Hessian.
    #[inline]
    pub(super) fn bend(&self, row: usize, changes: &mut [f64]) {
        if let ([change], 0.0) = (&mut *changes, self.coupling) {
            *change *= self.curvatures[row];
            return;
        }
        let curvatures = &self.curvatures[row * changes.len()..][..changes.len()];
        let mean = self.coupling * dot(curvatures, changes);
        for (change, curvature) in changes.iter_mut().zip(curvatures) {
            *change = curvature * (*change - mean);
        }
    }

    /// An entry on the diagonal of a row's Hessian.
    #[inline]
    pub(super) fn own_curvature(&self, index: usize) -> f64 {
        (self.curvatures[index] * (1.0 - self.coupling * self.curvatures[index])).max(0.0)
    }
}
