//! GraphML. Nested graphs are flattened.

use std::collections::{HashMap, HashSet};

use super::GraphBuilder;
use super::attributes::{Coordinate, Edge};
use super::xml::{self, Element, Step};
use crate::error::{Cause, Result};
use crate::wording::excerpt;

/// What an element that is still open means for those within it.
#[derive(Clone, Copy)]
enum Scope {
    Graph {
        is_directed: bool,
    },
    Node(u32),
    /// With whether it has had a value. If none comes, it gets the default.
    Edge(Edge, bool),
    /// The declaration of the attribute that holds the values.
    ValueKey,
    /// Its text is wanted.
    Value(Value),
    /// Anything may stand within it, so that a `node` there is not one.
    Data,
    Other,
}

/// What the text of an element is.
#[derive(Clone, Copy)]
enum Value {
    Label(u32),
    Coordinate(u32, Coordinate),
    /// That of the edge which holds it.
    OfEdge,
    Default,
}

#[derive(Default)]
struct Document {
    open: Vec<Scope>,
    /// The ids of the keys `label` and `name`. NetworkX declares an attribute once for each type of its values.
    label_keys: HashSet<String>,
    name_keys: HashSet<String>,
    value_keys: HashSet<String>,
    coordinate_keys: HashMap<String, Coordinate>,
    default_value: Option<String>,
    text: String,
    has_graph: bool,
}

pub(super) fn recognizes(text: &str) -> bool {
    let start = text.trim_start().chars().take(16).collect::<String>().to_lowercase();
    ["<?xml", "<!", "<graphml", "<html"].iter().any(|mark| start.starts_with(mark))
}

pub(super) fn read(text: &str, builder: &mut GraphBuilder) -> Result<()> {
    let mut document = Document::default();
    xml::walk(text, |step| document.take(step, builder))
}

impl Document {
    fn take(&mut self, step: Step, builder: &mut GraphBuilder) -> Result<()> {
        match step {
            Step::Open(element) => {
                let scope = self.enter(element, builder)?;
                self.open.push(scope);
            }
            Step::Text(text) if matches!(self.open.last(), Some(Scope::Value(_))) => self.text += text,
            Step::Text(_) => {}
            Step::Close => self.leave(builder)?,
        }
        Ok(())
    }

    fn leave(&mut self, builder: &mut GraphBuilder) -> Result<()> {
        let value = match (self.open.pop(), &self.default_value) {
            (Some(Scope::Value(value)), _) => value,
            (Some(Scope::Edge(edge, false)), Some(default)) => return builder.attributes.add_value(edge, default),
            _ => return Ok(()),
        };
        let text = std::mem::take(&mut self.text);
        match (value, self.open.last_mut()) {
            (Value::Label(node), _) => builder.label(node, &text),
            (Value::Coordinate(node, coordinate), _) => builder.attributes.add_coordinate(node, coordinate, &text)?,
            (Value::OfEdge, Some(Scope::Edge(edge, has_value))) => {
                *has_value = true;
                builder.attributes.add_value(*edge, &text)?;
            }
            (Value::OfEdge, _) => {}
            (Value::Default, _) => self.default_value = Some(text),
        }
        Ok(())
    }

    /// Takes note of a `<key>` whose attribute is wanted.
    fn declare(&mut self, element: &Element, builder: &mut GraphBuilder) -> Result<Scope> {
        let Some(id) = element.optional("id")? else { return Ok(Scope::Data) };
        let name = element.optional("attr.name")?;
        let domain = element.optional("for")?;
        let is_for = |wanted: &str| domain.as_ref().is_none_or(|domain| domain == wanted || domain == "all");
        match name.as_deref().unwrap_or_default().to_lowercase().as_str() {
            "label" if is_for("node") => self.label_keys.extend([id.clone()]),
            "name" if is_for("node") => self.name_keys.extend([id.clone()]),
            _ => {}
        }
        let name = name.as_ref().unwrap_or(&id);
        if let Some(coordinate) = Coordinate::named(name).filter(|_| is_for("node")) {
            self.coordinate_keys.insert(id.clone(), coordinate);
        }
        if is_for("edge") && builder.attributes.holds_values(name) {
            self.value_keys.insert(id);
            return Ok(Scope::ValueKey);
        }
        Ok(Scope::Data)
    }

    /// What a `<data>` of this key gives, if it is wanted.
    fn value_of(&self, key: Option<String>) -> Option<Value> {
        let label_keys = if self.label_keys.is_empty() { &self.name_keys } else { &self.label_keys };
        match (self.open.last()?, key?) {
            (&Scope::Node(node), key) if label_keys.contains(&key) => Some(Value::Label(node)),
            (&Scope::Node(node), key) => Some(Value::Coordinate(node, *self.coordinate_keys.get(&key)?)),
            (Scope::Edge(..), key) => self.value_keys.contains(&key).then_some(Value::OfEdge),
            _ => None,
        }
    }

    fn enter(&mut self, element: &Element, builder: &mut GraphBuilder) -> Result<Scope> {
        let owner =
            self.open.iter().rev().find_map(|scope| if let Scope::Node(node) = scope { Some(*node) } else { None });
        Ok(match (self.open.last(), element.name()) {
            (None, "graphml") => Scope::Other,
            (None, root) => bail!("is XML with the root <{}>, and not GraphML; export it as GraphML", excerpt(root)),
            // yEd keeps a label deep within its own data.
            (Some(Scope::Data), "NodeLabel") => owner.map_or(Scope::Data, |node| Scope::Value(Value::Label(node))),
            (Some(Scope::ValueKey), "default") => Scope::Value(Value::Default),
            (Some(Scope::Data | Scope::Value(_) | Scope::ValueKey), _) => Scope::Data,
            (_, "key") => self.declare(element, builder)?,
            (_, "data") => self.value_of(element.optional("key")?).map_or(Scope::Data, Scope::Value),
            (_, "graph") if self.open.len() == 1 && std::mem::replace(&mut self.has_graph, true) => {
                bail!(Cause::SecondGraph)
            }
            (_, "graph") => Scope::Graph {
                is_directed: element.optional("edgedefault")?.is_some_and(|default| default == "directed"),
            },
            (Some(Scope::Graph { .. }), "node") => Scope::Node(builder.node(&element.required("id")?)?),
            (Some(&Scope::Graph { is_directed }), "edge") => {
                let is_directed =
                    element.optional("directed")?.map_or(is_directed, |directed| directed == "true" || directed == "1");
                Scope::Edge(element.add_edge(is_directed, builder)?, false)
            }
            (_, "hyperedge") => bail!("has a hyperedge, which gossip has no use for; replace it with edges"),
            _ => Scope::Other,
        })
    }
}
