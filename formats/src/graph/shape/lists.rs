//! Signs that a row is more than one edge.

use std::collections::HashSet;

use super::body::{Body, OVERRIDE};
use super::square::WIDEST_EDGE;
use crate::error::Fault;
use crate::graph::adjacency_list::has_further_numbers;
use crate::graph::rows::{SPACES_IN_NAMES, has_connector, id, whole};
use crate::number::is_number;
use crate::text::Row;

/// Some edges may have a weight and others none, but rows of more lengths than that are lists of nodes.
pub(super) fn uneven_rows(body: &Body) -> Option<Fault> {
    let nodes = &body.values(0) | &body.values(1);
    let is_node = |cell: &str| nodes.contains(&id(cell)) || whole(cell).is_some();
    let lists = || body.rows.iter().filter(|row| row.iter().skip(2).all(is_node));
    let lengths: HashSet<_> = lists().map(|row| row.len()).collect();
    let is_by_node = body.values(0).len() == body.rows.len() && lists().count() == body.rows.len();
    let spread = lengths.iter().max().zip(lengths.iter().min()).map_or(0, |(most, least)| most - least);
    let is_uneven = lengths.len() > 2 || (is_by_node && spread > 1) || has_further_numbers(body.rows);
    let cause = "begins rows that look like lists of nodes, as an adjacency list with weights or a faulty METIS \
                 file has them; write one edge on each line";
    (is_uneven && !body.table.has_header).then(|| fault!(body.first_line(), "{cause}. {OVERRIDE}"))
}

/// `A-B, B-C`: each cell joins two words, and no cell comes twice, as a node would.
pub(super) fn several_edges(body: &Body) -> Option<Fault> {
    let is_edge = |cell: &str| !is_number(cell) && cell.trim_matches('-').contains(['-', '>', '→', ':', ',', ' ']);
    let has_edges = body.rows.iter().all(|row| row.iter().all(is_edge)) && body.rows.len() > 1;
    let cause = "begins rows in which no node comes twice, as where each cell is an edge; write one edge on each line";
    (has_edges && body.graph([0, 1]).max_degree() < 2).then(|| fault!(body.first_line(), "{cause}, as its two nodes"))
}

/// It would give one edge, and drop the rest of the file.
pub(super) fn one_long_row(body: &Body) -> Option<Fault> {
    let is_long = matches!(body.rows, [row] if row.len() > WIDEST_EDGE) && !body.table.has_header;
    let cause = "is the only row, and too long for one edge; write one edge on each line";
    is_long.then(|| fault!(body.first_line(), "{cause}. {OVERRIDE}"))
}

/// A third word is a label of the edge, unless only some rows have one, or it also begins a name.
pub(super) fn spaces_in_names(body: &Body) -> Option<Fault> {
    let is_word = |cell: &str| !is_number(cell);
    let has_more = |row: &&Row| is_word(&row[0]) && !has_connector(row) && row.get(2).is_some_and(is_word);
    let row = body.rows.iter().find(has_more).filter(|_| body.is_spaced && !body.table.has_header)?;
    let is_uneven = body.rows.iter().any(|other| other.len() != row.len());
    let is_doubtful = is_uneven || (row.len() > 3 && body.overlap([0, 2]) > 0.0);
    is_doubtful.then(|| fault!(row.line, "{SPACES_IN_NAMES}. {OVERRIDE}"))
}
