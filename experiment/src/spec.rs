//! The keys of an experiment file. Validation fills in the defaults, so that a stored experiment has them all.

use std::path::{Path, PathBuf};

use dissent_analysis::ConvergenceTest;
use dissent_formats::Column;
use dissent_formats::graph::Format;
use dissent_numerics::objective::OwnObjective;
use dissent_numerics::{Name, Parameters, Rescale};
use dissent_protocol::{
    Code, LoggedTicks, Method, NetworkModel, OnLoss, Plan, Precision, Registry, Rules, Scheme, StepSize, Topology,
    Wire, WorstTests,
};
use serde::de::{self, IntoDeserializer};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use toml::Table;

use crate::data::{DataSpec, Test};
use crate::derived::Derived;
use crate::earlier::keep_earlier_meaning;
use crate::keys::DEFAULT_SEED;
use crate::stop::Stop;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Spec {
    pub scheme: Scheme,
    pub method: Option<Method>,
    pub ticks: Option<Ticks>,
    pub epochs: Option<f64>,
    pub local_steps: Option<u64>,
    #[serde(default = "default_seed")]
    pub seed: u64,
    #[serde(skip_serializing_if = "Parameters::is_empty")]
    pub parameters: Parameters,
    pub graph: GraphSpec,
    pub problem: ProblemSpec,
    pub data: Option<DataSpec>,
    pub step: StepSpec,
    pub wire: WireSpec,
    pub network: Option<NetworkSpec>,
    pub telemetry: TelemetrySpec,
    pub stop: Option<Stop>,
    /// Only a stored experiment has it.
    pub derived: Option<Derived>,
    /// Only `dissent compare` reads it, and a run does not store it.
    #[serde(skip_serializing)]
    pub compare: CompareSpec,
    /// Where the names above were looked up.
    #[serde(skip)]
    pub registry: Registry,
}

pub(super) const MAX_TICKS: u64 = 1_000_000_000_000;
/// The length of a run that is not to go on until it has converged.
pub(super) const USUAL_TICKS: u64 = 2000;

/// The value of `problem.optimum` that asks for the solver.
pub(super) const SOLVE: &str = "solve";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a whole number from 1 up, or \"auto\"")]
pub(crate) enum Ticks {
    Count(u64),
    Named(Auto),
}

fn default_seed() -> u64 {
    DEFAULT_SEED
}

impl Spec {
    /// The one way to read the keys, since each further deserializer adds seconds to the build.
    pub(super) fn of_table(table: Table) -> Result<Self, serde_path_to_error::Error<toml::de::Error>> {
        serde_path_to_error::deserialize(toml::Value::Table(table))
    }

    pub(super) fn of_stored(text: &str) -> Option<Self> {
        let mut table = text.parse().ok()?;
        keep_earlier_meaning(&mut table);
        Self::of_table(table).ok()
    }

    pub(super) fn method(&self) -> Method {
        self.method.unwrap_or_default()
    }

    /// Why the gradients that agents take may jump, if they may. Drift correction takes none of an l1 term.
    pub(super) fn kink_reason(&self) -> Option<String> {
        if self.method().spec().is_proximal {
            self.problem.nonsmooth_loss_reason()
        } else {
            self.problem.nonsmooth_reason()
        }
    }

    pub(super) fn is_open_ended(&self) -> bool {
        matches!(self.ticks, Some(Ticks::Named(_)))
    }

    /// The last tick, or the latest that could be.
    pub(super) fn ticks(&self) -> u64 {
        match self.ticks {
            Some(Ticks::Count(ticks)) => ticks,
            Some(Ticks::Named(_)) => ConvergenceTest::MOST_TICKS,
            None => USUAL_TICKS,
        }
    }

    pub(super) fn rules(&self, dimension: usize) -> Rules {
        Rules {
            scheme: self.scheme.clone(),
            method: self.method(),
            parameters: self.parameters.clone(),
            seed: self.seed,
            dimension,
            statistics: self.problem.own.as_ref().map_or(0, |own| own.spec.statistics()),
            step: self.step.size(),
            schedule: self.step.schedule(),
            local_steps: self.local_steps.unwrap_or(1),
            wire: self.wire.for_rules(),
            logged_ticks: self.telemetry.logged_ticks(),
            log_messages: self.telemetry.messages == Messages::Stated(true),
            time_average: self.telemetry.time_average,
            ..Rules::default()
        }
    }

