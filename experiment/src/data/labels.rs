//! Two classes: which labels are positive, and whether the files agree on that.

use std::collections::BTreeSet;

use dissent_formats::data::{AFFIRMATIVE, Labels, NEGATIVE, Value};
use dissent_numerics::graph::Site;
use serde::{Deserialize, Serialize};

use super::reading::{Reading, shown};
use super::spec::{DataSpec, OneOrMore};
use crate::InputError;

/// A class of more labels than this has no name of its own.
const MOST_NAMED: usize = 20;

fn is_among(value: &Value, words: &[&str], numbers: &[f64]) -> bool {
    match value {
        Value::Number(number) => numbers.contains(number),
        Value::Text(text) => words.contains(&&*text.to_lowercase()),
    }
}

/// One file may lack a class, so without `data.positive` only conventional labels are positive, such as yes and 1.
fn positivity(spec: &DataSpec) -> impl Fn(&Value) -> bool {
    let listed = spec.positive.as_ref().map(|_| BTreeSet::from_iter(spec.positive_labels()));
    move |label| listed.as_ref().map_or_else(|| is_among(label, &AFFIRMATIVE, &[1.0]), |listed| listed.contains(label))
}

/// Fills in or checks `data.positive` against the labels of the whole data set.
pub(super) fn resolve_positive(spec: &mut DataSpec, found: &BTreeSet<Value>, file: &Reading) -> Result<(), InputError> {
    let (count, shown) = (found.len(), shown(found));
    if spec.positive.is_none() {
        let cause = format_args!(
            "has {count} different label(s) ({shown}), but a classifier takes two; list the positive ones in \
             `data.positive`, check `data.label`, or choose another `problem.kind`: softmax for classes, or \
             least-squares for numbers"
        );
        file.require(count == 2, cause)?;
        let positive = found.iter().find(|label| label.is_affirmative()).or(found.last());
        spec.positive = positive.map(|label| OneOrMore::More(vec![label.written()]));
    }
    let positive = BTreeSet::from_iter(spec.positive_labels());
    for label in &positive {
        let cause = format_args!("has no label `{label}`, which `data.positive` lists; its labels are {shown}");
        file.require(found.contains(label), cause)?;
    }
    let cause = format_args!("would have only one class; list some of {shown} in `data.positive`");
    file.require((1..count).contains(&positive.len()), cause)
}

/// Maps each label to +1 or -1.
pub(super) fn signs(spec: &DataSpec, labels: &[Value], file: &Reading) -> Result<Vec<f64>, InputError> {
    let is_positive = positivity(spec);
    let found = BTreeSet::from_iter(labels);
    let is_plain = found.len() <= 2
        && found.iter().filter(|label| !is_positive(label)).count() <= 1
        && found.iter().all(|label| is_positive(label) || is_among(label, &NEGATIVE, &[0.0, -1.0]));
    let remedy = "say which are positive in `data.positive`, so that all agents agree";
    file.require(spec.positive.is_some() || is_plain, format_args!("has the labels {}; {remedy}", shown(found)))?;
    Ok(labels.iter().map(|label| if is_positive(label) { 1.0 } else { -1.0 }).collect())
}

/// Checks for test labels that the training rows lack, which would silently count as negative. With more than two
/// labels that may be intended. `known` is empty if only the agents know their labels.
pub(super) fn check_test(
    spec: &DataSpec,
    labels: &[Value],
    known: &BTreeSet<Value>,
    file: &mut Reading,
) -> Result<(), InputError> {
    if known.is_empty() {
        let shown = shown(BTreeSet::from_iter(labels));
        let cause = format_args!("has the labels {shown}, of which `data.positive` lists none; write them alike");
        file.require(!Census::of(spec, labels.iter()).has_only_several_negatives(), cause)?;
    } else if let Some(label) = labels.iter().find(|label| !known.contains(label)) {
        let cause = format!("has the label `{label}`, but the training data has {}", shown(known));
        file.require(known.len() != 2, format_args!("{cause}; write them alike"))?;
        file.warn(format_args!("{cause}, so it counts as negative"));
    }
    Ok(())
}

