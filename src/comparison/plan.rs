//! Turns a design into the runs of a comparison, each with its experiment. Nothing here writes.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use dissent_input::{Choice, Design, Draft, Experiment, InputError, Source};
use dissent_record::Metric;
use dissent_record::comparison::{Entry, slug};

use super::schemes::{ComparedScheme, parameter_in};
use crate::error::{Error, Result};

/// Costs are read off logged rows, so a comparison logs more of them than a run does.
const ROWS: u64 = 1000;
/// The label of the unchanged case, where variants have split off cases of their own.
const UNCHANGED: &str = "as in the experiment";

pub(super) struct Planner<'a> {
    source: Source,
    design: &'a Design,
    configs: Vec<Configuration<'a>>,
    /// The optima solved so far, by the text that identifies their problem.
    optima: HashMap<String, Vec<f64>>,
    warned: BTreeSet<String>,
}

/// One scheme in one case and variant. Its repeats differ only in their seeds.
#[derive(Clone)]
struct Configuration<'a> {
    case: &'a Choice,
    variant: Choice,
    scheme: ComparedScheme,
    /// Each repeat's folder is named `<stem>-<repeat>`.
    stem: String,
    /// Configurations with the same digest can be ranked together. Empty until the experiment has been loaded.
    case_digest: String,
}

/// Refuses what `compare` would refuse of the design, but solves nothing.
pub(crate) fn validate(source: Source) -> Result {
    let design = Design::new(&source, &[])?;
    let planner = Planner::new(source, &design)?;
    for config in &planner.configs {
        let draft = config.draft(&planner.source).map_err(|error| config.with_context(&error))?;
        if !draft.lacks_data() {
            check_metric(&design, &draft.load().map_err(|error| config.with_context(&error))?)?;
        }
    }
    Ok(())
}

/// A data problem is solved, so only a user's own functions can lack an optimum.
fn check_metric(design: &Design, experiment: &Experiment) -> Result {
    match design.metric.as_deref().and_then(Metric::named) {
        Some(metric @ (Metric::Error | Metric::Gap))
            if !experiment.is_solvable() && experiment.problem.optimum.is_none() =>
        {
            let remedy = "give `problem.optimum`, or choose `loss`";
            Err(Error::Input(format!("`compare.metric` is `{}`, which needs the optimum; {remedy}", metric.name())))
        }
        _ => Ok(()),
    }
}

impl<'a> Planner<'a> {
    /// A scheme is left out of a variant that applies only to other schemes of the comparison.
    pub(super) fn new(mut source: Source, design: &'a Design) -> Result<Self> {
        source.prefer_rows(ROWS);
        let schemes = ComparedScheme::all_of(design, &source)?;
        let mut configs = Vec::new();
        let mut stems = BTreeSet::new();
        for case in &design.cases {
            for scheme in &schemes {
                let first = configs.len();
                let mut left_out = None;
                for variant in scheme.variants(design) {
                    let name = slug(&format!("{} {}", scheme.scheme, variant.label));
                    let name = Path::new(&slug(&case.label)).join(name).display().to_string();
                    let stem = if stems.insert(name.clone()) { name } else { format!("{name}_{}", configs.len()) };
                    let config =
                        Configuration { case, variant, scheme: scheme.clone(), stem, case_digest: String::new() };
                    match config.draft(&source) {
                        Ok(_) => configs.push(config),
                        Err(error) if config.may_be_left_out(&schemes, &source) => {
                            tracing::info!("left out: {error}");
                            left_out.get_or_insert(config.with_context(&error));
                        }
                        Err(error) => return Err(config.with_context(&error)),
                    }
                }
                // A new scheme is what its comparison is for, so it must have some run.
                if let Some(error) = left_out.filter(|_| scheme.is_new() && configs.len() == first) {
                    return Err(error);
                }
            }
        }
        Ok(Self { source, design, configs, optima: HashMap::new(), warned: BTreeSet::new() })
    }

