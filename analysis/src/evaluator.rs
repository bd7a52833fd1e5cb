//! From a sample of the agents to a row of metrics.

use std::borrow::Cow;
use std::sync::Arc;

use dissent_numerics::vector::{self, dot, spread};
use dissent_numerics::{Objective, Optimum, Score};
use dissent_protocol::{Declarations, Engine, Plan, RunError, Sample, WorstTests};
use rayon::prelude::*;

use crate::Metrics;

/// Within so many roundings of consensus, a change of variance is noise.
const NOISE: f64 = 100.0;

/// What samples are measured against.
pub struct Evaluator {
    pub plan: Arc<Plan>,
    pub declarations: Declarations,
    /// w*, if it is known.
    pub optimum: Option<Optimum>,
    /// J(w*). It is filled in at the first measurement, since only the agents can work it out.
    pub least_loss: Option<f64>,
    /// How many rows a classifier is trained on.
    pub classified_rows: Option<usize>,
    pub test_set: Option<TestSet>,
    /// Whether every [`Reading`] must have the agents' estimates.
    pub keeps_estimates: bool,
}

/// Rows that no agent trains on.
#[derive(Clone)]
pub struct TestSet {
    /// Whether a score on them counts the rows that are right.
    pub classifies: bool,
    pub rows: TestRows,
}

#[derive(Clone)]
pub enum TestRows {
    /// This process has so many, as what an objective holds out.
    Here(usize, Arc<dyn Objective>),
    /// Each agent holds so many of its own.
    WithAgents(Vec<usize>),
}

impl TestSet {
    pub fn count(&self) -> usize {
        match &self.rows {
            TestRows::Here(count, _) => *count,
            TestRows::WithAgents(counts) => counts.iter().sum(),
        }
    }
}

/// What is kept of a sample: its row, and the points at which the functions are still to be evaluated.
pub struct Reading {
    pub row: Metrics,
    /// W. It is empty unless it is needed, or was to be had without a copy.
    pub mixed: Vec<f64>,
    mean: Vec<f64>,
    averaged: Vec<f64>,
}

impl Evaluator {
    /// Fills in all that needs no function.
    pub fn read(&self, Sample { tick, bits, oracle_bits, mixed, before, averaged, gauges }: Sample) -> Reading {
        let Plan { rules, logs_worst_gap, worst_tests, .. } = &*self.plan;
        let mean = vector::mean(&mixed, rules.dimension);
        let variance = spread(&mixed, &mean);
        let error = |matrix: &[f64]| self.optimum.as_ref().filter(|_| !matrix.is_empty()).map(|it| it.error(matrix));
        let mut row = Metrics {
            tick,
            bits,
            oracle_bits,
            error: error(&mixed),
            variance,
            contraction: self.variance_before(&before, &mean).map(|before| variance / before),
            average_error: error(&averaged),
            ..Metrics::default()
        };
        row.read_gauges(rules, &self.declarations.columns, &gauges);
        let mixed = match mixed {
            Cow::Borrowed(_) if !(self.keeps_estimates || *logs_worst_gap || worst_tests.are_due(tick)) => Vec::new(),
            mixed => mixed.into_owned(),
        };
        Reading { row, mixed, mean, averaged: averaged.into_owned() }
    }

    /// That of X(t - 1), unless it is only noise. Averaging keeps the mean, where no message is dropped.
    fn variance_before(&self, before: &[f64], mean: &[f64]) -> Option<f64> {
        let rules = &self.plan.rules;
        let moved_mean = (rules.drops_messages() && !before.is_empty()).then(|| vector::mean(before, rules.dimension));
        let variance = spread(before, moved_mean.as_deref().unwrap_or(mean));
        let rounding = NOISE * rules.wire.precision.epsilon();
        let noise = (rounding * rounding * dot(before, before)).max(f64::MIN_POSITIVE);
        (variance > noise).then_some(variance)
    }

    /// The row of tick 0, from X(0) in the user's units.
    pub fn first_row(&mut self, start: &[f64], engine: &mut dyn Engine) -> Result<Metrics, RunError> {
        Ok(self.measure_one(self.declarations.first_sample(start), engine)?.row)
    }

    pub fn measure_one(&mut self, sample: Sample, engine: &mut dyn Engine) -> Result<Reading, RunError> {
        let mut reading = self.read(sample);
        self.measure(std::slice::from_mut(&mut reading), engine)?;
        Ok(reading)
    }

    /// Fills in the rest of a row that was only [read](Self::read), from W. The run must keep no time averages.
    pub fn complete(&mut self, row: Metrics, mixed: &[f64], engine: &mut dyn Engine) -> Result<Metrics, RunError> {
        let mean = vector::mean(mixed, self.plan.rules.dimension);
        let mut reading = Reading { row, mixed: mixed.to_vec(), mean, averaged: Vec::new() };
        self.measure(std::slice::from_mut(&mut reading), engine)?;
        Ok(reading.row)
    }

    /// Fills in the rest of the rows. The functions are asked about all of them at once.
    pub fn measure(&mut self, readings: &mut [Reading], engine: &mut dyn Engine) -> Result<(), RunError> {
        // A function that fails here knows its agent, but not the tick.
        let ticks = match &*readings {
            [] => return Ok(()),
            [only] => format!("tick {}", only.row.tick),
            [first, .., last] => format!("ticks {} to {}", first.row.tick, last.row.tick),
        };
        self.evaluate(readings, engine).map_err(|error| match error {
            RunError::Function(error) => RunError::Failed(format!("in measuring the loss at {ticks}, {error}")),
            error => error,
        })
    }

