//! The classes of softmax: which labels there are, and in what order.

use std::collections::{BTreeMap, BTreeSet};

use dissent_formats::data::{Labels, MAX_CLASSES, Value};

use super::reading::{Reading, shown};
use super::spec::DataSpec;
use crate::InputError;

const KEY: &str = "data.classes";
/// Beyond so many classes, labels with fewer rows each than this are measurements or ids.
const FEW_CLASSES: usize = 20;
const FEWEST_ROWS: usize = 4;
/// Where a class has so many rows on average, one with a single row is probably a slip.
const MANY_ROWS: usize = 10;

/// Fills in `data.classes` from the whole data set, in sorted order, or warns of a listed class that it lacks.
pub(super) fn resolve(spec: &mut DataSpec, labels: &Labels, file: &mut Reading) -> Result<(), InputError> {
    let mut sizes: BTreeMap<&Value, usize> = BTreeMap::new();
    for label in &labels.values {
        *sizes.entry(label).or_default() += 1;
    }
    let listed = if spec.classes.is_some() { spec.listed_classes() } else { labels.declared.clone() };
    if let Some(unused) = listed.iter().find(|class| !sizes.contains_key(class)) {
        file.warn(format!("has no row with the label `{unused}`, which still gets its weights; check `{KEY}`"));
    }
    if spec.classes.is_some() {
        return Ok(());
    }
    let (count, rows) = (sizes.len(), labels.values.len());
    let cause =
        format!("has {count} different label(s), but a classifier takes from 2 to {MAX_CLASSES}; check `data.label`");
    file.require((2..=MAX_CLASSES).contains(&count), cause)?;
    let are_whole = sizes.keys().filter_map(|label| label.number()).all(|number| number.fract() == 0.0);
    let cause = format_args!(
        "has {count} different labels in {rows} rows, which do not look like classes; check `data.label`, choose \
         least-squares as `problem.kind`, or list them in `{KEY}`"
    );
    file.require(count <= FEW_CLASSES || !listed.is_empty() || (are_whole && FEWEST_ROWS * count <= rows), cause)?;
    if let Some((lone, _)) = sizes.iter().find(|&(_, &size)| size == 1 && rows >= MANY_ROWS * count) {
        let remedy = format_args!("correct it, or list it in `{KEY}`");
        file.warn(format!("has only one row with the label `{lone}`, which becomes a class; {remedy}"));
    }
    spec.classes =
        Some(BTreeSet::from_iter(sizes.into_keys().chain(&listed)).into_iter().map(Value::written).collect());
    Ok(())
}

/// Maps each label to its place in `data.classes`.
pub(super) fn indices(spec: &DataSpec, labels: &[Value], file: &Reading) -> Result<Vec<f64>, InputError> {
    let classes = spec.listed_classes();
    let places: BTreeMap<_, _> = classes.iter().zip(0u32..).collect();
    let unknown = |label| {
        let known = shown(&classes);
        file.fault(format!("has the label `{label}`, but the classes are {known}; correct it, or list it in `{KEY}`"))
    };
    labels.iter().map(|label| places.get(label).map(|&place| place.into()).ok_or_else(|| unknown(label))).collect()
}
