//! From an experiment's text to everything that a run needs: [`Source`], then [`Draft`], then [`Experiment`].

mod graph;
mod problem;
mod source;
mod spec;

use std::path::Path;
use std::sync::Arc;

use dissent_model::{Graph, Plan, Rules, State, Yardstick};
pub use problem::{Assignment, Problem};
use sha2::{Digest, Sha256};
pub use source::Source;
use spec::Spec;

use crate::InputError;
use crate::data::{Dataset, Request, Survey};
use crate::error::{KeyError, require};

const MAX_TICKS: u64 = 1_000_000_000_000;
const DEFAULT_ROWS: u64 = 200;

/// An experiment that is valid as far as can be told without its data.
pub struct Draft {
    source: Source,
    spec: Spec,
    graph: Graph,
    warnings: Vec<String>,
}

pub struct Experiment {
    pub plan: Arc<Plan>,
    pub ticks: u64,
    pub problem: Problem,
    pub survey: Option<Survey>,
    /// What the user should know, though the run can go ahead.
    pub warnings: Vec<String>,
    spec: Spec,
}

impl Draft {
    pub fn new(source: Source) -> Result<Self, InputError> {
        let (mut spec, mut warnings) = (source.spec()?, Vec::new());
        let graph = check_settings(&mut spec)
            .and_then(|()| problem::check_keys(&mut spec.problem, spec.data.is_some()))
            .and_then(|()| graph::build(&mut spec.graph, &mut warnings))
            .map_err(|error| source.locate(error))?;
        Ok(Self { source, spec, graph, warnings })
    }

    /// Reads the data, if there is any.
    pub fn load(self) -> Result<Experiment, InputError> {
        let Self { source, mut spec, graph, warnings } = self;
        let agents = graph.nodes();
        let data =
            spec.data.as_mut().map(|data| Dataset::load(data, agents, &|error| source.locate(error))).transpose()?;
        let survey = data.as_ref().map(|data| data.survey.clone());
        let problem = Problem::build(&mut spec.problem, agents, data, spec.wire.precision.limit())
            .map_err(|error| source.locate(error))?;
        let rules = Rules {
            scheme: spec.scheme,
            seed: spec.seed,
            dimension: problem.dimension,
            step: spec.step,
            wire: spec.wire,
            sample_every: spec.telemetry.every.unwrap_or(1),
            log_messages: spec.telemetry.messages,
        };
        Ok(Experiment { plan: Arc::new(Plan { rules, graph }), ticks: spec.ticks, problem, survey, warnings, spec })
    }
}

impl Experiment {
    pub fn load(source: Source) -> Result<Self, InputError> {
        Draft::new(source)?.load()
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
            optimum: self.problem.optimum.clone(),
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

fn check_settings(spec: &mut Spec) -> Result<(), KeyError> {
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
    let every = *spec.telemetry.every.get_or_insert(ticks.div_ceil(DEFAULT_ROWS));
    require(
        (1..=MAX_TICKS).contains(&every),
        "telemetry.every",
        format_args!("must be from 1 to {MAX_TICKS}, not {every}"),
    )
}