    /// Calls `visit` with each run's folder, relative to the comparison's, and its experiment.
    pub(super) fn for_each_run(&mut self, mut visit: impl FnMut(&Path, &Experiment) -> Result) -> Result {
        for config in &mut self.configs {
            let draft = config.draft(&self.source)?;
            let problem_key = draft.question();
            let draft = match self.optima.get(&problem_key) {
                Some(optimum) => draft.with_optimum(optimum.clone()),
                None => draft.solved(),
            };
            let mut experiment = draft.load().map_err(|error| config.with_context(&error))?;
            check_metric(self.design, &experiment)?;
            if let Some(optimum) = &experiment.problem.optimum {
                self.optima.insert(problem_key, optimum.point.clone());
            }
            for warning in experiment.warnings.iter().filter(|&warning| self.warned.insert(warning.clone())) {
                tracing::warn!("{warning}");
            }
            config.case_digest = experiment.case_digest();
            for run in config.entries(self.design, &config.case.label) {
                experiment.reseed(run.seed);
                visit(&run.folder, &experiment)?;
            }
        }
        Ok(())
    }

    /// The runs by case, once [`for_each_run`](Self::for_each_run) has loaded them. Variants that turn out to have
    /// another graph, problem or length than the rest get a case of their own.
    pub(super) fn entries(&self) -> Vec<Entry> {
        let mut entries = Vec::new();
        for configs in self.configs.chunk_by(|a, b| std::ptr::eq(a.case, b.case)) {
            let mut seen = BTreeSet::new();
            let firsts: Vec<_> = configs.iter().filter(|config| seen.insert(&config.case_digest)).collect();
            for first in &firsts {
                let label = match first.case.label_under(&first.variant) {
                    _ if firsts.len() == 1 => first.case.label.clone(),
                    label if label.is_empty() => UNCHANGED.to_owned(),
                    label => label,
                };
                for config in configs.iter().filter(|config| config.case_digest == first.case_digest) {
                    entries.extend(config.entries(self.design, &label));
                }
            }
        }
        entries
    }
}

impl Configuration<'_> {
    fn settings(&self) -> impl Iterator<Item = &(String, String)> {
        self.case.settings.iter().chain(&self.variant.settings)
    }

    fn draft(&self, source: &Source) -> Result<Draft, InputError> {
        let mut source = source.clone();
        for (key, value) in self.settings() {
            source.set(key, value);
        }
        self.scheme.apply(&mut source);
        Draft::new(source)
    }

    /// Whether its settings suit another scheme. A parameter that is missing or wrong is never a reason to leave out.
    fn may_be_left_out(&self, schemes: &[ComparedScheme], source: &Source) -> bool {
        let suits = |scheme: &ComparedScheme| Self { scheme: scheme.clone(), ..self.clone() }.draft(source).is_ok();
        let parameters_alone =
            Self { variant: self.variant.retaining(|key| parameter_in(key).is_some()), ..self.clone() };
        schemes.iter().any(suits) && (!self.scheme.is_new() || parameters_alone.draft(source).is_ok())
    }

    /// Says which sweep or variant an error comes from.
    fn with_context(&self, error: &InputError) -> Error {
        let labels = [self.case.label.as_str(), &self.variant.label];
        let labels: Vec<_> = labels.into_iter().filter(|label| !label.is_empty()).collect();
        Error::Input(match labels[..] {
            [] => error.to_string(),
            _ => format!("in the comparison's runs with {}: {error}", labels.join(", ")),
        })
    }

    fn entries(&self, design: &Design, case: &str) -> impl Iterator<Item = Entry> {
        (1..=design.repeats).map(move |repeat| Entry {
            folder: PathBuf::from(format!("{}-{repeat}", self.stem)),
            case: case.to_owned(),
            scheme: self.scheme.scheme,
            variant: self.variant.label.clone(),
            repeat,
            seed: (design.first_seed + repeat - 1) & i64::MAX as u64,
            settings: self.settings().cloned().collect(),
        })
    }
}
