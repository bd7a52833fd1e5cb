//! Turns a design into the runs of a comparison, each with its experiment. Nothing here writes.

use std::collections::BTreeSet;
use std::path::Path;

use dissent_experiment::{Experiment, Source};
use dissent_record::Metric;
use dissent_record::comparison::{Entry, SchemeKeys, slug};

use super::configuration::Configuration;
use super::schemes::ComparedScheme;
use super::study::Study;
use super::{parallel, tuning};
use crate::error::Result;
use crate::job::Settings;

/// The label of the unchanged case, where variants have split off cases of their own.
const UNCHANGED: &str = "as in the experiment";

pub(super) struct Planner<'a> {
    study: &'a Study<'a>,
    configs: Vec<Configuration<'a>>,
    warned: BTreeSet<String>,
    /// That of each experiment that has been loaded.
    metrics: Vec<Option<Metric>>,
    /// Whether any of them is.
    is_convex: bool,
}

/// Refuses what `compare` would refuse of the design, but solves nothing.
pub(crate) fn validate(source: Source) -> Result {
    let settings = Settings::default();
    let study = Study::new(source, &[], &[], &settings)?;
    for config in Planner::new(&study)?.configs {
        let draft = config.draft().map_err(|error| config.with_context(&error))?;
        if !draft.lacks_data() {
            study.check_metric(&draft.only_read().load().map_err(|error| config.with_context(&error))?)?;
        }
    }
    Ok(())
}

impl<'a> Planner<'a> {
    /// A scheme is left out of a variant that applies only to other schemes of the comparison.
    pub(super) fn new(study: &'a Study) -> Result<Self> {
        let Study { source, design, per_scheme, .. } = study;
        let schemes = ComparedScheme::all_of(design, per_scheme, source)?;
        let mut configs = Vec::new();
        let mut stems = BTreeSet::new();
        for case in &design.cases {
            for scheme in &schemes {
                let first = configs.len();
                let mut left_out = None;
                for variant in scheme.variants(design) {
                    let name = slug(&format!("{} {}", scheme.scheme, variant.label));
                    let name = Path::new(&slug(&case.label)).join(name).display().to_string();
                    let mut config = Configuration::new(study, case, variant, scheme);
                    config.stem = if stems.insert(name.clone()) { name } else { format!("{name}_{}", configs.len()) };
                    match config.draft() {
                        Ok(_) => configs.push(config),
                        Err(error) if config.may_be_left_out(&schemes) => {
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
        Ok(Self { study, configs, warned: BTreeSet::new(), metrics: Vec::new(), is_convex: false })
    }

    /// Searches for each configuration's step and parameters.
    pub(super) fn tune(&mut self) -> Result {
        let Study { source, settings, .. } = self.study;
        let mut threads = usize::MAX;
        for config in &self.configs {
            let experiment = config.load()?;
            settings.check_function(&experiment)?;
            threads = threads.min(settings.threads_for(&experiment.plan));
        }
        let tuned = parallel::map(&self.configs, threads, |config| {
            let tuned = tuning::tune(&config.load()?, self.study, &|key| config.holds(key))?;
            if tuned.trials > 0 {
                tracing::info!("tuned {} in {} trials", config.stem, tuned.trials);
            }
            Ok(tuned)
        })?;
        for (config, tuned) in self.configs.iter_mut().zip(tuned) {
            for (key, _) in tuned.settings.iter().filter(|(key, _)| source.is_set(key)) {
                let warning = format!("--tune replaces the `{key}` that was given with --set; to keep it, use --fix");
                if self.warned.insert(warning.clone()) {
                    tracing::warn!("{warning}");
                }
            }
            config.tuned = tuned;
        }
        Ok(())
    }

    /// What was tuned or fixed, for each configuration that has any such key.
    pub(super) fn scheme_keys(&self) -> Vec<SchemeKeys> {
        let keys = |config: &Configuration| SchemeKeys {
            run: config.folder(1),
            fixed: config.scheme.fixed.clone(),
            tuned: config.tuned.settings.clone(),
            trials: config.tuned.trials,
            note: config.tuned.note.clone(),
        };
        self.configs.iter().map(keys).filter(|keys| !keys.fixed.is_empty() || !keys.tuned.is_empty()).collect()
    }

    /// Calls `visit` with each run's folder, relative to the comparison's, and its experiment.
    pub(super) fn for_each_run(&mut self, mut visit: impl FnMut(&Path, &Experiment) -> Result) -> Result {
        for config in &mut self.configs {
            let mut experiment = config.load()?;
            for warning in experiment.warnings.iter().filter(|&warning| self.warned.insert(warning.clone())) {
                tracing::warn!("{warning}");
            }
            config.case_digest = experiment.case_digest();
            self.is_convex |= experiment.is_convex();
            self.metrics.push(self.study.metric_of(&experiment));
            for run in config.entries(&config.case.label) {
                experiment.reseed(run.seed);
                visit(&run.folder, &experiment)?;
            }
        }
        Ok(())
    }

    pub(super) fn is_convex(&self) -> bool {
        self.is_convex
    }

    /// What all runs can be ranked by, once they have been loaded. Only the worst gap may be too costly for some.
    pub(super) fn metric(&self) -> Option<Metric> {
        self.metrics.iter().copied().find(|&metric| metric != Some(Metric::WorstGap)).unwrap_or(Some(Metric::WorstGap))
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
                    entries.extend(config.entries(&label));
                }
            }
        }
        entries
    }
}
