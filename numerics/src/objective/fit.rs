//! A linear model fitted to rows that are shared out among agents.

use std::borrow::Cow;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Curvature, FunctionError, Objective, Occasion, Score, WORTH_THREADS};
use crate::data::{Examples, Loss, Risk, Rows};
use crate::vector::{self, dot};
use crate::{Draws, Pooled, Purpose, Rescale, Rescaling};

const POOLED_AT_ONCE: usize = 32;
/// So many predictions of one agent are held, where several points are scored.
const PREDICTIONS_AT_ONCE: usize = 1 << 18;
/// The kernel for images sums in f32.
const FINEST_ON_IMAGES: f64 = 1e-5;
/// After rescaling, the whole problem bends by at most 1. Where the columns are still correlated, it is taken to bend
/// by at least this share of what it would otherwise.
const CORRELATION: f64 = 0.1;

/// f_i(w) = (n / m) (the sum of the loss over the rows of agent i) + the penalty
#[derive(Clone)]
pub struct Fit {
    /// The loss and the penalties.
    pub risk: Risk,
    /// n / m: agents over rows, in the whole network.
    pub weight: f64,
    /// The rows of each agent.
    pub shares: Vec<Arc<Examples>>,
    /// How many of its rows an agent draws for a subgradient. With none, it uses them all.
    pub batch: Option<usize>,
    /// The rows that each agent holds out, if they have any.
    pub held_out: Vec<Arc<Examples>>,
    /// With one, points and gradients are those of the rescaled weights.
    pub rescaling: Option<Arc<Rescaling>>,
}

impl Fit {
    /// A fit in which each agent uses all its rows at every step.
    pub fn new(risk: Risk, weight: f64, shares: Vec<Arc<Examples>>) -> Self {
        Self { risk, weight, shares, batch: None, held_out: Vec::new(), rescaling: None }
    }

    /// Threads take whole agents, so no sum depends on how many threads there are.
    fn uses_threads(&self) -> bool {
        self.shares.len() > 1 && self.work() > WORTH_THREADS
    }

    fn weights_of<'a>(&self, point: &'a [f64]) -> Cow<'a, [f64]> {
        let mut weights = Cow::Borrowed(point);
        if let Some(rescaling) = &self.rescaling {
            rescaling.undo(weights.to_mut());
        }
        weights
    }

    /// Each agent's rows are read once for all the points.
    fn scores_by_agent(&self, points: &[f64], dimension: usize) -> Vec<Vec<Score>> {
        let weights: Vec<_> = points.chunks_exact(dimension).map(|point| self.weights_of(point)).collect();
        let penalties: Vec<_> = weights.iter().map(|weights| self.risk.penalty(weights)).collect();
        let weights = weights.concat();
        let of_agent = |share: &Arc<Examples>| {
            let scores = share.scores(self.risk.loss, &weights).into_iter().zip(&penalties);
            scores.map(|(score, penalty)| Score { value: self.weight * score.value + penalty, ..score }).collect()
        };
        if self.uses_threads() {
            self.shares.par_iter().map(of_agent).collect()
        } else {
            self.shares.iter().map(of_agent).collect()
        }
    }

    /// The bound on an agent's Hessian differs from the pooled one, which the rescaling has made 1.
    fn rescaled_curvature(&self, share: &Examples, rescaling: &Rescaling) -> Curvature {
        let Risk { loss, l2, penalizes_bias, .. } = self.risk;
        let width = share.features() + 1;
        let of_a_row = loss_curvature(loss, &share.labels).greatest;
        let bend = self.weight * of_a_row;
        let mut bound = Curvature::of_hessian(width, is_wide(share), |vector, out| {
            let mut weights = vector.to_vec();
            rescaling.undo_moves(&mut weights);
            share.gram_product(&weights, out);
            for (index, (out, weight)) in out.iter_mut().zip(weights).enumerate() {
                *out = bend * *out + if penalizes_bias || index + 1 < width { l2 * weight } else { 0.0 };
            }
            rescaling.apply_to_gradient(out);
        });
        bound.greatest += bend * self.excess_of_a_batch(share);
        // What is left of the bound at the optimum, where most rows lie on a flat part of the loss. These are guesses.
        let left = match loss {
            Loss::Squared => 1.0,
            Loss::Absolute => of_a_row,
            Loss::Hinge => 0.03,
            Loss::Logistic | Loss::Softmax(_) | Loss::Huber(_) => 0.01,
        };
        let least = left * if rescaling.whitens() { 1.0 } else { CORRELATION };
        Curvature { least, greatest: bound.greatest.max(least) }
    }

    /// What a batch adds to the greatest eigenvalue of X'X. It stands for all the rows, and may hold the longest.
    fn excess_of_a_batch(&self, share: &Examples) -> f64 {
        let rows = share.labels.len();
        let Some(batch) = self.batch.filter(|&batch| batch < rows) else { return 0.0 };
        let mut longest = 0.0;
        share.for_each_row(|_, entries| {
            let squares = match &self.rescaling {
                None => entries.iter().map(|(_, x)| x * x).sum::<f64>(),
                Some(rescaling) => {
                    let mut row = vec![0.0; share.features() + 1];
                    entries.iter().for_each(|&(column, x)| row[column] = x);
                    rescaling.apply_to_gradient(&mut row);
                    dot(&row, &row)
                }
            };
            longest = squares.max(longest);
        });
        longest * rows as f64 / batch as f64
    }

    fn scaled_subgradient(&self, occasion: Occasion, row: usize, scale: f64, point: &[f64], out: &mut [f64]) {
        let point = &*self.weights_of(point);
        let share = &*self.shares[row];
        let mut weight = self.weight;
        match self.batch.filter(|&batch| batch < share.labels.len()) {
            Some(batch) => {
                let mut draws = Draws::new(occasion.seed, Purpose::Batch, occasion.step, occasion.first_agent + row);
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
            vector::scale(free, scale * weight);
        }
        if let Some(rescaling) = &self.rescaling {
            rescaling.apply_to_gradient(out);
        }
    }
}

