//! Signs that the rows are a matrix.

use std::collections::HashSet;

use super::body::Body;
use crate::error::{Fault, Result};
use crate::graph::Layout;
use crate::graph::matrix::{Block, Labels};
use crate::graph::rows::{Rows, ends, whole};
use crate::number::any_number;
use crate::text::Row;

/// Edge lists have up to four columns, and so a square of numbers that small may be one by chance.
pub(super) const WIDEST_EDGE: usize = 4;

/// Refuses a square that would do as well for an edge list.
pub(super) fn is_matrix(block: &Block, rows: &Rows, layout: &Layout, notes: &mut Vec<Fault>) -> Result<bool> {
    let size = block.names.len();
    let body = &rows.sample[rows.count - size..];
    let is_bare = block.labels == Labels::None;
    if is_bare && layout.header.is_none() && has_numbers_for_labels(body) {
        let cause = "may number the columns of a matrix, or be its first row; set `graph.header` to true or false";
        bail!(body[0].line, "{cause}");
    }
    let is_typical = block.is_typical();
    let has_index = block.labels == Labels::Numbered;
    let could_be_edges = could_be_edges(body, usize::from(has_index), is_typical && (size > 3 || !is_bare));
    let both = format!("begins a square of numbers, which may be an adjacency matrix or a list of {size} edges");
    let remedy = "set `graph.format` to \"matrix\" or \"edge-list\"";
    if size == 2 {
        Ok(is_bare && is_typical && !could_be_edges)
    } else if !is_typical && size <= WIDEST_EDGE {
        let note = || fault!(body[0].line, "{both}. It is taken for edges; to be sure, {remedy}");
        notes.extend((is_bare && could_be_edges).then(note));
        Ok(false)
    } else if could_be_edges {
        Err(fault!(body[0].line, "{both}; {remedy}"))
    } else {
        Ok(true)
    }
}

/// Whether each row has two nodes' numbers from `column` on. If `is_strict`, no edge may be a loop or come twice.
fn could_be_edges(rows: &[Row], column: usize, is_strict: bool) -> bool {
    let mut seen = HashSet::new();
    let is_edge = |row: &Row| match [column, column + 1].map(|column| row.get(column).and_then(whole)) {
        [Some(from), Some(to)] => !is_strict || (from != to && seen.insert((from.min(to), from.max(to)))),
        _ => false,
    };
    rows.iter().all(is_edge)
}

/// After a corner, the first row and the first column both count.
fn has_numbers_for_labels(rows: &[Row]) -> bool {
    let counts = |first: usize| {
        (1..rows.len())
            .all(|index| [&rows[0][index], &rows[index][0]].map(any_number) == [Some((first + index - 1) as f64); 2])
    };
    rows.len() > 3 && (counts(0) || counts(1))
}

/// Whether rows that are no matrix were meant as one: they are too wide for edges, or have entries for ends.
pub(super) fn is_damaged_matrix(body: &Body) -> bool {
    let cells = || body.rows.iter().flat_map(|row| row.iter().skip(1));
    let share = |holds: fn(f64) -> bool| {
        cells().filter(|cell| any_number(cell).is_some_and(holds)).count() as f64 / cells().count().max(1) as f64
    };
    let width = body.width();
    if width > WIDEST_EDGE && width + 1 >= body.rows.len() && share(|_| true) > 0.9 {
        return !body.table.has_header || share(|value| value == 0.0) > 0.2;
    }
    let has_only_signs = share(|value| value.abs() == 1.0 || value == 0.0) == 1.0
        && (1..width).filter(|&column| body.values(column).len() > 1).count() > 1;
    let has_two_ids = width > 3 && body.graph(body.table.ends).nodes() <= 2;
    let loops = body.rows.iter().filter_map(|row| ends(row, body.table.ends)).filter(|[from, to]| from == to).count();
    width > 2 && body.rows.len() > 2 && (has_only_signs || has_two_ids || 3 * loops > 2 * body.rows.len())
}
