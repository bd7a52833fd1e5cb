//! The keys that a comparison tuned or fixed for each scheme.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{Case, Manifest};
use crate::{Cell, Table};

/// Those of one scheme, in one case and variant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SchemeKeys {
    /// The folder of its first repeat.
    pub run: PathBuf,
    /// The keys that the user set for it, with their values.
    pub fixed: Vec<(String, String)>,
    /// The keys that tuning chose, with their values.
    pub tuned: Vec<(String, String)>,
    /// How many sets of values were tried.
    pub trials: usize,
    /// A caveat on the choice.
    pub note: Option<String>,
}

impl Manifest {
    /// `tuning_seeds` is empty if nothing was tuned.
    pub fn set_scheme_keys(&mut self, keys: Vec<SchemeKeys>, tuning_seeds: Vec<u64>) {
        self.scheme_keys = keys;
        self.tuning_seeds = tuning_seeds;
    }

    /// What was tuned or fixed for the schemes of a case, if anything was: a sentence, and the table that it heads.
    pub fn scheme_keys(&self, case: &Case) -> Option<(String, Table)> {
        let list = |settings: &[(String, String)]| {
            let pairs: Vec<_> =
                settings.iter().map(|(key, value)| format!("{key}={}", value.trim_matches('"'))).collect();
            if pairs.is_empty() { Cell::Empty } else { Cell::Text(pairs.join(" ")) }
        };
        let row = |keys: &SchemeKeys| {
            let name = self.runs.iter().find(|run| run.folder == keys.run && run.case == case.label)?.name();
            let trials = Cell::from(Some(keys.trials as u64).filter(|&trials| trials > 0));
            Some(vec![Cell::Text(name), list(&keys.tuned), trials, list(&keys.fixed), keys.note.as_deref().into()])
        };
        let table =
            Table::new(&["scheme", "tuned", "trials", "fixed", "note"], self.scheme_keys.iter().filter_map(row));
        (!table.rows.is_empty()).then(|| (self.tuning_rule(case), table.without_empty_columns()))
    }

    fn tuning_rule(&self, case: &Case) -> String {
        if self.tuning_seeds.is_empty() {
            return "These keys were fixed for single schemes.".to_owned();
        }
        let seeds = self.tuning_seeds.iter().map(u64::to_string).collect::<Vec<_>>().join(" and ");
        if self.is_of_networks {
            return format!("Tuned on the seed {seeds}, for the least final loss on the training rows.");
        }
        // No choice has seen the test set.
        let (metric, target) =
            if case.metric.is_accuracy() { ("worst_gap", None) } else { (case.metric.name(), self.target) };
        let aim = if target.is_some() { "the target" } else { "near the optimum" };
        format!("Tuned on the seeds {seeds}, for the fewest ticks to {aim}, or else the least final {metric}.")
    }
}
