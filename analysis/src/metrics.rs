//! What is measured at a sample.

use std::sync::Arc;

use dissent_numerics::data::{Examples, Loss};
use dissent_numerics::vector::{self, dot, spread};
use dissent_numerics::{Optimum, Score};
use dissent_protocol::{Engine, Precision, RunError, Sample, State};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Within so many roundings of consensus, a change of variance is noise.
const NOISE: f64 = 100.0;

/// One row of `metrics.csv`, about W(t). J is the mean of the f_i.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Metrics {
    /// The tick of the row.
    pub tick: u64,
    /// What all agents have been charged so far.
    pub bits: u64,
    /// |W - 1 w*|_F
    pub error: Option<f64>,
    /// |W - mean|_F^2
    pub variance: f64,
    /// J at the mean estimate.
    pub loss: f64,
    /// What the oracle has read so far. It is not part of `bits`.
    pub oracle_bits: u64,
    /// The loss less J(w*).
    pub gap: Option<f64>,
    /// Of the mean estimate, on the rows that the agents hold.
    pub accuracy: Option<f64>,
    /// Of the mean estimate, on the test set.
    pub test_accuracy: Option<f64>,
    /// The mean loss on the test set, with no penalty.
    pub test_loss: Option<f64>,
    /// V(W(t)) / V(X(t - 1)).
    pub contraction: Option<f64>,
    /// The error of the time averages.
    pub average_error: Option<f64>,
    /// The greatest J at any agent's time average.
    pub average_loss: Option<f64>,
    /// `average_loss` less J(w*).
    pub average_gap: Option<f64>,
}

impl Metrics {
    /// Whether nothing in the row has overflowed.
    pub fn is_finite(&self) -> bool {
        let may_overflow =
            [self.error, Some(self.variance), Some(self.loss), self.gap, self.test_loss, self.average_loss];
        may_overflow.into_iter().flatten().all(f64::is_finite)
    }

    /// The error, or else the loss, if a run ends with far more of it than it began with.
    pub fn regress(&self, start: &Self) -> Option<(&'static str, f64, f64)> {
        let (name, (before, now)) =
            start.error.zip(self.error).map_or(("loss", (start.loss, self.loss)), |errors| ("error", errors));
        (now - before > before.abs() && before != 0.0).then_some((name, before, now))
    }
}

/// What samples are measured against.
pub struct Evaluator {
    /// How many agents the run has.
    pub agents: usize,
    /// How many values an estimate has.
    pub dimension: usize,
    /// That of the wire, below which a change of variance is noise.
    pub precision: Precision,
    /// w*, if it is known.
    pub optimum: Option<Optimum>,
    /// J(w*). It is filled in at the first measurement, since only the agents can work it out.
    pub least_loss: Option<f64>,
    /// How many rows a classifier is trained on.
    pub classified_rows: Option<usize>,
    /// Rows that no agent trains on, and the loss to measure on them.
    pub test_set: Option<(Loss, TestSet)>,
}

/// Rows that no agent trains on.
#[derive(Clone)]
pub enum TestSet {
    /// This process has them.
    Here(Arc<Examples>),
    /// Each agent holds so many of its own.
    WithAgents(Vec<usize>),
}

impl TestSet {
    /// How many there are in all.
    pub fn rows(&self) -> usize {
        match self {
            Self::Here(examples) => examples.labels.len(),
            Self::WithAgents(rows) => rows.iter().sum(),
        }
    }
}

/// The columns of a row that are about the worst agent's own estimate. Only some runs log them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Worst {
    /// The greatest gap.
    pub gap: Option<f64>,
    /// The least accuracy on the test set.
    pub test_accuracy: Option<f64>,
}

impl Evaluator {
    /// `engine` stands at `state`, and evaluates the functions.
    pub fn measure(
        &mut self,
        samples: &[Sample],
        engine: &mut dyn Engine,
        state: &State,
    ) -> Result<Vec<Metrics>, RunError> {
        if let (Some(optimum), None) = (&self.optimum, self.least_loss) {
            self.least_loss = Some(engine.evaluate(state, &optimum.point)?[0].value / self.agents as f64);
        }
        let mut points: Vec<_> =
            samples.iter().flat_map(|sample| vector::mean(&sample.mixed, self.dimension)).collect();
        let tests = self.tests(&points, engine, state)?;
        points.extend(samples.iter().flat_map(|sample| &sample.averaged));
        let scores = engine.evaluate(state, &points)?;
        let (at_means, at_averages) = scores.split_at(samples.len());
        let mut at_averages = at_averages.chunks_exact(self.agents);

        let error = |matrix: &[f64]| self.optimum.as_ref().map(|optimum| optimum.error(matrix));
        let gap = |loss: f64| self.least_loss.map(|least| loss - least);
        let row = |(index, (sample, mean)): (usize, (&Sample, &[f64]))| {
            let variance = spread(&sample.mixed, mean);

            let worst = at_averages.next().and_then(|scores| scores.iter().map(|score| score.value).reduce(f64::max));
            let average_loss = worst.map(|total| total / self.agents as f64);
            Metrics {
                tick: sample.tick,
                bits: sample.bits,
                error: error(&sample.mixed),
                variance,
                oracle_bits: sample.oracle_bits,
                contraction: self.contraction(sample, mean, variance),
                average_error: average_loss.and_then(|_| error(&sample.averaged)),
                average_loss,
                average_gap: average_loss.and_then(gap),
                ..self.quality(at_means[index], tests.get(index).copied())
            }
        };
        Ok(samples.iter().zip(points.chunks_exact(self.dimension)).enumerate().map(row).collect())
    }

