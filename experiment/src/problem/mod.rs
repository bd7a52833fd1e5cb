//! The `[problem]` table.

mod assignment;
mod constraint;
mod keys;
mod network;
mod optimum;
mod registered;
mod vectors;

use std::sync::Arc;

use dissent_analysis::{TestRows, TestSet};
use dissent_numerics::data::{Loss, Scaling};
use dissent_numerics::objective::{Batches, Constant, Estimation, Fit, Median, Risk};
use dissent_numerics::{Constraint, Objective, Optimum, Rescale, vector};

use crate::data::Dataset;
use crate::error::Result;
use crate::spec::{ProblemKind, ProblemSpec, Spec};

pub use assignment::Assignment;
use network::NetworkRecipe;
pub(crate) use optimum::Interrupt;
use registered::Registered;
pub(crate) use vectors::{Shape, start};

/// A step along one feature is stable up to 2. Somewhat more is soon outgrown by a step that shrinks.
const TOLERABLE_OVERSHOOT: f64 = 10.0;
/// With sizes further apart, no one step suits all features.
const TOLERABLE_SPREAD: f64 = 300.0;
/// The automatic step always suits the largest feature, and slows the others by the square of the ratio.
const TOLERABLE_AUTOMATIC_SPREAD: f64 = 10.0;
/// Labels of more times `problem.delta` than this take about as many ticks to reach.
const TOLERABLE_DELTAS: f64 = 1000.0;

/// The functions of all agents, and what is known about them.
pub struct Problem {
    pub dimension: usize,
    /// The starting estimates X(0): one row of `dimension` values per agent.
    pub start: Vec<f64>,
    /// The minimizer w*, if it is known.
    pub optimum: Option<Optimum>,
    pub(super) constraint: Option<Constraint>,
    pub(super) test_set: Option<TestSet>,
    functions: Functions,
}

enum Functions {
    Constant,
    Estimation(Arc<Estimation>),
    Median(Arc<Median>),
    /// The fit has no shares where only the agents have their rows.
    Fit(Arc<Fit>, Arc<[Scaling]>),
    Network(NetworkRecipe, Option<Arc<dyn Objective>>),
    /// Those of a server, with any batches by agent, or of data that has been left out.
    External(Vec<Batches>),
    Registered(Registered),
}

impl Problem {
    /// The functions of all agents, for the simulator. `None` if they are external, or only agents have the data.
    pub fn objective(&self) -> Option<Arc<dyn Objective>> {
        match &self.functions {
            Functions::Constant => Some(Arc::new(Constant)),
            Functions::Estimation(estimation) => Some(estimation.clone()),
            Functions::Median(median) => Some(median.clone()),
            Functions::Fit(fit, _) if !fit.shares.is_empty() => Some(fit.clone()),
            Functions::Network(_, objective) => objective.clone(),
            Functions::Registered(registered) => registered.objective.clone(),
            _ => None,
        }
    }

    /// The functions of a server for all agents, as this problem asks them.
    pub fn served_by(&self, server: Arc<dyn Objective>) -> Arc<dyn Objective> {
        let Functions::External(batches) = &self.functions else { return server };
        server.in_batches(batches).unwrap_or(server)
    }

    /// The loss and the penalties, if it fits data.
    pub(crate) fn risk(&self) -> Option<&Risk> {
        if let Functions::Fit(fit, _) = &self.functions { Some(&fit.risk) } else { None }
    }

    pub fn assignment(&self, agent: usize) -> Assignment {
        let row = |matrix: &[f64]| matrix[agent * self.dimension..][..self.dimension].to_vec();
        match &self.functions {
            Functions::Constant => Assignment::Constant,
            Functions::Estimation(estimation) => Assignment::Estimation {
                measurement: row(&estimation.measurements),
                precision: estimation.precisions[agent],
            },
            Functions::Median(median) => Assignment::Median { measurement: row(&median.measurements) },
            Functions::Fit(fit, scalings) => {
                Assignment::Fit { risk: fit.risk, weight: fit.weight, batch: fit.batch, scalings: scalings.clone() }
            }
            Functions::Network(recipe, _) => Assignment::Network(recipe.clone()),
            Functions::External(batches) => Assignment::External(batches.get(agent).cloned()),
            Functions::Registered(registered) => Assignment::Registered(registered.parts[agent].clone()),
        }
    }

