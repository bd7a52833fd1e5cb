//! A problem whose functions a user's own crate has registered.

use std::sync::Arc;

use dissent_numerics::data::{Examples, Scaling};
use dissent_numerics::objective::{Batches, Instance};
use dissent_numerics::{Name, Objective};
use dissent_protocol::Registry;
use serde::{Deserialize, Serialize};

use crate::data::Dataset;
use crate::error::{InputError, KeyError, Result};
use crate::keys::DEFAULT_SEED;
use crate::spec::ProblemSpec;

/// The share by which two hosts' maths libraries may differ on one value.
const ROUNDING: f64 = 1e-9;
/// The point of a sample travels as text.
const MOST_SAMPLED: usize = 1 << 21;

/// One agent's part of a registered objective: a name and numbers, from which the agent builds its function.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RegisteredFunction {
    name: Name,
    instance: Instance,
    features: usize,
    scalings: Arc<[Scaling]>,
    l2: f64,
    /// A point, and the value that the coordinator's copy of the function has there.
    sample: Option<(Arc<[f64]>, f64)>,
}

impl RegisteredFunction {
    /// Builds the function from the agent's own rows, if it has any.
    pub fn objective(
        self,
        dimension: usize,
        [share, held_out]: [Option<Arc<Examples>>; 2],
        registry: &Registry,
    ) -> Result<Arc<dyn Objective>, InputError> {
        let Self { name, mut instance, features, scalings, l2, sample } = self;
        let failure = |cause: &str| InputError::Objective(name, cause.into());
        if instance.dimension != dimension || sample.as_ref().is_some_and(|(point, _)| point.len() != dimension) {
            return Err(failure("was sent in the wrong dimension"));
        }
        let adapt = |rows: Arc<Examples>| {
            rows.adapted(features, &scalings).ok_or_else(|| failure("does not fit this agent's data"))
        };
        (instance.rows, instance.held_out) = (share.map(adapt).transpose()?, held_out.map(adapt).transpose()?);
        if let Some(rows) = &instance.rows {
            instance.batches = instance.batches.map(|batches| batches.out_of(rows.labels.len()));
        }
        let own = registry.objective(name.as_str()).ok_or_else(|| failure("is not registered in this program"))?;
        let objective = own.build(&[instance], l2).map_err(|cause| failure(&cause.to_string()))?;
        if let Some((point, expected)) = sample {
            let found = objective.scores(&point).map_err(InputError::Evaluation)?[0].value;
            if found.is_nan() || (found - expected).abs() > ROUNDING * expected.abs() {
                let remedy = "start this agent from the same program as the coordinator";
                return Err(failure(&format!("gives {found} here where the coordinator's gives {expected}; {remedy}")));
            }
        }
        Ok(objective)
    }
}

/// The functions of all agents.
pub(super) struct Registered {
    /// `None` where only the agents have their rows.
    pub objective: Option<Arc<dyn Objective>>,
    /// Its [`tests`](Objective::tests) are those on a test set that this process has.
    pub tester: Option<Arc<dyn Objective>>,
    pub parts: Vec<RegisteredFunction>,
}

impl Registered {
    /// `start` is where agent 0 starts.
    pub(super) fn new(
        name: Name,
        spec: &mut ProblemSpec,
        agents: usize,
        start: &[f64],
        (data, test_set): (Option<&Dataset>, Option<&Arc<Examples>>),
    ) -> Result<Self> {
        let (l2, batches) = (spec.l2.unwrap_or(0.0), spec.batches(agents)?);
        let mut common = Instance::default();
        common.agents = agents;
        common.dimension = start.len();
        common.seed = *spec.seed.get_or_insert(DEFAULT_SEED);
        common.parameters.clone_from(&spec.parameters);
        common.total_rows = data.map_or(0, |data| data.survey.rows);
        let instance = |agent| {
            let mut instance = common.clone();
            instance.agent = agent;
            instance.rows = data.and_then(|data| data.shares.get(agent).cloned());
            instance.held_out = data.and_then(|data| data.held_out.get(agent).cloned());
            let of_rows =
                spec.batch.map(|size| Batches::new(size, instance.rows.as_ref().map_or(0, |rows| rows.labels.len())));
            instance.batches = batches.get(agent).cloned().or(of_rows);
            instance
        };
        let instances: Vec<_> = (0..agents).map(instance).collect();
        let is_whole = !spec.needs_data() || instances[0].rows.is_some();
        let build = |instances: &[Instance]| {
            let built = spec.own.as_ref().map(|own| own.build(instances, l2)).transpose();
            built.map_err(|cause| KeyError::new("problem.kind", format_args!("is `{name}`, which {cause}")))
        };
        let objective = if is_whole { build(&instances)? } else { None };
        let mut tester = None;
        if let Some(rows) = test_set {
            (common.rows, common.held_out) = (Some(rows.clone()), Some(rows.clone()));
            tester = build(&[common])?;
        }

        // A network computes in f32, whose last digits differ between processors. Its version has to tell it apart.
        let sampled = objective.as_ref().filter(|_| spec.is_convex() && start.len() <= MOST_SAMPLED);
        let point = Arc::<[f64]>::from(if sampled.is_some() { start } else { &[] });
        let scores = sampled.and_then(|objective| objective.scores(start).ok()).unwrap_or_default();
        let features = data.map_or(0, |data| data.survey.features);
        let scalings = Arc::<[Scaling]>::from(data.map_or(&[][..], |data| &data.scalings));
        let part = |instance: Instance| {
            let value = scores.get(instance.agent).map(|score| score.value).filter(|value| value.is_finite());
            let sample = value.map(|value| (point.clone(), value));
            RegisteredFunction { name, instance, features, scalings: scalings.clone(), l2, sample }
        };
        Ok(Self { objective, tester, parts: instances.into_iter().map(part).collect() })
    }
}
