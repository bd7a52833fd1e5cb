//! The `[problem]` table.

mod assignment;
mod constraint;
mod optimum;
mod registered;
mod vectors;

use std::sync::Arc;

use dissent_numerics::data::{Loss, Scaling};
use dissent_numerics::objective::{Constant, Estimation, Fit, Labels, Median, ObjectiveSpec, Risk};
use dissent_numerics::{Constraint, Objective, Optimum, Rescale, vector};
use dissent_protocol::Registry;
use dissent_protocol::registry::BUILT_IN_OBJECTIVES;

use crate::data::{Dataset, Labelling};
use crate::error::{Result, above_zero, require};
use crate::keys::{fill_parameters, name_of, unregistered};
use crate::spec::{ProblemKind, ProblemSpec, Spec};

pub use assignment::Assignment;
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
    functions: Functions,
}

enum Functions {
    Constant,
    Estimation(Arc<Estimation>),
    Median(Arc<Median>),
    /// The fit has no shares where only the agents have their rows.
    Fit(Arc<Fit>, Arc<[Scaling]>),
    /// Those of a server, or of data that has been left out.
    External,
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
            Functions::Registered(registered) => registered.objective.clone(),
            _ => None,
        }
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
            Functions::External => Assignment::External,
            Functions::Registered(registered) => Assignment::Registered(registered.parts[agent].clone()),
        }
    }

    pub(super) fn build(
        spec: &mut ProblemSpec,
        shape: Shape,
        data: Option<&Dataset>,
        start: Vec<f64>,
        interrupt: &Interrupt,
    ) -> Result<Self> {
        let Shape { agents, dimension, .. } = shape;
        let loss = data.and_then(|data| spec.loss_on(data));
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
        let (functions, optimum) = match (spec.kind, loss.zip(data)) {
            (_, Some((loss, data))) => {
                let rows = data.survey.rows as f64;
                let risk = Risk {
                    loss,
                    l1: *spec.l1.get_or_insert(0.0),
                    l2: *spec.l2.get_or_insert(1.0 / rows),
                    penalizes_bias: spec.penalize_bias == Some(true),
                };
                let fit = Fit::new(risk, agents as f64 / rows, data.shares.clone());
                let fit = Fit { batch: spec.batch, held_out: data.held_out.clone(), ..fit };
                let optimum = given_optimum(spec, Some(&fit).filter(|fit| !fit.shares.is_empty()))?;
                (Functions::Fit(Arc::new(fit), data.scalings.as_slice().into()), optimum)
            }
            (Some(ProblemKind::Estimation), _) => {
                let estimation = Arc::new(vectors::estimation(spec, shape)?);
                // Its level sets are spheres, so the nearest point of a set is the best.
                (Functions::Estimation(estimation.clone()), Some(constrained(estimation.optimum()).into()))
            }
            (Some(ProblemKind::Median), _) => {
                let median =
                    Arc::new(Median { dimension, measurements: vectors::estimation(spec, shape)?.measurements });
                spec.precisions = None;
                (Functions::Median(median.clone()), Some(median.optimum()))
            }
            (Some(ProblemKind::External), _) => (Functions::External, given_optimum(spec, None)?),
            (Some(ProblemKind::Registered(name)), _) => {
                let registered = Registered::new(name, spec, agents, &start[..dimension], data)?;
                (Functions::Registered(registered), given_optimum(spec, None)?)
            }
            _ if spec.needs_data() => (Functions::External, None),
            _ => (Functions::Constant, Some(vector::mean(&start, dimension).into())),
        };
        Ok(Self { dimension, start, optimum, constraint, functions })
    }
}

impl ProblemSpec {
    /// Whether the functions are the user's own code.
    pub(super) fn is_own(&self) -> bool {
        matches!(self.kind, Some(ProblemKind::External | ProblemKind::Registered(_)))
    }

    /// The loss function, if the problem fits data. Only [`loss_on`](Self::loss_on) knows how many classes there are.
    pub(super) fn loss(&self) -> Option<Loss> {
        match self.kind? {
            ProblemKind::Logistic => Some(Loss::Logistic),
            ProblemKind::Softmax => Some(Loss::Softmax(0)),
            ProblemKind::Hinge => Some(Loss::Hinge),
            ProblemKind::LeastSquares => Some(Loss::Squared),
            ProblemKind::Huber => Some(Loss::Huber(self.delta.unwrap_or(1.0))),
            ProblemKind::Absolute => Some(Loss::Absolute),
            _ => None,
        }
    }

    pub(super) fn loss_on(&self, data: &Dataset) -> Option<Loss> {
        self.loss().map(|loss| if let Loss::Softmax(_) = loss { Loss::Softmax(data.classes.len()) } else { loss })
    }

    /// The declaration of a registered objective.
    fn declaration(&self) -> Option<&ObjectiveSpec> {
        self.own.as_ref().map(|own| &own.spec)
    }

