//! SNDlib's networks, in its native format and in its XML. Demands and paths are passed over.

use super::xml::{self, Step};
use super::{GraphBuilder, each_line, filled_lines};
use crate::error::{Cause, Result};
use crate::wording::excerpt;

pub(super) fn recognizes(text: &str) -> bool {
    text.trim_start().starts_with("?SNDlib")
        || filled_lines(text).take(100).any(|(_, line)| line == "NODES (")
        || (xml::has_root(text, "network") && text.contains("networkStructure"))
}

pub(super) fn read(text: &str, builder: &mut GraphBuilder) -> Result<()> {
    if text.trim_start().starts_with('<') { read_xml(text, builder) } else { read_native(text, builder) }
}

fn read_native(text: &str, builder: &mut GraphBuilder) -> Result<()> {
    let mut section = String::new();
    let mut depth = 0usize;
    each_line(filled_lines(text).filter(|(_, line)| !line.starts_with(['#', '?'])), |_, line| {
        let spaced = line.split('#').next().unwrap_or_default().replace('(', " ( ").replace(')', " ) ");
        let words: Vec<_> = spaced.split_whitespace().take(5).collect();
        let outer = depth;
        depth = (depth + spaced.matches('(').count()).saturating_sub(spaced.matches(')').count());
        match (outer, section.as_str(), &words[..]) {
            (0, _, [name, "("] | [name, "(", ")"]) => section = name.to_uppercase(),
            (1.., _, [")", ..]) => {}
            (1, "NODES", [id] | [id, "(", ")"]) => builder.new_node(id).map(drop)?,
            (1, "NODES", [id, "(", longitude, latitude, ")"]) => {
                let node = builder.new_node(id)?;
                builder.attributes.node_value(node, "longitude", longitude)?;
                builder.attributes.node_value(node, "latitude", latitude)?;
            }
            (1, "LINKS", [_, "(", source, target, ")"]) => add_link(source, target, builder)?,
            (0, ..) | (1, "NODES" | "LINKS", _) => {
                bail!("`{}` is no section, node or link of SNDlib's; correct the line", excerpt(line))
            }
            _ => {}
        }
        Ok(())
    })?;
    if depth == 0 { Ok(()) } else { Err(Cause::CutShort.into()) }
}

fn read_xml(text: &str, builder: &mut GraphBuilder) -> Result<()> {
    let mut path = Vec::<String>::new();
    let mut value = String::new();
    let mut ends = [None, None];
    let mut node = None;
    let mut has_degrees = false;
    xml::walk(text, |step| {
        match step {
            Step::Open(element) => {
                match element.name() {
                    "nodes" => has_degrees = element.optional("coordinatesType")?.is_none_or(|kind| kind != "pixel"),
                    "node" => node = Some(builder.new_node(&element.required("id")?)?),
                    _ => {}
                }
                path.push(element.name().to_owned());
                value.clear();
            }
            Step::Text(text) => value += text,
            Step::Close => {
                let name = path.pop().unwrap_or_default();
                match (path.last().map(String::as_str), name.as_str(), node.filter(|_| has_degrees)) {
                    (Some("coordinates"), "x", Some(node)) => {
                        builder.attributes.node_value(node, "longitude", &value)?
                    }
                    (Some("coordinates"), "y", Some(node)) => {
                        builder.attributes.node_value(node, "latitude", &value)?
                    }
                    (Some("link"), "source", _) => ends[0] = Some(value.trim().to_owned()),
                    (Some("link"), "target", _) => ends[1] = Some(value.trim().to_owned()),
                    (Some("links"), "link", _) => match std::mem::take(&mut ends) {
                        [Some(source), Some(target)] => add_link(&source, &target, builder)?,
                        _ => bail!("has a link with no source or no target; add it"),
                    },
                    _ => {}
                }
            }
        }
        Ok(())
    })
}

/// Whether links have a direction is said in another file, and the usual model gives them none.
fn add_link(source: &str, target: &str, builder: &mut GraphBuilder) -> Result<()> {
    builder.edge(builder.declared(source)?, builder.declared(target)?, Some(false)).map(drop)
}
