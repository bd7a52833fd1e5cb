//! The dimension, and the keys that give one vector per agent.

use dissent_numerics::objective::Estimation;
use dissent_numerics::{Draws, MAX_DIMENSION, Purpose, catch_failure};

use crate::data::Dataset;
use crate::error::{KeyError, Result, above_zero, require, within};
use crate::keys::DEFAULT_SEED;
use crate::spec::{Point, ProblemSpec, Spec, Start};

/// The most values in all estimates together: 8 GiB of them.
const MAX_VALUES: usize = 1 << 30;

#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub agents: usize,
    pub dimension: usize,
    /// The largest value that can travel.
    pub limit: f64,
}

impl Shape {
    /// Fills in or checks `problem.dimension`.
    pub(crate) fn settle(Spec { problem, wire, .. }: &mut Spec, agents: usize, data: Option<&Dataset>) -> Result<Self> {
        let of_model = match data.map(|data| problem.network_on(data)).transpose()?.flatten() {
            Some(mlp) => Some(mlp.dimension()),
            None => problem.own.as_ref().and_then(|own| own.spec.dimension()),
        };
        let outputs = |data| problem.loss_on(data).map_or(1, |loss| loss.outputs());
        let of_data = of_model.or(data.map(|data| outputs(data) * (data.survey.features + 1)));
        let width = |rows: &Vec<Point>| rows.first().map(|row| row.values().len());
        let of_start = if let Some(Start::Rows(rows)) = &problem.start { width(rows) } else { None };
        let of_truth = if let Some(Point::Vector(truth)) = &problem.truth { Some(truth.len()) } else { None };
        let implied = of_data.or(problem.measurements.as_ref().and_then(width)).or(of_start).or(of_truth);
        let key = "problem.dimension";
        let dimension = *problem.dimension.get_or_insert(implied.unwrap_or(1));
        within(key, dimension, 1..=MAX_DIMENSION)?;
        let needed = of_data.unwrap_or(dimension);
        let source = if of_model.is_some() { "the model's weights" } else { "the data's features and a bias" };
        let cause = format_args!("is {dimension}, but {source} make {needed}");
        require(dimension == needed, key, cause)?;
        let excess = format_args!("times {agents} agents is above the limit of {MAX_VALUES} values in all");
        require(agents * dimension <= MAX_VALUES, key, excess)?;
        Ok(Self { agents, dimension, limit: wire.for_rules().limit() })
    }

    /// One number stands for all values.
    pub(super) fn vector(self, point: &Point) -> Vec<f64> {
        if let Point::Scalar(value) = *point { vec![value; self.dimension] } else { point.values().to_vec() }
    }

    fn matrix(self, rows: &[Point], key: &str) -> Result<Vec<f64>> {
        let Self { agents, dimension, .. } = self;
        let wrong = format_args!("has {} rows, but needs one for each of {agents} agents", rows.len());
        require(rows.len() == agents, key, wrong)?;
        for (agent, row) in rows.iter().map(Point::values).enumerate() {
            let wrong = format_args!("has {} values for agent {agent}, but the dimension is {dimension}", row.len());
            require(row.len() == dimension, key, wrong)?;
            self.check_range(row, key)?;
        }
        Ok(rows.iter().flat_map(Point::values).copied().collect())
    }

    pub(crate) fn check_range(self, values: &[f64], key: &str) -> Result {
        for value in values {
            let beyond = format_args!("has {value:e}, but values must be finite and within {:.1e} of 0", self.limit);
            require(value.abs() <= self.limit, key, beyond)?;
        }
        Ok(())
    }
}

/// Any start but a warm one.
pub(crate) fn start(spec: &mut ProblemSpec, shape: Shape, data: Option<&Dataset>) -> Result<Vec<f64>> {
    let key = "problem.start_scale";
    let network = data.map(|data| spec.network_on(data)).transpose()?.flatten();
    let own = spec.own.as_ref().map(|own| own.spec.clone()).filter(|own| own.dimension().is_some());
    let usual = match data {
        _ if own.is_some() || !spec.is_convex() => Start::SHARED,
        Some(_) => "zeros",
        None => "normal",
    };
    let is_shared = spec.start.get_or_insert_with(|| Start::Named(usual.into())) == &Start::Named(Start::SHARED.into());
    let undrawn = "scales a normal draw, which this start is not; remove it";
    let has_own_draw = is_shared && (own.is_some() || network.is_some());
    require(spec.start_scale.is_none() || !has_own_draw, key, undrawn)?;
    let given = match &spec.start {
        Some(Start::Rows(rows)) => Some(shape.matrix(rows, "problem.start")?),
        Some(Start::Named(name)) if name.as_os_str() == "zeros" => Some(vec![0.0; shape.agents * shape.dimension]),
        _ => None,
    };
    if let Some(given) = given {
        return require(spec.start_scale.is_none(), key, undrawn).map(|()| given);
    }
    let (seed, scale) = (*spec.seed.get_or_insert(DEFAULT_SEED), spec.start_scale.unwrap_or(1.0));
    above_zero(key, scale)?;
    let row = |agent| {
        let mut draws = Draws::new(seed, Purpose::Start, 0, agent);
        (0..shape.dimension).map(move |_| scale * draws.normal())
    };
    let start: Vec<_> = if is_shared {
        let drawn = catch_failure(|| own.and_then(|own| own.start(seed)).or(network.map(|mlp| mlp.draw(seed))));
        let drawn = drawn.map_err(|what| KeyError::new("problem.start", format_args!("cannot be drawn: it {what}")))?;
        drawn.unwrap_or_else(|| row(0).collect()).repeat(shape.agents)
    } else {
        (0..shape.agents).flat_map(row).collect()
    };
    shape.check_range(&start, "problem.start").map(|()| start)
}

pub(super) fn estimation(spec: &mut ProblemSpec, shape: Shape) -> Result<Estimation> {
    let Shape { agents, dimension, limit } = shape;
    let Some(measurements) = &spec.measurements else {
        require(spec.precisions.is_none(), "problem.precisions", "needs `problem.measurements` beside it")?;
        let truth = shape.vector(spec.truth.get_or_insert(Point::Scalar(1.0)));
        let wrong = format_args!("has {} values, but the dimension is {dimension}", truth.len());
        require(truth.len() == dimension, "problem.truth", wrong)?;
        shape.check_range(&truth, "problem.truth")?;
        return Ok(Estimation::draw(*spec.seed.get_or_insert(DEFAULT_SEED), agents, &truth));
    };
    require(spec.truth.is_none(), "problem.truth", "only serves to draw measurements, but they are given; remove it")?;
    let measurements = shape.matrix(measurements, "problem.measurements")?;
    let key = "problem.precisions";
    let precisions = spec.precisions.get_or_insert(vec![1.0; agents]).clone();
    let wrong = format_args!("has {} values, but there are {agents} agents", precisions.len());
    require(precisions.len() == agents, key, wrong)?;
    let range = format_args!("must all be above 0 and at most {limit:.1e}");
    require(precisions.iter().all(|&precision| precision > 0.0 && precision <= limit), key, range)?;
    Ok(Estimation { measurements, precisions })
}
