//! GEXF, which is Gephi's format. Nested nodes are flattened.

use std::collections::HashMap;

use super::GraphBuilder;
use super::attributes::{Edge, UNNAMED};
use super::xml::{self, Element, Step};
use crate::error::{Cause, Result};

/// What an element that is still open means for those within it.
#[derive(Clone, Copy)]
enum Scope {
    /// The declarations of the attributes of edges, or else of nodes.
    Attributes {
        of_edges: bool,
    },
    /// The declaration of the attribute that holds the values, and its default.
    ValueKey,
    DefaultValue,
    Node(u32),
    /// With whether it has had a value. If none comes, it gets the default.
    Edge(Edge, bool),
    Other,
}

#[derive(Default)]
struct Document {
    open: Vec<Scope>,
    /// What the graph says of its edges, once it has begun.
    is_directed: Option<bool>,
    /// By id, the titles of the attributes of nodes and of edges.
    titles: [HashMap<String, String>; 2],
    default_value: String,
    changes_over_time: bool,
}

pub(super) fn recognizes(text: &str) -> bool {
    xml::has_root(text, "gexf")
}

pub(super) fn read(text: &str, builder: &mut GraphBuilder) -> Result<()> {
    let mut document = Document::default();
    xml::walk(text, |step| document.take(step, builder))?;
    if document.changes_over_time {
        builder.notes.push(fault!("has edges that come and go; all of them are used, at every tick"));
    }
    Ok(())
}

impl Document {
    fn take(&mut self, step: Step, builder: &mut GraphBuilder) -> Result<()> {
        match step {
            Step::Open(element) => {
                let scope = self.enter(element, builder)?;
                self.open.push(scope);
            }
            Step::Text(text) if matches!(self.open.last(), Some(Scope::DefaultValue)) => self.default_value += text,
            Step::Text(_) => {}
            Step::Close => {
                if let Some(Scope::Edge(edge, false)) = self.open.pop() {
                    builder.attributes.add_value(edge, &self.default_value)?;
                }
            }
        }
        Ok(())
    }

    fn enter(&mut self, element: &Element, builder: &mut GraphBuilder) -> Result<Scope> {
        match (self.open.last(), element.name()) {
            (_, "graph") => {
                let is_directed = element.optional("defaultedgetype")?.is_some_and(|kind| kind == "directed");
                ensure!(self.is_directed.replace(is_directed).is_none(), Cause::SecondGraph);
            }
            (_, "attributes") => {
                return Ok(Scope::Attributes { of_edges: element.optional("class")?.is_some_and(|of| of == "edge") });
            }
            (Some(&Scope::Attributes { of_edges }), "attribute") => {
                let id = element.required("id")?;
                let title = element.optional("title")?.unwrap_or_else(|| id.clone());
                let holds_values = of_edges && builder.attributes.holds_values(&title);
                self.titles[usize::from(of_edges)].insert(id, title);
                return Ok(if holds_values { Scope::ValueKey } else { Scope::Other });
            }
            (Some(Scope::ValueKey), "default") => return Ok(Scope::DefaultValue),
            (_, "node") => {
                let node = builder.node(&element.required("id")?)?;
                builder.label(node, &element.optional("label")?.unwrap_or_default());
                return Ok(Scope::Node(node));
            }
            (_, "edge") => return self.add_edge(element, builder),
            (_, "spell") => self.changes_over_time = true,
            (_, "attvalue") => self.add_value(element, builder)?,
            _ => {}
        }
        Ok(Scope::Other)
    }

    fn add_edge(&mut self, element: &Element, builder: &mut GraphBuilder) -> Result<Scope> {
        // NetworkX writes any attribute of this name here, such as `fibre`.
        let is_directed = match element.optional("type")?.unwrap_or_default().to_lowercase().as_str() {
            "directed" => true,
            "undirected" | "mutual" => false,
            _ => self.is_directed == Some(true),
        };
        let edge = element.add_edge(is_directed, builder)?;
        let weight = element.optional(UNNAMED)?.filter(|_| builder.attributes.holds_values(UNNAMED));
        builder.attributes.add_value(edge, weight.as_deref().unwrap_or_default())?;
        self.changes_over_time |= element.optional("start")?.or(element.optional("end")?).is_some();
        Ok(Scope::Edge(edge, weight.is_some()))
    }

    fn add_value(&mut self, element: &Element, builder: &mut GraphBuilder) -> Result<()> {
        // The first version of the format said `id`.
        let id = element.optional("for")?.or(element.optional("id")?).unwrap_or_default();
        let value = element.optional("value")?.unwrap_or_default();
        let [of_nodes, of_edges] = self.titles.each_ref().map(|titles| titles.get(&id).unwrap_or(&id));
        match self.open.iter_mut().rfind(|scope| matches!(scope, Scope::Node(_) | Scope::Edge(..))) {
            Some(Scope::Node(node)) => builder.attributes.node_value(*node, of_nodes, &value),
            Some(Scope::Edge(edge, has_value)) if builder.attributes.holds_values(of_edges) => {
                *has_value = true;
                builder.attributes.add_value(*edge, &value)
            }
            _ => Ok(()),
        }
    }
}
