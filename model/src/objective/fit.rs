//! A linear model fitted to rows that are shared out among agents.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Curvature, FunctionError, Objective, Occasion, Score};
use crate::data::{Examples, Loss, Rows, sign};
use crate::vector::dot;
use crate::{Draws, Purpose};

/// Below this much work, waking another thread costs more than it saves.
const WORTH_THREADS: usize = 200_000;
/// The kernel for images sums in f32.
const FINEST_ON_IMAGES: f64 = 1e-5;

/// What is minimized: the mean loss over all rows, plus l1 |w|_1 + (l2 / 2) |w|^2.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Risk {
    /// The loss on each row.
    pub loss: Loss,
    /// The weight of the l1 penalty.
    pub l1: f64,
    /// The weight of the l2 penalty.
    pub l2: f64,
    /// Whether the penalties cover the bias, as in the paper. Under softmax each class has one.
    pub penalizes_bias: bool,
}

impl Risk {
    /// Whether its gradient is continuous.
    pub fn is_smooth(&self) -> bool {
        self.loss.is_smooth() && self.l1 == 0.0
    }

    /// `point` has a block of weights for each output, which ends with its bias.
    pub(crate) fn penalty(&self, point: &[f64]) -> f64 {
        let of = |weights: &[f64]| {
            self.l1 * weights.iter().map(|value| value.abs()).sum::<f64>() + self.l2 / 2.0 * dot(weights, weights)
        };
        if self.penalizes_bias {
            return of(point);
        }
        point.chunks_exact(point.len() / self.loss.outputs()).map(|block| of(&block[..block.len() - 1])).sum()
    }

    fn penalty_slope(&self, value: f64) -> f64 {
        self.l1 * sign(value) + self.l2 * value
    }
}

/// f_i(w) = (n / m) (the sum of the loss over the rows of agent i) + the penalty
pub struct Fit {
    /// The loss and the penalties.
    pub risk: Risk,
    /// n / m: agents over rows, in the whole network.
    pub weight: f64,
    /// The rows of each agent.
    pub shares: Vec<Arc<Examples>>,
    /// How many of its rows an agent draws for a subgradient. With none, it uses them all.
    pub batch: Option<usize>,
}

impl Fit {
    /// A fit in which each agent uses all its rows at every step.
    pub fn new(risk: Risk, weight: f64, shares: Vec<Arc<Examples>>) -> Self {
        Self { risk, weight, shares, batch: None }
    }

    /// Threads take whole agents, so no sum depends on how many threads there are.
    fn uses_threads(&self) -> bool {
        self.shares.len() > 1 && self.work() > WORTH_THREADS
    }

    fn scaled_subgradient(&self, occasion: Occasion, row: usize, scale: f64, point: &[f64], out: &mut [f64]) {
        let share = &*self.shares[row];
        let mut weight = self.weight;
        match self.batch.filter(|&batch| batch < share.labels.len()) {
            Some(batch) => {
                let mut draws = Draws::new(occasion.seed, Purpose::Batch, occasion.tick, occasion.first_agent + row);
                share.select(&draws.subset(batch, share.labels.len())).loss_gradient(self.risk.loss, point, out);
                weight *= share.labels.len() as f64 / batch as f64;
            }
            None => share.loss_gradient(self.risk.loss, point, out),
        }
        let width = share.features() + 1;
        let penalized = width - usize::from(!self.risk.penalizes_bias);
        for (out, point) in out.chunks_exact_mut(width).zip(point.chunks_exact(width)) {
            let (weights, free) = out.split_at_mut(penalized);
            for (out, &value) in weights.iter_mut().zip(point) {
                *out = scale * (weight * *out + self.risk.penalty_slope(value));
            }
            for out in free {
                *out *= scale * weight;
            }
        }
    }
}

impl Objective for Fit {
    fn subgradients(
        &self,
        occasion: Occasion,
        scale: f64,
        points: &[f64],
        out: &mut [f64],
    ) -> Result<(), FunctionError> {
        let dimension = points.len() / self.shares.len();
        let of_agent = |(row, out): (usize, &mut [f64])| {
            self.scaled_subgradient(occasion, row, scale, &points[row * dimension..][..dimension], out);
        };
        if self.uses_threads() {
            out.par_chunks_exact_mut(dimension).enumerate().for_each(of_agent);
        } else {
            for row in out.chunks_exact_mut(dimension).enumerate() {
                of_agent(row);
            }
        }
        Ok(())
    }

    fn subgradient_of(
        &self,
        occasion: Occasion,
        (row, _): (usize, usize),
        point: &[f64],
        out: &mut [f64],
    ) -> Result<(), FunctionError> {
        self.scaled_subgradient(occasion, row, 1.0, point, out);
        Ok(())
    }

    fn finest_tolerance(&self) -> f64 {
        if matches!(self.shares[0].rows, Rows::Pixels(_)) { FINEST_ON_IMAGES } else { 0.0 }
    }

    fn curvature(&self, row: usize, _start: &[f64]) -> Result<Option<Curvature>, FunctionError> {
        let share = &*self.shares[row];
        let rows = share.labels.len();
        let mut gram = Curvature::of_hessian(share.features() + 1, |vector, out| share.gram_product(vector, out));
        if let Some(batch) = self.batch.filter(|&batch| batch < rows) {
            // A batch stands for all the rows, and may hold the longest.
            let mut longest = 0.0;
            share.for_each_row(|_, entries| longest = entries.iter().map(|(_, x)| x * x).sum::<f64>().max(longest));
            gram.greatest += longest * rows as f64 / batch as f64;
        }
        let Curvature { least, greatest } = loss_curvature(self.risk.loss, &share.labels);
        Ok(Some(Curvature {
            least: self.weight * least * gram.least + self.risk.l2,
            greatest: self.weight * greatest * gram.greatest + self.risk.l2,
        }))
    }

    fn without_l1(&self) -> Option<(Arc<dyn Objective>, f64)> {
        let smooth = Self { risk: Risk { l1: 0.0, ..self.risk }, shares: self.shares.clone(), ..*self };
        Some((Arc::new(smooth), self.risk.l1))
    }

    fn scores(&self, point: &[f64]) -> Result<Vec<Score>, FunctionError> {
        let penalty = self.risk.penalty(point);
        let of_agent = |share: &Arc<Examples>| {
            let score = share.score(self.risk.loss, point);
            Score { value: self.weight * score.value + penalty, ..score }
        };
        Ok(if self.uses_threads() {
            self.shares.par_iter().map(of_agent).collect()
        } else {
            self.shares.iter().map(of_agent).collect()
        })
    }

    fn work(&self) -> usize {
        self.risk.loss.outputs() * self.shares.iter().map(|share| share.work()).sum::<usize>()
    }
}

/// That of one row's loss, in its predictions.
fn loss_curvature(loss: Loss, labels: &[f64]) -> Curvature {
    let greatest = match loss {
        Loss::Logistic => 0.25,
        Loss::Softmax(_) => 0.5,
        Loss::Squared | Loss::Huber(_) | Loss::Hinge => 1.0,
        // Its slope is 1, and changes where the prediction reaches the label.
        Loss::Absolute => {
            Some((labels.len() as f64 / dot(labels, labels)).sqrt()).filter(|c| c.is_finite()).unwrap_or(0.0)
        }
    };
    Curvature { least: f64::from(loss == Loss::Squared), greatest }
}
