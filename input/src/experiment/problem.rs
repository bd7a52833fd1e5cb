//! The `[problem]` table.

use std::sync::Arc;

use dissent_model::data::{Examples, Loss};
use dissent_model::objective::{Constant, Estimation, Fit, Risk};
use dissent_model::{Draws, MAX_DIMENSION, Objective, Optimum, Purpose, vector};
use serde::{Deserialize, Serialize};

use super::optimum;
use super::spec::{DEFAULT_SEED, Point, ProblemKind, ProblemSpec, Start, name_of};
use crate::data::Dataset;
use crate::error::{KeyError, excerpt, require, suggest};

/// The most values in all estimates together: 1 GiB of them.
const MAX_VALUES: usize = 1 << 27;

/// The functions of all agents, and what is known about them.
pub struct Problem {
    pub dimension: usize,
    /// X(0).
    pub start: Vec<f64>,
    /// w*, where it is known.
    pub optimum: Option<Optimum>,
    functions: Functions,
}

enum Functions {
    Constant,
    Estimation(Arc<Estimation>),
    Fit(Arc<Fit>),
}

/// What one agent needs to know, beside its own data, to own its function.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Assignment {
    Constant,
    Estimation { measurement: Vec<f64>, precision: f64 },
    Fit { risk: Risk, weight: f64 },
}

impl Assignment {
    /// Gives nothing if the assignment does not suit the dimension or the share.
    pub fn objective(self, dimension: usize, share: Option<Arc<Examples>>) -> Option<Arc<dyn Objective>> {
        match self {
            Self::Constant => Some(Arc::new(Constant)),
            Self::Estimation { measurement, precision } => (measurement.len() == dimension)
                .then(|| Arc::new(Estimation { measurements: measurement, precisions: vec![precision] }) as _),
            Self::Fit { risk, weight } => {
                let share = share.filter(|share| share.features() + 1 == dimension)?;
                Some(Arc::new(Fit { risk, weight, shares: vec![share] }))
            }
        }
    }
}

impl Problem {
    /// The functions of all agents, for the simulator.
    pub fn objective(&self) -> Arc<dyn Objective> {
        match &self.functions {
            Functions::Constant => Arc::new(Constant),
            Functions::Estimation(estimation) => estimation.clone(),
            Functions::Fit(fit) => fit.clone(),
        }
    }

    pub fn assignment(&self, agent: usize) -> Assignment {
        match &self.functions {
            Functions::Constant => Assignment::Constant,
            Functions::Estimation(estimation) => Assignment::Estimation {
                measurement: estimation.measurements[agent * self.dimension..][..self.dimension].to_vec(),
                precision: estimation.precisions[agent],
            },
            Functions::Fit(fit) => Assignment::Fit { risk: fit.risk, weight: fit.weight },
        }
    }

    /// `limit` is the largest value that can travel.
    pub(super) fn build(
        spec: &mut ProblemSpec,
        agents: usize,
        data: Option<Dataset>,
        limit: f64,
    ) -> Result<Self, KeyError> {
        let kind = spec.kind.unwrap_or(ProblemKind::Estimation);
        let dimension = dimension(spec, agents, data.as_ref())?;
        let shape = Shape { agents, dimension, limit };
        let start = start(spec, shape, data.is_some())?;
        let (functions, optimum) = match (kind, data) {
            (_, Some(data)) => {
                let fit = fit(spec, agents, data)?;
                let optimum =
                    spec.optimum.as_mut().map(|best| optimum::settle(best, dimension, Some(&fit))).transpose()?;
                (Functions::Fit(Arc::new(fit)), optimum)
            }
            (ProblemKind::Estimation, _) => {
                let estimation = estimation(spec, shape)?;
                let optimum = estimation.optimum();
                (Functions::Estimation(Arc::new(estimation)), Some(optimum))
            }
            _ => (Functions::Constant, Some(vector::mean(&start, dimension))),
        };
        Ok(Self { dimension, start, optimum: optimum.map(Optimum::from), functions })
    }
}

/// Settles the kind, and refuses keys that it would silently ignore.
pub(super) fn check_keys(spec: &mut ProblemSpec, has_data: bool) -> Result<(), KeyError> {
    let kind = *spec.kind.get_or_insert(if has_data { ProblemKind::Logistic } else { ProblemKind::Estimation });
    let (name, fits_data) = (name_of(kind), kind == ProblemKind::Logistic);
    require(
        has_data || !fits_data,
        "problem.kind",
        format_args!("is `{name}`, which needs a [data] table with a `path`"),
    )?;
    let estimates = kind == ProblemKind::Estimation;
    let misplaced = [
        ("data", has_data && !fits_data),
        ("problem.truth", spec.truth.is_some() && !estimates),
        ("problem.measurements", spec.measurements.is_some() && !estimates),
        ("problem.precisions", spec.precisions.is_some() && !estimates),
        ("problem.l2", spec.l2.is_some() && !fits_data),
        ("problem.optimum", spec.optimum.is_some() && !fits_data),
    ];
    misplaced.iter().try_for_each(|&(key, misplaced)| {
        require(
            !misplaced,
            key,
            format_args!("does not apply to a problem of kind `{name}`; remove it, or change the kind"),
        )
    })
}

#[derive(Clone, Copy)]
struct Shape {
    agents: usize,
    dimension: usize,
    limit: f64,
}