/// The test file of the adult table has `>50K.` for `>50K`. `known` has the labels of the training rows.
pub(super) fn check_final_dot(
    spec: &DataSpec,
    labels: &[Value],
    known: &BTreeSet<Value>,
    file: &Reading,
) -> Result<(), InputError> {
    let known = BTreeSet::from_iter(known.iter().cloned().chain(spec.listed_classes()).chain(spec.positive_labels()));
    let bare =
        |label: &Value| if let Value::Text(text) = label { Some(text.trim_end_matches('.').to_owned()) } else { None };
    for label in
        BTreeSet::from_iter(labels).into_iter().filter(|label| !known.contains(label) && label.number().is_none())
    {
        if let Some(other) = known.iter().find(|other| bare(other) == bare(label)) {
            return Err(file.fault(format!(
                "has the label `{label}` where the training data has `{other}`, which differs only by a final dot; set \
                 `data.label_suffix = \".\"` to leave that dot out"
            )));
        }
    }
    Ok(())
}

/// The names of the negative class and of the positive one, as lists of the labels that these rows have.
pub(super) fn names_of_signs(spec: &DataSpec, found: &BTreeSet<Value>, labels: &Labels) -> [Vec<String>; 2] {
    let is_positive = positivity(spec);
    let (positives, mut negatives): (Vec<_>, Vec<_>) = found.iter().partition(|label| is_positive(label));
    // Several labels that the experiment does not name may be cells of a wrong column, and stay in a private file.
    if negatives.len() > if spec.is_private() { 1 } else { MOST_NAMED } {
        negatives.clear();
    }
    [negatives, positives].map(|class| class.into_iter().map(|label| labels.spelling(label)).collect())
}

/// Which classes some rows hold. It names no label that the experiment does not, so it may leave a private file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Census {
    /// By label in `data.positive`: whether a row has it. With none listed, whether a row is positive.
    positives: Vec<bool>,
    /// How many other labels there are, counted up to 2.
    negatives: usize,
}

impl Census {
    pub(super) fn of<'a>(spec: &DataSpec, labels: impl Iterator<Item = &'a Value>) -> Self {
        let is_positive = positivity(spec);
        let (found, others): (BTreeSet<_>, BTreeSet<_>) = labels.partition(|label| is_positive(label));
        let positives = match spec.positive {
            Some(_) => spec.positive_labels().iter().map(|label| found.contains(label)).collect(),
            None => vec![!found.is_empty()],
        };
        Self { positives, negatives: others.len().min(2) }
    }

    pub(super) fn has_both_classes(&self) -> bool {
        self.positives.contains(&true) && self.negatives > 0
    }

    fn has_only_several_negatives(&self) -> bool {
        self.negatives > 1 && !self.positives.contains(&true)
    }

    /// One private file may lack a class, but all of them together may not.
    pub(super) fn check_all(
        spec: &DataSpec,
        files: &[&Self],
        names: &[String],
        warnings: &mut Vec<String>,
    ) -> Result<(), InputError> {
        let is_anywhere = |index: usize| files.iter().any(|file| file.positives.get(index) == Some(&true));
        if let Some((_, label)) = spec.positive_labels().iter().enumerate().find(|(index, _)| !is_anywhere(*index)) {
            let cause = format!("no agent's file has the label `{label}`, which `data.positive` lists");
            return Err(InputError::Sites(cause + "; spell it as the files do"));
        }
        if !is_anywhere(0) || files.iter().all(|file| file.negatives == 0) {
            let cause = "the agents' files together have only one class; check `data.label` and `data.positive`";
            return Err(InputError::Sites(cause.to_owned()));
        }
        let doubtful = (0..files.len()).filter(|&agent| files[agent].has_only_several_negatives());
        let doubtful = shown(doubtful.map(|agent| Site::among(names, agent).name_or_id()));
        if !doubtful.is_empty() {
            warnings.push(format!(
                "the file of agent {doubtful} has several labels, and none is in `data.positive`; check that all \
                 agents spell them alike"
            ));
        }
        Ok(())
    }
}
