//! JSON with a list of nodes and a list of links, as NetworkX and D3 write it. Cytoscape, vis.js, Graphology and the
//! JSON Graph Format differ only in names and wrapping.

use std::borrow::Cow;

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::{GraphBuilder, filled_lines, rows, unread};
use crate::error::{Result, line_of};
use crate::file::MIB;

/// Its lists take several times their size in memory.
const SIZE_LIMIT: u64 = 256 * MIB;
/// The keys under which some writers keep the graph, and those under which they keep a node's or an edge's values.
const GRAPH_WRAPPERS: [&str; 2] = ["elements", "graph"];
const VALUE_WRAPPERS: [&str; 4] = ["data", "attributes", "metadata", "properties"];

/// The values stay unparsed, and so tell where in the text they are.
type Object<'a> = IndexMap<String, &'a RawValue>;

pub(super) fn recognizes(text: &str) -> bool {
    // JSON has no comments, but one that someone has added must not make it an edge list.
    let first = filled_lines(text).map(|(_, line)| line).find(|line| !line.starts_with(['#', '/']));
    first.is_some_and(|line| line.starts_with(['{', '[']) && !line.starts_with("[::") && !unread::is_section(line))
        && rows::within_brackets(text).is_none()
}

pub(super) fn read(text: &str, builder: &mut GraphBuilder) -> Result<()> {
    let is_small = text.len() as u64 <= SIZE_LIMIT;
    ensure!(is_small, "is JSON above the limit of {} MiB; save it as an edge list", SIZE_LIMIT / MIB);
    let text = &*without_nan(text);
    let root: &RawValue = serde_json::from_str(text)
        .map_err(|error| fault!(error.line(), "is not valid JSON ({error}); export or copy it again"))?;
    let root = parse::<Object>(root).unwrap_or_default();
    let wrapped = GRAPH_WRAPPERS.iter().filter_map(|&key| parse::<Object>(root.get(key)?));
    let wrapped =
        wrapped.chain(root.get("graphs").and_then(|&graphs| parse::<[Object; 1]>(graphs)).into_iter().flatten());
    let graph = [root.clone()].into_iter().chain(wrapped).find(|graph| graph.contains_key("nodes")).unwrap_or_default();
    let links = first_of(&graph, &["links", "edges"]).and_then(parse::<Vec<&RawValue>>);
    let Some((nodes, links)) = graph.get("nodes").copied().and_then(nodes).zip(links) else {
        let remedy = "write it with NetworkX's `node_link_data`, or as an edge list";
        bail!("is JSON, but has no list of `nodes` beside one of `links` or `edges`; {remedy}");
    };
    let line = |value: &RawValue| line_of(text, value.get());

    for (key, node) in nodes {
        add_node(key, node, builder).map_err(|fault| fault.at(line(node)))?;
    }
    let no_ends = |link| fault!(line(link), "has a link with no `source` or no `target`; add it");
    let ends = links.iter().map(|&link| ends_of(link).ok_or_else(|| no_ends(link))).collect::<Result<Vec<_>>>()?;
    // D3 and the first NetworkX name a node by its place in the list.
    let count = builder.nodes();
    let place = |end: &RawValue| parse::<u32>(end).filter(|&place| (place as usize) < count);
    let is_by_place = ends.iter().flatten().all(|end| place(end).is_some())
        && ends.iter().flatten().any(|end| builder.known(&id(end)).is_none());
    let flag = |object: &Object, key: &str| parse::<bool>(object.get(key)?);
    let kind = root.get("options").and_then(|options| parse::<String>(parse::<Object>(options)?.get("type")?));
    let is_directed = flag(&graph, "directed").or(flag(&root, "directed")).or(kind.map(|kind| kind != "undirected"));
    // In NetworkX's files, which say `multigraph`, a link's keys are the user's own.
    let own_direction = |link: &RawValue| {
        let own = (link.get().contains("directed\"") && !root.contains_key("multigraph"))
            .then(|| parse::<Object>(link))??;
        flag(&own, "directed").or(flag(&own, "undirected").map(|is_undirected| !is_undirected))
    };
    let mut add_link = |link, ends: [&RawValue; 2]| {
        let [from, to] =
            ends.map(|end| place(end).filter(|_| is_by_place).map_or_else(|| builder.declared(&id(end)), Ok));
        let edge = builder.edge(from?, to?, own_direction(link).or(is_directed))?;
        let values = if builder.attributes.is_idle() { Object::new() } else { values(link) };
        values.iter().try_for_each(|(name, value)| builder.attributes.edge_value(edge, name, &id(value)))
    };
    links.into_iter().zip(ends).try_for_each(|(link, ends)| add_link(link, ends).map_err(|fault| fault.at(line(link))))
}

