//! An experiment that is valid as far as can be told without its data.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use dissent_numerics::Graph;
use dissent_numerics::graph::Site;
use dissent_numerics::objective::Curvature;
use dissent_protocol::{Behaviour, NetworkModel, Scheme};
use dissent_record::model::Start;
use toml::Table;

use crate::chosen::Chosen;
use crate::data::{Dataset, Survey, is_template, path_of_agent};
use crate::derived::{Keep, Origins};
use crate::error::{InputError, KeyError, Result};
use crate::graph::{self, BuiltGraph};
use crate::problem::{self, Problem, Shape};
use crate::spec::{GraphKind, OptimumSpec, Point, SOLVE, Spec};
use crate::training::{self, Rows};
use crate::{
    Experiment, Footprint, Needs, Requirements, Source, algorithm, defaults, network, schedule, settings, step, warm,
};

/// An experiment whose keys are validated and whose graph is built, but whose data has not been read.
pub struct Draft {
    source: Source,
    spec: Spec,
    graph: BuiltGraph,
    network: Option<NetworkModel>,
    warnings: Vec<String>,
    chosen: Chosen,
    origins: Option<Origins>,
    /// Whether it is loaded only to be described or solved, so that no run need fit in memory.
    is_only_read: bool,
}

impl Draft {
    /// Validates the keys of `source`, fills in the defaults and builds the graph.
    pub fn new(source: Source) -> Result<Self, InputError> {
        let (mut spec, kept) = source.spec_and_kept()?;
        let origins = kept.zip(Table::try_from(&spec).ok()).map(|(kept, table)| Origins::of(&table, kept));
        let mut warnings = Vec::new();
        let (chosen, graph, network) = source.locating(|| {
            spec.problem.check(spec.data.is_some(), &spec.registry)?;
            if origins.as_ref().is_none_or(|origins: &Origins| origins.is_stated("ticks")) {
                keep_one_length(&mut spec, &source)?;
            }
            let mut chosen = defaults::choose(&mut spec)?;
            settings::check(&mut spec)?;
            network::check(&mut spec, &mut warnings)?;
            algorithm::check(&mut spec, &mut warnings)?;
            if let Some(data) = &mut spec.data {
                data.check(spec.problem.labelling(), &mut warnings)?;
            }
            let graph = graph::build(&mut spec, &source, &mut warnings)?;
            defaults::choose_standardizing(&mut spec, graph.names(), &mut chosen);
            let network = network::model(&spec, &graph, &mut warnings)?;
            algorithm::check_graph(&spec, &graph.topology)?;
            settings::check_optimum(&mut spec)?;
            Ok((chosen, graph, network))
        })?;
        Ok(Self { source, spec, graph, network, warnings, chosen, origins, is_only_read: false })
    }

    /// If the graph changes over time, this has every edge that ever appears.
    pub fn graph(&self) -> &Graph {
        &self.graph.topology.graph
    }

    /// By id. It is empty unless the graph came from a file.
    pub fn names(&self) -> &[String] {
        self.graph.names()
    }

    pub fn scheme(&self) -> &Scheme {
        &self.spec.scheme
    }

