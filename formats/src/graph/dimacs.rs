//! The graphs of the DIMACS challenges, in which a letter begins each line. PACE's edges have no letter.

use super::attributes::UNNAMED;
use super::{GraphBuilder, Layout, check_count, filled_lines};
use crate::error::TextError;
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

fn records(text: &str) -> impl Iterator<Item = (usize, &str, Option<Record<'_>>)> + Clone {
    let is_comment = |line: &str| line.split_whitespace().next() == Some("c");
    filled_lines(text).filter(move |(_, line)| !is_comment(line)).map(|(number, line)| (number, line, record(line)))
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
    let is_edge =
        |(_, line, record): (_, &str, _)| line.starts_with('e') && matches!(record, Some(Record::Edge { .. }));
    match records(text).next() {
        Some((_, _, Some(Record::Problem { .. }))) => true,
        Some(_) => records(text).take(SAMPLE).all(is_edge) && !text.lines().any(is_edge_of_node_c),
        None => false,
    }
}

/// `c 4 1`, in a list whose nodes are letters.
fn is_edge_of_node_c(line: &str) -> bool {
    line.strip_prefix("c ").is_some_and(|rest| super::whole_numbers(rest, 2).is_some_and(|numbers| numbers.len() == 2))
}

pub(super) fn read(text: &str, _: &Layout, builder: &mut GraphBuilder) -> Result<(), TextError> {
    let mut declared = None;
    let mut listed = 0;
    for (number, line, record) in records(text) {
        let outcome = match record {
            Some(Record::Problem { .. }) if line.contains("cnf") => {
                Err("is a formula, and no graph; name a graph's file".to_owned())
            }
            Some(Record::Problem { nodes, edges }) if declared.is_none() && listed == 0 => {
                declared = Some((number, edges));
                builder.number_nodes(1, nodes)
            }
            Some(Record::Edge { ends, is_directed, weight }) => {
                listed += 1;
                let mut node = |id| if declared.is_some() { builder.declared(id) } else { builder.node(id) };
                let ends = node(ends[0]).and_then(|from| Ok((from, node(ends[1])?)));
                ends.and_then(|ends| builder.edge_with(ends, Some(is_directed), weight.map(|cell| (UNNAMED, cell))))
            }
            Some(Record::Other) => Ok(()),
            _ => Err(format!("`{}` is no line of a DIMACS graph; correct it", excerpt(line))),
        };
        outcome.map_err(|cause| TextError::at(number, cause))?;
    }
    match declared {
        // Some writers count each edge twice, and some list it twice.
        Some((line, edges)) if edges != 2 * listed && Some(listed) != edges.checked_mul(2) => {
            check_count(line, "edges", edges, listed)
        }
        _ => Ok(()),
    }
}