    /// The version of a registered objective, if it states one.
    pub(super) fn version(&self) -> Option<String> {
        Some(self.declaration()?.version()?.to_owned())
    }

    fn needs_data(&self) -> bool {
        self.loss().is_some() || self.declaration().is_some_and(|declared| declared.labels().is_some())
    }

    pub(super) fn labelling(&self) -> Labelling {
        match (self.loss(), self.declaration().and_then(|declared| declared.labels())) {
            (Some(Loss::Softmax(_)), _) => Labelling::Classes,
            (Some(Loss::Logistic | Loss::Hinge), _) | (_, Some(Labels::Signs)) => Labelling::Signs,
            _ => Labelling::Numbers,
        }
    }

    /// Says why the functions may have kinks, if they may.
    pub(super) fn nonsmooth_reason(&self) -> Option<String> {
        let of_l1 = || self.l1.filter(|&l1| l1 > 0.0).map(|_| "the l1 term is nonsmooth".to_owned());
        self.nonsmooth_loss_reason().or_else(of_l1)
    }

    /// As [`nonsmooth_reason`](Self::nonsmooth_reason), but an l1 term does not count.
    pub(super) fn nonsmooth_loss_reason(&self) -> Option<String> {
        match self.kind? {
            ProblemKind::External if self.smooth != Some(true) => {
                Some("an external one counts as smooth only with `problem.smooth = true`".to_owned())
            }
            ProblemKind::Registered(name) if !self.smooth.unwrap_or(self.declaration()?.is_smooth()) => {
                Some(format!("`{name}` counts as smooth only with ObjectiveSpec::smooth or `problem.smooth = true`"))
            }
            kind if kind == ProblemKind::Median || self.loss().is_some_and(|loss| !loss.is_smooth()) => {
                Some(format!("`{}` is nonsmooth", name_of(kind)))
            }
            _ => None,
        }
    }

    /// Settles the kind, and refuses keys that it would silently ignore.
    pub(super) fn check(&mut self, has_data: bool, registry: &Registry) -> Result {
        let kind = *self.kind.get_or_insert(if has_data { ProblemKind::Logistic } else { ProblemKind::Estimation });
        let name = name_of(kind);
        let fits = self.loss().is_some();
        let declared = self.declaration().cloned();
        if matches!(kind, ProblemKind::Registered(_)) && declared.is_none() {
            let known = BUILT_IN_OBJECTIVES.into_iter().chain(registry.objectives().iter().map(|own| own.spec.name()));
            return Err(unregistered("problem.kind", &name, &known.collect::<Vec<_>>()));
        }
        let parameters = declared.as_ref().map_or(&[][..], ObjectiveSpec::parameters);
        fill_parameters(&mut self.parameters, "problem.parameters", &name, parameters)?;
        let cause = format_args!("is `{name}`, which needs a [data] table with a `path`");
        require(has_data || !self.needs_data(), "problem.kind", cause)?;
        let measures = matches!(kind, ProblemKind::Estimation | ProblemKind::Median);
        let misplaced = [
            ("data", has_data && !self.needs_data()),
            ("problem.truth", self.truth.is_some() && !measures),
            ("problem.measurements", self.measurements.is_some() && !measures),
            ("problem.precisions", self.precisions.is_some() && kind != ProblemKind::Estimation),
            ("problem.l1", self.l1.is_some() && !fits),
            ("problem.l2", self.l2.is_some() && !fits),
            ("problem.penalize_bias", self.penalize_bias.is_some() && !fits),
            ("problem.batch", self.batch.is_some() && !fits),
            ("problem.smooth", self.smooth.is_some() && !self.is_own()),
            ("problem.delta", self.delta.is_some() && kind != ProblemKind::Huber),
            ("problem.optimum", self.optimum.is_some() && !fits && !self.is_own()),
        ];
        let constraint =
            self.constraint_key().map(|key| (key, matches!(kind, ProblemKind::Average | ProblemKind::Median)));
        let cause = format_args!("does not apply to a problem of kind `{name}`; remove it, or change the kind");
        for (key, is_misplaced) in misplaced.into_iter().chain(constraint) {
            require(!is_misplaced, key, cause)?;
        }
        for (key, weight) in [("problem.l1", self.l1.unwrap_or(0.0)), ("problem.l2", self.l2.unwrap_or(0.0))] {
            require((0.0..=1e100).contains(&weight), key, format_args!("must be from 0 to 1e100, not {weight}"))?;
        }
        if fits {
            self.penalize_bias.get_or_insert(false);
        }
        if kind == ProblemKind::Huber {
            above_zero("problem.delta", *self.delta.get_or_insert(1.0))?;
        }
        require(self.batch != Some(0), "problem.batch", "must be at least 1")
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
