//! From an experiment's text to everything that a run needs: [`Source`], then [`Draft`], then [`Experiment`].

mod algorithm;
mod comparison;
mod draft;
mod graph;
mod network;
mod per_scheme;
mod problem;
mod requirements;
mod settings;
mod source;
mod spec;
mod step;
mod stop;
mod stored;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use comparison::{Choice, Design};
use dissent_model::algorithm::Conditions;
use dissent_model::data::Scaling;
use dissent_model::objective::{self, Curvature};
use dissent_model::{DivergenceTest, Evaluator, LossFloor, Objective, Plan, State};
pub use draft::{Draft, Needs};
pub use graph::Naming;
pub use per_scheme::PerScheme;
pub use problem::{Assignment, Problem, RegisteredFunction};
pub use requirements::Requirements;
pub use source::Source;
use spec::{ProblemKind, Spec};
pub use stop::Stop;

use crate::InputError;
use crate::data::{Dataset, Survey};
use crate::graph_file::Attributes;
use crate::keys::name_of;

/// A validated experiment with its graph and data loaded: everything that a run needs.
pub struct Experiment {
    /// The graph and the rules that every agent follows.
    pub plan: Arc<Plan>,
    /// The length of the run, in ticks.
    pub ticks: u64,
    /// The agents' functions and their starting estimates.
    pub problem: Problem,
    /// The names of the nodes, if the graph came from a file.
    pub naming: Option<Naming>,
    /// What the user should know, though the run can go ahead.
    pub warnings: Vec<String>,
    attributes: Attributes,
    data: Option<Dataset>,
    spec: Spec,
    input_files: Vec<PathBuf>,
    default_rows: Option<u64>,
    conditions: Option<Conditions>,
    has_great_gain: bool,
}

impl Experiment {
    /// Validates `source`, builds its graph and reads its data.
    ///
    /// ```
    /// use dissent_input::{Experiment, Source};
    ///
    /// let mut source = Source::built_in(); // or Source::read(path)?
    /// source.set("graph.kind", "ring");
    /// source.set("graph.nodes", 8);
    /// let experiment = Experiment::load(source.clone())?;
    /// assert_eq!(experiment.plan.graph.edge_count(), 8);
    ///
    /// source.set("ticks", 0);
    /// let error = Experiment::load(source).err().expect("a run needs a tick");
    /// assert!(error.to_string().starts_with("--set ticks=0: `ticks` must be from 1"));
    /// # Ok::<(), dissent_input::InputError>(())
    /// ```
    pub fn load(source: Source) -> Result<Self, InputError> {
        Draft::new(source)?.load()
    }

    /// Sets the top-level `seed`, as for another repeat. The graph, the problem and the data stay the same.
    pub fn reseed(&mut self, seed: u64) {
        self.spec.seed = seed;
        Arc::make_mut(&mut self.plan).rules.seed = seed;
    }

    /// Whether the step is automatic and has yet to be chosen. Loading chooses it, unless only the agents or a server
    /// have the functions.
    pub fn awaits_curvatures(&self) -> bool {
        self.spec.step.is_automatic()
    }

    /// Chooses a step that [awaits curvatures](Self::awaits_curvatures), from the functions of all agents.
    pub fn choose_step_for(&mut self, functions: &dyn Objective) -> Result<(), InputError> {
        if !self.awaits_curvatures() {
            return Ok(());
        }
        let Problem { start, dimension, .. } = &self.problem;
        let found = objective::curvatures(functions, 0, start, *dimension, self.has_smooth_gradients());
        self.choose_step(&found.map_err(|error| InputError(format!("cannot choose the step: {error}")))?)
    }

    /// Chooses the step from the curvature of each agent's function.
    pub fn choose_step(&mut self, curvatures: &[Curvature]) -> Result<(), InputError> {
        let chosen = step::choose(&mut self.spec, Arc::make_mut(&mut self.plan), curvatures);
        self.conditions = Some(chosen.map_err(|error| InputError(format!("`{}` {}", error.key, error.message)))?);
        Ok(())
    }

    /// What the step was chosen from, if it was automatic. A stored experiment has only the result.
    pub fn conditions(&self) -> Option<Conditions> {
        self.conditions
    }

    /// Whether the gradients that agents take are continuous.
    #[doc(hidden)]
    pub fn has_smooth_gradients(&self) -> bool {
        self.spec.has_smooth_gradients()
    }