fn parse<'a, T: Deserialize<'a>>(value: &'a RawValue) -> Option<T> {
    serde_json::from_str(value.get()).ok()
}

fn first_of<'a>(object: &Object<'a>, keys: &[&str]) -> Option<&'a RawValue> {
    keys.iter().find_map(|&key| object.get(key).copied())
}

/// A list, or an object whose keys are the ids.
fn nodes(listed: &RawValue) -> Option<Vec<(Option<String>, &RawValue)>> {
    let of_list = parse::<Vec<&RawValue>>(listed).map(|nodes| nodes.into_iter().map(|node| (None, node)).collect());
    of_list.or_else(|| Some(parse::<Object>(listed)?.into_iter().map(|(id, node)| (Some(id), node)).collect()))
}

/// Those of a node or a link, wherever in it they are.
fn values(item: &RawValue) -> Object<'_> {
    let own = parse::<Object>(item).unwrap_or_default();
    let wrapped = VALUE_WRAPPERS.iter().filter_map(|&key| parse::<Object>(own.get(key)?));
    wrapped.flatten().chain(own.clone()).collect()
}

/// A string without its quotes, a tuple as Python shows it, and anything else as an edge list would have it.
fn id(value: &RawValue) -> String {
    let of_tuple = || {
        let parts: Vec<_> = parse::<Vec<serde_json::Value>>(value)?.iter().map(ToString::to_string).collect();
        Some(format!("({})", parts.join(", ")))
    };
    match value.get().as_bytes()[0] {
        b'"' => parse(value),
        b'[' => of_tuple(),
        _ => None,
    }
    .unwrap_or_else(|| rows::id(value.get()).into_owned())
}

fn add_node(key: Option<String>, written: &RawValue, builder: &mut GraphBuilder) -> Result<()> {
    let values = values(written);
    let own = parse::<Object>(written).unwrap_or_default();
    let stated = if written.get().starts_with('{') {
        first_of(&own, &["id", "key"]).or(first_of(&values, &["id", "key"]))
    } else {
        Some(written)
    };
    let label = first_of(&values, &["label", "name"]).filter(|label| label.get() != "null").map(id);
    // With no id, links name a node by its name or by its place.
    let name = label.clone().filter(|name| builder.known(name).is_none() && name.parse::<f64>().is_err());
    let own_id = key.or(stated.map(id)).or(name).unwrap_or_else(|| builder.nodes().to_string());
    let node = builder.new_node(&own_id)?;
    builder.label(node, &label.unwrap_or_default());
    values.iter().try_for_each(|(name, value)| builder.attributes.node_value(node, name, &id(value)))
}

fn ends_of(written: &RawValue) -> Option<[&RawValue; 2]> {
    let values = values(written);
    let named = [["source", "target"], ["from", "to"]]
        .into_iter()
        .find_map(|[source, target]| Some([*values.get(source)?, *values.get(target)?]));
    named.or_else(|| parse(written))
}

/// Python writes `NaN` and `Infinity`, which JSON lacks.
fn without_nan(text: &str) -> Cow<'_, str> {
    if !text.contains("NaN") && !text.contains("Infinity") {
        return text.into();
    }
    let mut valid = String::with_capacity(text.len());
    let mut is_in_string = false;
    let mut is_escaped = false;
    for piece in text.split_inclusive(['"', '\\']) {
        if is_in_string {
            valid += piece;
        } else {
            valid += &piece.replace("-Infinity", "null").replace("Infinity", "null").replace("NaN", "null");
        }
        let is_escaped_mark = is_escaped && piece.len() == 1;
        is_in_string ^= piece.ends_with('"') && !is_escaped_mark;
        is_escaped = piece.ends_with('\\') && !is_escaped_mark;
    }
    valid.into()
}
