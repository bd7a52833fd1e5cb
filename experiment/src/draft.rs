//! An experiment that is valid as far as can be told without its data.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use dissent_formats::graph::Attributes;
use dissent_numerics::{Graph, Rescale};
use dissent_protocol::{Behaviour, NetworkModel, Plan, Scheme, Topology};
use serde::{Deserialize, Serialize};

use super::defaults::{self, Chosen};
use super::derived::{Keep, Origins};
use super::graph::{self, BuiltGraph, Naming};
use super::problem::{self, Problem};
use super::spec::{GraphKind, OptimumSpec, Point, ProblemKind, SOLVE, Spec};
use super::{Experiment, Footprint, Requirements, Source, algorithm, network, settings, step};
use crate::InputError;
use crate::data::{Dataset, Request, Survey, is_template, path_of_agent};
use crate::error::{KeyError, require};

/// An experiment whose keys are validated and whose graph is built, but whose data has not been read.
pub struct Draft {
    source: Source,
    spec: Spec,
    topology: Topology,
    naming: Option<Naming>,
    attributes: Attributes,
    network: Option<NetworkModel>,
    warnings: Vec<String>,
    default_rows: Option<u64>,
    chosen: Chosen,
    origins: Option<Origins>,
    /// Whether it is loaded only to be described or solved, so that no run need fit in memory.
    is_only_read: bool,
}

/// What a networked agent must supply itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Needs {
    /// How to read its data, if the problem has any.
    pub data: Option<Request>,
    /// Whether it needs the address of a function.
    pub function: bool,
}

impl Draft {
    /// Validates the keys of `source`, fills in the defaults and builds the graph.
    pub fn new(source: Source) -> Result<Self, InputError> {
        let (mut spec, origins) = source.spec_and_origins()?;
        let mut warnings = Vec::new();
        let chosen = spec.problem.check(spec.data.is_some(), &spec.registry).and_then(|()| defaults::choose(&mut spec));
        let chosen = chosen.map_err(|error| source.locate(error))?;
        // Where a run stops depends on its rows, so they must not move when it is extended.
        let has_default_rows = !is_stated(&origins, "telemetry.every") && spec.telemetry.per_decade.is_none();
        let has_fixed_end = spec.stop.is_none() && !spec.is_open_ended();
        let default_rows = (has_default_rows && has_fixed_end).then_some(source.default_rows);
        settings::check(&mut spec, source.default_rows)
            .and_then(|()| settings::check_test_set(&spec))
            .and_then(|()| network::check(&mut spec, &mut warnings))
            .and_then(|()| algorithm::check(&mut spec, &mut warnings))
            .and_then(|()| {
                let labelling = spec.problem.labelling();
                spec.data.as_mut().map_or(Ok(()), |data| data.check(labelling, &mut warnings))
            })
            .map_err(|error| source.locate(error))?;
        let built = graph::build(&mut spec, &source, &mut warnings)?;
        let network = spec.network_on(&built, &mut warnings).map_err(|error| source.locate(error))?;
        let BuiltGraph { topology, naming, attributes, .. } = built;
        algorithm::check_graph(&spec, &topology).map_err(|error| source.locate(error))?;
        let key = spec.stop.and_then(|stop| stop.key_that_needs_optimum());
        let key = key.or(spec.telemetry.worst_gap.and(Some("telemetry.worst_gap")));
        let draft = Self {
            source,
            spec,
            topology,
            naming,
            attributes,
            network,
            warnings,
            default_rows,
            chosen,
            origins,
            is_only_read: false,
        };
        let Some(key) = key else { return Ok(draft) };
        let cause = "needs the optimum, which cannot be solved for when only the agents have the rows; list its \
                     weights in `problem.optimum`, or go by `loss` or `variance`";
        let is_private = draft.spec.data.as_ref().is_some_and(|data| data.is_private());
        require(!(is_private && draft.lacks_data()) || draft.spec.problem.optimum.is_some(), key, cause)
            .map_err(|error| draft.source.locate(error))?;
        Ok(draft.solved())
    }

    /// The communication graph. If it changes over time, this has every edge that ever appears.
    pub fn graph(&self) -> &Graph {
        &self.topology.graph
    }

    /// The gossip scheme that the experiment selects.
    pub fn scheme(&self) -> &Scheme {
        &self.spec.scheme
    }

    /// What each networked agent must supply itself: data, an external function, or neither.
    pub fn needs(&self) -> Needs {
        self.spec.needs(self.graph().nodes(), self.naming.as_ref())
    }

    /// The algorithm and the objective that each agent's program must have.
    #[doc(hidden)]
    pub fn requirements(&self) -> Requirements {
        Requirements::of(&self.spec)
    }

