//! The classes of softmax: which labels there are, and in what order.

use std::collections::{BTreeMap, BTreeSet};

use dissent_formats::data::{MAX_CLASSES, Value};
use dissent_formats::list;

use super::spec::DataSpec;
use crate::error::{KeyError, require};

const KEY: &str = "data.classes";

/// Beyond so many classes, labels with fewer rows each than this are measurements or ids.
const FEW_CLASSES: usize = 20;
const FEWEST_ROWS: usize = 4;
/// Where a class has so many rows on average, one with a single row is probably a slip.
const MANY_ROWS: usize = 10;

pub(super) fn listed(spec: &DataSpec) -> Vec<Value> {
    spec.classes.iter().flatten().map(Value::from).collect()
}

pub(super) fn check(spec: &DataSpec) -> Result<(), KeyError> {
    if spec.classes.is_none() {
        let cause = "is missing; list the labels, so that agents with files of their own put them in the same order";
        return require(!spec.is_private(), KEY, cause);
    }
    let classes = listed(spec);
    let is_distinct = classes.iter().collect::<BTreeSet<_>>().len() == classes.len();
    let cause = format_args!("must list from 2 to {MAX_CLASSES} labels, each once");
    require(is_distinct && (2..=MAX_CLASSES).contains(&classes.len()), KEY, cause)
}

/// Fills in `data.classes` from the whole file, in sorted order. An error completes a sentence about the file.
pub(super) fn resolve(spec: &mut DataSpec, labels: &[Value]) -> Result<(), String> {
    if spec.classes.is_some() {
        return Ok(());
    }
    let found: BTreeSet<_> = labels.iter().collect();
    let count = found.len();
    let has_fractions = found.iter().filter_map(|label| label.number()).any(|number| number.fract() != 0.0);
    if !(2..=MAX_CLASSES).contains(&count) {
        return Err(format!(
            "has {count} different label(s), but softmax takes from 2 to {MAX_CLASSES}; check `data.label`"
        ));
    } else if count > FEW_CLASSES && (has_fractions || FEWEST_ROWS * count > labels.len()) {
        return Err(format!(
            "has {count} different labels in {} rows, which do not look like classes; check `data.label`, choose \
             least-squares as `problem.kind`, or list them in `{KEY}`",
            labels.len()
        ));
    }
    spec.classes = Some(found.into_iter().map(Value::written).collect());
    Ok(())
}

/// Completes a sentence about a whole data set, if it lacks a class that `data.classes` lists, or if that key is unset
/// and a single row would make a class. So it comes before [`resolve`].
pub(super) fn note(spec: &DataSpec, labels: &[Value]) -> Option<String> {
    let mut rows: BTreeMap<&Value, usize> = BTreeMap::new();
    for label in labels {
        *rows.entry(label).or_default() += 1;
    }
    if spec.classes.is_some() {
        let unused = listed(spec).into_iter().find(|class| !rows.contains_key(class))?;
        return Some(format!("has no row with the label `{unused}`, which still gets its weights; check `{KEY}`"));
    }
    let (lone, _) = rows.iter().find(|(_, count)| **count == 1).filter(|_| labels.len() >= MANY_ROWS * rows.len())?;
    Some(format!("has only one row with the label `{lone}`, which becomes a class; correct it, or list it in `{KEY}`"))
}

/// Maps each label to its place in `data.classes`.
pub(super) fn indices(spec: &DataSpec, labels: &[Value]) -> Result<Vec<f64>, String> {
    let classes = listed(spec);
    let places: BTreeMap<_, _> = classes.iter().zip(0u32..).collect();
    let place = |label: &Value| {
        places.get(label).copied().map(f64::from).ok_or_else(|| {
            let known = list(&classes.iter().take(FEW_CLASSES).map(ToString::to_string).collect::<Vec<_>>());
            format!("has the label `{label}`, but the classes are {known}; correct it, or list it in `{KEY}`")
        })
    };
    labels.iter().map(place).collect()
}