/// Thirty products with such rows would take longer than reading them did.
fn is_wide(share: &Examples) -> bool {
    matches!(share.rows, Rows::Dense(_)) && share.features() > 256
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
            out.chunks_exact_mut(dimension).enumerate().for_each(of_agent);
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

    fn is_rescaled(&self) -> bool {
        self.rescaling.is_some()
    }

    fn curvature(&self, row: usize, _start: &[f64]) -> Result<Option<Curvature>, FunctionError> {
        let share = &*self.shares[row];
        if let Some(rescaling) = &self.rescaling {
            return Ok(Some(self.rescaled_curvature(share, rescaling)));
        }
        let mut gram =
            Curvature::of_hessian(share.features() + 1, is_wide(share), |vector, out| share.gram_product(vector, out));
        gram.greatest += self.excess_of_a_batch(share);
        let Curvature { least, greatest } = loss_curvature(self.risk.loss, &share.labels);
        Ok(Some(Curvature {
            least: self.weight * least * gram.least + self.risk.l2,
            greatest: self.weight * greatest * gram.greatest + self.risk.l2,
        }))
    }

    fn without_l1(&self) -> Option<(Arc<dyn Objective>, Vec<f64>)> {
        let mut weights = self.risk.l1_weights(self.shares[0].features());
        if let Some(rescaling) = &self.rescaling {
            weights.iter_mut().zip(rescaling.units()).for_each(|(weight, unit)| *weight /= unit);
        }
        Some((Arc::new(Self { risk: Risk { l1: 0.0, ..self.risk }, ..self.clone() }), weights))
    }

    fn without_batches(&self) -> Option<Arc<dyn Objective>> {
        self.batch.map(|_| Arc::new(Self { batch: None, ..self.clone() }) as Arc<dyn Objective>)
    }

    fn rescaled(&self, rescaling: &Arc<Rescaling>) -> Option<Arc<dyn Objective>> {
        Some(Arc::new(Self { rescaling: Some(rescaling.clone()), ..self.clone() }))
    }

    fn pooled(&self, rescale: Rescale) -> Option<Pooled> {
        // The parts are made a few at a time, since each may be large.
        let parts = self
            .shares
            .chunks(POOLED_AT_ONCE)
            .flat_map(|shares| shares.par_iter().map(|share| Pooled::of(share, rescale)).collect::<Vec<_>>());
        parts.reduce(|all, part| all.merged(&part))
    }

    fn tests(&self, point: &[f64]) -> Result<Vec<Score>, FunctionError> {
        let weights = self.weights_of(point);
        Ok(self.held_out.iter().map(|rows| rows.score(self.risk.loss, &weights)).collect())
    }

    fn scores(&self, point: &[f64]) -> Result<Vec<Score>, FunctionError> {
        Ok(self.scores_by_agent(point, point.len()).concat())
    }

    fn totals(&self, points: &[f64], dimension: usize) -> Result<Vec<Score>, FunctionError> {
        let rows = self.shares.iter().map(|share| share.labels.len()).max().unwrap_or(0);
        let at_once = (PREDICTIONS_AT_ONCE / (rows * self.risk.loss.outputs()).max(1)).max(1);
        let mut totals = vec![Score::default(); points.len() / dimension];
        for (totals, points) in totals.chunks_mut(at_once).zip(points.chunks(at_once * dimension)) {
            for scores in self.scores_by_agent(points, dimension) {
                totals.iter_mut().zip(scores).for_each(|(total, score)| *total += score);
            }
        }
        Ok(totals)
    }

    fn work(&self) -> usize {
        self.risk.loss.outputs() * self.shares.iter().map(|share| share.work()).sum::<usize>()
    }
}

/// That of one row's loss, in its predictions.
fn loss_curvature(loss: Loss, labels: &[f64]) -> Curvature {
    let greatest = match loss {
        // Its slope is 1, and changes where the prediction reaches the label.
        Loss::Absolute => {
            Some((labels.len() as f64 / dot(labels, labels)).sqrt()).filter(|c| c.is_finite()).unwrap_or(0.0)
        }
        _ => loss.bend(),
    };
    Curvature { least: f64::from(loss == Loss::Squared), greatest }
}
