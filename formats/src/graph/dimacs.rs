//! The graphs of the DIMACS challenges, in which a letter begins each line. PACE's edges have no letter.

use super::{GraphBuilder, check_edge_count, each_line, filled_lines, whole_numbers};
use crate::error::Result;
use crate::text::SAMPLE;
use crate::wording::excerpt;

enum Record<'a> {
    /// `p edge 6 7`
    Problem { nodes: usize, edges: usize },
    /// `e 1 2`, or `a 1 2 5` for an arc.
    Edge { ends: [&'a str; 2], is_directed: bool, weight: Option<&'a str> },
    /// What a problem says of a node, such as that it is the source.
    Other,
}

fn records(text: &str) -> impl Iterator<Item = (usize, &str)> {
    filled_lines(text).filter(|(_, line)| line.split_whitespace().next() != Some("c"))
}

fn record(line: &str) -> Option<Record<'_>> {
    let words: Vec<_> = line.split_whitespace().take(7).collect();
    let edge = |ends: [&'_ str; 2]| ends.iter().all(|end| end.parse::<usize>().is_ok());
    Some(match words[..] {
        ["p", kind, nodes, edges] if kind.parse::<f64>().is_err() => {
            Record::Problem { nodes: nodes.parse().ok()?, edges: edges.parse().ok()? }
        }
        [letter @ ("e" | "a"), from, to, ref rest @ ..] if edge([from, to]) => {
            Record::Edge { ends: [from, to], is_directed: letter == "a", weight: rest.last().copied() }
        }
        [from, to] if edge([from, to]) => Record::Edge { ends: [from, to], is_directed: false, weight: None },
        ["n" | "d" | "v" | "x", _, ..] => Record::Other,
        _ => return None,
    })
}

/// Without its problem line, a file counts only if it has nothing but `e` lines.
pub(super) fn recognizes(text: &str) -> bool {
    let is_edge = |(_, line): (_, &str)| line.starts_with('e') && matches!(record(line), Some(Record::Edge { .. }));
    records(text).next().is_some_and(|(_, first)| {
        matches!(record(first), Some(Record::Problem { .. }))
            || (records(text).take(SAMPLE).all(is_edge) && !text.lines().any(is_edge_of_node_c))
    })
}

/// `c 4 1`, in a list whose nodes are letters.
fn is_edge_of_node_c(line: &str) -> bool {
    line.strip_prefix("c ").is_some_and(|rest| whole_numbers(rest, 2).is_some_and(|numbers| numbers.len() == 2))
}

pub(super) fn read(text: &str, builder: &mut GraphBuilder) -> Result<()> {
    let mut declared = None;
    let mut listed = 0;
    each_line(records(text), |number, line| match record(line) {
        Some(Record::Problem { .. }) if line.contains("cnf") => {
            bail!("is a formula, and no graph; name a graph's file")
        }
        Some(Record::Problem { nodes, edges }) if declared.is_none() && listed == 0 => {
            declared = Some((number, edges));
            builder.number_nodes(1, nodes)
        }
        Some(Record::Edge { ends, is_directed, weight }) => {
            listed += 1;
            let [from, to] = ends.map(|id| if declared.is_some() { builder.declared(id) } else { builder.node(id) });
            builder.weighted_edge(from?, to?, is_directed, weight)
        }
        Some(Record::Other) => Ok(()),
        _ => bail!("`{}` is no line of a DIMACS graph; correct it", excerpt(line)),
    })?;
    declared.map_or(Ok(()), |(line, edges)| check_edge_count(line, edges, listed))
}