    /// Whether it sets any key of `[compare]`.
    pub fn has_comparison(&self) -> bool {
        self.spec.compare != Default::default()
    }

    /// Every file that loading it reads, the experiment's own among them.
    pub fn input_files(&self) -> Vec<PathBuf> {
        let mut files: Vec<_> = self.source.path.iter().cloned().collect();
        for (_, path) in self.spec.clone().paths() {
            let agents = if is_template(path) { self.graph().nodes() } else { 1 };
            files.extend((0..agents).map(|agent| path_of_agent(path, agent)));
        }
        files
    }

    /// The keys that name data, with their paths. One holds `{id}` where each agent has its own file.
    pub fn data_paths(&self) -> Vec<(&'static str, &Path)> {
        self.spec.data_paths()
    }

    /// Whether there is a `[data]` table without a path, so that only the agents can read the data.
    pub fn lacks_data(&self) -> bool {
        self.spec.data.as_ref().is_some_and(|data| data.path.is_none())
    }

    /// The plan, without reading the data: so the dimension is the one that the file states.
    pub fn outline(self) -> Plan {
        self.spec.plan(self.spec.problem.dimension.unwrap_or(1), self.topology, self.network)
    }

    /// The [`outline`](Self::outline) of a stored experiment, even if this program lacks its algorithm or objective.
    pub fn outline_of(source: &Source) -> Result<Plan, InputError> {
        let mut spec = source.spec()?;
        settings::check(&mut spec, source.default_rows)
            .and_then(|()| network::check(&mut spec, &mut Vec::new()))
            .map_err(|error| source.locate(error))?;
        let built = graph::build(&mut spec, source, &mut Vec::new())?;
        let network = spec.network_on(&built, &mut Vec::new()).map_err(|error| source.locate(error))?;
        Ok(spec.plan(spec.problem.dimension.unwrap_or(1), built.topology, network))
    }

    /// The name of each agent, or its id where the nodes have no names. Only the keys of the graph are validated.
    #[doc(hidden)]
    pub fn agents_of(source: &Source) -> Result<Vec<String>, InputError> {
        let BuiltGraph { topology, naming, .. } = graph::build(&mut source.spec()?, source, &mut Vec::new())?;
        let ids = || (0..topology.graph.nodes()).map(|id| id.to_string()).collect();
        Ok(naming.map_or_else(ids, |naming| naming.names))
    }

    /// Makes loading solve for the optimum of a data problem, unless `problem.optimum` is set.
    pub fn solved(mut self) -> Self {
        if self.spec.data.is_some() && self.spec.problem.loss().is_some() {
            self.spec.problem.optimum.get_or_insert(OptimumSpec::Named(SOLVE.into()));
        }
        self
    }

    /// Makes loading solve for the optimum of a data problem, even if `problem.optimum` is set.
    pub fn solved_anew(mut self) -> Self {
        self.spec.problem.optimum = None;
        self.solved()
    }

    /// Says that it will not be run on this machine, which then needs only the memory to load it.
    pub fn only_read(self) -> Self {
        Self { is_only_read: true, ..self }
    }

    /// A cache key for the optimum: two drafts with the same key have the same optimum.
    #[doc(hidden)]
    pub fn question(&self) -> String {
        format!("{:?} {:?} {}", self.spec.problem, self.spec.data, self.graph().nodes())
    }

    /// Sets the optimum of a data problem, so that loading need not solve for it. Other problems are unchanged.
    pub fn with_optimum(mut self, point: Vec<f64>) -> Self {
        if self.spec.data.is_some() {
            self.spec.problem.optimum = Some(OptimumSpec::Given(Point::Vector(point)));
        }
        self
    }

    /// Leaves out the data and what depends on it, so that the rest can be described.
    pub fn without_data(mut self) -> Self {
        self.origins = None;
        self.spec.data = None;
        self.spec.problem.optimum = None;
        self.spec.problem.lower = None;
        self.spec.problem.upper = None;
        self.spec.stop = None;
        self.spec.telemetry.worst_gap = None;
        self.spec.telemetry.worst_test_accuracy = None;
        self
    }

    /// Reads the data, if there is any.
    pub fn load(self) -> Result<Experiment, InputError> {
        self.complete(None)
    }

    /// Loads the experiment from the surveys that agents reported of their own files, without reading those files.
    pub fn load_reported(self, surveys: Vec<Survey>) -> Result<Experiment, InputError> {
        self.complete(Some(surveys))
    }