    fn evaluate(&mut self, readings: &mut [Reading], engine: &mut dyn Engine) -> Result<(), RunError> {
        let agents = self.plan.graph.nodes();
        if let (Some(optimum), None) = (&self.optimum, self.least_loss) {
            self.least_loss = Some(engine.evaluate(&optimum.point)?[0].value / agents as f64);
        }
        let mut points: Vec<_> = readings.iter().flat_map(|reading| &reading.mean).copied().collect();
        let tests = self.tests(&points, engine)?;
        points.extend(readings.iter().flat_map(|reading| &reading.averaged));
        let scores = engine.evaluate(&points)?;
        let (at_means, at_averages) = scores.split_at(readings.len());
        let mut at_averages = at_averages.chunks_exact(agents);
        let worst_gaps = if self.plan.logs_worst_gap { self.worst_gaps(readings, engine)? } else { Vec::new() };
        for (index, Reading { row, mixed, mean, .. }) in readings.iter_mut().enumerate() {
            self.note_quality(row, at_means[index], tests.get(index).copied());
            let worst = at_averages.next().and_then(|scores| scores.iter().map(|score| score.value).reduce(f64::max));
            row.average_loss = worst.map(|total| total / agents as f64);
            row.average_gap = row.average_loss.zip(self.least_loss).map(|(loss, least)| loss - least);
            row.worst_gap = worst_gaps.get(index).copied();
            let WorstTests { accuracy, loss, .. } = self.plan.worst_tests;
            if self.plan.worst_tests.are_due(row.tick) {
                // Agents that have started alike need no test of their own.
                let is_mean = mixed.chunks_exact(mean.len()).all(|estimate| estimate == mean);
                let each =
                    if is_mean { tests.get(index).into_iter().copied().collect() } else { self.tests(mixed, engine)? };
                row.worst_test_accuracy = each.iter().filter_map(|test| test.1).reduce(f64::min).filter(|_| accuracy);
                let losses = each.iter().map(|test| if test.0.is_nan() { f64::INFINITY } else { test.0 });
                row.worst_test_loss = losses.reduce(f64::max).filter(|_| loss);
            }
        }
        Ok(())
    }

    /// The losses and the accuracies of one agent's estimate, once a measurement has found J(w*).
    pub fn of_one_estimate(&self, estimate: &[f64], engine: &mut dyn Engine) -> Result<Metrics, RunError> {
        let mut row = Metrics::default();
        self.note_quality(&mut row, engine.evaluate(estimate)?[0], self.tests(estimate, engine)?.pop());
        Ok(row)
    }

    fn note_quality(&self, row: &mut Metrics, score: Score, test: Option<(f64, Option<f64>)>) {
        row.loss = score.value / self.plan.graph.nodes() as f64;
        row.gap = self.least_loss.map(|least| row.loss - least);
        row.accuracy = self.classified_rows.map(|rows| score.correct as f64 / rows as f64);
        (row.test_loss, row.test_accuracy) = (test.map(|test| test.0), test.and_then(|test| test.1));
    }

    /// For each reading: the greatest J at any agent's estimate, less J(w*). It is empty until a measurement has found
    /// J(w*). Every function is evaluated at every estimate, so this costs n times as much as a row.
    pub fn worst_gaps(&self, readings: &[Reading], engine: &mut dyn Engine) -> Result<Vec<f64>, RunError> {
        let (Some(least), agents) = (self.least_loss, self.plan.graph.nodes()) else { return Ok(Vec::new()) };
        let points: Vec<_> = readings.iter().flat_map(|reading| &reading.mixed).copied().collect();
        let gap =
            |score: &Score| if score.value.is_nan() { f64::INFINITY } else { score.value / agents as f64 - least };
        let worst = |scores: &[Score]| scores.iter().map(gap).fold(f64::MIN, f64::max);
        Ok(engine.evaluate(&points)?.chunks_exact(agents).map(worst).collect())
    }

    /// The mean loss and the accuracy on the test set at each point. It is empty if there is no test set.
    pub fn tests(&self, points: &[f64], engine: &mut dyn Engine) -> Result<Vec<(f64, Option<f64>)>, RunError> {
        let Some(test_set) = &self.test_set else { return Ok(Vec::new()) };
        let dimension = self.plan.rules.dimension;
        let scores: Vec<_> = match &test_set.rows {
            TestRows::Here(_, tester) => {
                let scores: Vec<_> = match tester.work() {
                    // A user's function is called by one thread at a time.
                    usize::MAX => points.chunks_exact(dimension).map(|at| tester.tests(at)).collect(),
                    _ => points.par_chunks_exact(dimension).map(|at| tester.tests(at)).collect(),
                };
                scores.into_iter().collect::<Result<_, _>>()?
            }
            TestRows::WithAgents(_) => engine.test(points)?,
        };
        let rows = test_set.count() as f64;
        let means = |score: Score| (score.value / rows, test_set.classifies.then(|| score.correct as f64 / rows));
        Ok(scores.into_iter().map(Score::total).map(means).collect())
    }
}
