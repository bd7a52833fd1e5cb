//! f_i(w) = |w - c_i|, whose sum is least at the median: the geometric one, in more than one dimension.

use std::cmp::Ordering;

use super::{Curvature, FunctionError, Objective, Occasion, Score};
use crate::Optimum;
use crate::vector::{self, add_scaled, difference, dot, moved, norm, squared_distance};

const MOST_STEPS: usize = 100_000;
/// How many measurements give an agent the scale of the problem.
const COMPARED: usize = 8;

/// f_i(w) = |w - c_i|, whose sum is least at the geometric median.
#[derive(Clone, Debug, PartialEq)]
pub struct Median {
    /// How many values a measurement has.
    pub dimension: usize,
    /// c_i, one row per agent.
    pub measurements: Vec<f64>,
}

impl Median {
    pub fn optimum(&self) -> Optimum {
        self.along_a_line().unwrap_or_else(|| self.by_reweighting().into())
    }

    fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.measurements.chunks_exact(self.dimension)
    }

    /// Of an even number of points on a line, all between the middle two is optimal.
    fn along_a_line(&self) -> Option<Optimum> {
        let origin = &self.measurements[..self.dimension];
        let farthest = self.rows().max_by(nearer_to(origin))?;
        let line = difference(farthest, origin);
        let length = dot(&line, &line).max(f64::MIN_POSITIVE);
        let mut placed = Vec::new();
        for row in self.rows() {
            let mut aside = difference(row, origin);
            let place = dot(&aside, &line) / length;
            add_scaled(&mut aside, -place, &line);
            if dot(&aside, &aside) > 1e-28 * length {
                return None;
            }
            placed.push((place, row));
        }
        placed.sort_by(|a, b| a.0.total_cmp(&b.0));
        let low = placed[(placed.len() - 1) / 2].1;
        let high = placed[placed.len() / 2].1;
        Some(Optimum { other_end: (low != high).then(|| high.to_vec()), ..low.to_vec().into() })
    }

    /// Weiszfeld's iteration. It creeps towards an optimum that is a measurement, so the nearest is tried too.
    fn by_reweighting(&self) -> Vec<f64> {
        let mut point = vector::mean(&self.measurements, self.dimension);
        for _ in 0..MOST_STEPS {
            let nearest = self.rows().min_by(nearer_to(&point)).unwrap_or(&point);
            if self.improve(nearest).is_none() {
                return nearest.to_vec();
            }
            let Some(next) = self.improve(&point) else { break };
            point = next;
        }
        point
    }

    /// One step, as Vardi and Zhang (2000) take it from a measurement. Gives nothing at the optimum.
    fn improve(&self, point: &[f64]) -> Option<Vec<f64>> {
        let mut pull = vec![0.0; self.dimension];
        let mut weights = 0.0;
        let mut coincident = 0.0;
        for row in self.rows() {
            match squared_distance(row, point).sqrt() {
                0.0 => coincident += 1.0,
                distance => {
                    for ((pull, to), from) in pull.iter_mut().zip(row).zip(point) {
                        *pull += (to - from) / distance;
                    }
                    weights += 1.0 / distance;
                }
            }
        }
        let force = norm(&pull);
        let next = moved(point, (1.0 - coincident / force) / weights, &pull);
        (force > coincident + 1e-13 * self.rows().len() as f64 && next != point).then_some(next)
    }
}

fn nearer_to(point: &[f64]) -> impl Fn(&&[f64], &&[f64]) -> Ordering {
    |a, b| squared_distance(a, point).total_cmp(&squared_distance(b, point))
}

impl Objective for Median {
    fn subgradients(&self, _: Occasion, scale: f64, points: &[f64], out: &mut [f64]) -> Result<(), FunctionError> {
        let rows = out.chunks_exact_mut(self.dimension).zip(points.chunks_exact(self.dimension));
        for ((out, point), measurement) in rows.zip(self.rows()) {
            let distance = squared_distance(point, measurement).sqrt();
            for ((out, &w), &c) in out.iter_mut().zip(point).zip(measurement) {
                *out = if distance > 0.0 { scale * ((w - c) / distance) } else { 0.0 };
            }
        }
        Ok(())
    }

    /// Every slope is 1. An agent that starts beside its own measurement still has far to go, so a few others count too.
    fn curvature(&self, row: usize, start: &[f64]) -> Result<Option<Curvature>, FunctionError> {
        let nearby = self.rows().skip(row).chain(self.rows()).take(COMPARED);
        let distance = nearby.map(|measurement| squared_distance(start, measurement)).fold(0.0, f64::max).sqrt();
        Ok(Some(Curvature { least: 0.0, greatest: if distance > 0.0 { 1.0 / distance } else { 0.0 } }))
    }

    fn scores(&self, point: &[f64]) -> Result<Vec<Score>, FunctionError> {
        Ok(self.rows().map(|row| Score { value: squared_distance(point, row).sqrt(), correct: 0 }).collect())
    }

    fn work(&self) -> usize {
        self.measurements.len()
    }
}