    /// The losses and the accuracies of one agent's estimate, once [`measure`](Self::measure) has found J(w*).
    pub fn of_one_estimate(
        &self,
        estimate: &[f64],
        engine: &mut dyn Engine,
        state: &State,
    ) -> Result<Metrics, RunError> {
        let score = engine.evaluate(state, estimate)?[0];
        Ok(self.quality(score, self.tests(estimate, engine, state)?.pop()))
    }

    fn quality(&self, score: Score, test: Option<(f64, Option<f64>)>) -> Metrics {
        let loss = score.value / self.agents as f64;
        Metrics {
            loss,
            gap: self.least_loss.map(|least| loss - least),
            accuracy: self.classified_rows.map(|rows| score.correct as f64 / rows as f64),
            test_accuracy: test.and_then(|test| test.1),
            test_loss: test.map(|test| test.0),
            ..Metrics::default()
        }
    }

    /// For each sample: the greatest J at any agent's estimate, less J(w*). It is empty until [`measure`](Self::measure)
    /// has found J(w*). Every function is evaluated at every estimate, so this costs n times as much as a row.
    pub fn worst_gaps(&self, samples: &[Sample], engine: &mut dyn Engine, state: &State) -> Result<Vec<f64>, RunError> {
        let Some(least) = self.least_loss else { return Ok(Vec::new()) };
        let points: Vec<_> = samples.iter().flat_map(|sample| &sample.mixed).copied().collect();
        let gap =
            |score: &Score| if score.value.is_nan() { f64::INFINITY } else { score.value / self.agents as f64 - least };
        let worst = |scores: &[Score]| scores.iter().map(gap).fold(f64::MIN, f64::max);
        Ok(engine.evaluate(state, &points)?.chunks_exact(self.agents).map(worst).collect())
    }

    /// The mean loss and the accuracy on the test set at each point. It is empty if there is no test set.
    pub fn tests(
        &self,
        points: &[f64],
        engine: &mut dyn Engine,
        state: &State,
    ) -> Result<Vec<(f64, Option<f64>)>, RunError> {
        let Some((loss, test_set)) = &self.test_set else { return Ok(Vec::new()) };
        let scores: Vec<_> = match test_set {
            TestSet::Here(rows) => points.par_chunks_exact(self.dimension).map(|at| rows.score(*loss, at)).collect(),
            TestSet::WithAgents(_) => engine.test(state, points)?.into_iter().map(Score::total).collect(),
        };
        let rows = test_set.rows() as f64;
        let means = |score: Score| (score.value / rows, loss.classifies().then(|| score.correct as f64 / rows));
        Ok(scores.into_iter().map(means).collect())
    }

    /// The least accuracy of any agent's estimate on the test set.
    pub fn worst_test_accuracy(
        &self,
        mixed: &[f64],
        engine: &mut dyn Engine,
        state: &State,
    ) -> Result<Option<f64>, RunError> {
        Ok(self.tests(mixed, engine, state)?.into_iter().filter_map(|(_, accuracy)| accuracy).reduce(f64::min))
    }

    /// The `contraction` of a run in which averaging does not keep the mean. `variance` is that of the sample's row.
    pub fn contraction_where_the_mean_moves(&self, sample: &Sample, variance: f64) -> Option<f64> {
        let before = Some(&sample.before).filter(|before| !before.is_empty())?;
        self.contraction(sample, &vector::mean(before, self.dimension), variance)
    }

    /// Averaging keeps the mean, so X(t - 1) has that of W(t).
    fn contraction(&self, sample: &Sample, mean: &[f64], variance: f64) -> Option<f64> {
        let before = spread(&sample.before, mean);
        let rounding = NOISE * self.precision.epsilon();
        let noise = (rounding * rounding * dot(&sample.before, &sample.before)).max(f64::MIN_POSITIVE);
        (before > noise).then(|| variance / before)
    }
}
