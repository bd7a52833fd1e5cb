//! Reads and validates experiment files, graphs and data sets.
//!
//! Start with a [`Source`], which is the text of an experiment plus any overrides, and pass it to [`Experiment::load`].
//! Use a [`Draft`] to inspect an experiment before its data is read, and a [`Design`] to list the runs of a comparison.
//! Every value that this crate returns has been validated, and every failure is an [`InputError`].

mod algorithm;
mod chosen;
mod comparison;
pub mod data;
mod defaults;
mod derived;
mod draft;
mod earlier;
mod error;
mod graph;
mod keys;
mod memory;
mod network;
mod outline;
mod per_scheme;
mod problem;
mod requirements;
mod schedule;
mod settings;
mod source;
mod spec;
mod step;
mod stop;
mod stored;
mod training;
mod warm;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use dissent_analysis::{ConvergenceTest, DivergenceTest, Evaluator, LossFloor};
use dissent_formats::graph::Attributes;
use dissent_numerics::data::Scaling;
use dissent_numerics::objective::{self, Curvature};
use dissent_numerics::{Objective, Pooled, Rescale};
use dissent_protocol::algorithm::Conditions;
use dissent_protocol::{Declarations, Plan, Registry, State, WarmStart};
use dissent_record::legend::Weights;
use dissent_record::model;

use crate::data::{DataSpec, Dataset, Predictor, Survey, is_template};
use crate::keys::name_of;

pub use comparison::{Choice, Design};
pub use defaults::is_automatic;

pub use draft::Draft;
pub use error::{InputError, KeyError, KeyFault, Place};
pub use graph::{Naming, node_named, same_name};
pub use memory::Footprint;
pub use outline::outline_of;
pub use per_scheme::PerScheme;
pub use problem::{Assignment, Problem};
pub use requirements::{Lack, Needs, Requirements};
pub use source::Source;
use spec::{ProblemKind, Spec};
pub use stop::Stop;
pub use stored::Schedule;

/// So many multiplications take a few milliseconds.
const CHEAP_ROW: usize = 10_000_000;

/// A validated experiment with its graph and data loaded: everything that a run needs.
pub struct Experiment {
    /// The graph and the rules that every agent follows.
    pub plan: Arc<Plan>,
    /// The length of the run in ticks, or the most that it may take if it [is open-ended](Self::is_open_ended).
    pub ticks: u64,
    /// The agents' functions and their starting estimates.
    pub problem: Problem,
    /// The names of the nodes, if the graph came from a file.
    pub naming: Option<Naming>,
    /// What the user should know, though the run can go ahead.
    pub warnings: Vec<String>,
    /// Every file that the experiment was read from.
    pub input_files: Vec<PathBuf>,
    /// The approximate number of rows that will be logged, or `None` if `telemetry.every` is not to follow `ticks`.
    pub default_rows: Option<u64>,
    /// What the step was chosen from, if it was automatic. A stored experiment has only the result.
    pub conditions: Option<Conditions>,
    /// Whether drift correction has been given a gain at which it may diverge.
    pub has_great_gain: bool,
    attributes: Attributes,
    warm: Option<model::Start>,
    data: Option<Dataset>,
    spec: Spec,
    chosen: chosen::Chosen,
    origins: Option<derived::Origins>,
}

impl Experiment {
    /// Validates `source`, builds its graph and reads its data.
    ///
    /// ```
    /// use dissent_experiment::{Experiment, Source};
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
    /// # Ok::<(), dissent_experiment::InputError>(())
    /// ```
    pub fn load(source: Source) -> Result<Self, InputError> {
        Draft::new(source)?.load()
    }

    /// Sets the top-level `seed`, as for another repeat. The graph, the problem and the data stay the same.
    pub fn reseed(&mut self, seed: u64) {
        self.spec.seed = seed;
        Arc::make_mut(&mut self.plan).rules.seed = seed;
    }

    /// The algorithms and objectives that it was loaded with.
    pub fn registry(&self) -> &Registry {
        &self.spec.registry
    }

    /// Whether the run goes on until it has converged.
    pub fn is_open_ended(&self) -> bool {
        self.spec.is_open_ended()
    }

