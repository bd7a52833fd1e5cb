//! The output of the topology generator Inet: the counts of nodes and links, `id x y` for each node, and
//! `from to weight` for each link.

use super::attributes::UNNAMED;
use super::{CUT_SHORT, GraphBuilder, Layout, check_count, filled_lines, whole_numbers};
use crate::error::TextError;
use crate::wording::excerpt;

fn counts(line: &str) -> Option<[usize; 2]> {
    whole_numbers(line, 2)?.try_into().ok()
}

fn is_node(id: usize, line: &str) -> bool {
    matches!(line.split_whitespace().take(4).collect::<Vec<_>>()[..], [first, _, _] if first.parse() == Ok(id))
}

/// With only as many lines as links, it is a list of weighted edges under their counts.
pub(super) fn recognizes(text: &str) -> bool {
    let mut lines = filled_lines(text).map(|(_, line)| line);
    let Some([nodes, links]) = lines.next().and_then(counts) else { return false };
    let listed = lines.clone().take(nodes).enumerate().take_while(|&(id, line)| is_node(id, line)).count();
    nodes >= 2 && listed == nodes && lines.count() > links.max(nodes)
}

pub(super) fn read(text: &str, _: &Layout, builder: &mut GraphBuilder) -> Result<(), TextError> {
    let wrong = |(number, line), what: &str| {
        TextError::at(
            number,
            format_args!("`{}` is not {what}, which Inet's format has here; correct it", excerpt(line)),
        )
    };
    let mut lines = filled_lines(text);
    let first = lines.next().ok_or_else(|| TextError::whole(CUT_SHORT))?;
    let [nodes, links] = counts(first.1).ok_or_else(|| wrong(first, "the counts of nodes and links"))?;
    builder.number_nodes(0, nodes).map_err(|cause| TextError::at(first.0, cause))?;
    if let Some((_, line)) = lines.by_ref().take(nodes).enumerate().find(|&(id, (_, line))| !is_node(id, line)) {
        return Err(wrong(line, "the next node"));
    }
    check_count(first.0, "links in Inet's format", links, lines.clone().count())?;
    for (number, line) in lines {
        let mut words = line.split_whitespace();
        let (from, to) = words.next().zip(words.next()).ok_or_else(|| wrong((number, line), "a link"))?;
        let ends = builder.declared(from).and_then(|from| Ok((from, builder.declared(to)?)));
        let weight = words.next().map(|cell| (UNNAMED, cell));
        ends.and_then(|ends| builder.edge_with(ends, Some(false), weight))
            .map_err(|cause| TextError::at(number, cause))?;
    }
    Ok(())
}
