//! The GraphML in which a run keeps the graph that it read.

use std::fmt::Write;

use dissent_numerics::Graph;
use quick_xml::escape::escape;

use super::attributes::{Attributes, EdgeValues};

/// The ids are the agents', so that reading it back gives the same numbering.
pub fn to_graphml(graph: &Graph, names: &[String], Attributes { values, coordinates, .. }: &Attributes) -> String {
    let key = |id: &str, domain: &str, name: &str, kind: &str| {
        format!("<key id=\"{id}\" for=\"{domain}\" attr.name=\"{}\" attr.type=\"{kind}\"/>\n", escape(name))
    };
    let id_of = |values: &EdgeValues| &values.wanted.quantity.word()[..1];
    let (places, [north, east]) = match coordinates.on_globe.is_empty() {
        true => (&coordinates.on_plane, ["y", "x"]),
        false => (&coordinates.on_globe, ["latitude", "longitude"]),
    };
    let mut keys = key("n", "node", "label", "string");
    let kind_of = |values: &EdgeValues| if values.wanted.is_stored_with_unit() { "string" } else { "double" };
    keys.extend(values.iter().map(|values| key(id_of(values), "edge", &values.wanted.name, kind_of(values))));
    if !places.is_empty() {
        keys.extend([key("y", "node", north, "double"), key("x", "node", east, "double")]);
    }
    let edges = if graph.is_directed() { "directed" } else { "undirected" };
    let mut text = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n\
         {keys}<graph edgedefault=\"{edges}\">\n",
    );
    for (agent, name) in names.iter().enumerate() {
        let _ = write!(text, r#"<node id="{agent}"><data key="n">{}</data>"#, escape(name));
        if let Some(Some([north, east])) = places.get(agent) {
            let _ = write!(text, r#"<data key="y">{north:?}</data><data key="x">{east:?}</data>"#);
        }
        text += "</node>\n";
    }
    for (i, j) in graph.listed_edges() {
        let data = |values| Some(format!(r#"<data key="{}">{}</data>"#, id_of(values), values.cell((i, j))?));
        let _ = match values.iter().filter_map(data).collect::<String>().as_str() {
            "" => writeln!(text, r#"<edge source="{i}" target="{j}"/>"#),
            data => writeln!(text, r#"<edge source="{i}" target="{j}">{data}</edge>"#),
        };
    }
    text + "</graph>\n</graphml>\n"
}