    /// The keys that were left out and have been chosen, as one line of text. `None` if there are none.
    pub fn choices(&self) -> Option<String> {
        Some(self.chosen.describe(&self.spec).join(", ")).filter(|line| !line.is_empty())
    }

    /// The keys and values of those choices that a stated step would undo.
    pub fn choices_beside_the_step(&self) -> Vec<(String, String)> {
        self.chosen.beside_the_step(&self.spec)
    }

    /// Logs the gap of the worst agent too, if the run fits data, has an optimum and is small enough for that.
    pub fn log_worst_gap_if_cheap(&mut self) {
        let agents = self.plan.graph.nodes();
        let work = self.survey().map(|survey| survey.rows.saturating_mul(agents * self.problem.dimension));
        if self.problem.optimum.is_some()
            && agents <= settings::MAX_AVERAGED_AGENTS
            && work.is_some_and(|work| work <= CHEAP_ROW)
        {
            self.spec.telemetry.worst_gap = Some(true);
            Arc::make_mut(&mut self.plan).logs_worst_gap = true;
        }
    }

    /// The value of `step.rescale`.
    pub fn rescale(&self) -> Rescale {
        self.spec.step.rescale.unwrap_or_default()
    }

    /// The bits that agents spend on pooling for the rescaling.
    pub fn setup_bits(&self) -> u64 {
        Pooled::bits(self.rescale(), self.plan.graph.nodes(), self.survey().map_or(0, |survey| survey.features))
    }

    /// Whether the weights are to be rescaled, and only the agents have the rows that say how.
    pub fn awaits_pooling(&self) -> bool {
        self.rescale() != Rescale::None && self.plan.rules.rescaling.is_none() && self.data.is_some()
    }

    /// Works out the rescaling from what all agents have pooled.
    pub fn rescale_by(&mut self, pooled: Pooled) -> Result<(), InputError> {
        let Some(risk) = self.problem.risk() else { return Ok(()) };
        let rescaling = pooled.rescaling(risk, self.plan.rules.constraint.as_ref());
        if !rescaling.fits(self.problem.dimension) {
            return Err(InputError::Rescaling);
        }
        Arc::make_mut(&mut self.plan).rules.rescaling = Some(Arc::new(rescaling));
        Ok(())
    }

    /// Whether the step or a parameter is automatic and has yet to be chosen. Loading chooses them, unless only the
    /// agents or a server have the functions.
    pub fn awaits_curvatures(&self) -> bool {
        self.spec.step.is_automatic() || self.chosen.awaits(&self.spec)
    }

    /// Chooses what [awaits pooling](Self::awaits_pooling) or [curvatures](Self::awaits_curvatures), from the
    /// functions of all agents.
    pub fn choose_step_for(&mut self, functions: &dyn Objective) -> Result<(), InputError> {
        if let Some(pooled) = self.awaits_pooling().then(|| functions.pooled(self.rescale())).flatten() {
            self.rescale_by(pooled)?;
        }
        if !self.awaits_curvatures() {
            return Ok(());
        }
        let rescaled = self.plan.rules.rescaling.as_ref().and_then(|rescaling| functions.rescaled(rescaling));
        let functions = rescaled.as_deref().unwrap_or(functions);
        let Problem { start, dimension, .. } = &self.problem;
        let found = objective::curvatures(functions, 0, start, *dimension, self.has_smooth_gradients());
        self.choose_step(&found.map_err(InputError::Curvature)?)
    }

    /// Chooses the step from the curvature of each agent's function.
    pub fn choose_step(&mut self, curvatures: &[Curvature]) -> Result<(), InputError> {
        let age = self.warm.as_ref().map_or(0, |warm| warm.ticks);
        self.conditions = Some(step::choose(&mut self.spec, Arc::make_mut(&mut self.plan), curvatures, age)?);
        Ok(())
    }

    /// Whether the gradients that agents take are continuous.
    pub fn has_smooth_gradients(&self) -> bool {
        self.spec.kink_reason().is_none()
    }

