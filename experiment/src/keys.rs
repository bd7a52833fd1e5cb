//! What all tables of an experiment file share.

use dissent_formats::{excerpt, suggest};
use dissent_numerics::{Parameter, ParameterError, Parameters};
use serde::Serialize;
use toml::{Table, Value};

use crate::error::{KeyError, KeyFault, Result};

/// The value of every `seed` key that is not set.
pub(crate) const DEFAULT_SEED: u64 = 1;

/// The name of an enum variant as it is written in the file, such as `least-squares`.
pub(crate) fn name_of(kind: impl Serialize) -> String {
    Value::try_from(kind).ok().and_then(|name| Some(name.as_str()?.to_owned())).unwrap_or_default()
}

/// The values of a table and of all within it, by their dotted keys.
pub(crate) fn dotted(table: &Table) -> Vec<(String, &Value)> {
    let mut leaves = Vec::new();
    for (key, value) in table {
        match value {
            Value::Table(inner) => {
                leaves.extend(dotted(inner).into_iter().map(|(rest, leaf)| (format!("{key}.{rest}"), leaf)))
            }
            leaf => leaves.push((key.clone(), leaf)),
        }
    }
    leaves
}

/// The message for a word that is none of the choices.
pub(crate) fn not_among(word: &str, choices: &[&str]) -> String {
    format!("cannot be `{}`; {}", excerpt(word), suggest(word, choices))
}

/// The error of a key that names an algorithm or an objective which this program does not have.
pub(crate) fn unregistered(key: &str, name: &str, known: &[&str]) -> KeyError {
    let own = "If it is your own, run the program that registers it, or name its Python file with --code FILE[:NAME]";
    let suggestion = suggest(name, known);
    let stop = if suggestion.ends_with('?') { "" } else { "." };
    KeyError::new(key, format_args!("cannot be `{name}`; {suggestion}{stop} {own}"))
}

/// Holds a table of parameters to what `owner` declares, and fills in the defaults.
pub(crate) fn fill_parameters(given: &mut Parameters, table: &str, owner: &str, declared: &[Parameter]) -> Result {
    let names: Vec<_> = declared.iter().map(Parameter::name).collect();
    if let Some(unknown) = given.keys().find(|name| !names.contains(&name.as_str())) {
        let remedy = if names.is_empty() { "it has none, so remove this".to_owned() } else { suggest(unknown, &names) };
        let cause = format_args!("is no parameter of `{owner}`; {remedy}");
        return Err(KeyError::new(&format!("{table}.{unknown}"), cause));
    }
    for parameter in declared {
        let name = parameter.name();
        let value = parameter.value(given.get(name).copied()).map_err(|cause| {
            let fault = if matches!(cause, ParameterError::Missing(_)) { KeyFault::Missing } else { KeyFault::Invalid };
            KeyError::new(&format!("{table}.{name}"), cause).of_kind(fault)
        })?;
        given.insert(name.to_owned(), value);
    }
    Ok(())
}
