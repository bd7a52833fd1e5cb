//! The `[derived]` table of a stored experiment: which values dissent worked out, and from what.
//!
//! While nothing has changed they stand, so that the file gives the same run in any later version. After a change they
//! are taken out and worked out again, as if the change had been made to the experiment that the user first gave.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use toml::{Table, Value};

use crate::keys::dotted;

pub(super) const TABLE: &str = "derived";
const OPTIMUM: &str = "problem.optimum";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Derived {
    /// A hash of all keys.
    from_keys: String,
    /// A hash of the graph and the data. There is none with the user's own code, of which no hash is whole.
    from_inputs: Option<String>,
    /// By key: a hash of its value, by which an edit shows. Before that stands any word that asked for the value.
    values: BTreeMap<String, String>,
}

/// Where the values of an experiment come from.
#[derive(Clone, Debug, Default)]
pub(super) struct Origins {
    /// Each key that the user gave, with the word if it only asks for a value. Any other key is derived.
    stated: BTreeMap<String, Option<String>>,
    /// The hash that the inputs must have, if derived values have been kept.
    pub(super) inputs: Option<String>,
}

/// What is to become of the derived values of a stored experiment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Keep {
    /// The run goes on, and any change is refused elsewhere.
    Always,
    WhileCurrent,
    /// The inputs have turned out to be others. The intervals of the rows follow from the keys alone.
    OnlyIntervals,
    Never,
}

impl Derived {
    /// `table` has every value filled in. There is nothing to store if the user gave them all.
    pub(super) fn of(table: &Table, origins: &Origins, inputs: Option<String>) -> Option<Self> {
        let keys = flatten(table);
        let mark = |(key, value): (&String, &&Value)| {
            let word = match origins.stated.get(key) {
                Some(word) => Some(word.as_deref()?),
                None => (key == OPTIMUM).then_some("solve"),
            };
            Some((key.clone(), word.map_or(hash(value), |word| format!("{word} {}", hash(value)))))
        };
        let values: BTreeMap<_, _> = keys.iter().filter_map(mark).collect();
        (!values.is_empty()).then(|| Self { from_keys: hash_of_keys(table), from_inputs: inputs, values })
    }

    /// Takes those derived values out of `table` that have outlived what they came from. It gives the ones that stay.
    /// A key for which `is_set` holds is the user's, and so is one whose value has been edited.
    pub(super) fn review(self, table: &mut Table, keep: Keep, is_set: impl Fn(&str) -> bool) -> Self {
        let keys = flatten(table);
        let is_unedited = |key: &str, mark: &str| {
            !is_set(key) && keys.get(key).is_some_and(|value| mark.rsplit(' ').next() == Some(&hash(value)))
        };
        let (values, edited): (BTreeMap<_, _>, BTreeMap<_, _>) =
            self.values.into_iter().partition(|(key, mark)| is_unedited(key, mark));
        let has_same_keys = self.from_keys == hash_of_keys(table);
        match keep {
            Keep::Always => return Self { values, ..Self::default() },
            Keep::WhileCurrent if has_same_keys && self.from_inputs.is_some() => return Self { values, ..self },
            _ => {}
        }
        let is_stated_number = |key: &str| !values.contains_key(key) && keys.get(key).is_some_and(|it| !it.is_str());
        let has_same_rule = !is_set("scheme") && !is_set("method") && !edited.contains_key("method");
        let [has_scale, has_rho] = ["step.scale", "parameters.rho"].map(|key| has_same_rule && is_stated_number(key));
        // A stated step or rho would mean something else if what it is measured in fell back to the paper's.
        let stays = |key: &str| match (key, keys[key]) {
            ("method", value) => has_scale && value.as_str() != Some("subgradient"),
            ("step.power", value) => has_scale && value.as_float() != Some(1.0),
            ("step.offset", value) => has_scale && value.as_float() != Some(0.0),
            ("step.schedule", _) => has_scale,
            ("step.rescale", value) => (has_scale || has_rho) && value.as_str() != Some("none"),
            ("telemetry.every" | "telemetry.earlier" | "step.period" | "step.later", _) => {
                has_same_keys && keep != Keep::Never
            }
            _ => false,
        };
        let (values, stale): (_, BTreeMap<_, _>) = values.into_iter().partition(|(key, _)| stays(key));
        for (key, mark) in stale {
            replace(table, &key, mark.split_once(' ').map(|(word, _)| word.into()));
        }
        Self { values, ..Self::default() }
    }
}

impl Origins {
    /// `table` holds the keys before anything is filled in, and `kept` those among them that an earlier run derived.
    pub(super) fn of(table: &Table, kept: Derived) -> Self {
        let origin = |(key, value): (String, &Value)| {
            let word = match (kept.values.get(&key), value.as_str()) {
                (Some(mark), _) => Some(mark.split_once(' ')?.0),
                // An optimum from a file is of that problem alone too.
                (None, Some(_)) if key == OPTIMUM => Some("solve"),
                (None, word) => {
                    word.filter(|&word| word == "auto" && ["step.scale", "telemetry.messages"].contains(&&*key))
                }
            };
            Some((key, word.map(str::to_owned)))
        };
        Self { stated: flatten(table).into_iter().filter_map(origin).collect(), inputs: kept.from_inputs }
    }

    /// Whether the user gave this key its value.
    pub(super) fn is_stated(&self, key: &str) -> bool {
        self.stated.get(key) == Some(&None)
    }
}

/// A `[data]` table may hold nothing but its path.
fn hash_of_keys(table: &Table) -> String {
    hash(&(flatten(table), table.contains_key("data")))
}

/// The values by their dotted keys. Where a file lies does not count.
fn flatten(table: &Table) -> BTreeMap<String, &Value> {
    let counts = |(key, value): &(String, &Value)| {
        let is_path = value.is_str()
            && ["graph.path", "graph.origin", "problem.origin", "data.path", "data.test"].contains(&&**key);
        !is_path && key.split('.').next() != Some(TABLE)
    };
    dotted(table).into_iter().filter(counts).collect()
}

/// With no `value`, the key is removed.
fn replace(table: &mut Table, key: &str, value: Option<Value>) {
    // The name of a column may hold a dot.
    match (key.split_once('.').filter(|_| !table.contains_key(key)), value) {
        (Some((outer, inner)), value) => {
            if let Some(Value::Table(within)) = table.get_mut(outer) {
                replace(within, inner, value);
                if within.is_empty() && outer == "categories" {
                    table.remove(outer);
                }
            }
        }
        (None, Some(value)) => drop(table.insert(key.to_owned(), value)),
        (None, None) => drop(table.remove(key)),
    }
}

/// Long enough against accidents, and short enough to stand beside each key.
pub(super) fn hash(value: &impl Serialize) -> String {
    hex::encode(&Sha256::digest(serde_json::to_vec(value).unwrap_or_default())[..6])
}
