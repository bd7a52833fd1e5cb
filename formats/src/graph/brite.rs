//! The output of the topology generator BRITE: a section of nodes, and one of edges.

use super::{GraphBuilder, check_count, each_line, filled_lines};
use crate::error::{Cause, Result};
use crate::wording::excerpt;

/// What follows the two ends of an edge.
const EDGE_VALUES: [&str; 3] = ["length", "delay", "bandwidth"];

/// A heading such as `Edges: ( 37 )`, and what has come under it.
struct Section {
    line: usize,
    declared: usize,
    found: usize,
}

pub(super) fn recognizes(text: &str) -> bool {
    filled_lines(text).next().is_some_and(|(_, line)| line.starts_with("Topology:") && line.contains("Nodes"))
}

pub(super) fn read(text: &str, builder: &mut GraphBuilder) -> Result<()> {
    let mut sections = Vec::<Section>::new();
    each_line(filled_lines(text), |number, line| {
        let next_heading = ["Nodes:", "Edges:"].get(sections.len());
        if let Some(count) = next_heading.and_then(|heading| line.strip_prefix(heading)) {
            let declared = count.trim_matches([' ', '\t', '(', ')', ':']).parse();
            let declared = declared.map_err(|_| fault!("has no count in its brackets; add it"))?;
            sections.push(Section { line: number, declared, found: 0 });
            return Ok(());
        }
        let words: Vec<_> = line.split_whitespace().take(16).collect();
        match (&mut sections[..], &words[..]) {
            ([], _) => Ok(()),
            ([nodes], [id, _, _, ..]) => builder.new_node(id).map(|_| nodes.found += 1),
            ([_, edges], [_, from, to, values @ ..]) => {
                edges.found += 1;
                let is_directed = values.last() == Some(&"D");
                let edge = builder.edge(builder.declared(from)?, builder.declared(to)?, Some(is_directed))?;
                EDGE_VALUES
                    .iter()
                    .zip(values)
                    .try_for_each(|(name, cell)| builder.attributes.edge_value(edge, name, cell))
            }
            _ => bail!("`{}` is no node or edge of BRITE's; correct the line", excerpt(line)),
        }
    })?;
    let [nodes, edges] = &sections[..] else { bail!(Cause::CutShort) };
    check_count(nodes.line, "nodes", nodes.declared, nodes.found)?;
    check_count(edges.line, "edges", edges.declared, edges.found)
}
