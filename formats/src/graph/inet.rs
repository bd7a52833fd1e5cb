//! The output of the topology generator Inet: the counts of nodes and links, `id x y` for each node, and
//! `from to weight` for each link.

use super::{GraphBuilder, check_count, each_line, filled_lines, whole_numbers};
use crate::error::{Cause, Result};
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

pub(super) fn read(text: &str, builder: &mut GraphBuilder) -> Result<()> {
    let wrong =
        |line, what: &str| fault!("`{}` is not {what}, which Inet's format has here; correct it", excerpt(line));
    let mut lines = filled_lines(text);
    let (top, first) = lines.next().ok_or(Cause::CutShort)?;
    let [nodes, links] = counts(first).ok_or_else(|| wrong(first, "the counts of nodes and links").at(top))?;
    builder.number_nodes(0, nodes).map_err(|fault| fault.at(top))?;
    if let Some((_, (number, line))) = (0..nodes).zip(&mut lines).find(|&(id, (_, line))| !is_node(id, line)) {
        return Err(wrong(line, "the next node").at(number));
    }
    check_count(top, "links in Inet's format", links, lines.clone().count())?;
    each_line(lines, |_, line| {
        let mut words = line.split_whitespace();
        let (from, to) = words.next().zip(words.next()).ok_or_else(|| wrong(line, "a link"))?;
        builder.weighted_edge(builder.declared(from)?, builder.declared(to)?, false, words.next())
    })
}
