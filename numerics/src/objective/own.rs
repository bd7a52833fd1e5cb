//! An objective that a user's crate registers, written for one agent at a time.

use std::error::Error;
use std::fmt;
use std::sync::Arc;

use super::{Batches, Curvature, FunctionError, Objective, ObjectiveSpec, Occasion, Score};
use crate::data::Examples;
use crate::vector::{self, add_scaled, dot};
use crate::{Draws, Parameters, Purpose, panics};

/// One agent's function f_i. The same point must always give the same answer.
pub trait Function: Send + Sync + 'static {
    /// f_i(w)
    fn value(&self, w: &[f64]) -> f64;

    /// Writes a subgradient at `w` to `out`, which holds zeros.
    fn subgradient(&self, w: &[f64], out: &mut [f64]);

    /// As [`subgradient`](Self::subgradient), for a function that takes a batch or makes random choices.
    fn subgradient_in(&self, _turn: Turn, w: &[f64], out: &mut [f64]) {
        self.subgradient(w, out);
    }

    /// Its value, and under [`ObjectiveSpec::with_accuracy`] how many of its rows it classifies rightly.
    fn score(&self, w: &[f64]) -> Score {
        Score { value: self.value(w), correct: 0 }
    }

    /// Its curvature, from which the automatic step is chosen. With none, that is estimated from some gradients.
    fn curvature(&self) -> Option<Curvature> {
        None
    }
}

/// The step that a subgradient is wanted for. Any random choice must depend on nothing else.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Turn<'a> {
    /// From 1.
    pub tick: u64,
    /// From 1. It differs from the tick under `local_steps`.
    pub step: u64,
    /// Under `problem.batch`, the places of the rows to use, among the agent's own.
    pub batch: Option<&'a [usize]>,
    occasion: Occasion,
    row: usize,
}

impl Turn<'_> {
    /// A seed below 2^31 that follows from the run's seed, the agent and the step.
    pub fn seed(&self) -> u64 {
        self.occasion.seed_of(self.row)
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
    /// How many values a point has. With data and no start of its own, that is one weight per feature and a bias.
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
    /// Under `problem.batch`.
    #[doc(hidden)]
    pub batches: Option<Batches>,
    /// The agent's own test rows.
    #[doc(hidden)]
    #[serde(skip)]
    pub held_out: Option<Arc<Examples>>,
}

impl Instance {
    /// Random draws that depend only on `problem.seed` and the agent.
    pub fn draws(&self) -> Draws {
        Draws::new(self.seed, Purpose::Measurement, 0, self.agent)
    }

    /// As if every agent had these rows. A function that weighs its rows by agents over rows then gives their mean loss.
    fn on_test_rows(&self, rows: &Arc<Examples>) -> Self {
        Self { rows: Some(rows.clone()), total_rows: self.agents * rows.labels.len(), ..self.clone() }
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

    /// The functions of consecutive agents, one for each instance. To each it adds (l2 / 2) |w|^2.
    pub fn build(&self, instances: &[Instance], l2: f64) -> Result<Arc<dyn Objective>, BuildError> {
        let mut members = Vec::new();
        for instance in instances {
            let agent = instance.agent;
            let make = |instance: &Instance| {
                let made = guarded(agent, || (self.make)(instance)).map_err(BuildError)?;
                made.map(Arc::from).map_err(|error| BuildError(FunctionError { agent, reason: error.to_string() }))
            };
            let held_out = instance.held_out.as_ref().filter(|rows| !rows.labels.is_empty());
            let test = held_out.map(|rows| make(&instance.on_test_rows(rows)).map(|test| (test, rows.labels.len())));
            let (function, batches) = (make(instance)?, instance.batches.clone());
            members.push(Member { agent, function, batches, test: test.transpose()? });
        }
        Ok(Arc::new(OwnFunctions { members, l2, statistics: self.spec.statistics() }))
    }
}

#[derive(Clone)]
struct Member {
    agent: usize,
    function: Arc<dyn Function>,
    batches: Option<Batches>,
    /// The function of its test rows, and their number.
    test: Option<(Arc<dyn Function>, usize)>,
}

/// The functions of consecutive agents.
#[derive(Clone)]
struct OwnFunctions {
    members: Vec<Member>,
    l2: f64,
    statistics: usize,
}

impl OwnFunctions {
    fn weights<'a>(&self, point: &'a [f64]) -> &'a [f64] {
        &point[..point.len() - self.statistics]
    }
}

fn guarded<T>(agent: usize, call: impl FnOnce() -> T) -> Result<T, FunctionError> {
    panics::catch_failure(call).map_err(|what| FunctionError { agent, reason: format!("it {what}") })
}

impl Objective for OwnFunctions {
    fn subgradients(
        &self,
        occasion: Occasion,
        scale: f64,
        points: &[f64],
        out: &mut [f64],
    ) -> Result<(), FunctionError> {
        let (rows, dimension) = (self.members.len(), points.len() / self.members.len());
        for (row, (point, out)) in points.chunks_exact(dimension).zip(out.chunks_exact_mut(dimension)).enumerate() {
            self.subgradient_of(occasion, (row, rows), point, out)?;
            if scale != 1.0 {
                vector::scale(out, scale);
            }
        }
        Ok(())
    }

    fn subgradient_of(
        &self,
        occasion: Occasion,
        (row, _): (usize, usize),
        point: &[f64],
        out: &mut [f64],
    ) -> Result<(), FunctionError> {
        let Member { agent, function, batches, .. } = &self.members[row];
        let batch = batches.as_ref().map(|batches| batches.at(occasion, row));
        let turn = Turn { tick: occasion.tick, step: occasion.step, batch: batch.as_deref(), occasion, row };
        out.fill(0.0);
        guarded(*agent, || function.subgradient_in(turn, point, out))?;
        if self.l2 > 0.0 {
            add_scaled(out, self.l2, self.weights(point));
        }
        Ok(())
    }

    fn curvature(&self, row: usize, _start: &[f64]) -> Result<Option<Curvature>, FunctionError> {
        let Member { agent, function, .. } = &self.members[row];
        let with_l2 = |it: Curvature| Curvature { least: it.least + self.l2, greatest: it.greatest + self.l2 };
        guarded(*agent, || function.curvature().map(with_l2))
    }

    fn without_batches(&self) -> Option<Arc<dyn Objective>> {
        self.members[0].batches.as_ref()?;
        let members = self.members.iter().map(|member| Member { batches: None, ..member.clone() }).collect();
        Some(Arc::new(Self { members, ..*self }))
    }

    fn tests(&self, point: &[f64]) -> Result<Vec<Score>, FunctionError> {
        let test = |member: &Member| {
            let Some((function, rows)) = &member.test else { return Ok(Score::default()) };
            let score = guarded(member.agent, || function.score(point))?;
            Ok(Score { value: score.value * *rows as f64, ..score })
        };
        self.members.iter().map(test).collect()
    }

    fn scores(&self, point: &[f64]) -> Result<Vec<Score>, FunctionError> {
        let penalty = (self.l2 > 0.0).then(|| self.l2 / 2.0 * dot(self.weights(point), self.weights(point)));
        let score = |member: &Member| {
            let score = guarded(member.agent, || member.function.score(point))?;
            Ok(Score { value: penalty.map_or(score.value, |penalty| score.value + penalty), ..score })
        };
        self.members.iter().map(score).collect()
    }

    /// Nothing is known of it, so it counts as slow.
    fn work(&self) -> usize {
        usize::MAX
    }
}
