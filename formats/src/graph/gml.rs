//! GML: nested lists of keys and values. The crates for it refuse the Topology Zoo's files, or have no depth limit.

use super::attributes::Coordinate;
use super::{GraphBuilder, MAX_NESTING, entities};
use crate::error::{Cause, Fault, Result, line_at};
use crate::wording::excerpt;

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    Open,
    Close,
    Value(&'a str),
}

/// Each token comes with its offset.
fn tokens(text: &str) -> impl Iterator<Item = (usize, Token<'_>)> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').map_or("", |(_, after)| after).trim_start();
        }
        let offset = text.len() - rest.len();
        let (token, length) = match rest.as_bytes().first()? {
            b'[' => (Token::Open, 1),
            b']' => (Token::Close, 1),
            b'"' => {
                let end = rest.match_indices('"').skip(1).map(|(at, _)| at).find(|&at| closes(rest, at))?;
                (Token::Value(&rest[1..end]), end + 1)
            }
            _ => {
                let length =
                    rest.find(|letter: char| letter.is_whitespace() || "[]".contains(letter)).unwrap_or(rest.len());
                (Token::Value(&rest[..length]), length)
            }
        };
        rest = &rest[length..];
        Some((offset, token))
    })
}

/// GML has no escapes, so a text may end in a backslash. But some writers put one before a quote within a text, and
/// then the next quote on the line is not one that opens another text.
fn closes(text: &str, quote: usize) -> bool {
    let after = &text[quote + 1..];
    let opens =
        |at: usize| after[..at].ends_with(char::is_whitespace) && !after[at + 1..].starts_with([' ', '\n', ']']);
    let next = || after.find(['"', '\n']).filter(|&at| after[at..].starts_with('"'));
    !text[..quote].ends_with('\\') || next().is_none_or(opens)
}

pub(super) fn recognizes(text: &str) -> bool {
    let start: Vec<_> = tokens(text).take(40).map(|(_, token)| token).collect();
    start.windows(2).any(|pair| matches!(pair, [Token::Value(key), Token::Open] if key.eq_ignore_ascii_case("graph")))
}

/// The keys of a node or an edge that matter.
#[derive(Default)]
struct Item<'a> {
    offset: usize,
    id: Option<&'a str>,
    label: Option<&'a str>,
    source: Option<&'a str>,
    target: Option<&'a str>,
    values: Vec<&'a str>,
    coordinates: Vec<(Coordinate, &'a str)>,
}

pub(super) fn read(text: &str, builder: &mut GraphBuilder) -> Result<()> {
    let mut tokens = tokens(text);
    let mut path = Vec::<String>::new();
    let mut item = Item::default();
    let mut edges = Vec::new();
    let mut is_directed = false;
    let mut has_graph = false;
    while let Some((offset, token)) = tokens.next() {
        let line = || line_at(text, offset);
        let (spelling, key) = match token {
            Token::Value(key) => (key, key.to_ascii_lowercase()),
            Token::Close if !path.is_empty() => {
                let at_item = |fault: Fault| fault.at(line_at(text, item.offset));
                if path == ["graph", "node"] {
                    add_node(&item, builder).map_err(at_item)?;
                } else if path == ["graph", "edge"] {
                    builder.check_room_for(edges.len() + 1).map_err(at_item)?;
                    let no_ends = || at_item(fault!("has an edge with no source or no target; add it"));
                    let ends = item.source.zip(item.target).ok_or_else(no_ends)?;
                    edges.push((item.offset, ends, std::mem::take(&mut item.values).into_boxed_slice()));
                }
                path.pop();
                continue;
            }
            _ => bail!(line(), "has a bracket where a key belongs; check that brackets and quotes pair up"),
        };
        match (tokens.next().ok_or(Cause::CutShort)?.1, path.len(), key.as_str()) {
            (Token::Close, ..) => bail!(line(), "has the key `{}` with no value; give it one", excerpt(&key)),
            (Token::Open, MAX_NESTING, _) => bail!(line(), Cause::TooDeep(MAX_NESTING)),
            (Token::Open, 0, "graph") if std::mem::replace(&mut has_graph, true) => bail!(line(), Cause::SecondGraph),
            (Token::Open, depth, _) => {
                item = if depth == 1 { Item { offset, ..Item::default() } } else { item };
                path.push(key);
            }
            (Token::Value(value), 1, "directed") => is_directed = value != "0",
            (Token::Value(value), 2, "source") => item.source = Some(value),
            (Token::Value(value), 2, "target") => item.target = Some(value),
            (Token::Value(value), 2, _) if path[1] == "edge" => {
                item.values.extend(builder.attributes.holds_values(spelling).then_some(value));
            }
            (Token::Value(value), 2, "id") => item.id = Some(value),
            (Token::Value(value), 2, "label") => item.label = Some(value),
            (Token::Value(value), 2, "name") => item.label = item.label.or(Some(value)),
            (Token::Value(value), 2, _) if path[1] == "node" => {
                item.coordinates.extend(Coordinate::named(&key).map(|coordinate| (coordinate, value)));
            }
            _ => {}
        }
    }
    ensure!(path.is_empty(), Cause::CutShort);
    for (offset, ends, values) in edges {
        add_edge(ends, is_directed, &values, builder).map_err(|fault| fault.at(line_at(text, offset)))?;
    }
    Ok(())
}

fn add_edge(ends: (&str, &str), is_directed: bool, values: &[&str], builder: &mut GraphBuilder) -> Result<()> {
    let edge = builder.edge(builder.declared(ends.0)?, builder.declared(ends.1)?, Some(is_directed))?;
    values.iter().try_for_each(|cell| builder.attributes.add_value(edge, cell))
}

fn add_node(item: &Item, builder: &mut GraphBuilder) -> Result<()> {
    let node = builder.new_node(item.id.ok_or_else(|| fault!("has a node with no id; give it one"))?)?;
    builder.label(node, &entities::decode(&item.label.unwrap_or_default().replace("\\\"", "\"")));
    item.coordinates
        .iter()
        .try_for_each(|&(coordinate, cell)| builder.attributes.add_coordinate(node, coordinate, cell))
}
