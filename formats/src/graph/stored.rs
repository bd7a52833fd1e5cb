//! The GraphML in which a run keeps the graph that it read.

use std::fmt::Write;

use dissent_numerics::Graph;
use quick_xml::escape::escape;

use super::{Attributes, Wanted};

/// The ids are the agents', so that reading it back gives the same numbering.
pub fn to_graphml(graph: &Graph, names: &[String], attributes: &Attributes) -> String {
    let key = |id: &str, domain: &str, name: &str, kind: &str| {
        format!("<key id=\"{id}\" for=\"{domain}\" attr.name=\"{}\" attr.type=\"{kind}\"/>\n", escape(name))
    };
    let keys = key("n", "node", "label", "string")
        + &match &attributes.wanted {
            Wanted::Nothing => String::new(),
            Wanted::Delays(name) => key("d", "edge", name, "double"),
            Wanted::Coordinates => key("y", "node", "latitude", "double") + &key("x", "node", "longitude", "double"),
        };
    let edges = if graph.is_directed() { "directed" } else { "undirected" };
    let mut text = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n\
         {keys}<graph edgedefault=\"{edges}\">\n",
    );
    for (agent, name) in names.iter().enumerate() {
        let _ = write!(text, r#"<node id="{agent}"><data key="n">{}</data>"#, escape(name));
        if let Some(Some([latitude, longitude])) = attributes.coordinates.get(agent) {
            let _ = write!(text, r#"<data key="y">{latitude:?}</data><data key="x">{longitude:?}</data>"#);
        }
        text += "</node>\n";
    }
    for (i, j) in graph.listed_edges() {
        let _ = match attributes.delay((i, j)) {
            Some(delay) => writeln!(text, r#"<edge source="{i}" target="{j}"><data key="d">{delay:?}</data></edge>"#),
            None => writeln!(text, r#"<edge source="{i}" target="{j}"/>"#),
        };
    }
    text + "</graph>\n</graphml>\n"
}