    pub(super) fn plan(&self, dimension: usize, topology: Topology, network: Option<NetworkModel>) -> Plan {
        let mut plan = Plan::new(Rules { network, ..self.rules(dimension) }, topology);
        plan.logs_worst_gap = self.telemetry.worst_gap == Some(true);
        plan.worst_tests = WorstTests {
            accuracy: self.telemetry.worst_test_accuracy == Some(true),
            loss: self.telemetry.worst_test_loss == Some(true),
            only_at: self.telemetry.worst_every.map(|every| [every, self.ticks()]),
        };
        plan
    }

    /// Whether there is a `[data]` table without a path, so that only the agents can read the data.
    pub(super) fn lacks_data(&self) -> bool {
        self.data.as_ref().is_some_and(|data| data.path.is_none())
    }

    /// Asks for the optimum of a data problem to be solved for, unless it is given.
    pub(super) fn ask_for_optimum(&mut self) {
        if self.data.is_some() && self.problem.loss().is_some() {
            self.problem.optimum.get_or_insert(OptimumSpec::Named(SOLVE.into()));
        }
    }

    pub(super) fn data_paths(&self) -> Vec<(&'static str, &Path)> {
        let paths =
            self.data.iter().flat_map(|data| [("data.path", data.path.as_deref()), ("data.test", data.test_file())]);
        paths.filter_map(|(key, path)| Some((key, path?))).collect()
    }