impl Shape {
    fn matrix(self, rows: &[Point], key: &str) -> Result<Vec<f64>, KeyError> {
        let Self { agents, dimension, .. } = self;
        require(
            rows.len() == agents,
            key,
            format_args!("has {} rows, but needs one for each of {agents} agents", rows.len()),
        )?;
        for (agent, row) in rows.iter().map(Point::values).enumerate() {
            let wrong = format_args!("has {} values for agent {agent}, but the dimension is {dimension}", row.len());
            require(row.len() == dimension, key, wrong)?;
            self.check_range(row, key)?;
        }
        Ok(rows.iter().flat_map(Point::values).copied().collect())
    }

    fn check_range(self, values: &[f64], key: &str) -> Result<(), KeyError> {
        values.iter().try_for_each(|value| {
            let beyond = format_args!("has {value:e}, but values must be finite and within {:.1e} of 0", self.limit);
            require(value.abs() <= self.limit, key, beyond)
        })
    }
}

fn dimension(spec: &mut ProblemSpec, agents: usize, data: Option<&Dataset>) -> Result<usize, KeyError> {
    let width = |rows: &Vec<Point>| rows.first().map(|row| row.values().len());
    let of_data = data.map(|data| data.survey.features + 1);
    let of_start = if let Some(Start::Rows(rows)) = &spec.start { width(rows) } else { None };
    let of_truth = if let Some(Point::Vector(truth)) = &spec.truth { Some(truth.len()) } else { None };
    let implied = of_data.or(spec.measurements.as_ref().and_then(width)).or(of_start).or(of_truth);
    let (key, dimension) = ("problem.dimension", *spec.dimension.get_or_insert(implied.unwrap_or(1)));
    require(
        (1..=MAX_DIMENSION).contains(&dimension),
        key,
        format_args!("must be from 1 to {MAX_DIMENSION}, not {dimension}"),
    )?;
    let needed = of_data.unwrap_or(dimension);
    require(
        dimension == needed,
        key,
        format_args!("is {dimension}, but the data's features and a bias make {needed}"),
    )?;
    let excess = format_args!("times {agents} agents is above the limit of {MAX_VALUES} values in all");
    require(agents * dimension <= MAX_VALUES, key, excess)?;
    Ok(dimension)
}

fn start(spec: &mut ProblemSpec, shape: Shape, has_data: bool) -> Result<Vec<f64>, KeyError> {
    match spec.start.get_or_insert_with(|| Start::Named(if has_data { "zeros" } else { "normal" }.to_owned())) {
        Start::Rows(rows) => shape.matrix(rows, "problem.start"),
        Start::Named(name) if name == "zeros" => Ok(vec![0.0; shape.agents * shape.dimension]),
        Start::Named(name) if name == "normal" => {
            let seed = *spec.seed.get_or_insert(DEFAULT_SEED);
            let row = |agent| {
                let mut draws = Draws::new(seed, Purpose::Start, 0, agent);
                (0..shape.dimension).map(move |_| draws.normal())
            };
            Ok((0..shape.agents).flat_map(row).collect())
        }
        Start::Named(name) => {
            let remedy = suggest(name, &["normal", "zeros"]);
            Err(KeyError::new("problem.start", format_args!("cannot be `{}`; {remedy}", excerpt(name))))
        }
    }
}

fn estimation(spec: &mut ProblemSpec, shape: Shape) -> Result<Estimation, KeyError> {
    let Shape { agents, dimension, limit } = shape;
    let Some(measurements) = &spec.measurements else {
        require(spec.precisions.is_none(), "problem.precisions", "needs `problem.measurements` beside it")?;
        let truth = match spec.truth.get_or_insert(Point::Scalar(1.0)) {
            Point::Scalar(value) => vec![*value; dimension],
            Point::Vector(values) => values.clone(),
        };
        let wrong = format_args!("has {} values, but the dimension is {dimension}", truth.len());
        require(truth.len() == dimension, "problem.truth", wrong)?;
        shape.check_range(&truth, "problem.truth")?;
        return Ok(Estimation::draw(*spec.seed.get_or_insert(DEFAULT_SEED), agents, &truth));
    };
    require(spec.truth.is_none(), "problem.truth", "only serves to draw measurements, but they are given; remove it")?;
    let measurements = shape.matrix(measurements, "problem.measurements")?;
    let (key, precisions) = ("problem.precisions", spec.precisions.get_or_insert(vec![1.0; agents]).clone());
    require(
        precisions.len() == agents,
        key,
        format_args!("has {} values, but there are {agents} agents", precisions.len()),
    )?;
    let range = format_args!("must all be above 0 and at most {limit:.1e}");
    require(precisions.iter().all(|&precision| precision > 0.0 && precision <= limit), key, range)?;
    Ok(Estimation { measurements, precisions })
}

fn fit(spec: &mut ProblemSpec, agents: usize, data: Dataset) -> Result<Fit, KeyError> {
    let rows = data.survey.rows as f64;
    let l2 = *spec.l2.get_or_insert(1.0 / rows);
    require(l2 >= 0.0 && l2.is_finite(), "problem.l2", format_args!("must be at least 0, not {l2}"))?;
    Ok(Fit {
        risk: Risk { loss: Loss::Logistic, l1: 0.0, l2 },
        weight: agents as f64 / rows,
        shares: data.shares.into_iter().map(Arc::new).collect(),
    })
}