    /// Whether the scheme and the problem would allow `method = "corrected"`.
    pub fn suits_correction(&self) -> bool {
        self.is_convex()
            && self.spec.scheme.spec().takes_tracking()
            && self.spec.problem.nonsmooth_loss_reason().is_none()
    }

    /// What ends the run before its last tick, if anything does.
    pub fn stop(&self) -> Option<Stop> {
        self.spec.stop
    }

    /// Logs the rows and takes the steps that `schedule` says. The number of ticks stays.
    pub fn follow(&mut self, schedule: &Schedule) {
        let telemetry = &mut self.spec.telemetry;
        telemetry.every = schedule.every;
        telemetry.earlier.clone_from(&schedule.earlier);
        self.spec.step.later.clone_from(&schedule.later_cosines);
        let rules = &mut Arc::make_mut(&mut self.plan).rules;
        (rules.logged_ticks, rules.schedule) = (telemetry.logged_ticks(), self.spec.step.schedule());
    }

    /// Whether its algorithm or its functions are the user's own, in any language.
    pub fn has_own_code(&self) -> bool {
        !self.spec.scheme.is_built_in() || self.has_own_functions()
    }

    /// Whether the user lets figures be worked out that give away a private row.
    pub fn allows_disclosure(&self) -> bool {
        self.spec.data.as_ref().is_some_and(DataSpec::allows_disclosure)
    }

    /// The state of all agents before the first tick.
    pub fn initial_state(&self) -> State {
        match &self.warm {
            Some(warm) => {
                WarmStart { estimates: &self.problem.start, corrections: &warm.corrections }.state(&self.plan)
            }
            None if self.spec.problem.has_shared_start() => WarmStart::shared(&self.plan, &self.problem.start),
            None => State::initial(self.plan.rules.as_held(&self.problem.start)),
        }
    }

    /// The start against which a run is judged. A warm one would leave no measure of the way that it has come.
    fn first_start(&self) -> &[f64] {
        self.warm.as_ref().map_or(&self.problem.start, |warm| &warm.first)
    }

    /// By id. It is empty unless the graph came from a file.
    pub fn names(&self) -> &[String] {
        self.naming.as_ref().map_or(&[], |naming| &naming.names)
    }

    /// Which column each weight belongs to.
    pub fn weights(&self) -> Weights {
        self.spec.problem.weights_on(self.data.as_ref())
    }

    /// A hash of each agent's own file, if they have such.
    pub fn site_digests(&self) -> Vec<String> {
        self.data.iter().flat_map(|data| &data.own_surveys).map(|survey| survey.fingerprint.clone()).collect()
    }

    /// Builds the evaluator that computes a run's metrics from the agents' estimates.
    pub fn evaluator(&self) -> Evaluator {
        Evaluator {
            plan: self.plan.clone(),
            declarations: Declarations::of(&self.plan.rules),
            keeps_estimates: self.spec.stop.is_some(),
            optimum: self.problem.optimum.clone(),
            least_loss: None,
            classified_rows: self.survey().filter(|_| self.spec.problem.counts_correct()).map(|survey| survey.rows),
            test_set: self.problem.test_set.clone(),
        }
    }

