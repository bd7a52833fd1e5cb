//! The graphs of METIS and Chaco: a line of counts, and then on line i the neighbours of node i, from 1.

use std::collections::HashSet;

use dissent_numerics::graph::MAX_NODES;

use super::{GraphBuilder, Layout, check_count, whole_numbers};
use crate::error::{Cause, Fault, Result};
use crate::text::SAMPLE;
use crate::wording::excerpt;

const NODES: &str = "nodes, each a line in METIS's format";

struct Header {
    line: usize,
    nodes: usize,
    edges: usize,
    /// How many numbers begin a line and are no neighbours: the node's size and its weights.
    leading: usize,
    /// Whether a weight follows each neighbour.
    has_weights: bool,
}

type Lines<'a> = Vec<(usize, &'a str)>;

/// The header, and the line of each node.
fn split(text: &str) -> Result<(Header, Lines<'_>)> {
    let mut lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.starts_with(['%', '#']));
    let (line, first) = lines.find(|(_, line)| !line.is_empty()).ok_or(Cause::CutShort)?;
    let (nodes, edges, flags, node_weights) = match whole_numbers(first, 4).unwrap_or_default()[..] {
        [nodes, edges] => (nodes, edges, 0, 1),
        [nodes, edges, flags @ (0 | 1 | 10 | 11 | 100 | 101 | 110 | 111)] => (nodes, edges, flags, 1),
        [nodes, edges, flags @ (10 | 11 | 110 | 111), weights @ 1..=1000] => (nodes, edges, flags, weights),
        _ => bail!(line, "`{}` is not METIS's line of counts; correct it", excerpt(first)),
    };
    let leading = flags / 100 + flags / 10 % 10 * node_weights;
    let header = Header { line, nodes, edges, leading, has_weights: flags % 10 == 1 };
    // An empty line is a node with no neighbour, unless there are enough lines without it.
    let filled = lines.clone().filter(|(_, line)| !line.is_empty()).count();
    if filled > nodes {
        check_count(line, NODES, nodes, filled)?;
    }
    let of_nodes = lines.filter(|(_, line)| filled < nodes || !line.is_empty());
    Ok((header, of_nodes.take(nodes.min(MAX_NODES)).collect()))
}

/// Lines of nodes that differ in length make it METIS's even if it is faulty, so that the fault is named.
pub(super) fn recognizes(text: &str) -> bool {
    let Ok((header, lines)) = split(text) else { return false };
    let sample = || lines.iter().take(SAMPLE).map(|(_, line)| line.split_whitespace());
    let lengths: HashSet<_> = sample().map(Iterator::count).filter(|&length| length > 0).collect();
    let is_plain = header.leading == 0 && !header.has_weights;
    let is_possible = |word: &str| word.parse().is_ok_and(|number| !is_plain || (1..=header.nodes).contains(&number));
    let is_plausible = header.edges >= header.nodes.saturating_sub(1)
        && lengths.len() > 2 - usize::from(is_plain)
        && sample().flatten().all(is_possible);
    is_plausible || add_edges(&header, &lines, &mut GraphBuilder::default()).is_ok()
}

pub(super) fn read(text: &str, layout: &Layout, builder: &mut GraphBuilder) -> Result<()> {
    let (header, lines) = split(text)?;
    let has_pairs = header.nodes > 4 && lines.iter().all(|(_, line)| line.split_whitespace().count() == 2);
    if has_pairs && header.edges == header.nodes && layout.format.is_none() {
        let note = "is taken for METIS's counts; if the lines below are edges, set `graph.header = true`";
        builder.notes.push(fault!(header.line, "{note}"));
    }
    add_edges(&header, &lines, builder)
}

fn add_edges(header: &Header, lines: &Lines, builder: &mut GraphBuilder) -> Result<()> {
    check_count(header.line, NODES, header.nodes.min(MAX_NODES), lines.len())?;
    builder.number_nodes(1, header.nodes).map_err(|fault| fault.at(header.line))?;
    let mut arcs = Vec::new();
    for (node, &(number, line)) in (0..).zip(lines) {
        let fault = |fault: Fault| fault!(number, "in METIS's format, {}", fault.cause);
        let mut words = line.split_whitespace().skip(header.leading);
        while let Some(neighbour) = words.next() {
            let neighbour = builder.declared(neighbour).map_err(fault)?;
            let weight = if header.has_weights { words.next() } else { None };
            builder.check_room_for(arcs.len() / 2).map_err(fault)?;
            arcs.push((node, neighbour));
            if node <= neighbour {
                builder.weighted_edge(node, neighbour, false, weight).map_err(fault)?;
            }
        }
    }
    arcs.sort_unstable();
    if let Some((from, to)) = arcs.iter().find(|&&(from, to)| from == to || arcs.binary_search(&(to, from)).is_err()) {
        let cause = "but METIS's format lists each edge at both its ends; correct the file";
        bail!(lines[*from as usize].0, "gives node {} the neighbour {}, {cause}", from + 1, to + 1);
    }
    // Some writers count each edge twice.
    let edges = if header.edges == arcs.len() { arcs.len() } else { arcs.len() / 2 };
    check_count(header.line, "edges in METIS's format", header.edges, edges)
}