    /// Every key that names a file, with its value.
    pub(super) fn paths(&mut self) -> impl Iterator<Item = (&'static str, &mut PathBuf)> {
        let optimum = match &mut self.problem.optimum {
            Some(OptimumSpec::Named(path)) if path != Path::new(SOLVE) => Some(path),
            _ => None,
        };
        let start = match &mut self.problem.start {
            Some(Start::Named(path)) if !Start::is_word(path) => Some(path),
            _ => None,
        };
        let (data, test) = self.data.as_mut().map_or((None, None), |data| (data.path.as_mut(), data.test.as_mut()));
        let test = if let Some(Test::File(path)) = test { Some(path) } else { None };
        let paths = [
            ("graph.path", self.graph.path.as_mut()),
            ("data.path", data),
            ("data.test", test),
            ("problem.optimum", optimum),
            ("problem.start", start),
        ];
        paths.into_iter().filter_map(|(key, path)| Some((key, path?)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum GraphKind {
    Ladder,
    Complete,
    Barbell,
    Line,
    Star,
    Ring,
    Grid,
    Geometric,
    ErdosRenyi,
    Torus,
    Hypercube,
    Regular,
    SmallWorld,
    Exponential,
    Edges,
    Sequence,
    File,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct GraphSpec {
    pub kind: Option<GraphKind>,
    pub nodes: Option<u64>,
    pub directed: Option<bool>,
    pub columns: Option<u32>,
    pub degree: Option<u32>,
    pub one_peer: Option<bool>,
    pub p: Option<f64>,
    pub radius: Option<f64>,
    pub seed: Option<u64>,
    pub edges: Option<Vec<Vec<u32>>>,
    pub sequence: Option<Vec<Phase>>,
    pub hold: Option<u64>,
    pub drop: Option<f64>,
    pub probabilities: Option<Vec<Vec<f64>>>,
    pub path: Option<PathBuf>,
    /// The file that a stored graph was first read from. Nothing opens it.
    pub origin: Option<String>,
    pub largest_component: Option<bool>,
    pub format: Option<Format>,
    pub header: Option<bool>,
    pub skip: Option<usize>,
    pub separator: Option<String>,
    pub ends: Option<[Column; 2]>,
    pub encoding: Option<String>,
    pub sheet: Option<String>,
}

impl GraphSpec {
    pub(super) fn is_directed(&self) -> bool {
        self.directed == Some(true)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a list of edges, or the name of a generated graph such as \"ring\"")]
pub(crate) enum Phase {
    Edges(Vec<Vec<u32>>),
    Generated(GraphKind),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(remote = "Self", rename_all = "kebab-case")]
pub(crate) enum ProblemKind {
    Average,
    Estimation,
    Median,
    Logistic,
    Softmax,
    Hinge,
    LeastSquares,
    Huber,
    Absolute,
    Mlp,
    External,
    /// Any other name. This program may lack it, and can still read the results.
    #[serde(skip)]
    Registered(Name),
}

impl Serialize for ProblemKind {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Registered(name) => name.serialize(serializer),
            built_in => Self::serialize(built_in, serializer),
        }
    }
}

impl<'de> Deserialize<'de> for ProblemKind {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Self::deserialize(text.as_str().into_deserializer()).or_else(|error: de::value::Error| {
            Name::new(&text).map(Self::Registered).ok_or_else(|| de::Error::custom(error))
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ProblemSpec {
    /// What the registry has under the name in `kind`.
    #[serde(skip)]
    pub own: Option<OwnObjective>,
    pub kind: Option<ProblemKind>,
    pub dimension: Option<usize>,
    pub seed: Option<u64>,
    pub truth: Option<Point>,
    pub measurements: Option<Vec<Point>>,
    pub precisions: Option<Vec<f64>>,
    pub l1: Option<f64>,
    pub l2: Option<f64>,
    pub delta: Option<f64>,
    pub batch: Option<usize>,
    // What has this attribute is left out unless it is set, since stored runs hold a hash of this table.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub penalize_bias: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower: Option<Point>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upper: Option<Point>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radius: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hidden: Option<Vec<usize>>,
    /// The user's word on a function of their own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub convex: Option<bool>,
    /// How many rows each agent's function has, where it keeps them to itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rows: Option<Counts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start_scale: Option<f64>,
    /// The user's word that an external function has a continuous gradient.
    pub smooth: Option<bool>,
    pub start: Option<Start>,
    /// The run that a stored warm start was taken from. Nothing opens it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub origin: Option<String>,
    pub optimum: Option<OptimumSpec>,
    /// Those of a registered objective.
    #[serde(default, skip_serializing_if = "Parameters::is_empty")]
    pub parameters: Parameters,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a whole number, or a list with one for each agent")]
pub(crate) enum Counts {
    Each(usize),
    ByAgent(Vec<usize>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be \"solve\", a file that `dissent solve` wrote, or a list of numbers")]
pub(crate) enum OptimumSpec {
    Named(PathBuf),
    Given(Point),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a number, or a list of numbers")]
pub(crate) enum Point {
    Scalar(f64),
    Vector(Vec<f64>),
}

impl Point {
    pub(super) fn values(&self) -> &[f64] {
        match self {
            Self::Scalar(value) => std::slice::from_ref(value),
            Self::Vector(values) => values,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(
    untagged,
    expecting = "must be \"normal\", \"zeros\", \"shared\", one row of numbers an agent, or a run's folder"
)]
pub(crate) enum Start {
    Named(PathBuf),
    Rows(Vec<Point>),
}

impl Start {
    pub(super) const WORDS: [&str; 3] = ["normal", "zeros", Self::SHARED];
    pub(super) const SHARED: &str = "shared";

    fn is_word(name: &Path) -> bool {
        Self::WORDS.iter().any(|word| name.as_os_str() == *word)
    }
}

impl ProblemSpec {
    /// Whether all agents start from one draw.
    pub(super) fn has_shared_start(&self) -> bool {
        matches!(&self.start, Some(Start::Named(name)) if name.as_os_str() == Start::SHARED)
    }

    /// The folder or the file of a warm start.
    pub(super) fn warm_start(&self) -> Option<&Path> {
        if let Some(Start::Named(path)) = &self.start {
            Some(&**path).filter(|path| !Start::is_word(path))
        } else {
            None
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct StepSpec {
    pub scale: Option<Scale>,
    pub power: Option<f64>,
    pub offset: Option<f64>,
    pub rescale: Option<Rescale>,
    pub schedule: Option<ScheduleKind>,
    /// This and the milestones are ticks, or below 1 shares of the period.
    pub warmup: Option<f64>,
    pub milestones: Option<Vec<f64>>,
    pub factor: Option<f64>,
    /// The ticks that the schedule is laid over. It is stored, so that an extension changes no earlier step.
    pub period: Option<u64>,
    /// The ticks with which later cosines end. Each extension adds its own, so that it too ends on small steps.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub later: Vec<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ScheduleKind {
    None,
    Cosine,
    Stepwise,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a number, or \"auto\"")]
pub(crate) enum Scale {
    Number(f64),
    Named(Auto),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Auto {
    Auto,
}

impl StepSpec {
    /// Whether its numbers have yet to be chosen.
    pub(super) fn is_automatic(&self) -> bool {
        matches!(self.scale, Some(Scale::Named(Auto::Auto)))
    }

    /// Whether it is known to shrink from tick to tick.
    pub(super) fn shrinks(&self) -> bool {
        self.power.is_some_and(|power| power > 0.0) || self.schedule.is_some_and(|kind| kind != ScheduleKind::None)
    }

    pub(super) fn set_size(&mut self, StepSize { scale, power, offset }: StepSize) {
        (self.scale, self.power, self.offset) = (Some(Scale::Number(scale)), Some(power), Some(offset));
    }

    /// The paper's step stands in for whatever is not known yet.
    pub(super) fn size(&self) -> StepSize {
        let usual = StepSize::default();
        StepSize {
            scale: if let Some(Scale::Number(scale)) = self.scale { scale } else { usual.scale },
            power: self.power.unwrap_or(usual.power),
            offset: self.offset.unwrap_or(usual.offset),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct WireSpec {
    pub precision: Precision,
    pub sketch: usize,
    pub quantize: Quantize,
    /// It is stored only if it is on.
    pub top: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a whole number from 2 to 16, 0 to turn it off, or \"adaptive\"")]
pub(crate) enum Quantize {
    Bits(u32),
    Named(QuantizeName),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum QuantizeName {
    Adaptive,
}

impl Default for Quantize {
    fn default() -> Self {
        Self::Bits(0)
    }
}

impl WireSpec {
    pub(super) fn key_of_code(self) -> &'static str {
        if self.top.is_some() { "wire.top" } else { "wire.quantize" }
    }

    pub(super) fn for_rules(self) -> Wire {
        let code = match (self.quantize, self.top) {
            (Quantize::Bits(0), top) => top.map_or(Code::Whole, Code::Top),
            (Quantize::Bits(bits), _) => Code::Quantized(bits),
            (Quantize::Named(QuantizeName::Adaptive), _) => Code::Adaptive,
        };
        Wire { precision: self.precision, sketch: self.sketch, code }
    }
}

/// A key that has no effect is taken out, so that two tables are equal if their networks are.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct NetworkSpec {
    pub delay_ms: Option<ByEdge>,
    pub default_delay_ms: Option<f64>,
    /// Its default follows `delay_ms`, so it is stored only if it is set.
    pub oracle_delay_ms: Option<f64>,
    pub bandwidth_mbps: Option<ByEdge>,
    // What has this attribute is left out unless it is set, since stored runs hold a hash of this table.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub default_bandwidth_mbps: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub oracle_bandwidth_mbps: Option<f64>,
    pub compute_ms: Option<Point>,
    pub loss: Option<ByEdge>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub default_loss: Option<f64>,
    pub burst: Option<Burst>,
    pub on_loss: Option<OnLoss>,
    pub offline: Option<f64>,
    pub offline_ticks: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a number, or the name of an attribute of the graph's edges")]
pub(crate) enum ByEdge {
    Number(f64),
    Named(String),
}

impl ByEdge {
    pub(super) fn number(&self) -> Option<f64> {
        if let Self::Number(value) = self { Some(*value) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a number of messages, or \"independent\"")]
pub(crate) enum Burst {
    Mean(f64),
    Named(BurstName),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum BurstName {
    Independent,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TelemetrySpec {
    pub every: Option<u64>,
    pub per_decade: Option<u64>,
    pub messages: Messages,
    pub time_average: bool,
    /// It is stored only if it is on.
    pub worst_gap: Option<bool>,
    /// So are these two, unless they would be on by default.
    pub worst_test_accuracy: Option<bool>,
    pub worst_test_loss: Option<bool>,
    /// Only the rows at its multiples, and the last, have those two.
    pub worst_every: Option<u64>,
    /// This is stored only if it is stated.
    pub links: Option<bool>,
    /// For each extension of the run: the tick from which it went on, and then any `every` that held up to there.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub earlier: Vec<Vec<u64>>,
}

impl TelemetrySpec {
    pub(super) fn logged_ticks(&self) -> LoggedTicks {
        let stretch = |listed: &Vec<u64>| Some((*listed.first()?, listed.get(1).copied().unwrap_or(MAX_TICKS)));
        LoggedTicks {
            every: self.every.unwrap_or(MAX_TICKS),
            per_decade: self.per_decade.unwrap_or(0) as u32,
            earlier: self.earlier.iter().filter_map(stretch).collect(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be true or false, or \"auto\"")]
pub(crate) enum Messages {
    Stated(bool),
    Named(Auto),
}

impl Default for Messages {
    fn default() -> Self {
        Self::Stated(false)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CompareSpec {
    pub schemes: Option<Vec<Name>>,
    pub repeats: Option<u64>,
    pub target: Option<f64>,
    pub metric: Option<String>,
    /// A list of values for each key.
    pub sweep: Table,
    /// Keys that change together, under a name.
    pub variants: Table,
    pub tune: Option<bool>,
    /// Keys for one scheme, under its name.
    pub fixed: Table,
}
