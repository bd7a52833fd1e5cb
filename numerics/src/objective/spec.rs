//! What a user's objective says of itself.

use std::fmt;
use std::ops::RangeBounds;
use std::sync::Arc;

use crate::Parameter;

/// How the label column of a table is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Labels {
    /// As the numbers that it holds.
    Numbers,
    /// As +1 for the classes in `data.positive`, and -1 for the rest.
    Signs,
    /// As the place of each label in `data.classes`.
    Classes,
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
    is_convex: bool,
    takes_batches: bool,
    is_stochastic: bool,
    counts_correct: bool,
    start: Option<Start>,
    statistics: usize,
}

impl ObjectiveSpec {
    /// `name` is the value of `problem.kind` that chooses the objective.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            parameters: Vec::new(),
            is_smooth: false,
            labels: None,
            version: None,
            is_convex: true,
            takes_batches: false,
            is_stochastic: false,
            counts_correct: false,
            start: None,
            statistics: 0,
        }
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

    /// The experiment has a `[data]` table, and each agent gets its share in
    /// [`Instance::rows`](super::Instance::rows).
    pub fn with_data(mut self, labels: Labels) -> Self {
        self.labels = Some(labels);
        self
    }

    /// The functions are not convex, as those of a neural network. A run then claims no optimum, and gets the defaults
    /// of training.
    pub fn non_convex(mut self) -> Self {
        self.is_convex = false;
        self
    }

    /// [`Function::subgradient_in`](super::Function::subgradient_in) heeds its batch, so `problem.batch` applies.
    pub fn with_batches(mut self) -> Self {
        self.takes_batches = true;
        self
    }

    /// Its subgradients are random even with no batch, so a run never settles at the optimum.
    pub fn stochastic(mut self) -> Self {
        self.is_stochastic = true;
        self
    }

    /// [`Function::score`](super::Function::score) counts the rows that it gets right, so a run logs accuracies.
    pub fn with_accuracy(mut self) -> Self {
        self.counts_correct = true;
        self
    }

    /// A point has so many values, whatever the data, and all agents start at the one that `draw` writes for
    /// `problem.seed`.
    pub fn with_start(mut self, dimension: usize, draw: impl Fn(u64, &mut [f64]) + Send + Sync + 'static) -> Self {
        self.start = Some(Start { dimension, draw: Arc::new(draw) });
        self
    }

    /// So many values at the end of a point are running statistics, such as those of batch normalization. They travel
    /// and are mixed as weights are. In place of a slope, a subgradient holds what the step is to take off each.
    pub fn with_statistics(mut self, count: usize) -> Self {
        self.statistics = count;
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

    /// Whether it is not declared [`non_convex`](Self::non_convex).
    pub fn is_convex(&self) -> bool {
        self.is_convex
    }

    /// Whether it is declared [`with_batches`](Self::with_batches).
    pub fn takes_batches(&self) -> bool {
        self.takes_batches
    }

    /// Whether it is declared [`stochastic`](Self::stochastic).
    pub fn is_stochastic(&self) -> bool {
        self.is_stochastic
    }

    /// Whether it is declared [`with_accuracy`](Self::with_accuracy).
    pub fn counts_correct(&self) -> bool {
        self.counts_correct
    }

    /// That which it is declared [`with_start`](Self::with_start).
    pub fn dimension(&self) -> Option<usize> {
        self.start.as_ref().map(|start| start.dimension)
    }

    /// Its own start for a seed, if it has one.
    pub fn start(&self, seed: u64) -> Option<Vec<f64>> {
        let Start { dimension, draw } = self.start.as_ref()?;
        let mut point = vec![0.0; *dimension];
        draw(seed, &mut point);
        Some(point)
    }

    /// How many values it is declared [`with_statistics`](Self::with_statistics).
    pub fn statistics(&self) -> usize {
        self.statistics
    }

    /// How labels are read, if it has data.
    pub fn labels(&self) -> Option<Labels> {
        self.labels
    }
}

type Draw = dyn Fn(u64, &mut [f64]) + Send + Sync;

/// Draws the point at which all agents start.
#[derive(Clone)]
struct Start {
    dimension: usize,
    draw: Arc<Draw>,
}

impl fmt::Debug for Start {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Start({})", self.dimension)
    }
}

impl PartialEq for Start {
    fn eq(&self, other: &Self) -> bool {
        self.dimension == other.dimension
    }
}
