//! Which format a text has, and which module reads it.

use super::{
    Format, GraphBuilder, Layout, adjacency_list, brite, dimacs, dot, edge_list, gexf, gml, graphml, inet, matrix,
    matrix_market, metis, node_link, pajek, positions, rocketfuel, rows, shape, sndlib, unread,
};
use crate::error::{Fault, Result};
use crate::file::Held;

type Recognizer = fn(&str) -> bool;

/// Formats with a syntax of their own. GraphML's reader names any other XML, and so comes after the others.
const WITH_SYNTAX: [(Format, Recognizer); 8] = [
    (Format::MatrixMarket, matrix_market::recognizes),
    (Format::Gexf, gexf::recognizes),
    (Format::Sndlib, sndlib::recognizes),
    (Format::Graphml, graphml::recognizes),
    (Format::Dot, dot::recognizes),
    (Format::Gml, gml::recognizes),
    (Format::NodeLink, node_link::recognizes),
    (Format::Pajek, pajek::recognizes),
];

/// Formats with a record on each line. An experiment that says where in such a file its edge list is, gets that.
const WITH_RECORDS: [(Format, Recognizer); 6] = [
    (Format::Brite, brite::recognizes),
    (Format::Rocketfuel, rocketfuel::recognizes),
    (Format::Dimacs, dimacs::recognizes),
    (Format::Inet, inet::recognizes),
    (Format::Metis, metis::recognizes),
    (Format::AdjacencyList, adjacency_list::recognizes),
];

/// Plain rows have no mark to tell them by, so they come last and are judged by their shape.
pub(super) fn format_of(held: &Held, layout: &Layout, notes: &mut Vec<Fault>) -> Result<Format> {
    let text = held.text();
    let is_described = layout.skip > 0 || layout.ends.is_some() || layout.header.is_some();
    let mut marked = WITH_SYNTAX.iter().chain(WITH_RECORDS.iter().filter(|_| !is_described));
    if let Some(&(format, _)) = marked.find(|(_, recognizes)| recognizes(text)) {
        return Ok(format);
    }
    if layout.skip == 0 {
        unread::refuse(text)?;
    }
    shape::format_of(&rows::Rows::of(held, layout)?, layout, notes)
}

pub(super) fn read(format: Format, held: &Held, layout: &Layout, builder: &mut GraphBuilder) -> Result<()> {
    let text = held.text();
    match format {
        Format::EdgeList => edge_list::read(held, layout, builder),
        Format::AdjacencyList => adjacency_list::read(held, layout, builder),
        Format::Matrix => matrix::read(held, layout, builder),
        Format::Positions => positions::read(held, layout, builder),
        Format::MatrixMarket => matrix_market::read(text, builder),
        Format::Gml => gml::read(text, builder),
        Format::Graphml => graphml::read(text, builder),
        Format::Gexf => gexf::read(text, builder),
        Format::Dot => dot::read(text, builder),
        Format::NodeLink => node_link::read(text, builder),
        Format::Pajek => pajek::read(text, builder),
        Format::Metis => metis::read(text, layout, builder),
        Format::Dimacs => dimacs::read(text, builder),
        Format::Sndlib => sndlib::read(text, builder),
        Format::Inet => inet::read(text, builder),
        Format::Brite => brite::read(text, builder),
        Format::Rocketfuel => rocketfuel::read(text, builder),
    }
}