    /// Builds the test that decides whether a run of this experiment has diverged.
    pub fn divergence_test(&self) -> DivergenceTest<'_> {
        DivergenceTest::new(&self.plan, self.first_start(), self.loss_floor(), self.ticks)
    }

    /// Builds the test that says how near a run of this experiment is to the optimum.
    pub fn convergence_test(&self) -> ConvergenceTest<'_> {
        let has_formula = self.is_solvable() && self.data.is_none();
        let features = self.survey().map_or(0, |survey| survey.features);
        ConvergenceTest {
            plan: &self.plan,
            start: self.first_start(),
            floor: self.loss_floor(),
            formula: self.problem.optimum.as_ref().filter(|_| has_formula).map(|optimum| &optimum.point[..]),
            l1: self.problem.risk().map(|risk| risk.l1_weights(features)).unwrap_or_default(),
            has_kinks: !self.has_smooth_gradients(),
            presses_on: self.stop().is_some_and(|stop| stop.may_lie_beyond_convergence()),
        }
    }

    fn loss_floor(&self) -> LossFloor {
        match self.spec.problem.kind {
            Some(ProblemKind::External | ProblemKind::Registered(_)) => LossFloor::Unknown,
            Some(ProblemKind::Average) => LossFloor::NoFunctions,
            _ => LossFloor::Zero,
        }
    }

    /// What each networked agent must supply itself: data, an external function, or neither.
    pub fn needs(&self) -> Needs {
        Needs::of(&self.spec, self.plan.graph.nodes(), self.naming.as_ref())
    }

    /// The algorithm and the objective that each agent's program must have.
    pub fn requirements(&self) -> Requirements {
        Requirements::of(&self.spec)
    }

    /// Whether `dissent solve` can find the optimum, or a formula gives it. It cannot for a user's own functions.
    pub fn is_solvable(&self) -> bool {
        !self.has_own_functions() && self.is_convex()
    }

    /// Whether the functions are the user's own, in any language.
    pub fn has_own_functions(&self) -> bool {
        self.spec.problem.is_own()
    }

    /// Whether the problem is convex. If not, a run claims no optimum.
    pub fn is_convex(&self) -> bool {
        self.spec.problem.is_convex()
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

    /// The share of the training rows that the largest class has, if they have classes and have been read here.
    pub fn commonest_share(&self) -> Option<f64> {
        let data = self.data.as_ref().filter(|data| !data.classes.is_empty() && !data.shares.is_empty())?;
        let mut counts = vec![0_usize; data.classes.len()];
        data.shares.iter().flat_map(|share| &share.labels).for_each(|&class| counts[class as usize] += 1);
        Some(counts.into_iter().max()? as f64 / data.survey.rows as f64)
    }

    /// The fewest and the most rows that an agent has.
    pub fn share_sizes(&self) -> Option<[usize; 2]> {
        let rows = self.rows_by_agent();
        Some([*rows.iter().min()?, *rows.iter().max()?])
    }

    /// It is empty unless the rows have been read here.
    pub fn rows_by_agent(&self) -> Vec<usize> {
        self.data.iter().flat_map(|data| &data.shares).map(|share| share.labels.len()).collect()
    }

    /// The labels in `data.positive`, whether listed by the user or inferred from the data.
    pub fn positive_labels(&self) -> Vec<String> {
        self.spec.data.iter().flat_map(DataSpec::positive_labels).map(|label| label.to_string()).collect()
    }

    /// Under softmax, the labels in the order of their blocks of weights.
    pub fn classes(&self) -> &[String] {
        self.data.as_ref().map_or(&[], |data| &data.classes)
    }

    /// What it takes to use the model on new rows, if the problem fits data under a built-in loss or is a user's model.
    pub fn predictor(&self) -> Option<Predictor> {
        self.spec.problem.predictor(self.spec.data.as_ref()?, self.data.as_ref()?)
    }

    /// How each feature was standardized. Empty unless `data.standardize` is on.
    pub fn scalings(&self) -> &[Scaling] {
        self.data.as_ref().map_or(&[], |data| &data.scalings)
    }

    /// What agents are given as `--data`. It holds `{id}` or `{name}` where each has its own file.
    pub fn data_path(&self) -> Option<&Path> {
        self.spec.data.as_ref()?.path.as_deref()
    }

    /// The flags that name an agent's files, each with its path.
    pub fn agent_files(&self) -> Vec<(&'static str, &Path)> {
        let test = self.spec.data.as_ref().and_then(DataSpec::own_test_files);
        let files = [("--data", self.data_path()), ("--test", test)];
        files.into_iter().filter_map(|(flag, path)| Some((flag, path?))).collect()
    }

    /// The keys that name data, with their paths.
    pub fn data_paths(&self) -> Vec<(&'static str, &Path)> {
        self.spec.data_paths()
    }

    /// The data that the coordinator reads, by key.
    pub fn data_files(&self) -> Vec<(&'static str, &Path)> {
        self.data_paths().into_iter().filter(|(_, path)| !is_template(path)).collect()
    }
}
