//! Which format a text has.

use super::{
    Format, Layout, brite, dimacs, dot, gexf, gml, graphml, inet, matrix_market, metis, node_link, pajek, rocketfuel,
    rows, shape, sndlib, unread,
};
use crate::error::TextError;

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
const WITH_RECORDS: [(Format, Recognizer); 5] = [
    (Format::Brite, brite::recognizes),
    (Format::Rocketfuel, rocketfuel::recognizes),
    (Format::Dimacs, dimacs::recognizes),
    (Format::Inet, inet::recognizes),
    (Format::Metis, metis::recognizes),
];

/// Plain rows have no mark to tell them by, so they come last and are judged by their shape.
pub(super) fn format_of(text: &str, layout: &Layout, notes: &mut Vec<TextError>) -> Result<Format, TextError> {
    let is_described = layout.skip > 0 || layout.ends.is_some() || layout.header.is_some();
    let mut marked = WITH_SYNTAX.iter().chain(WITH_RECORDS.iter().filter(|_| !is_described));
    if let Some(&(format, _)) = marked.find(|(_, recognizes)| recognizes(text)) {
        return Ok(format);
    }
    match unread::refusal(text).filter(|_| layout.skip == 0) {
        Some(refusal) => Err(refusal),
        None => shape::format_of(&rows::Rows::of(text, layout)?, layout, notes),
    }
}
