//! From an experiment's text to everything that a run needs: [`Source`], then [`Draft`], then [`Experiment`].

mod comparison;
mod graph;
mod optimum;
mod problem;
mod source;
mod spec;

use std::path::Path;
use std::sync::Arc;

pub use comparison::{Choice, Design};
use dissent_model::data::Examples;
use dissent_model::{Plan, State, Topology, Yardstick};
pub use problem::{Assignment, Problem};
use sha2::{Digest, Sha256};
pub use source::Source;
use spec::Spec;

use crate::InputError;
use crate::data::{Dataset, Request, Survey};
use crate::error::{KeyError, require};

const MAX_TICKS: u64 = 1_000_000_000_000;
/// Every agent's function is evaluated at every agent's time average, so the cost is quadratic.
const MOST_AVERAGED_AGENTS: usize = 4096;
const MOST_AVERAGED_VALUES: usize = 1 << 24;

/// An experiment that is valid as far as can be told without its data.
pub struct Draft {
    source: Source,
    spec: Spec,
    topology: Topology,
    warnings: Vec<String>,
}

pub struct Experiment {
    pub plan: Arc<Plan>,
    pub ticks: u64,
    pub problem: Problem,
    pub survey: Option<Survey>,
    pub test_set: Option<Arc<Examples>>,
    /// What the user should know, though the run can go ahead.
    pub warnings: Vec<String>,
    spec: Spec,
}

impl Draft {
    pub fn new(source: Source) -> Result<Self, InputError> {
        let (mut spec, mut warnings) = (source.spec()?, Vec::new());
        let topology = check_settings(&mut spec, source.usual_rows)
            .and_then(|()| problem::check_keys(&mut spec.problem, spec.data.is_some()))
            .and_then(|()| graph::build(&mut spec.graph, spec.scheme, &mut warnings))
            .map_err(|error| source.locate(error))?;
        Ok(Self { source, spec, topology, warnings })
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The plan, without reading the data: so the dimension is the one that the file states.
    pub fn outline(self) -> Plan {
        Plan::new(self.spec.rules(self.spec.problem.dimension.unwrap_or(1)), self.topology)
    }

    /// Has the optimum found, unless it is known or cannot be.
    pub fn solved(mut self) -> Self {
        if self.spec.data.is_some() {
            self.spec.problem.optimum.get_or_insert(spec::Best::Named(spec::SOLVE.into()));
        }
        self
    }

    /// Has the optimum found, whatever the experiment says that it is.
    pub fn solved_anew(mut self) -> Self {
        self.spec.problem.optimum = None;
        self.solved()
    }

    /// Two drafts with the same text here have the same optimum.
    pub fn question(&self) -> String {
        format!("{:?} {:?}", self.spec.problem, self.spec.data)
    }

    pub fn with_optimum(mut self, point: Vec<f64>) -> Self {
        if self.spec.data.is_some() {
            self.spec.problem.optimum = Some(spec::Best::Given(spec::Point::Vector(point)));
        }
        self
    }

    /// Reads the data, if there is any.
    pub fn load(self) -> Result<Experiment, InputError> {
        let Self { source, mut spec, topology, warnings } = self;
        let agents = topology.graph.nodes();
        let data =
            spec.data.as_mut().map(|data| Dataset::load(data, agents, &|error| source.locate(error))).transpose()?;
        let survey = data.as_ref().map(|data| data.survey.clone());
        let test_set = data.as_ref().and_then(|data| data.test_set.clone());
        let problem = Problem::build(&mut spec.problem, agents, data, spec.wire.precision.limit())
            .map_err(|error| source.locate(error))?;
        let can_average = agents <= MOST_AVERAGED_AGENTS && problem.start.len() <= MOST_AVERAGED_VALUES;
        let limits = format_args!(
            "is limited to {MOST_AVERAGED_AGENTS} agents and {MOST_AVERAGED_VALUES} values in all; turn it off"
        );
        require(can_average || !spec.telemetry.time_average, "telemetry.time_average", limits)
            .map_err(|error| source.locate(error))?;
        let plan = Arc::new(Plan::new(spec.rules(problem.dimension), topology));
        Ok(Experiment { plan, ticks: spec.ticks, problem, survey, test_set, warnings, spec })
    }
}

impl Experiment {
    pub fn load(source: Source) -> Result<Self, InputError> {
        Draft::new(source)?.load()
    }

    /// Makes it another repeat.
    pub fn reseed(&mut self, seed: u64) {
        (self.spec.seed, Arc::make_mut(&mut self.plan).rules.seed) = (seed, seed);
    }