    /// Whether derived values are current is known only once the inputs have been read.
    fn complete(self, reported: Option<Vec<Survey>>) -> Result<Experiment, InputError> {
        let Some(inputs) = self.origins.as_ref().and_then(|origins| origins.inputs.clone()) else {
            return self.build(reported);
        };
        let mut source = self.source.clone();
        source.keep = Keep::OnlyIntervals;
        let (optimum, is_only_read) = (self.spec.problem.optimum.clone(), self.is_only_read);
        if let Ok(experiment) = self.build(reported.clone())
            && experiment.inputs_hash() == Some(inputs)
        {
            return Ok(experiment);
        }
        let draft = Self { is_only_read, ..Self::new(source)? };
        match optimum {
            Some(OptimumSpec::Named(name)) if name == Path::new(SOLVE) => draft.solved_anew(),
            Some(_) => draft.solved(),
            None => draft,
        }
        .build(reported)
    }

    fn build(self, reported: Option<Vec<Survey>>) -> Result<Experiment, InputError> {
        let request = self.needs().data;
        let input_files = self.input_files();
        let Self {
            source,
            mut spec,
            topology,
            naming,
            attributes,
            network,
            mut warnings,
            default_rows,
            mut chosen,
            origins,
            is_only_read,
        } = self;
        let data = spec
            .data
            .as_mut()
            .zip(request)
            .map(|(spec, request)| Dataset::load(spec, request, reported, &mut warnings))
            .transpose()?;
        let agents = topology.graph.nodes();
        // A run that has begun has been through these checks, or is past mending.
        if let Some((data, keys)) = data.as_ref().zip(spec.data.as_ref()).filter(|_| source.keep != Keep::Always) {
            let has_own_size =
                matches!(spec.graph.kind, Some(GraphKind::File | GraphKind::Edges | GraphKind::Sequence));
            data.check_sites(keys, has_own_size || is_stated(&origins, "graph.nodes"), &mut warnings)?;
        }
        if let Some(data) = &data {
            defaults::choose_rescale(&mut spec, data).map_err(|error| source.locate(error))?;
        }
        let is_rescaled = spec.step.rescale.unwrap_or_default() != Rescale::None;
        warnings.extend(
            data.as_ref()
                .filter(|_| !is_rescaled && spec.scheme.spec().has_step_size())
                .zip(spec.problem.loss())
                .and_then(|(data, loss)| problem::scale_warning(data, loss, spec.step)),
        );
        warnings
            .extend(data.as_ref().zip(spec.problem.loss()).and_then(|(data, loss)| problem::delta_warning(data, loss)));
        let mut build_problem = || {
            let dimension = spec.problem.settle_dimension(agents, data.as_ref())?;
            settings::check_sizes(&spec, &topology.graph, dimension, &mut warnings)?;
            Footprint::of(&spec.rules(dimension), &topology.graph).check(is_only_read)?;
            if !is_stated(&origins, "telemetry.messages") {
                settings::limit_messages(&mut spec, &topology.graph, dimension);
                chosen.no_messages = !spec.is_open_ended() && !spec.rules(dimension).log_messages;
            }
            let limit = spec.wire.for_rules().limit();
            Problem::build(&mut spec.problem, agents, data.as_ref(), limit, &source.interrupt)
        };
        let problem = build_problem().map_err(|error| source.locate(error))?;
        let mut plan = spec.plan(problem.dimension, topology, network);
        plan.rules.constraint.clone_from(&problem.constraint);
        let has_great_gain = step::choose_gain(&mut spec, &mut plan, &mut warnings);
        let mut experiment = Experiment {
            plan: Arc::new(plan),
            ticks: spec.ticks(),
            problem,
            naming,
            warnings,
            attributes,
            data,
            spec,
            input_files,
            default_rows,
            conditions: None,
            has_great_gain,
            chosen,
            origins,
        };
        settings::check_measured(&experiment.spec, &experiment.evaluator()).map_err(|error| source.locate(error))?;
        if let Some(objective) = experiment.problem.objective() {
            experiment.choose_step_for(&*objective)?;
        }
        let rules = &experiment.plan.rules;
        Behaviour::of(&rules.scheme, &rules.parameters)?;
        Ok(experiment)
    }
}

/// Where the origins are not known, every key counts as the user's.
fn is_stated(origins: &Option<Origins>, key: &str) -> bool {
    origins.as_ref().is_none_or(|origins| origins.is_stated(key))
}

impl Spec {
    fn network_on(&self, built: &BuiltGraph, warnings: &mut Vec<String>) -> Result<Option<NetworkModel>, KeyError> {
        self.network.as_ref().map(|network| network.model(built, warnings)).transpose()
    }

    pub(super) fn needs(&self, agents: usize, naming: Option<&Naming>) -> Needs {
        let names = naming.map_or(&[][..], |naming| &naming.names);
        Needs {
            data: self.data.as_ref().map(|data| Request::new(data, self.problem.labelling(), agents, names)),
            function: self.problem.kind == Some(ProblemKind::External),
        }
    }
}
