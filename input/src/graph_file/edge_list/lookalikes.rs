//! Files that would pass for an edge list, and give the wrong graph.

use super::Layout;
use super::header::EdgeTable;
use crate::error::TextError;
use crate::text::{Delimited, Row, any_number, counts_rows};

pub(super) fn refuse(
    sample: &[Row],
    edge_table: &EdgeTable,
    table: &Delimited,
    layout: &Layout,
) -> Result<(), TextError> {
    let body: Vec<_> = sample.iter().filter(|row| row.line >= edge_table.first_line).collect();
    let Some(first) = body.first() else { return Ok(()) };
    let mut rows = 0;
    table.for_each_row(|row| {
        rows += usize::from(row.line >= edge_table.first_line);
        Ok(true)
    })?;
    let otherwise = "or set `graph.format = \"edge-list\"` if it is one";
    let cause = if is_matrix(&body, rows) {
        format!("looks like an adjacency matrix; save it as an edge list or in Matrix Market's format, {otherwise}")
    } else if !edge_table.has_header && is_adjacency_list(&body) {
        format!("looks like an adjacency list; set `graph.format = \"adjacency-list\"`, {otherwise}")
    } else if !edge_table.has_header && layout.header.is_none() && is_size_line(&body, rows) {
        "may give the numbers of nodes and edges, or be an edge; set `graph.header` to true or false".to_owned()
    } else if !edge_table.has_header && layout.ends.is_none() && has_row_numbers(&body) {
        "begins a column that may be row numbers; set `graph.ends` to [1, 2] if it is, or else to [0, 1]".to_owned()
    } else {
        return Ok(());
    };
    Err(TextError::at(first.line, cause))
}

/// pandas heads unnamed columns with `0,1`. That is also a common first edge, so it only earns a warning.
pub(super) fn pandas_header(sample: &[Row], separator: u8, layout: &Layout) -> Option<TextError> {
    let (first, rest) = sample.split_first()?;
    let has_node_zero = |row: &Row| row.cells.iter().take(2).any(|cell| cell == "0");
    let is_doubtful = first.cells == ["0", "1"][..]
        && separator == b','
        && layout.header.is_none()
        && !rest.iter().any(has_node_zero);
    is_doubtful.then(|| {
        TextError::at(first.line, "is taken for an edge; if pandas wrote it as a header, set `graph.header = true`")
    })
}

/// Square, perhaps beside a column of names, with a diagonal of zeros or with nothing but zeros and ones.
fn is_matrix(body: &[&Row], rows: usize) -> bool {
    let Some(names) = body[0].cells.len().checked_sub(rows).filter(|&names| names <= 1 && rows >= 3) else {
        return false;
    };
    let is_among = |cell: &str, values: &[f64]| any_number(cell).is_some_and(|value| values.contains(&value));
    body.iter().enumerate().all(|(index, row)| row.cells.get(names + index).is_some_and(|cell| is_among(cell, &[0.0])))
        || body.iter().all(|row| row.cells.iter().skip(names).all(|cell| is_among(cell, &[0.0, 1.0])))
}

/// Each node heads one row, and the rows differ in length or list several nodes in one cell.
fn is_adjacency_list(body: &[&Row]) -> bool {
    let heads: std::collections::HashSet<_> = body.iter().map(|row| &row.cells[0]).collect();
    let words = |row: &Row| {
        row.cells
            .iter()
            .skip(1)
            .flat_map(|cell| cell.split([' ', ',']))
            .filter(|word| !word.is_empty())
            .take(256)
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    let is_node = |word: &String| heads.contains(word.as_str()) || word.parse::<u64>().is_ok();
    let lengths: std::collections::HashSet<_> = body.iter().map(|row| words(row).len()).collect();
    let has_lists = body.iter().any(|row| words(row).len() > 1);
    let has_heads = body.iter().all(|row| words(row).iter().all(|word| heads.contains(word.as_str())));
    let is_uneven = lengths.len() > 1 && body.iter().all(|row| words(row).iter().all(is_node));
    let is_mutual = || {
        has_heads
            && body.iter().all(|row| {
                words(row).iter().all(|word| {
                    body.iter()
                        .any(|other| other.cells[0] == *word && words(other).iter().any(|back| *back == row.cells[0]))
                })
            })
    };
    heads.len() == body.len() && has_lists && (is_uneven || is_mutual())
}

/// `5 7` above seven edges among at most five nodes.
fn is_size_line(body: &[&Row], rows: usize) -> bool {
    let numbers = |row: &Row| row.cells.iter().map(|cell| cell.parse::<usize>().ok()).collect::<Vec<_>>();
    let ([Some(nodes), Some(edges)] | [Some(nodes), _, Some(edges)]) = numbers(body[0])[..] else { return false };
    let is_within = |row: &&Row| numbers(row).iter().take(2).all(|end| end.is_some_and(|end| end <= nodes));
    edges == rows - 1 && edges >= 2 && nodes <= edges + 1 && body[1..].iter().all(is_within)
}

/// The first column counts, and the next two could be ends. A line or a ring counts too, but repeats nothing beside it.
fn has_row_numbers(body: &[&Row]) -> bool {
    let could_be_node = |cell: &str| any_number(cell).is_none_or(|number| number.fract() == 0.0 && !cell.contains('.'));
    let distinct =
        |column| body.iter().filter_map(|row| row.cells.get(column)).collect::<std::collections::HashSet<_>>().len();
    let is_alike = |row: &&Row| {
        row.cells.get(2).is_some_and(|cell| {
            could_be_node(cell) && any_number(cell).is_some() == any_number(&row.cells[1]).is_some()
        })
    };
    let has_names = body.iter().all(|row| row.cells.get(1).is_some_and(|cell| any_number(cell).is_none()));
    body.len() > 2
        && counts_rows(body.iter().copied(), 0)
        && body.iter().all(is_alike)
        && distinct(2) > 1
        && (has_names || distinct(1) < body.len())
}