    pub fn initial_state(&self) -> State {
        State::initial(&self.plan.rules, self.problem.start.clone(), self.plan.graph.slot_count())
    }

    /// The experiment with every default filled in.
    pub fn to_toml(&self) -> Result<String, InputError> {
        toml::to_string(&self.spec).map_err(|error| InputError(format!("cannot store the experiment: {error}")))
    }

    /// The names and contents of the files that hold the whole experiment, but for its data.
    pub fn stored_files(&self) -> Result<Vec<(String, String)>, InputError> {
        Ok(vec![("experiment.toml".to_owned(), self.to_toml()?)])
    }

    /// The data that the coordinator reads, by key.
    pub fn data_files(&self) -> Vec<(&'static str, &Path)> {
        self.data_path().map(|path| ("data.path", path)).into_iter().collect()
    }

    /// A key that is not as in `earlier`, which [`to_toml`](Self::to_toml) once gave. The ticks and the places of
    /// files may change.
    pub fn first_change_since(&self, earlier: &str) -> Option<String> {
        match (earlier.parse(), toml::Table::try_from(&self.spec)) {
            (Ok(earlier), Ok(now)) => first_change(&earlier, &now),
            _ => Some("the experiment".to_owned()),
        }
    }

    /// As [`first_change_since`](Self::first_change_since), but the ticks count too.
    pub fn first_difference_from(&self, earlier: &str) -> Option<String> {
        let ticks = earlier.parse::<toml::Table>().ok().and_then(|earlier| earlier.get("ticks")?.as_integer());
        if ticks == Some(self.ticks as i64) { self.first_change_since(earlier) } else { Some("ticks".to_owned()) }
    }

    /// A hash of what the experiment's text only points to: the graph and the data.
    pub fn fingerprint(&self) -> String {
        let mut hash = Sha256::new_with_prefix(self.survey.as_ref().map_or("", |survey| &survey.fingerprint));
        self.plan.graph.edges().for_each(|(i, j)| hash.update(((i as u64) << 32 | j as u64).to_le_bytes()));
        hex::encode(hash.finalize())
    }

    pub fn yardstick(&self) -> Yardstick {
        Yardstick {
            agents: self.plan.graph.nodes(),
            dimension: self.problem.dimension,
            precision: self.plan.rules.wire.precision,
            optimum: self.problem.optimum.clone(),
            least_loss: None,
            classified_rows: self.survey.as_ref().map(|survey| survey.rows),
            test_set: self.test_set.clone(),
        }
    }

    pub fn graph_kind(&self) -> String {
        spec::name_of(self.spec.graph.kind)
    }

    pub fn problem_kind(&self) -> String {
        spec::name_of(self.spec.problem.kind)
    }

    pub fn data_path(&self) -> Option<&Path> {
        self.spec.data.as_ref()?.path.as_deref()
    }

    /// What agents are asked to read.
    pub fn data_request(&self) -> Option<Request> {
        self.spec.data.as_ref().map(|data| Request::new(data, self.plan.graph.nodes()))
    }
}

fn first_change(earlier: &toml::Table, now: &toml::Table) -> Option<String> {
    earlier.keys().chain(now.keys()).filter(|key| !["ticks", "path"].contains(&key.as_str())).find_map(|key| {
        match (earlier.get(key), now.get(key)) {
            (Some(toml::Value::Table(earlier)), Some(toml::Value::Table(now))) => {
                Some(format!("{key}.{}", first_change(earlier, now)?))
            }
            (earlier, now) => (earlier != now).then(|| key.clone()),
        }
    })
}

fn check_settings(spec: &mut Spec, usual_rows: u64) -> Result<(), KeyError> {
    let Spec { ticks, step, .. } = *spec;
    require((1..=MAX_TICKS).contains(&ticks), "ticks", format_args!("must be from 1 to {MAX_TICKS}, not {ticks}"))?;
    require(
        step.scale > 0.0 && step.scale.is_finite(),
        "step.scale",
        format_args!("must be above 0, not {}", step.scale),
    )?;
    require((0.0..=1.0).contains(&step.power), "step.power", format_args!("must be from 0 to 1, not {}", step.power))?;
    require(
        (0.0..=1e15).contains(&step.offset),
        "step.offset",
        format_args!("must be from 0 to 1e15, not {}", step.offset),
    )?;
    let every = *spec.telemetry.every.get_or_insert(ticks.div_ceil(usual_rows));
    require(
        (1..=MAX_TICKS).contains(&every),
        "telemetry.every",
        format_args!("must be from 1 to {MAX_TICKS}, not {every}"),
    )
}
