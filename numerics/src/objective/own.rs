//! An objective that a user's crate registers, written for one agent at a time.

use std::error::Error;
use std::fmt;
use std::ops::RangeBounds;
use std::sync::Arc;

use super::{Curvature, FunctionError, Objective, Occasion, Score};
use crate::data::Examples;
use crate::{Draws, Parameter, Parameters, Purpose, panics};

/// One agent's function f_i. The same point must always give the same answer.
pub trait Function: Send + Sync + 'static {
    /// f_i(w)
    fn value(&self, w: &[f64]) -> f64;

    /// Writes a subgradient at `w` to `out`, which holds zeros.
    fn subgradient(&self, w: &[f64], out: &mut [f64]);

    /// Its curvature, from which the automatic step is chosen. With none, that is estimated from some gradients.
    fn curvature(&self) -> Option<Curvature> {
        None
    }
}

/// How the label column of a table is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Labels {
    /// As the numbers that it holds.
    Numbers,
    /// As +1 for the classes in `data.positive`, and -1 for the rest.
    Signs,
}

/// The declaration of an objective.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct ObjectiveSpec {
    name: String,
    parameters: Vec<Parameter>,
    is_smooth: bool,
    labels: Option<Labels>,
    version: Option<String>,
}

impl ObjectiveSpec {
    /// `name` is the value of `problem.kind` that chooses the objective.
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), parameters: Vec::new(), is_smooth: false, labels: None, version: None }
    }

    /// A key of the experiment's `[problem.parameters]` table. With no default, the experiment must set it.
    pub fn parameter(mut self, name: &str, range: impl RangeBounds<f64>, default: Option<f64>) -> Self {
        self.parameters.push(Parameter::new(name, range, default));
        self
    }

    /// The functions have continuous gradients, which gradient tracking needs.
    pub fn smooth(mut self) -> Self {
        self.is_smooth = true;
        self
    }

    /// The experiment has a `[data]` table, and each agent gets its share in [`Instance::rows`].
    pub fn with_data(mut self, labels: Labels) -> Self {
        self.labels = Some(labels);
        self
    }

    /// Tells this code from any other of the same name. Without it, only a change in the function's values is seen.
    pub fn versioned(mut self, version: &str) -> Self {
        self.version = Some(version.to_owned());
        self
    }

    /// What it was [`versioned`](Self::versioned) with.
    pub fn version(&self) -> Option<&str> {
        self.version.as_deref()
    }

    /// The value of `problem.kind` that chooses the objective.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The declared parameters.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// Whether it is declared [`smooth`](Self::smooth).
    pub fn is_smooth(&self) -> bool {
        self.is_smooth
    }

    /// How labels are read, if it has data.
    pub fn labels(&self) -> Option<Labels> {
        self.labels
    }
}

/// All that one agent's function may depend on.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Instance {
    /// The agent's id, from 0.
    pub agent: usize,
    /// How many agents the run has.
    pub agents: usize,
    /// How many values a point has. With data, that is one weight per feature and then a bias.
    pub dimension: usize,
    /// `problem.seed`
    pub seed: u64,
    /// A value for each declared parameter.
    pub parameters: Parameters,
    /// The agent's own rows, if the objective has data.
    #[serde(skip)]
    pub rows: Option<Arc<Examples>>,
    /// How many rows all agents have together.
    pub total_rows: usize,
}

impl Instance {
    /// Random draws that depend only on `problem.seed` and the agent.
    pub fn draws(&self) -> Draws {
        Draws::new(self.seed, Purpose::Measurement, 0, self.agent)
    }
}

type MakeFunction = dyn Fn(&Instance) -> Result<Box<dyn Function>, Box<dyn Error>> + Send + Sync;

/// A user's objective: its declaration, and the way to make an agent's function.
#[derive(Clone)]
pub struct OwnObjective {
    pub spec: ObjectiveSpec,
    make: Arc<MakeFunction>,
}

impl fmt::Debug for OwnObjective {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.spec.fmt(formatter)
    }
}

impl PartialEq for OwnObjective {
    fn eq(&self, other: &Self) -> bool {
        self.spec == other.spec
    }
}

/// It completes a sentence about the objective.
#[derive(Debug, thiserror::Error)]
#[error("cannot be built for agent {}: {}", .0.agent, .0.reason)]
pub struct BuildError(FunctionError);

impl OwnObjective {
    pub fn new<F: Function>(
        spec: ObjectiveSpec,
        make: impl Fn(&Instance) -> Result<F, Box<dyn Error>> + Send + Sync + 'static,
    ) -> Self {
        Self { spec, make: Arc::new(move |instance| Ok(Box::new(make(instance)?))) }
    }

    /// The functions of consecutive agents, one for each instance.
    pub fn build(&self, instances: &[Instance]) -> Result<Arc<dyn Objective>, BuildError> {
        let mut functions = Vec::new();
        for instance in instances {
            let agent = instance.agent;
            let made = guarded(agent, || (self.make)(instance)).map_err(BuildError)?;
            let refusal = |error: Box<dyn Error>| BuildError(FunctionError { agent, reason: error.to_string() });
            functions.push((agent, made.map_err(refusal)?));
        }
        Ok(Arc::new(OwnFunctions(functions)))
    }
}

/// The functions of consecutive agents, each with its id.
struct OwnFunctions(Vec<(usize, Box<dyn Function>)>);

fn guarded<T>(agent: usize, call: impl FnOnce() -> T) -> Result<T, FunctionError> {
    panics::catch_failure(call).map_err(|what| FunctionError { agent, reason: format!("it {what}") })
}

impl Objective for OwnFunctions {
    fn subgradients(&self, _: Occasion, scale: f64, points: &[f64], out: &mut [f64]) -> Result<(), FunctionError> {
        let dimension = points.len() / self.0.len();
        let rows = points.chunks_exact(dimension).zip(out.chunks_exact_mut(dimension));
        for ((agent, function), (point, out)) in self.0.iter().zip(rows) {
            out.fill(0.0);
            guarded(*agent, || function.subgradient(point, out))?;
            for value in out {
                *value *= scale;
            }
        }
        Ok(())
    }

    fn subgradient_of(
        &self,
        _: Occasion,
        (row, _): (usize, usize),
        point: &[f64],
        out: &mut [f64],
    ) -> Result<(), FunctionError> {
        let (agent, function) = &self.0[row];
        out.fill(0.0);
        guarded(*agent, || function.subgradient(point, out))
    }

    fn curvature(&self, row: usize, _start: &[f64]) -> Result<Option<Curvature>, FunctionError> {
        let (agent, function) = &self.0[row];
        guarded(*agent, || function.curvature())
    }

    fn scores(&self, point: &[f64]) -> Result<Vec<Score>, FunctionError> {
        let values = self.0.iter().map(|(agent, function)| guarded(*agent, || function.value(point)));
        values.map(|value| Ok(Score { value: value?, correct: 0 })).collect()
    }

    /// Nothing is known of it, so it counts as slow.
    fn work(&self) -> usize {
        usize::MAX
    }
}
