//! f_i(w) = p_i |w - c_i|^2

use super::{Curvature, FunctionError, Objective, Occasion, Score};
use crate::simd::widest_for;
use crate::vector::{add_scaled, squared_distance};
use crate::{Draws, Purpose};

/// The paper's estimation problem: f_i(w) = p_i |w - c_i|^2.
#[derive(Clone, Debug, PartialEq)]
pub struct Estimation {
    /// c_i, one row per agent.
    pub measurements: Vec<f64>,
    /// p_i.
    pub precisions: Vec<f64>,
}

impl Estimation {
    /// As in the paper: p_i is uniform on (0, 1), and c_i is the truth plus normal noise of variance 1 / p_i.
    pub fn draw(seed: u64, agents: usize, truth: &[f64]) -> Self {
        let mut measurements = Vec::new();
        let mut precisions = Vec::new();
        for agent in 0..agents {
            let mut draws = Draws::new(seed, Purpose::Measurement, 0, agent);
            let precision = draws.unit();
            precisions.push(precision);
            measurements.extend(truth.iter().map(|truth| truth + draws.normal() / precision.sqrt()));
        }
        Self { measurements, precisions }
    }

    /// w*: the precision-weighted mean.
    pub fn optimum(&self) -> Vec<f64> {
        let mut sum = vec![0.0; self.dimension()];
        for (measurement, precision) in self.agents() {
            add_scaled(&mut sum, precision, measurement);
        }
        let total: f64 = self.precisions.iter().sum();
        sum.iter().map(|sum| sum / total).collect()
    }

    fn dimension(&self) -> usize {
        self.measurements.len() / self.precisions.len()
    }

    fn agents(&self) -> impl Iterator<Item = (&[f64], f64)> {
        self.measurements.chunks_exact(self.dimension()).zip(self.precisions.iter().copied())
    }
}

impl Objective for Estimation {
    fn subgradients(&self, _: Occasion, scale: f64, points: &[f64], out: &mut [f64]) -> Result<(), FunctionError> {
        if self.measurements.len() == self.precisions.len() {
            widest_for(
                out.len(),
                #[inline(always)]
                || scalar_slopes(scale, points, &self.measurements, &self.precisions, out),
            );
            return Ok(());
        }
        let rows = out.chunks_exact_mut(self.dimension()).zip(points.chunks_exact(self.dimension()));
        for ((out, point), (measurement, p)) in rows.zip(self.agents()) {
            for ((out, &w), &c) in out.iter_mut().zip(point).zip(measurement) {
                *out = slope(scale, w, c, p);
            }
        }
        Ok(())
    }

    fn solve_exactly(&self, row: usize, weight: f64, linear: &[f64], x: &mut [f64]) -> bool {
        let curvature = 2.0 * self.precisions[row];
        let measurement = &self.measurements[row * x.len()..][..x.len()];
        for ((x, c), linear) in x.iter_mut().zip(measurement).zip(linear) {
            *x = (curvature * c + linear) / (curvature + weight);
        }
        true
    }

    fn curvature(&self, row: usize, _start: &[f64]) -> Result<Option<Curvature>, FunctionError> {
        Ok(Some(Curvature { least: 2.0 * self.precisions[row], greatest: 2.0 * self.precisions[row] }))
    }

    fn scores(&self, point: &[f64]) -> Result<Vec<Score>, FunctionError> {
        let score =
            |(measurement, p): (&[f64], f64)| Score { value: p * squared_distance(point, measurement), correct: 0 };
        Ok(self.agents().map(score).collect())
    }

    fn work(&self) -> usize {
        self.measurements.len()
    }
}

#[inline(always)]
fn slope(scale: f64, point: f64, measurement: f64, precision: f64) -> f64 {
    scale * 2.0 * precision * (point - measurement)
}

/// One flat loop, which vectorises across agents. As arguments, the slices are known not to overlap.
#[inline(always)]
fn scalar_slopes(scale: f64, points: &[f64], measurements: &[f64], precisions: &[f64], out: &mut [f64]) {
    for (((out, &w), &c), &p) in out.iter_mut().zip(points).zip(measurements).zip(precisions) {
        *out = slope(scale, w, c, p);
    }
}
