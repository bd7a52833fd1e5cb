//! GraphML. Nested graphs are flattened, and no entity is expanded but XML's own.

use std::fmt::Write;

use dissent_model::Graph;
use quick_xml::escape::{escape, unescape};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::{CUT_SHORT, GraphBuilder, MAX_NESTING, SECOND_GRAPH, too_deep};
use crate::error::{TextError, excerpt};

/// What an element that is still open means for those within it.
#[derive(Clone, Copy)]
enum Scope {
    Graph {
        is_directed: bool,
    },
    Node(u32),
    /// Its text is the label of that node.
    Label(u32),
    /// Anything may stand within it, so that a `node` there is not one.
    Data,
    Other,
}

#[derive(Default)]
struct Document {
    open: Vec<Scope>,
    /// The id of the key that holds labels, and whether it is called `label` itself.
    label_key: Option<(String, bool)>,
    text: String,
    has_graph: bool,
}

pub(super) fn read(text: &str, builder: &mut GraphBuilder) -> Result<(), TextError> {
    let mut reader = Reader::from_str(text);
    let mut document = Document::default();
    reader.config_mut().expand_empty_elements = true;
    loop {
        let offset = reader.buffer_position() as usize;
        let outcome = match reader.read_event() {
            Ok(Event::Eof) if document.open.is_empty() => return Ok(()),
            Ok(Event::Eof) => Err(CUT_SHORT.to_owned()),
            Ok(event) => document.take(event, builder),
            Err(error) => Err(not_xml(error)),
        };
        outcome.map_err(|cause| TextError::at_byte(text, offset, cause))?;
    }
}

fn not_xml(error: impl std::fmt::Display) -> String {
    format!("is not well-formed XML ({}); export or copy it again", excerpt(&error.to_string()))
}

fn attribute(element: &BytesStart, name: &str) -> Result<Option<String>, String> {
    let found = element.try_get_attribute(name).map_err(not_xml)?;
    found.map(|found| Ok(found.normalized_value(XmlVersion::Implicit1_0).map_err(not_xml)?.into_owned())).transpose()
}

impl Document {
    fn take(&mut self, event: Event, builder: &mut GraphBuilder) -> Result<(), String> {
        let is_label = matches!(self.open.last(), Some(Scope::Label(_)));
        match event {
            Event::Start(_) if self.open.len() == MAX_NESTING => return Err(too_deep()),
            Event::Start(element) => {
                let scope = self.enter(&element, builder)?;
                self.open.push(scope);
            }
            Event::End(_) => {
                if let Some(Scope::Label(node)) = self.open.pop() {
                    builder.label(node, &std::mem::take(&mut self.text));
                }
            }
            Event::Text(text) if is_label => self.text += &text,
            Event::CData(text) if is_label => self.text += &text,
            Event::GeneralRef(name) if is_label => self.text += &unescape(&format!("&{};", &*name)).map_err(not_xml)?,
            _ => {}
        }
        Ok(())
    }

    fn enter(&mut self, element: &BytesStart, builder: &mut GraphBuilder) -> Result<Scope, String> {
        let name = element.local_name();
        let optional = |name| attribute(element, name);
        let required = |key| optional(key)?.ok_or_else(|| format!("has a <{}> with no {key}; add it", name.as_ref()));
        let owner =
            self.open.iter().rev().find_map(|scope| if let Scope::Node(node) = scope { Some(*node) } else { None });
        Ok(match (self.open.last(), name.as_ref()) {
            (None, "graphml") => Scope::Other,
            (None, root) => {
                return Err(format!("is XML with the root <{}>, and not GraphML; export it as GraphML", excerpt(root)));
            }
            // yEd keeps a label deep within its own data.
            (Some(Scope::Data), "NodeLabel") => owner.map_or(Scope::Data, Scope::Label),
            (Some(Scope::Data | Scope::Label(_)), _) => Scope::Data,
            (_, "key") => {
                let called = optional("attr.name")?.unwrap_or_default().to_lowercase();
                let is_better =
                    called == "label" || (called == "name" && self.label_key.as_ref().is_none_or(|key| !key.1));
                if is_better && optional("for")?.is_none_or(|domain| domain == "node" || domain == "all") {
                    self.label_key = Some((required("id")?, called == "label"));
                }
                Scope::Data
            }
            (Some(&Scope::Node(node)), "data")
                if optional("key")? == self.label_key.as_ref().map(|key| key.0.clone()) =>
            {
                Scope::Label(node)
            }
            (_, "data") => Scope::Data,
            (_, "graph") if self.open.len() == 1 && std::mem::replace(&mut self.has_graph, true) => {
                return Err(SECOND_GRAPH.to_owned());
            }
            (_, "graph") => {
                Scope::Graph { is_directed: optional("edgedefault")?.is_some_and(|default| default == "directed") }
            }
            (Some(Scope::Graph { .. }), "node") => Scope::Node(builder.node(&required("id")?)?),
            (Some(&Scope::Graph { is_directed }), "edge") => {
                let is_directed =
                    optional("directed")?.map_or(is_directed, |directed| directed == "true" || directed == "1");
                let source = builder.node(&required("source")?)?;
                let target = builder.node(&required("target")?)?;
                builder.edge(source, target, Some(is_directed)).map(|()| Scope::Other)?
            }
            (_, "hyperedge") => {
                return Err("has a hyperedge, which gossip has no use for; replace it with edges".to_owned());
            }
            _ => Scope::Other,
        })
    }
}

/// The ids are the agents', so that reading it back gives the same numbering.
pub(crate) fn write(graph: &Graph, names: &[String]) -> String {
    let edges = if graph.is_directed() { "directed" } else { "undirected" };
    let mut text = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n\
         <key id=\"n\" for=\"node\" attr.name=\"label\" attr.type=\"string\"/>\n<graph edgedefault=\"{edges}\">\n",
    );
    for (agent, name) in names.iter().enumerate() {
        let _ = writeln!(text, r#"<node id="{agent}"><data key="n">{}</data></node>"#, escape(name));
    }
    for (i, j) in graph.listed_edges() {
        let _ = writeln!(text, r#"<edge source="{i}" target="{j}"/>"#);
    }
    text + "</graph>\n</graphml>\n"
}
