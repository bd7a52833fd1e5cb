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
    if !is_stored_unmarked(table) {
        return;
    }
    // Only a linear model has an `l1`. These keys came in one release.
    if has(table, "problem.l1") && !has(table, "step.rescale") {
        fill(table, "problem", "penalize_bias", true.into());
        fill(table, "step", "rescale", "none".into());
        fill(table, "data", "as_written", false.into());
        fill(table, "data", "totals", false.into());
        let data = table.get("data").filter(|data| data.get("test").is_some_and(Value::is_str));
        if let Some(skip) = data.and_then(|data| data.get("skip")).cloned() {
            fill(table, "data", "test_skip", skip);
        }
    }
    fill(table, "stop", "strict", false.into());
}

/// Such a file does not tell whether its optimum was solved for, or whether its problem has been edited since. The
/// solver gives the same point again if not. Private rows may be out of its reach, so those need `is_changed`.
pub(super) fn solve_again(table: &mut Table, is_changed: bool) {
    let is_private = table.get("data").and_then(|data| data.get("partition")?.as_str()) == Some("own");
    if is_stored_unmarked(table)
        && has(table, "problem.l1")
        && (is_changed || !is_private)
        && let Some(optimum) = table.get_mut("problem").and_then(|problem| problem.get_mut("optimum"))
        && optimum.is_array()
    {
        *optimum = "solve".into();
    }
}

/// Whether a release stored it that did not say which values it had derived.
fn is_stored_unmarked(table: &Table) -> bool {
    !has(table, super::derived::TABLE) && ALWAYS_STORED.iter().all(|key| has(table, key))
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
