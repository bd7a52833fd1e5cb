//! Who gets which rows.

use std::collections::{BTreeMap, BTreeSet};

use dissent_model::{Draws, Purpose};

use super::spec::{DataSpec, Partition, Test};
use super::value::Value;
use crate::error::list;
use crate::text::Decimal;

const MOST_CLASSES: usize = 1000;

/// Each list of rows rises.
pub(super) struct Deal {
    pub(super) shares: Vec<Vec<usize>>,
    pub(super) held_out: Vec<usize>,
}

/// `groups` is the column `data.by`, and `names` are the agents', if they have any.
/// An error or a note completes a sentence about the file.
pub(super) fn deal(
    spec: &DataSpec,
    labels: &[Value],
    groups: &[Value],
    agents: usize,
    names: &[String],
    notes: &mut Vec<String>,
) -> Result<Deal, String> {
    let (count, seed) = (spec.rows.unwrap_or(labels.len()), spec.seed.unwrap_or_default());
    if count > labels.len() {
        return Err(format!("has {} rows, but `data.rows` is {count}; lower that, or remove it", labels.len()));
    }
    let held_out = match spec.test {
        Some(Test::Share(share)) => Draws::new(seed, Purpose::HoldOut, 0, 0)
            .subset(((share * count as f64).round() as usize).clamp(1, count), count),
        _ => Vec::new(),
    };
    let mut rows: Vec<_> = (0..count).filter(|row| held_out.binary_search(row).is_err()).collect();
    if rows.len() < agents {
        return Err(format!(
            "gives {} rows to train on, but {agents} agents need one each; use fewer agents, or check `data.rows`",
            rows.len()
        ));
    }
    let mut draws = Draws::new(seed, Purpose::Partition, 0, 0);
    match spec.partition {
        Some(Partition::Shuffled) => draws.shuffle(&mut rows),
        Some(Partition::Sorted) => rows.sort_by_key(|&row| &labels[row]),
        _ => {}
    }
    let mut shares = match spec.partition {
        Some(Partition::Dirichlet) => by_dirichlet(grouped(&rows, labels), agents, spec.alpha.unwrap_or(1.0), draws)?,
        Some(Partition::Column) => by_column(grouped(&rows, groups), agents, names, notes)?,
        _ => evenly(&rows, agents).map(<[usize]>::to_vec).collect(),
    };
    shares.iter_mut().for_each(|share| share.sort_unstable());
    Ok(Deal { shares, held_out })
}

fn evenly<T>(items: &[T], agents: usize) -> impl Iterator<Item = &[T]> {
    (0..agents).map(move |agent| &items[agent * items.len() / agents..(agent + 1) * items.len() / agents])
}

fn grouped<'a>(rows: &[usize], values: &'a [Value]) -> BTreeMap<&'a Value, Vec<usize>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    rows.iter().for_each(|&row| groups.entry(&values[row]).or_default().push(row));
    groups
}

/// Each label's rows are split in proportions that are drawn from Dirichlet(alpha, ..., alpha).
fn by_dirichlet(
    classes: BTreeMap<&Value, Vec<usize>>,
    agents: usize,
    alpha: f64,
    mut draws: Draws,
) -> Result<Vec<Vec<usize>>, String> {
    if classes.len() > MOST_CLASSES {
        return Err(format!(
            "has {} different labels, but the partition `dirichlet` takes up to {MOST_CLASSES}; use `sorted`",
            classes.len()
        ));
    }
    let mut shares = vec![Vec::new(); agents];
    for mut rows in classes.into_values() {
        draws.shuffle(&mut rows);
        let mut start = 0;
        for (share, reach) in shares.iter_mut().zip(draws.dirichlet_cuts(alpha, agents)) {
            let end = (reach * rows.len() as f64).round() as usize;
            share.extend(&rows[std::mem::replace(&mut start, end)..end]);
        }
    }
    Ok(shares)
}

/// Values that are the agents' names go to those agents. Others are dealt out whole, in sorted order.
fn by_column(
    groups: BTreeMap<&Value, Vec<usize>>,
    agents: usize,
    names: &[String],
    notes: &mut Vec<String>,
) -> Result<Vec<Vec<usize>>, String> {
    let names: Vec<_> = names.iter().map(|name| Value::read(name, Decimal::Point)).collect();
    let known: BTreeSet<_> = names.iter().collect();
    let (nodes, strangers): (Vec<&Value>, Vec<&Value>) = groups.keys().partition(|value| known.contains(*value));
    let shown = list(&strangers.iter().take(20).map(ToString::to_string).collect::<Vec<_>>());
    // Among many more numbers than nodes, such as those of customers, some are a node's by chance.
    let is_chance = strangers.len() > agents && nodes.iter().all(|value| value.number().is_some());
    if strangers.is_empty() && known.len() == agents {
        Ok(names.iter().map(|name| groups.get(name).cloned().unwrap_or_default()).collect())
    } else if strangers.is_empty() {
        Err("names nodes in the column `data.by`, but the graph has names that differ only in letter case or in how \
             a number is written; rename those nodes"
            .to_owned())
    } else if !nodes.is_empty() && !is_chance {
        Err(format!(
            "names nodes of the graph in the column `data.by`, but also {shown}, which is no node; \
             spell them as the graph does"
        ))
    } else if groups.len() < agents {
        Err(format!(
            "has {} values in the column `data.by` ({shown}), but {agents} agents need one each; use fewer agents",
            groups.len()
        ))
    } else {
        if !names.is_empty() {
            notes.push(format!(
                "has values in the column `data.by` that are no nodes of the graph ({shown}), so all are dealt out \
                 in sorted order; to give each to its own node, spell them as the graph does"
            ));
        }
        Ok(evenly(&groups.into_values().collect::<Vec<_>>(), agents).map(<[Vec<usize>]>::concat).collect())
    }
}