    pub fn needs(&self) -> Needs {
        Needs::of(&self.spec, self.graph().nodes(), self.graph.naming.as_ref())
    }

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
        files.extend(self.spec.problem.warm_start().map(warm::input_file));
        for (_, path) in self.spec.clone().paths() {
            let agents = if is_template(path) { self.graph().nodes() } else { 1 };
            files.extend((0..agents).map(|agent| path_of_agent(path, Site::among(self.names(), agent))));
        }
        files
    }

    /// The keys that name data, with their paths. One holds `{id}` or `{name}` where each agent has its own file.
    pub fn data_paths(&self) -> Vec<(&'static str, &Path)> {
        self.spec.data_paths()
    }

    /// Whether its length is known before its rows have been counted.
    pub fn has_ticks(&self) -> bool {
        self.spec.ticks.is_some()
    }

    pub fn lacks_data(&self) -> bool {
        self.spec.lacks_data()
    }

    /// The name of each agent, or its id where the nodes have no names. Only the keys of the graph are validated.
    pub fn agents_of(source: &Source) -> Result<Vec<String>, InputError> {
        let mut spec = source.spec()?;
        let BuiltGraph { topology, naming, .. } =
            source.locating(|| graph::build(&mut spec, source, &mut Vec::new()))?;
        let ids = || (0..topology.graph.nodes()).map(|id| id.to_string()).collect();
        Ok(naming.map_or_else(ids, |naming| naming.names))
    }

    /// Makes loading solve for the optimum of a data problem, unless `problem.optimum` is set.
    pub fn solved(mut self) -> Self {
        self.spec.ask_for_optimum();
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
        self.spec.problem.start = None;
        self.spec.problem.lower = None;
        self.spec.problem.upper = None;
        self.spec.stop = None;
        self.spec.telemetry.worst_gap = None;
        self.spec.telemetry.worst_test_accuracy = None;
        self.spec.telemetry.worst_test_loss = None;
        self.spec.telemetry.worst_every = None;
        self
    }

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

    fn build(mut self, reported: Option<Vec<Survey>>) -> Result<Experiment, InputError> {
        let input_files = self.input_files();
        let data = self.read_data(reported)?;
        let rows = self.settle_length(data.as_ref()).map_err(|error| self.source.locate(error))?;
        let (problem, warm) = self.build_problem(data.as_ref()).map_err(|error| self.source.locate(error))?;
        // Where a run stops depends on its rows, so they must not move when it is extended.
        let has_default_rows = !self.is_stated("telemetry.every") && self.spec.telemetry.per_decade.is_none();
        let has_fixed_end = self.spec.stop.is_none() && !self.spec.is_open_ended();
        let Self { source, mut spec, graph, network, mut warnings, chosen, origins, .. } = self;
        let mut plan = spec.plan(problem.dimension, graph.topology, network);
        plan.rules.constraint.clone_from(&problem.constraint);
        let mut experiment = Experiment {
            has_great_gain: step::choose_gain(&mut spec, &mut plan, &mut warnings),
            plan: Arc::new(plan),
            ticks: spec.ticks(),
            problem,
            warm,
            naming: graph.naming,
            warnings,
            attributes: graph.attributes,
            data,
            spec,
            input_files,
            default_rows: (has_default_rows && has_fixed_end).then_some(rows),
            conditions: None,
            chosen,
            origins,
        };
        settings::check_measured(&experiment.spec, &experiment.evaluator()).map_err(|error| source.locate(error))?;
        if !experiment.is_convex() && experiment.awaits_curvatures() {
            // Only the scheme's parameters are open, and no curvature holds for long.
            let greatest = 1.0 / experiment.plan.rules.step.scale;
            experiment.choose_step(&[Curvature { least: 0.0, greatest }])?;
            experiment.conditions = None;
        } else if let Some(objective) = experiment.problem.objective() {
            experiment.choose_step_for(&*objective)?;
        }
        Behaviour::of(&experiment.plan.rules.scheme, &experiment.plan.rules.parameters)?;
        Ok(experiment)
    }

    fn read_data(&mut self, reported: Option<Vec<Survey>>) -> Result<Option<Dataset>, InputError> {
        let has_stated_size = self.is_stated("graph.nodes")
            || matches!(self.spec.graph.kind, Some(GraphKind::File | GraphKind::Edges | GraphKind::Sequence));
        let names = self.graph.names();
        let (Some(request), Some(keys)) = (self.needs().data, &mut self.spec.data) else { return Ok(None) };
        let data = Dataset::load(keys, request, reported, names, &mut self.warnings)?;
        // A run that has begun has been through these checks, or is past mending.
        if self.source.keep != Keep::Always {
            data.check_sites(keys, names, has_stated_size, &mut self.warnings)?;
        }
        Ok(Some(data))
    }

    /// Settles the ticks and what follows from them. Gives about how many rows are logged by default.
    fn settle_length(&mut self, data: Option<&Dataset>) -> Result<u64> {
        let Self { spec, chosen, warnings, graph, source, .. } = self;
        let agents = graph.topology.graph.nodes();
        let stated = spec.problem.rows_by_agent(agents)?.map(|rows| rows.iter().sum());
        let tested = data.filter(|_| spec.is_tested()).map_or(0, Dataset::test_rows);
        let rows = data.map(|data| data.survey.rows).or(stated).map(|trained| Rows { trained, tested, agents });
        training::settle_length(spec, rows, chosen)?;
        schedule::settle(spec, warnings)?;
        let count = training::settle_telemetry(spec, rows, source.default_rows, chosen);
        settings::choose_interval(spec, count);
        Ok(count)
    }

    fn build_problem(&mut self, data: Option<&Dataset>) -> Result<(Problem, Option<Start>)> {
        let has_stated_log = self.is_stated("telemetry.messages");
        let (spec, graph) = (&mut self.spec, &self.graph.topology.graph);
        if let Some((data, loss)) = data.zip(spec.problem.loss()) {
            defaults::choose_rescale(spec, data)?;
            self.warnings.extend(problem::scale_warning(spec, data, loss));
            self.warnings.extend(problem::delta_warning(data, loss));
        }
        let shape = Shape::settle(spec, graph.nodes(), data)?;
        settings::check_sizes(spec, graph, shape.dimension, &mut self.warnings)?;
        Footprint::of(&spec.rules(shape.dimension), graph).check(self.is_only_read)?;
        if !has_stated_log {
            let loss = self.network.iter().flat_map(|network| &network.losses).copied().fold(0.0, f64::max);
            let keeps_log = settings::limit_messages(spec, graph, shape.dimension, loss);
            self.chosen.no_messages = !spec.is_open_ended() && !keeps_log;
        }
        let warm = warm::read(&mut spec.problem, shape, self.graph.names(), data, &mut self.warnings)?;
        let start = match &warm {
            Some(warm) => warm.estimates.clone(),
            None => problem::start(&mut spec.problem, shape, data)?,
        };
        Ok((Problem::build(spec, shape, data, start, &self.source.interrupt)?, warm))
    }

    /// Where the origins are not known, every key counts as the user's.
    fn is_stated(&self, key: &str) -> bool {
        self.origins.as_ref().is_none_or(|origins| origins.is_stated(key))
    }
}

/// Of `ticks` and `epochs`, the one that is set over the file wins.
fn keep_one_length(spec: &mut Spec, source: &Source) -> Result {
    match (source.is_set("ticks"), source.is_set("epochs")) {
        _ if spec.ticks.is_none() || spec.epochs.is_none() => {}
        (true, false) => spec.epochs = None,
        (false, true) => spec.ticks = None,
        _ if source.keep == Keep::Always => spec.epochs = None,
        _ => {
            return Err(KeyError::new(
                "epochs",
                "gives the length of the run, and so does `ticks`; keep one of the two",
            ));
        }
    }
    Ok(())
}
