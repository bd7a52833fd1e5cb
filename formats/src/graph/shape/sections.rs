//! Signs that a file has something beside its edges, such as a list of its nodes.

use std::collections::HashSet;

use super::body::{Body, OVERRIDE, Values};
use crate::error::Fault;
use crate::graph::rows::id;
use crate::number::is_number;
use crate::text::{Row, counts_rows};

/// A list of the nodes before or after that of the edges, or a header among numbered nodes.
pub(super) fn second_section(body: &Body) -> Option<Fault> {
    let forwards: Vec<_> = body.rows.iter().collect();
    let backwards: Vec<_> = body.rows.iter().rev().collect();
    let start = after_node_list(&forwards).or_else(|| after_node_list(&backwards).map(|edges| body.rows.len() - edges));
    let start = start.or_else(|| lone_row_of_words(body))?;
    let remedy = "keep only the edges in the file, with no heading among them";
    let cause = "begins a second section, as where a file lists its nodes apart from its edges";
    Some(fault!(body.rows[start].line, "{cause}; {remedy}. {OVERRIDE}"))
}

fn lone_row_of_words(body: &Body) -> Option<usize> {
    let has_numbers = |row: &Row| row.iter().take(2).any(is_number);
    let of_words: Vec<_> = (0..body.rows.len()).filter(|&index| !has_numbers(&body.rows[index])).collect();
    let uses = |cell: &str| body.column(0).chain(body.column(1)).filter(|other| *other == cell).count();
    let is_lone = |&index: &usize| body.rows[index].iter().take(2).all(|cell| uses(cell) == 1);
    let is_within = |index: &usize| (2..body.rows.len() - 1).contains(index);
    let is_rare = of_words.len() <= 3;
    of_words.into_iter().filter(|_| is_rare).filter(is_within).find(is_lone)
}

/// Where the edges begin, if the rows begin with one for each node that is unlike an edge.
fn after_node_list(rows: &[&Row]) -> Option<usize> {
    let mut nodes = HashSet::new();
    let listed = rows.iter().take_while(|row| nodes.insert(id(&row[0]))).count();
    let (of_nodes, of_edges) = rows.split_at(listed);
    let ends: Values = of_edges.iter().flat_map(|row| row.iter().take(2)).map(id).collect();
    let seconds: Values = of_nodes.iter().filter_map(|row| row.get(1)).map(id).collect();
    let look = |row: &Row| (row.len(), row.get(1).is_some_and(is_number));
    let are_unlike = of_nodes.iter().all(|row| Some(look(row)) != of_edges.first().map(|edge| look(edge)));
    let is_numbered = counts_rows(of_nodes.iter().copied(), 0);
    let has_strangers =
        is_numbered && 2 * seconds.difference(&nodes).count() > listed && of_nodes.iter().all(|row| row.len() > 2);
    (listed > 2
        && of_edges.len() + 1 >= listed
        && ends.is_subset(&nodes)
        && 2 * ends.len() > listed
        && (are_unlike || has_strangers))
        .then_some(listed)
}
