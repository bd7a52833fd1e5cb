//! What is measured at a sample.

use serde::{Deserialize, Serialize};

use crate::{Engine, Sample, Setback, State, vector};

/// One row of `metrics.csv`, about W(t).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Metrics {
    pub tick: u64,
    pub bits: u64,
    /// |W - 1 w*|_F, where w* is known.
    pub error: Option<f64>,
    /// |W - mean|_F^2
    pub variance: f64,
    /// The mean of the f_i at the mean estimate.
    pub loss: f64,
    pub oracle_bits: u64,
}

impl Metrics {
    pub fn is_finite(&self) -> bool {
        [self.error, Some(self.variance), Some(self.loss)].into_iter().flatten().all(f64::is_finite)
    }
}

/// What samples are measured against.
pub struct Yardstick {
    pub agents: usize,
    pub dimension: usize,
    pub optimum: Option<Vec<f64>>,
}

impl Yardstick {
    /// `engine` stands at `state`, and evaluates the functions.
    pub fn measure(&self, samples: &[Sample], engine: &mut dyn Engine, state: &State) -> Result<Vec<Metrics>, Setback> {
        let means: Vec<_> = samples.iter().flat_map(|sample| vector::mean(&sample.mixed, self.dimension)).collect();
        let scores = engine.evaluate(state, &means)?;
        let rows = samples.iter().zip(means.chunks_exact(self.dimension)).zip(scores);
        Ok(rows
            .map(|((sample, mean), score)| Metrics {
                tick: sample.tick,
                bits: sample.bits,
                error: self.optimum.as_ref().map(|optimum| vector::spread(&sample.mixed, optimum).sqrt()),
                variance: vector::spread(&sample.mixed, mean),
                loss: score.value / self.agents as f64,
                oracle_bits: sample.oracle_bits,
            })
            .collect())
    }
}
