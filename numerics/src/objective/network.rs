//! A neural network fitted to rows that are shared out among agents.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Batches, FunctionError, Objective, Occasion, Score, WORTH_THREADS};
use crate::data::Examples;
use crate::mlp::Mlp;

/// f_i(w) = (n / m) (the sum of the loss over the rows of agent i) + (l2 / 2) |the weights that are no bias|^2
pub struct Network {
    mlp: Mlp,
    l2: f64,
    weight: f64,
    shares: Vec<(Arc<Examples>, Batches)>,
    held_out: Vec<Arc<Examples>>,
}

impl Network {
    /// `weight` is n / m. `rows` has those that each agent trains on, and any that each holds out.
    pub fn new(mlp: Mlp, l2: f64, weight: f64, batch: usize, rows: [&[Arc<Examples>]; 2]) -> Self {
        let [shares, held_out] = rows;
        let shares = shares.iter().map(|share| (share.clone(), Batches::new(batch, share.labels.len()))).collect();
        Self { mlp, l2, weight, shares, held_out: held_out.to_vec() }
    }

    /// Threads take whole agents, so no sum depends on how many threads there are.
    fn uses_threads(&self) -> bool {
        self.shares.len() > 1 && self.shares.len() * self.mlp.dimension() > WORTH_THREADS / 10
    }

    fn scaled_gradient(&self, occasion: Occasion, row: usize, scale: f64, point: &[f64], out: &mut [f64]) {
        let (share, batches) = &self.shares[row];
        let batch = batches.at(occasion, row);
        let weight = self.weight * share.labels.len() as f64 / batch.len().max(1) as f64;
        self.mlp.gradient(point, (share, &batch), scale * weight, out);
        if self.l2 > 0.0 {
            self.mlp.add_weights(out, scale * self.l2, point);
        }
    }
}

impl Objective for Network {
    fn subgradients(
        &self,
        occasion: Occasion,
        scale: f64,
        points: &[f64],
        out: &mut [f64],
    ) -> Result<(), FunctionError> {
        let dimension = self.mlp.dimension();
        let of_agent = |(row, out): (usize, &mut [f64])| {
            self.scaled_gradient(occasion, row, scale, &points[row * dimension..][..dimension], out);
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
        self.scaled_gradient(occasion, row, 1.0, point, out);
        Ok(())
    }

    fn tests(&self, point: &[f64]) -> Result<Vec<Score>, FunctionError> {
        Ok(self.held_out.iter().map(|rows| self.mlp.score(point, rows)).collect())
    }

    fn scores(&self, point: &[f64]) -> Result<Vec<Score>, FunctionError> {
        let penalty = if self.l2 > 0.0 { self.l2 / 2.0 * self.mlp.squared_weights(point) } else { 0.0 };
        let of_agent = |(share, _): &(Arc<Examples>, Batches)| {
            let score = self.mlp.score(point, share);
            Score { value: self.weight * score.value + penalty, ..score }
        };
        Ok(match self.uses_threads() {
            true => self.shares.par_iter().map(of_agent).collect(),
            false => self.shares.iter().map(of_agent).collect(),
        })
    }

    fn work(&self) -> usize {
        self.shares.iter().map(|(share, _)| share.labels.len()).sum::<usize>().saturating_mul(self.mlp.dimension())
    }
}