    /// Whether the scheme and the problem would allow `method = "corrected"`.
    pub fn suits_correction(&self) -> bool {
        let takes_method = self.spec.scheme.spec().is_some_and(|declared| declared.takes_tracking());
        takes_method && self.spec.problem.nonsmooth_loss_reason().is_none()
    }

    /// Whether drift correction has been given a gain at which it may diverge.
    #[doc(hidden)]
    pub fn has_great_gain(&self) -> bool {
        self.has_great_gain
    }

    /// What ends the run before its last tick, if anything does.
    pub fn stop(&self) -> Option<Stop> {
        self.spec.stop
    }

    /// The approximate number of rows that will be logged, or `None` if `telemetry.every` is not to follow `ticks`.
    pub fn default_rows(&self) -> Option<u64> {
        self.default_rows
    }

    /// Sets `telemetry.every`, which must be at least 1.
    pub fn log_every(&mut self, every: u64) {
        self.spec.telemetry.every = Some(every);
        Arc::make_mut(&mut self.plan).rules.sample_every = every;
    }

    /// The state of all agents before the first tick.
    pub fn initial_state(&self) -> State {
        State::initial(&self.plan.rules, self.problem.start.clone(), self.plan.graph.slot_count())
    }

    /// Builds the evaluator that computes a run's metrics from the agents' estimates.
    pub fn evaluator(&self) -> Evaluator {
        let fit = self.data.as_ref().and_then(|data| Some((self.spec.problem.loss_on(data)?, data)));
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

    /// Builds the test that decides whether a run of this experiment has diverged.
    pub fn divergence_test(&self) -> DivergenceTest<'_> {
        let floor = match self.spec.problem.kind {
            Some(ProblemKind::External | ProblemKind::Registered(_)) => LossFloor::Unknown,
            Some(ProblemKind::Average) => LossFloor::NoFunctions,
            _ => LossFloor::Zero,
        };
        DivergenceTest::new(&self.plan, &self.problem.start, floor, self.ticks)
    }

    /// What each networked agent must supply itself: data, an external function, or neither.
    pub fn needs(&self) -> Needs {
        self.spec.needs(self.plan.graph.nodes(), self.naming.as_ref())
    }

    /// The algorithm and the objective that each agent's program must have.
    #[doc(hidden)]
    pub fn requirements(&self) -> Requirements {
        Requirements::of(&self.spec, &self.plan.changes)
    }

    /// Whether `dissent solve` can find the optimum, or a formula gives it. It cannot for a user's own functions.
    pub fn is_solvable(&self) -> bool {
        !matches!(self.spec.problem.kind, Some(ProblemKind::External | ProblemKind::Registered(_)))
    }

    /// The value of `graph.kind`, such as `ladder`.
    pub fn graph_kind(&self) -> String {
        name_of(self.spec.graph.kind)
    }

    /// The value of `problem.kind`, such as `logistic`.
    pub fn problem_kind(&self) -> String {
        name_of(self.spec.problem.kind)
    }

    /// A summary of the whole data set, or `None` if the problem has no data.
    pub fn survey(&self) -> Option<&Survey> {
        self.data.as_ref().map(|data| &data.survey)
    }

    /// The survey that `agent` must report after reading its data, or `None` if the problem has no data.
    pub fn survey_of(&self, agent: usize) -> Option<&Survey> {
        self.data.as_ref().map(|data| data.own_surveys.get(agent).unwrap_or(&data.survey))
    }

    /// The fewest and the most rows that an agent has.
    pub fn share_sizes(&self) -> Option<[usize; 2]> {
        let sizes = || self.data.iter().flat_map(|data| &data.shares).map(|share| share.labels.len());
        Some([sizes().min()?, sizes().max()?])
    }

    /// The labels in `data.positive`, whether listed by the user or inferred from the data.
    pub fn positive_labels(&self) -> Vec<String> {
        self.spec.data.iter().flat_map(|data| data.positive_labels()).collect()
    }

    /// Under softmax, the labels in the order of their blocks of weights.
    pub fn classes(&self) -> &[String] {
        self.data.as_ref().map_or(&[], |data| &data.classes)
    }

    /// How each feature was standardized. Empty unless `data.standardize` is on.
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

    /// Every file that the experiment was read from.
    pub fn input_files(&self) -> &[PathBuf] {
        &self.input_files
    }
}
