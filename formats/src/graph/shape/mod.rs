//! What plain rows are. They are an edge list only if nothing speaks against it.

mod body;
mod columns;
mod coordinates;
mod lists;
mod sections;
mod square;

use std::collections::HashSet;

use body::Body;
use square::WIDEST_EDGE;

use super::matrix::{Block, Labels};
use super::rows::{EdgeTable, Rows, whole};
use super::{Format, Layout, adjacency_list};
use crate::error::{Fault, Result};

/// What may speak against an edge list. Each gives a refusal that says what the rows are more likely to be.
const DOUBTS: [fn(&Body) -> Option<Fault>; 9] = [
    lists::several_edges,
    sections::second_section,
    coordinates::in_header,
    lists::uneven_rows,
    lists::one_long_row,
    lists::spaces_in_names,
    columns::other_ends,
    coordinates::fractions,
    coordinates::scatter,
];

pub(super) fn format_of(rows: &Rows, layout: &Layout, notes: &mut Vec<Fault>) -> Result<Format> {
    let block = Block::of(rows, layout);
    if let Some(format) = beyond_doubt(rows, layout, block.as_ref().ok()) {
        return Ok(format);
    }
    let table = EdgeTable::locate(rows, layout, &mut Vec::new());
    let counts_edges =
        table.as_ref().is_ok_and(|table| table.counts.as_ref().is_some_and(|counts| counts.edges.is_some()));
    if layout.header != Some(true) && !counts_edges && adjacency_list::fits(&rows.sample) {
        bail!(rows.sample[0].line, "looks like an adjacency list; set `graph.format = \"adjacency-list\"`");
    }
    // A matrix may have nodes called `u` and `v`, which as headings would name the ends.
    let has_named_ends = table.as_ref().is_ok_and(|table| table.has_named_ends);
    if let Ok(block) = &block
        && (!has_named_ends || (block.names.len() > WIDEST_EDGE && block.is_typical()))
        && square::is_matrix(block, rows, layout, notes)?
    {
        return Ok(Format::Matrix);
    }
    match table.map_or_else(Some, |table| doubt(rows, &table, layout, block.err())) {
        None => Ok(Format::EdgeList),
        Some(_) if layout.radius.is_some() => Ok(Format::Positions),
        Some(doubt) => Err(doubt),
    }
}

/// The format that the experiment implies, or that the marks of its writer show.
fn beyond_doubt(rows: &Rows, layout: &Layout, block: Option<&Block>) -> Option<Format> {
    let heads: HashSet<_> = rows.sample.iter().map(|row| &row[0]).collect();
    // Three edges may have the numbers of a small matrix's labels by chance.
    let is_telling = |block: &Block| block.names.len() > 2 || whole(&rows.sample[0][0]).is_none();
    if rows.had_time_stamp && heads.len() == rows.sample.len() {
        Some(Format::AdjacencyList)
    } else if layout.ends.is_some() || rows.had_dictionaries {
        Some(Format::EdgeList)
    } else {
        block.filter(|block| block.labels == Labels::Matching && is_telling(block)).map(|_| Format::Matrix)
    }
}

/// `not_a_matrix` says why the rows were not read as one.
fn doubt(rows: &Rows, table: &EdgeTable, layout: &Layout, not_a_matrix: Option<Fault>) -> Option<Fault> {
    let (is_whole, is_spaced) = (rows.sample.len() == rows.count, rows.separator == b' ');
    let body = Body { rows: rows.from(table.first_line), table, is_whole, is_spaced, layout };
    if body.rows.is_empty() || table.has_named_ends {
        return None;
    }
    not_a_matrix.filter(|_| square::is_damaged_matrix(&body)).or_else(|| DOUBTS.iter().find_map(|doubt| doubt(&body)))
}