    pub(super) fn build(
        spec: &mut Spec,
        shape: Shape,
        data: Option<&Dataset>,
        start: Vec<f64>,
        interrupt: &Interrupt,
    ) -> Result<Self> {
        let Shape { agents, dimension, .. } = shape;
        let tested = data.filter(|data| spec.is_tested() && data.test_rows() > 0);
        let (spec, test_rows) = (&mut spec.problem, tested.and_then(|data| data.test_set.as_ref()));
        let loss = data.and_then(|data| spec.loss_on(data));
        let network = data.map(|data| spec.network_on(data)).transpose()?.flatten();
        let mut tester: Option<Arc<dyn Objective>> = None;
        let constraint = constraint::build(spec, shape)?;
        let constrained = |mut points: Vec<f64>| {
            if let Some(constraint) = &constraint {
                for point in points.chunks_exact_mut(dimension) {
                    constraint.project(point);
                }
            }
            points
        };
        let start = constrained(start);
        let given_optimum = |spec: &mut ProblemSpec, fit: Option<&Fit>| {
            optimum::resolve(&mut spec.optimum, dimension, fit, constraint.as_ref(), interrupt)
        };
        let (functions, optimum) = match (spec.kind, loss.zip(data), network.zip(data)) {
            (_, _, Some((mlp, data))) => {
                let recipe = NetworkRecipe::new(mlp, spec, agents, data);
                tester = test_rows.map(|rows| recipe.objective(&[], std::slice::from_ref(rows)));
                let objective = (!data.shares.is_empty()).then(|| recipe.objective(&data.shares, &data.held_out));
                (Functions::Network(recipe, objective), None)
            }
            (_, Some((loss, data)), _) => {
                let rows = data.survey.rows as f64;
                let risk = Risk {
                    loss,
                    l1: *spec.l1.get_or_insert(0.0),
                    l2: *spec.l2.get_or_insert(1.0 / rows),
                    penalizes_bias: spec.penalize_bias == Some(true),
                };
                tester = test_rows
                    .map(|rows| Arc::new(Fit { held_out: vec![rows.clone()], ..Fit::new(risk, 1.0, Vec::new()) }) as _);
                let fit = Fit::new(risk, agents as f64 / rows, data.shares.clone());
                let fit = Fit { batch: spec.batch, held_out: data.held_out.clone(), ..fit };
                let optimum = given_optimum(spec, Some(&fit).filter(|fit| !fit.shares.is_empty()))?;
                (Functions::Fit(Arc::new(fit), data.scalings.as_slice().into()), optimum)
            }
            (Some(ProblemKind::Estimation), ..) => {
                let estimation = Arc::new(vectors::estimation(spec, shape)?);
                // Its level sets are spheres, so the nearest point of a set is the best.
                (Functions::Estimation(estimation.clone()), Some(constrained(estimation.optimum()).into()))
            }
            (Some(ProblemKind::Median), ..) => {
                let median =
                    Arc::new(Median { dimension, measurements: vectors::estimation(spec, shape)?.measurements });
                spec.precisions = None;
                (Functions::Median(median.clone()), Some(median.optimum()))
            }
            (Some(ProblemKind::External), ..) => {
                (Functions::External(spec.batches(agents)?), given_optimum(spec, None)?)
            }
            (Some(ProblemKind::Registered(name)), ..) => {
                let registered = Registered::new(name, spec, agents, &start[..dimension], (data, test_rows))?;
                tester.clone_from(&registered.tester);
                (Functions::Registered(registered), given_optimum(spec, None)?)
            }
            _ if spec.needs_data() => (Functions::External(Vec::new()), None),
            _ => (Functions::Constant, Some(vector::mean(&start, dimension).into())),
        };
        let rows = |data: &Dataset| match tester {
            Some(tester) => TestRows::Here(data.test_rows(), tester),
            None => TestRows::WithAgents(data.own_surveys.iter().map(|survey| survey.test_rows).collect()),
        };
        let test_set = tested.map(rows).map(|rows| TestSet { classifies: spec.counts_correct(), rows });
        Ok(Self { dimension, start, optimum, constraint, test_set, functions })
    }
}

/// Says so if the sizes of the features will defeat the step.
pub(super) fn scale_warning(Spec { step, scheme, .. }: &Spec, data: &Dataset, loss: Loss) -> Option<String> {
    if step.rescale != Some(Rescale::None) || !scheme.spec().has_step_size() {
        return None;
    }
    let mut sizes: Vec<_> = data.sizes().into_iter().enumerate().filter(|(_, size)| *size > 0.0).collect();
    sizes.sort_by(|a, b| a.1.total_cmp(&b.1));
    let &(feature, largest) = sizes.last()?;
    // The bias is a feature of size 1.
    let usual = if step.is_automatic() { 1.0 } else { sizes[(sizes.len() - 1) / 2].1.max(1.0) };
    let curvature = if loss == Loss::Logistic { 0.25 } else { 1.0 };
    let (first_step, spread) =
        if step.is_automatic() { (0.0, TOLERABLE_AUTOMATIC_SPREAD) } else { (step.size().at(1), TOLERABLE_SPREAD) };
    let cause = if largest > 3.0 && first_step * curvature * largest * largest > TOLERABLE_OVERSHOOT {
        "so the first steps will overshoot far"
    } else if largest > spread * usual {
        "so a step that suits it will hardly move the other weights"
    } else {
        return None;
    };
    let name = data.survey.feature_name(feature);
    let remedy = "remove `[step]`, or set `data.standardize = true`";
    Some(format!("the features are badly scaled: {name} has a size of about {largest:.0}, {cause}; {remedy}"))
}

/// Says so if Huber's loss is linear nearly all the way from the start to the labels.
pub(super) fn delta_warning(data: &Dataset, loss: Loss) -> Option<String> {
    let Loss::Huber(delta) = loss else { return None };
    let labels = data.shares.iter().flat_map(|share| &share.labels);
    let size = labels.clone().map(|label| label.abs()).sum::<f64>() / labels.count() as f64;
    (size > TOLERABLE_DELTAS * delta).then(|| {
        format!(
            "the labels have a size of about {size:.0e}, and a step moves a prediction by about `problem.delta`, \
             which is {delta}; raise that, or give the labels in larger units"
        )
    })
}
