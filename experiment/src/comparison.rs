//! The `[compare]` table: which runs a comparison is made of.

use dissent_protocol::Scheme;
use toml::{Table, Value};

use crate::error::{InputError, KeyError, Result, require};
use crate::keys::{dotted, not_among};
use crate::spec::Spec;
use crate::stop::Stop;
use crate::{Source, algorithm};

const MAX_RUNS: usize = 100_000;
const SWEEP: &str = "compare.sweep";

/// A named set of overrides: one case or one variant of a comparison.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Choice {
    /// The name shown in tables, such as `graph.kind=ring`. Empty if nothing is varied.
    pub label: String,
    /// Pairs of a dotted key and its value, to pass to [`Source::set`].
    pub settings: Vec<(String, String)>,
}

/// The runs of a comparison: every combination of scheme, case and variant, `repeats` times each.
pub struct Design {
    /// The schemes to compare. Empty if the user did not choose any.
    pub schemes: Vec<Scheme>,
    pub repeats: u64,
    pub first_seed: u64,
    /// The value of the metric that a run must reach, if the user set one.
    pub target: Option<f64>,
    /// The metric to rank by, if the user set one of the [`METRICS`](Self::METRICS).
    pub metric: Option<String>,
    /// The settings that change the task: the graph, the network, the problem, the data or the number of ticks.
    pub cases: Vec<Choice>,
    /// The settings that change how the task is solved, such as the step size or the wire format.
    pub variants: Vec<Choice>,
}

impl Design {
    /// What a comparison can rank its runs by.
    pub const METRICS: [&str; 7] =
        ["error", "gap", "worst_gap", "loss", "variance", "test_accuracy", "worst_test_accuracy"];

    /// Reads the `[compare]` table of `source`. `sweeps` come from the command line, each a key and its comma-separated
    /// values, and replace a sweep of the same key in the file.
    pub fn new(source: &Source, sweeps: &[(String, String)]) -> Result<Self, InputError> {
        Self::build(source.spec()?, sweeps).map_err(|error| source.locate(error))
    }

    /// Runs end at `[stop]`, so that gives the metric and the target, and nothing beyond it can be ranked.
    fn within(mut self, stop: Stop) -> Result<Self> {
        stop.check_values()?;
        let targets = stop.targets();
        if let ([(_, metric, _)], None, None) = (&targets[..], &self.metric, self.target) {
            self.metric = Some((*metric).to_owned());
        }
        let ranked = self.metric.as_deref().unwrap_or("error");
        for (key, metric, value) in targets {
            // The mean gets to a value no later than the last agent does.
            let is_ranked = ranked == key || ranked == metric;
            if is_ranked {
                self.target.get_or_insert(value);
            }
            let is_easier = |target| if key == "test_accuracy" { target <= value } else { target >= value };
            let is_within = self.target.is_none_or(|target| is_ranked && is_easier(target));
            let cause = "may end the runs before they reach the comparison's target; remove it, or aim at its value";
            require(is_within, &format!("stop.{key}"), cause)?;
        }
        Ok(self)
    }

    fn build(Spec { compare: spec, seed, stop, registry, .. }: Spec, given: &[(String, String)]) -> Result<Self> {
        let (repeats, target) = (spec.repeats.unwrap_or(3), spec.target);
        let range = format_args!("must be from 1 to {MAX_RUNS}");
        require((1..=MAX_RUNS as u64).contains(&repeats), "compare.repeats", range)?;
        let metric = spec.metric.as_deref().unwrap_or("error");
        require(Self::METRICS.contains(&metric), "compare.metric", not_among(metric, &Self::METRICS))?;
        if let Some(target) = target {
            let cause = "must be finite, and above 0 unless the metric is `loss`";
            require(target.is_finite() && (target > 0.0 || metric == "loss"), "compare.target", cause)?;
            require(target <= 1.0 || !metric.ends_with("accuracy"), "compare.target", "must be a share, at most 1")?;
        }
        let mut schemes = spec.schemes.unwrap_or_default();
        let mut schemes_key = "compare.schemes";
        let mut cases = vec![Choice::default()];
        let mut variants = named_variants(&spec.variants)?;
        for (key, values) in sweeps(&spec.sweep, given)? {
            if key == "scheme" {
                let named = values.iter().map(|name| Value::from(name.trim_matches('"')).try_into());
                schemes_key = SWEEP;
                schemes = named
                    .collect::<Result<_, _>>()
                    .map_err(|_| KeyError::new(SWEEP, "names a scheme that does not exist; see --help"))?;
                continue;
            }
            let is_case = is_of_case(&key);
            let is_overridden =
                is_case && variants.iter().flat_map(|variant| &variant.settings).any(|(set, _)| *set == key);
            let cause = format_args!("has `{key}`, which a variant sets too; keep one of the two");
            require(!is_overridden, SWEEP, cause)?;
            let runs = cases.len() * variants.len() * values.len() * repeats as usize;
            let cause = format_args!("gives more than {MAX_RUNS} runs a scheme; sweep fewer values");
            require(runs <= MAX_RUNS, SWEEP, cause)?;
            let choices = if is_case { &mut cases } else { &mut variants };
            *choices = choices.iter().flat_map(|choice| values.iter().map(|value| choice.with(&key, value))).collect();
        }
        schemes.sort_by_key(|&name| Scheme::rank(name));
        schemes.dedup();
        let schemes =
            schemes.into_iter().map(|name| algorithm::known(&registry, name, schemes_key)).collect::<Result<_>>()?;
        Self { schemes, repeats, first_seed: seed, target, metric: spec.metric, cases, variants }
            .within(stop.unwrap_or_default())
    }
}

