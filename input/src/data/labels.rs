//! From the labels in a file to the numbers that a loss takes.

use std::collections::BTreeSet;

use super::spec::{DataSpec, OneOrMore, listed};
use super::value::Value;
use crate::error::list;

/// Of two labels, one of these is the positive one. Otherwise it is the greater, or the later in the alphabet.
const AFFIRMATIVE: [&str; 6] = ["true", "yes", "y", "positive", "pos", "+"];
const NEGATIVE: [&str; 6] = ["false", "no", "n", "negative", "neg", "-"];

fn named(values: &BTreeSet<&Value>) -> String {
    list(&values.iter().take(20).map(ToString::to_string).collect::<Vec<_>>())
}

fn is_among(value: &Value, words: &[&str], numbers: &[f64]) -> bool {
    match value {
        Value::Number(number) => numbers.contains(number),
        Value::Text(text) => words.contains(&&**text),
    }
}

/// Settles `data.positive` from the whole data set. An error completes a sentence about the file.
pub(super) fn settle(spec: &mut DataSpec, labels: &[Value]) -> Result<(), String> {
    let found: BTreeSet<_> = labels.iter().collect();
    let shown = named(&found);
    if spec.positive.is_none() {
        let Some(last) = found.last().filter(|_| found.len() == 2) else {
            let remedy = "list the positive ones in `data.positive`, check `data.label`, or choose another `problem.kind`, such as least-squares";
            return Err(format!(
                "has {} different label(s) ({shown}), but a classifier takes two; {remedy}",
                found.len()
            ));
        };
        let positive = found.iter().find(|label| is_among(label, &AFFIRMATIVE, &[])).unwrap_or(last);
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

/// A part of the data may lack a class. So with no `data.positive`, its labels must speak for themselves.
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

/// A test file may have no label that the training rows lack: it would silently count as negative.
pub(super) fn check_known(labels: &[Value], known: &BTreeSet<Value>) -> Result<(), String> {
    labels.iter().find(|label| !known.contains(label)).map_or(Ok(()), |label| {
        Err(format!(
            "has the label `{label}`, but the training data has {}; write them alike",
            named(&known.iter().collect())
        ))
    })
}
