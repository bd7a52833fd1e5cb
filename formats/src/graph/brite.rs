//! The output of the topology generator BRITE: a section of nodes, and one of edges.

use super::{CUT_SHORT, GraphBuilder, Layout, check_count, filled_lines};
use crate::error::TextError;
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

pub(super) fn read(text: &str, _: &Layout, builder: &mut GraphBuilder) -> Result<(), TextError> {
    let mut sections = Vec::<Section>::new();
    for (number, line) in filled_lines(text) {
        let fault = |cause| TextError::at(number, cause);
        let next_heading = ["Nodes:", "Edges:"].get(sections.len());
        if let Some(count) = next_heading.and_then(|heading| line.strip_prefix(heading)) {
            let declared = count.trim_matches([' ', '\t', '(', ')', ':']).parse();
            let declared = declared.map_err(|_| fault("has no count in its brackets; add it".to_owned()))?;
            sections.push(Section { line: number, declared, found: 0 });
            continue;
        }
        let words: Vec<_> = line.split_whitespace().take(16).collect();
        match (sections.len(), &words[..]) {
            (0, _) => continue,
            (1, [id, _, _, ..]) => builder.new_node(id).map(drop),
            (2, [_, from, to, values @ ..]) => builder.declared(from).and_then(|from| {
                let is_directed = values.last() == Some(&"D");
                let values = EDGE_VALUES.into_iter().zip(values.iter().copied());
                builder.edge_with((from, builder.declared(to)?), Some(is_directed), values)
            }),
            _ => Err(format!("`{}` is no node or edge of BRITE's; correct the line", excerpt(line))),
        }
        .map_err(fault)?;
        if let Some(section) = sections.last_mut() {
            section.found += 1;
        }
    }
    let [nodes, edges] = &sections[..] else { return Err(TextError::whole(CUT_SHORT)) };
    check_count(nodes.line, "nodes", nodes.declared, nodes.found)?;
    check_count(edges.line, "edges", edges.declared, edges.found)
}
