//! An experiment that an earlier release stored means what it did then, even where a default has changed since.

use toml::{Table, Value};

/// Every release has stored all of these, and no person would write them all.
const ALWAYS_STORED: [&str; 9] = [
    "method",
    "ticks",
    "seed",
    "problem.dimension",
    "problem.start",
    "step.offset",
    "wire.sketch",
    "telemetry.messages",
    "telemetry.time_average",
];

/// Gives each key that a stored experiment lacks the value that was the only one before that key came.
pub(super) fn keep_earlier_meaning(table: &mut Table) {
    if !ALWAYS_STORED.iter().all(|key| has(table, key)) {
        return;
    }
    // Only a loss on data has an `l2`. The other two keys came together.
    if has(table, "problem.l2") && !has(table, "step.rescale") {
        fill(table, "problem", "penalize_bias", true.into());
        fill(table, "step", "rescale", "none".into());
    }
    fill(table, "stop", "strict", false.into());
}

fn has(table: &Table, key: &str) -> bool {
    match key.split_once('.') {
        Some((outer, inner)) => table.get(outer).is_some_and(|outer| outer.get(inner).is_some()),
        None => table.contains_key(key),
    }
}

fn fill(table: &mut Table, outer: &str, key: &str, value: Value) {
    if let Some(Value::Table(outer)) = table.get_mut(outer) {
        outer.entry(key).or_insert(value);
    }
}
