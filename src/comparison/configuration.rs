//! One scheme in one case and variant of a comparison, and its experiment.

use std::path::PathBuf;
use std::sync::PoisonError;

use dissent_experiment::{Choice, Draft, Experiment, InputError, KeyError, KeyFault, Place};
use dissent_record::comparison::Entry;

use super::schemes::{ComparedScheme, parameter_in};
use super::study::Study;
use super::tuning::{self, Tuned};
use crate::error::{Error, Result};

/// One scheme in one case and variant. Its repeats differ only in their seeds.
#[derive(Clone)]
pub(super) struct Configuration<'a> {
    study: &'a Study<'a>,
    pub(super) case: &'a Choice,
    pub(super) variant: Choice,
    pub(super) scheme: ComparedScheme,
    pub(super) tuned: Tuned,
    /// Each repeat's folder is named `<stem>-<repeat>`.
    pub(super) stem: String,
    /// Configurations with the same digest can be ranked together. Empty until the experiment has been loaded.
    pub(super) case_digest: String,
}

impl<'a> Configuration<'a> {
    pub(super) fn new(study: &'a Study, case: &'a Choice, variant: Choice, scheme: &ComparedScheme) -> Self {
        let (tuned, stem, case_digest) = Default::default();
        let mut config = Self { study, case, variant, scheme: scheme.clone(), tuned, stem, case_digest };
        if study.per_scheme.tunes() {
            config.tuned = tuning::placeholder(&config.scheme.scheme, &|key| config.holds(key));
        }
        config
    }

    fn chosen_settings(&self) -> impl Iterator<Item = &(String, String)> {
        self.case.settings.iter().chain(&self.variant.settings).chain(&self.scheme.fixed)
    }

    fn settings(&self) -> impl Iterator<Item = &(String, String)> {
        self.chosen_settings().chain(&self.tuned.settings)
    }

    /// Whether a sweep, a variant or `compare.fixed` sets the key or its table, so that it is not tuned.
    pub(super) fn holds(&self, key: &str) -> bool {
        self.chosen_settings().any(|(set, _)| key == set || key.split_once('.').is_some_and(|(table, _)| table == set))
    }

    /// A data problem is solved once, however many configurations share it.
    pub(super) fn load(&self) -> Result<Experiment> {
        let mut optima = self.study.optima.lock().unwrap_or_else(PoisonError::into_inner);
        let draft = self.draft()?;
        let problem_key = draft.question();
        let draft = match optima.get(&problem_key) {
            Some(optimum) => draft.with_optimum(optimum.clone()),
            None => draft.solved(),
        };
        let mut experiment = draft.load().map_err(|error| self.with_context(&error))?;
        self.study.settings.choose_step(&mut experiment)?;
        self.study.check_metric(&experiment)?;
        if self.study.leaves_metric_open(&experiment) {
            experiment.log_worst_gap_if_cheap();
        }
        if let Some(optimum) = &experiment.problem.optimum {
            optima.insert(problem_key, optimum.point.clone());
        }
        Ok(experiment)
    }

    pub(super) fn folder(&self, repeat: u64) -> PathBuf {
        PathBuf::from(format!("{}-{repeat}", self.stem))
    }

    pub(super) fn draft(&self) -> Result<Draft, InputError> {
        let mut source = self.study.source.clone();
        for (key, value) in self.settings() {
            source.set(key, value);
        }
        self.scheme.apply(&mut source);
        Draft::new(source)
    }

    /// Whether its settings suit another scheme. A parameter that is missing or wrong is never a reason to leave out.
    pub(super) fn may_be_left_out(&self, schemes: &[ComparedScheme]) -> bool {
        let suits = |scheme| Self::new(self.study, self.case, self.variant.clone(), scheme).draft().is_ok();
        let parameters_alone =
            Self { variant: self.variant.retaining(|key| parameter_in(key).is_some()), ..self.clone() };
        let is_strict = self.scheme.is_new() || !self.scheme.fixed.is_empty();
        schemes.iter().any(suits) && (!is_strict || parameters_alone.draft().is_ok())
    }

    fn lacks_tuned_parameter(&self, error: &KeyError) -> bool {
        let tuned = tuning::placeholder(&self.scheme.scheme, &|_| false).settings;
        error.fault == KeyFault::Missing && tuned.iter().any(|(key, _)| *key == error.key)
    }

    /// Says which sweep or variant an error comes from.
    pub(super) fn with_context(&self, error: &InputError) -> Error {
        let ComparedScheme { scheme, fixed, .. } = &self.scheme;
        let fixed = if fixed.is_empty() { String::new() } else { format!("the keys fixed for `{scheme}`") };
        let mut labels = vec![self.case.label.as_str(), &self.variant.label, &fixed];
        labels.retain(|label| !label.is_empty());
        let error = match error {
            // The comparison has set the scheme, and not the user.
            InputError::Key(Place::Set(key, _), cause) if key == "scheme" => match cause.fault {
                KeyFault::UnsuitedScheme => format!("{cause}, with --schemes"),
                _ => cause.to_string(),
            },
            InputError::Key(_, cause) if self.lacks_tuned_parameter(cause) => {
                format!("{error} for `{scheme}`, or pass --tune")
            }
            _ => error.to_string(),
        };
        Error::Input(match labels[..] {
            [] => error,
            _ => format!("in the comparison's runs with {}: {error}", labels.join(", ")),
        })
    }

    pub(super) fn entries(&self, case: &str) -> impl Iterator<Item = Entry> {
        (1..=self.study.design.repeats).map(move |repeat| Entry {
            folder: self.folder(repeat),
            case: case.to_owned(),
            scheme: self.scheme.scheme.name(),
            variant: self.variant.label.clone(),
            repeat,
            seed: self.study.seed(repeat - 1),
            settings: self.settings().cloned().collect(),
        })
    }
}
