//! From the labels in a file to the numbers that a loss takes.

use std::collections::BTreeSet;

use dissent_formats::data::{AFFIRMATIVE, LabelSpellings, Value};
use dissent_formats::list;
use serde::{Deserialize, Serialize};

use super::spec::{DataSpec, OneOrMore, listed};

const NEGATIVE: [&str; 6] = ["false", "no", "n", "negative", "neg", "-"];

/// A class of more labels than this has no name of its own.
const MOST_NAMED: usize = 20;

fn named(values: &BTreeSet<&Value>) -> String {
    list(&values.iter().take(20).map(ToString::to_string).collect::<Vec<_>>())
}

fn is_among(value: &Value, words: &[&str], numbers: &[f64]) -> bool {
    match value {
        Value::Number(number) => numbers.contains(number),
        Value::Text(text) => words.contains(&&**text),
    }
}

/// Fills in or checks `data.positive` against the whole data set. An error completes a sentence about the file.
pub(super) fn resolve_positive(spec: &mut DataSpec, labels: &[Value]) -> Result<(), String> {
    let found: BTreeSet<_> = labels.iter().collect();
    let shown = named(&found);
    if spec.positive.is_none() {
        let Some(last) = found.last().filter(|_| found.len() == 2) else {
            let remedy = "list the positive ones in `data.positive`, check `data.label`, or choose another \
                          `problem.kind`: softmax for classes, or least-squares for numbers";
            return Err(format!(
                "has {} different label(s) ({shown}), but a classifier takes two; {remedy}",
                found.len()
            ));
        };
        let positive = found.iter().find(|label| label.is_affirmative()).unwrap_or(last);
        spec.positive = Some(OneOrMore::More(vec![positive.written()]));
    }
    let positive: BTreeSet<_> = listed(&spec.positive).iter().map(Value::from).collect();
    match positive.iter().find(|label| !found.contains(label)) {
        Some(absent) => Err(format!("has no label `{absent}`, which `data.positive` lists; its labels are {shown}")),
        None if positive.is_empty() || positive.len() == found.len() => {
            Err(format!("would have only one class; list some of {shown} in `data.positive`"))
        }
        None => Ok(()),
    }
}

/// Maps each label to +1 or -1. One file may lack a class, so without `data.positive` the labels must be conventional
/// ones, such as yes and no, or 1 and 0.
pub(super) fn signs(spec: &DataSpec, labels: &[Value]) -> Result<Vec<f64>, String> {
    let positive: BTreeSet<_> = listed(&spec.positive).iter().map(Value::from).collect();
    let is_positive = |label: &Value| {
        if spec.positive.is_some() { positive.contains(label) } else { is_among(label, &AFFIRMATIVE, &[1.0]) }
    };
    let found: BTreeSet<_> = labels.iter().collect();
    let is_plain = found.len() <= 2
        && found.iter().filter(|label| !is_positive(label)).count() <= 1
        && found.iter().all(|label| is_positive(label) || is_among(label, &NEGATIVE, &[0.0, -1.0]));
    if spec.positive.is_none() && !is_plain {
        return Err(format!(
            "has the labels {}; say which are positive in `data.positive`, so that all agents agree",
            named(&found)
        ));
    }
    Ok(labels.iter().map(|label| if is_positive(label) { 1.0 } else { -1.0 }).collect())
}

/// Checks for test labels that the training rows lack, which would silently count as negative. `known` is empty if only
/// the agents know their labels. With more than two classes this may be intended, so it returns a warning instead of an
/// error.
pub(super) fn check_test(spec: &DataSpec, labels: &[Value], known: &BTreeSet<Value>) -> Result<Option<String>, String> {
    if let Some(label) = labels.iter().find(|label| !known.is_empty() && !known.contains(label)) {
        let cause = format!("has the label `{label}`, but the training data has {}", named(&known.iter().collect()));
        if known.len() == 2 {
            return Err(format!("{cause}; write them alike"));
        }
        return Ok(Some(format!("{cause}, so it counts as negative")));
    }
    if known.is_empty() && Census::of(spec, labels.iter()).has_only_several_negatives() {
        let shown = named(&labels.iter().collect());
        return Err(format!("has the labels {shown}, of which `data.positive` lists none; write them alike"));
    }
    Ok(None)
}

/// The names of the negative class and of the positive one, as lists of the labels that these rows have.
pub(super) fn names_of_signs(spec: &DataSpec, found: &BTreeSet<Value>, spellings: &LabelSpellings) -> [Vec<String>; 2] {
    let positive: BTreeSet<_> = listed(&spec.positive).iter().map(Value::from).collect();
    let is_positive = |label: &&Value| {
        if spec.positive.is_some() { positive.contains(label) } else { is_among(label, &AFFIRMATIVE, &[1.0]) }
    };
    let (positives, mut negatives): (Vec<_>, Vec<_>) = found.iter().partition(is_positive);
    // Several labels that the experiment does not name may be cells of a wrong column, and stay in a private file.
    if negatives.len() > if spec.is_private() { 1 } else { MOST_NAMED } {
        negatives.clear();
    }
    [negatives, positives].map(|labels| labels.into_iter().map(|label| spellings.of(label)).collect())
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
        let mut found: BTreeSet<_> = labels.collect();
        let positives = if spec.positive.is_some() {
            let listed: Vec<_> = listed(&spec.positive).iter().map(Value::from).collect();
            let positives = listed.iter().map(|label| found.contains(label)).collect();
            found.retain(|label| !listed.contains(label));
            positives
        } else {
            let count = found.len();
            found.retain(|label| !is_among(label, &AFFIRMATIVE, &[1.0]));
            vec![found.len() < count]
        };
        Self { positives, negatives: found.len().min(2) }
    }

    pub(super) fn has_both_classes(&self) -> bool {
        self.positives.contains(&true) && self.negatives > 0
    }

    fn has_only_several_negatives(&self) -> bool {
        self.negatives > 1 && !self.positives.contains(&true)
    }

    /// One private file may lack a class, but all of them together may not.
    pub(super) fn check_all(spec: &DataSpec, files: &[&Self], warnings: &mut Vec<String>) -> Result<(), String> {
        let is_anywhere = |index: usize| files.iter().any(|file| file.positives.get(index) == Some(&true));
        if let Some((_, label)) = listed(&spec.positive).iter().enumerate().find(|(index, _)| !is_anywhere(*index)) {
            return Err(format!(
                "no agent's file has the label `{}`, which `data.positive` lists; spell it as the files do",
                Value::from(label)
            ));
        }
        if !is_anywhere(0) || files.iter().all(|file| file.negatives == 0) {
            return Err(
                "the agents' files together have only one class; check `data.label` and `data.positive`".to_owned()
            );
        }
        let doubtful: Vec<_> = (0..files.len())
            .filter(|&agent| files[agent].has_only_several_negatives())
            .map(|agent| agent.to_string())
            .collect();
        if !doubtful.is_empty() {
            warnings.push(format!(
                "the file of agent {} has several labels, and none is in `data.positive`; check that all agents spell them alike",
                list(&doubtful)
            ));
        }
        Ok(())
    }
}
