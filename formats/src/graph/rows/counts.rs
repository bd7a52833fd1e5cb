//! A first line that counts the nodes, and perhaps the edges: `6`, `6 7`, or a matrix's `6 6 7`.
//! ns-3 counts the nodes, the switches and the edges, and then lists the switches.

use std::collections::HashSet;

use super::{Rows, whole};
use crate::error::Result;
use crate::graph::{Layout, check_count, check_edge_count};
use crate::text::Row;

pub(crate) struct Counts {
    line: usize,
    /// How many rows the counts take. The edges may be counted on a second.
    pub(super) rows: usize,
    nodes: usize,
    pub(crate) edges: Option<usize>,
}

/// The counts may be set apart by spaces where the edges are not.
fn numbers(row: &Row) -> Option<Vec<usize>> {
    row.iter().flat_map(str::split_whitespace).take(4).map(|word| word.parse().ok()).collect()
}

impl Counts {
    /// `above` is how many rows of titles come first.
    pub(super) fn of(rows: &Rows, above: usize, layout: &Layout) -> Result<Option<Self>> {
        let [first, rest @ ..] = &rows.sample[above..] else { return Ok(None) };
        let line = first.line;
        let may_be_counts = layout.header.is_none() && layout.format.is_none() && !rows.had_dictionaries;
        match numbers(first).unwrap_or_default()[..] {
            _ if rest.is_empty() || layout.header == Some(true) => Ok(None),
            [nodes] => {
                let edges = numbers(&rest[0]).filter(|numbers| numbers.len() == 1).map(|numbers| numbers[0]);
                Ok(Some(Self { line, rows: 1 + usize::from(edges.is_some()), nodes, edges }))
            }
            [nodes, switches, edges] if nodes != switches => {
                let lists_switches = rest[0].len() == switches && rest[0].iter().all(|cell| whole(cell) < Some(nodes));
                let is_exact = rows.count - above - 1 == edges.saturating_add(usize::from(switches > 0));
                let is_unlike = rest.iter().skip(1).take(3).all(|row| row.len() > 3) && rest.len() > 1;
                let has_rates = rest.get(1).and_then(|row| row.get(2)).is_some_and(|rate| rate.ends_with("bps"));
                let counts = Self { line, rows: 1 + usize::from(switches > 0), nodes, edges: Some(edges) };
                Ok((may_be_counts && (has_rates || (is_unlike && is_exact)) && (lists_switches || switches == 0))
                    .then_some(counts))
            }
            [nodes, edges] | [nodes, _, edges] if may_be_counts => {
                Self { line, rows: 1, nodes, edges: Some(edges) }.unless_an_edge(first, rest, rows.count - above - 1)
            }
            _ => Ok(None),
        }
    }

    /// Two numbers could as well be an edge. They are counts if they fit in badly as one.
    fn unless_an_edge(self, first: &Row, rest: &[Row], listed: usize) -> Result<Option<Self>> {
        let ids: Option<HashSet<_>> = rest.iter().flat_map(|row| row.iter().take(2)).map(whole).collect();
        let (nodes, edges) = (self.nodes, self.edges.unwrap_or_default());
        let is_exact = edges == listed && listed >= 2;
        let Some(ids) = ids else {
            let is_apart =
                nodes > 1 && rest.iter().flat_map(|row| row.iter().take(2)).all(|cell| whole(cell).is_none());
            return Ok(is_apart.then_some(self));
        };
        let last = ids.iter().copied().max().unwrap_or(0);
        let leaves_a_gap = edges.saturating_sub(1) > last.max(nodes);
        let is_narrower = first.len() < 3 && 2 * ids.len() > last && rest.iter().all(|row| row.len() != first.len());
        let is_apart = !ids.contains(&nodes) && !ids.contains(&edges) && (is_exact || ids.len() == nodes);
        let is_a_loop = if first.len() == 3 { is_exact } else { nodes == edges && listed > 1 };
        let is_odd_edge = last <= nodes && (is_narrower || is_apart || is_a_loop);
        if is_odd_edge || (leaves_a_gap && (is_exact || ids.len() == nodes)) {
            Ok(Some(self))
        } else if last <= nodes && is_exact && nodes.saturating_sub(1) <= edges {
            let cause = "may give the numbers of nodes and edges, or be an edge; set `graph.header` to true or false";
            Err(fault!(first.line, "{cause}"))
        } else {
            Ok(None)
        }
    }

    /// Holds the counts to what was read.
    pub(crate) fn check(&self, nodes: usize, listed: usize) -> Result<()> {
        self.edges.map_or(Ok(()), |edges| check_edge_count(self.line, edges, listed))?;
        check_count(self.line, "nodes", self.nodes, nodes)
    }
}
