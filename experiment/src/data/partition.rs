//! Assigns rows to the agents and to the test set.

use std::collections::{BTreeMap, BTreeSet};

use dissent_formats::data::{Labels, TomlValue, Value};
use dissent_numerics::{Draws, Purpose};

use super::Request;
use super::dirichlet::Classes;
use super::reading::{Reading, shown};
use super::spec::{Partition, Test};
use crate::InputError;

/// The row numbers of each agent and of the test set, each list in ascending order.
pub(super) struct RowSplit {
    pub shares: Vec<Vec<usize>>,
    pub held_out: Vec<usize>,
    /// Whether the first release partitioned this file differently. If so, its checkpoints are refused.
    pub differs_from_first_release: bool,
}

pub(super) fn split(
    request: &Request,
    Labels { values: labels, groups, as_written, .. }: &Labels,
    agents: usize,
    file: &mut Reading,
) -> Result<RowSplit, InputError> {
    let Request { spec, names, .. } = request;
    let count = spec.rows.unwrap_or(labels.len());
    let seed = spec.seed.unwrap_or_default();
    let cause = format_args!("has {} rows, but `data.rows` is {count}; lower that, or remove it", labels.len());
    file.require(count <= labels.len(), cause)?;
    let held_out = match spec.test {
        Some(Test::Share(share)) => Draws::new(seed, Purpose::HoldOut, 0, 0)
            .subset(((share * count as f64).round() as usize).clamp(1, count), count),
        _ => Vec::new(),
    };
    let mut rows: Vec<_> = (0..count).filter(|row| held_out.binary_search(row).is_err()).collect();
    let cause = format_args!("gives {} rows to train on, but {agents} agents need one each", rows.len());
    file.require(rows.len() >= agents, format_args!("{cause}; use fewer agents, or check `data.rows`"))?;
    let mut draws = Draws::new(seed, Purpose::Partition, 0, 0);
    match spec.partition {
        Some(Partition::Shuffled) => draws.shuffle(&mut rows),
        Some(Partition::Sorted) => rows.sort_by_key(|&row| &labels[row]),
        _ => {}
    }
    let mut differs_from_first_release = false;
    let mut shares = match spec.partition {
        Some(Partition::Dirichlet) => {
            let classes =
                Classes::new(grouped(&rows, labels).into_values().collect(), request.classifies(), agents, file)?;
            differs_from_first_release = classes.carries_remainders;
            classes.split(agents, spec.alpha.unwrap_or(1.0), draws)
        }
        Some(Partition::Column) => {
            let names: Vec<_> = names.iter().map(|name| TomlValue::Text(name.clone()).value(*as_written)).collect();
            by_column(grouped(&rows, groups), agents, &names, file)?
        }
        _ => evenly(&rows, agents).map(<[usize]>::to_vec).collect(),
    };
    for share in &mut shares {
        share.sort_unstable();
    }
    Ok(RowSplit { shares, held_out, differs_from_first_release })
}

fn evenly<T>(items: &[T], agents: usize) -> impl Iterator<Item = &[T]> {
    (0..agents).map(move |agent| &items[agent * items.len() / agents..(agent + 1) * items.len() / agents])
}

fn grouped<'a>(rows: &[usize], values: &'a [Value]) -> BTreeMap<&'a Value, Vec<usize>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for &row in rows {
        groups.entry(&values[row]).or_default().push(row);
    }
    groups
}

/// If the column's values are the agents' names, each group goes to its agent. Otherwise whole groups are spread evenly
/// over the agents, in sorted order.
fn by_column(
    groups: BTreeMap<&Value, Vec<usize>>,
    agents: usize,
    names: &[Value],
    file: &mut Reading,
) -> Result<Vec<Vec<usize>>, InputError> {
    let known: BTreeSet<_> = names.iter().collect();
    let (nodes, non_nodes): (Vec<&Value>, Vec<&Value>) = groups.keys().partition(|value| known.contains(*value));
    if non_nodes.is_empty() {
        let cause = "names nodes in the column `data.by`, but the graph has names that differ only in letter case or \
                     in how a number is written; set `data.as_written = true`, or rename those nodes";
        file.require(known.len() == agents, cause)?;
        return Ok(names.iter().map(|name| groups.get(name).cloned().unwrap_or_default()).collect());
    }
    let (count, shown) = (groups.len(), shown(&non_nodes));
    // Among many more numbers than nodes, such as those of customers, some are a node's by chance.
    let is_chance = non_nodes.len() > agents && nodes.iter().all(|value| value.number().is_some());
    let cause = format_args!("names nodes of the graph in the column `data.by`, but also {shown}, which is no node");
    file.require(nodes.is_empty() || is_chance, format_args!("{cause}; spell them as the graph does"))?;
    let cause = format_args!("has {count} values in the column `data.by` ({shown}), but {agents} agents need one each");
    file.require(count >= agents, format_args!("{cause}; use fewer agents"))?;
    if !names.is_empty() {
        file.warn(format_args!(
            "has values in the column `data.by` that are no nodes of the graph ({shown}), so all are dealt out in \
             sorted order; to give each to its own node, spell them as the graph does"
        ));
    }
    Ok(evenly(&groups.into_values().collect::<Vec<_>>(), agents).map(<[Vec<usize>]>::concat).collect())
}