/// Whether a key is part of the graph, the network, the problem or the length. What is done about a loss is the
/// algorithm's choice, and not the network's.
pub(super) fn is_of_case(key: &str) -> bool {
    let table = key.split('.').next().unwrap_or_default();
    ["ticks", "epochs", "graph", "network", "problem", "data"].contains(&table) && key != "network.on_loss"
}

impl Choice {
    /// The label of this case once `variant` has changed its graph, its network, its problem or its length.
    pub fn label_under(&self, variant: &Self) -> String {
        let changes = variant.settings.iter().filter(|(key, _)| is_of_case(key) && key != "problem.batch");
        changes.fold(self.clone(), |case, (key, value)| case.with(key, value)).label
    }

    /// This variant with only the settings whose keys pass. It has no label if it loses them all.
    pub fn retaining(&self, keeps: impl Fn(&str) -> bool) -> Self {
        let settings: Vec<_> = self.settings.iter().filter(|(key, _)| keeps(key)).cloned().collect();
        if settings.is_empty() && !self.settings.is_empty() {
            return Self::default();
        }
        let is_lost = |key: &str| !keeps(key) && self.settings.iter().any(|(set, _)| set == key);
        let parts = self.label.split(", ").filter(|part| part.split_once('=').is_none_or(|(key, _)| !is_lost(key)));
        Self { label: parts.collect::<Vec<_>>().join(", "), settings }
    }

    fn with(&self, key: &str, value: &str) -> Self {
        let mut choice = self.clone();
        let shown = value.trim_matches('"');
        choice.label += &format!("{}{key}={shown}", if self.label.is_empty() { "" } else { ", " });
        choice.settings.push((key.to_owned(), value.to_owned()));
        choice
    }
}

fn sweeps(table: &Table, given: &[(String, String)]) -> Result<Vec<(String, Vec<String>)>> {
    let mut sweeps = Vec::new();
    for (key, values) in dotted(table).into_iter().filter(|(key, _)| given.iter().all(|(other, _)| other != key)) {
        let values = values
            .as_array()
            .ok_or_else(|| KeyError::new(SWEEP, format_args!("needs a list of values for `{key}`")))?;
        sweeps.push((key, values.iter().map(Value::to_string).collect::<Vec<_>>()));
    }
    for (key, text) in given {
        let values = match format!("[{text}]").parse() {
            Ok(Value::Array(values)) => values.iter().map(Value::to_string).collect(),
            _ => text.split(',').map(|value| value.trim().to_owned()).collect(),
        };
        sweeps.push((key.trim().to_owned(), values));
    }
    for (index, (key, values)) in sweeps.iter().enumerate() {
        let is_distinct = values.iter().collect::<std::collections::BTreeSet<_>>().len() == values.len();
        let is_first = sweeps[..index].iter().all(|(other, _)| other != key);
        let cause = format_args!("must name `{key}` once, with one or more values that differ");
        require(!values.is_empty() && is_distinct && is_first, SWEEP, cause)?;
        require(key != "seed", SWEEP, "cannot hold `seed`: each repeat has its own, so use --repeats")?;
    }
    Ok(sweeps)
}

fn named_variants(table: &Table) -> Result<Vec<Choice>> {
    let variant = |(name, keys): (&String, &Value)| {
        let example = "must hold keys under a name, as in lean = { wire.precision = \"f32\" }";
        let keys = keys.as_table().ok_or_else(|| KeyError::new("compare.variants", example))?;
        let settings: Vec<_> = dotted(keys).into_iter().map(|(key, value)| (key, value.to_string())).collect();
        let is_reserved = settings.iter().any(|(key, _)| key == "scheme" || key == "seed");
        require(!is_reserved, "compare.variants", "cannot set `scheme` or `seed`; use `schemes` and `repeats`")?;
        Ok(Choice { label: name.clone(), settings })
    };
    if table.is_empty() { Ok(vec![Choice::default()]) } else { table.iter().map(variant).collect() }
}
