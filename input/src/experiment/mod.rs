//! From an experiment's text to everything that a run needs: [`Source`], then [`Draft`], then [`Experiment`].

mod comparison;
mod draft;
mod graph;
mod problem;
mod settings;
mod source;
mod spec;
mod stored;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use comparison::{Choice, Design};
use dissent_model::data::Scaling;
use dissent_model::{DivergenceTest, Evaluator, LossFloor, Plan, State};
pub use draft::{Draft, Needs};
pub use graph::Naming;
pub use problem::{Assignment, Problem};
pub use source::Source;
use spec::{ProblemKind, Spec};

use crate::InputError;
use crate::data::{Dataset, Survey};
use crate::keys::name_of;

pub struct Experiment {
    pub plan: Arc<Plan>,
    pub ticks: u64,
    pub problem: Problem,
    /// Present where the graph came from a file.
    pub naming: Option<Naming>,
    /// What the user should know, though the run can go ahead.
    pub warnings: Vec<String>,
    data: Option<Dataset>,
    spec: Spec,
    input_files: Vec<PathBuf>,
    default_rows: Option<u64>,
}

impl Experiment {
    pub fn load(source: Source) -> Result<Self, InputError> {
        Draft::new(source)?.load()
    }

    /// Makes it another repeat.
    pub fn reseed(&mut self, seed: u64) {
        self.spec.seed = seed;
        Arc::make_mut(&mut self.plan).rules.seed = seed;
    }

    /// About how many rows are logged, if `telemetry.every` was left to follow from that.
    pub fn default_rows(&self) -> Option<u64> {
        self.default_rows
    }

    /// Sets `telemetry.every`, which must be at least 1.
    pub fn log_every(&mut self, every: u64) {
        self.spec.telemetry.every = Some(every);
        Arc::make_mut(&mut self.plan).rules.sample_every = every;
    }

    pub fn initial_state(&self) -> State {
        State::initial(&self.plan.rules, self.problem.start.clone(), self.plan.graph.slot_count())
    }

    pub fn evaluator(&self) -> Evaluator {
        let fit = self.spec.problem.loss().zip(self.data.as_ref());
        Evaluator {
            agents: self.plan.graph.nodes(),
            dimension: self.problem.dimension,
            precision: self.plan.rules.wire.precision,
            optimum: self.problem.optimum.clone(),
            least_loss: None,
            classified_rows: fit.filter(|(loss, _)| loss.classifies()).map(|(_, data)| data.survey.rows),
            test_set: fit.and_then(|(loss, data)| Some((loss, data.test_set.clone()?))),
        }
    }

    /// The name of [`evaluator`](Self::evaluator) in the first release.
    #[doc(hidden)]
    pub fn yardstick(&self) -> Evaluator {
        self.evaluator()
    }

    pub fn divergence_test(&self) -> DivergenceTest<'_> {
        let floor = match self.spec.problem.kind {
            Some(ProblemKind::External) => LossFloor::Unknown,
            Some(ProblemKind::Average) => LossFloor::NoFunctions,
            _ => LossFloor::Zero,
        };
        DivergenceTest::new(&self.plan, &self.problem.start, floor, self.ticks)
    }

    pub fn needs(&self) -> Needs {
        self.spec.needs(self.plan.graph.nodes(), self.naming.as_ref())
    }

    pub fn graph_kind(&self) -> String {
        name_of(self.spec.graph.kind)
    }

    pub fn problem_kind(&self) -> String {
        name_of(self.spec.problem.kind)
    }

    /// Of all the data.
    pub fn survey(&self) -> Option<&Survey> {
        self.data.as_ref().map(|data| &data.survey)
    }

    /// What an agent must find when it reads its data.
    pub fn survey_of(&self, agent: usize) -> Option<&Survey> {
        self.data.as_ref().map(|data| data.own_surveys.get(agent).unwrap_or(&data.survey))
    }

    /// The fewest and the most rows that an agent has.
    pub fn share_sizes(&self) -> Option<[usize; 2]> {
        let sizes = || self.data.iter().flat_map(|data| &data.shares).map(|share| share.labels.len());
        Some([sizes().min()?, sizes().max()?])
    }

    pub fn positive_labels(&self) -> Vec<String> {
        self.spec.data.iter().flat_map(|data| data.positive_labels()).collect()
    }

    /// Empty unless the features are standardized.
    pub fn scalings(&self) -> &[Scaling] {
        self.data.as_ref().map_or(&[], |data| &data.scalings)
    }

    /// What agents are given as `--data`. It holds `{id}` where each has its own file.
    pub fn data_path(&self) -> Option<&Path> {
        self.spec.data.as_ref()?.path.as_deref()
    }

    /// The keys that name data, with their paths.
    pub fn data_paths(&self) -> Vec<(&'static str, &Path)> {
        self.spec.data_paths()
    }

    /// The data that the coordinator reads, by key.
    pub fn data_files(&self) -> Vec<(&'static str, &Path)> {
        let is_private = self.spec.data.as_ref().is_some_and(|data| data.is_private());
        self.data_paths().into_iter().filter(|(key, _)| !is_private || *key != "data.path").collect()
    }

    /// Every file that it was read from.
    pub fn input_files(&self) -> &[PathBuf] {
        &self.input_files
    }
}
