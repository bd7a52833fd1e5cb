//! Signs that the ends of the edges are not in the first two columns.

use super::body::{Body, OVERRIDE, RADIUS};
use crate::error::Fault;
use crate::graph::rows::{has_connector, whole};
use crate::text::{Row, counts_rows};

/// The first or the second column may hold something else, such as row numbers, a tag or the kind of edge.
pub(super) fn other_ends(body: &Body) -> Option<Fault> {
    let has_three_cells = |row: &Row| row.len() > 2 && !has_connector(row);
    if body.table.ends != [0, 1] || body.rows.len() < 2 || !body.rows.iter().all(has_three_cells) {
        return None;
    }
    if has_tags(body) && body.values(0).len() > 1 {
        let cause = "begins rows that a letter marks as of several kinds, such as nodes and edges";
        return Some(fault!(
            body.first_line(),
            "{cause}; keep only the edges, with two nodes on each line. {OVERRIDE}"
        ));
    }
    let (cause, ends) = if has_row_numbers(body) {
        ("a column that may be row numbers", [1, 2])
    } else if has_tags(body) {
        ("a column that may be a tag, and not a node", [1, 2])
    } else if body.rows.len() > 9 && fit_better(body, [1, 2]) {
        ("a column that may be a time or a layer, and not a node", [1, 2])
    } else if has_kinds_between(body) {
        ("rows whose second cell may be the kind of edge, and not a node", [0, 2])
    } else {
        return None;
    };
    let may_be_positions = has_row_numbers(body) && !body.is_named(1);
    let further =
        if may_be_positions { format!(". If the rows are ids and coordinates, {RADIUS}") } else { String::new() };
    // Columns that hardly join are not the ends either.
    let joins = |ends| {
        let graph = body.graph(ends);
        !body.is_whole || graph.components().iter().any(|part| part.len() > 2 && 2 * part.len() > graph.nodes())
    };
    let remedy = match (joins(ends), joins([0, 1])) {
        (true, true) => format!("set `graph.ends` to {ends:?} if it is, or else to [0, 1]"),
        (true, false) => format!("set `graph.ends` to {ends:?} if it is"),
        (false, true) => "set `graph.ends` to [0, 1] if it is not".to_owned(),
        (false, false) => "write the two nodes of one edge on each line".to_owned(),
    };
    Some(fault!(body.first_line(), "begins {cause}; {remedy}{further}"))
}

/// Both hold names, or both hold whole numbers, and they seldom agree.
fn could_be_ends(body: &Body, columns @ [from, to]: [usize; 2]) -> bool {
    let is_numbered = |column| body.column(column).all(|cell| whole(cell).is_some());
    let are_alike = columns.into_iter().all(is_numbered) || (body.is_named(from) && body.is_named(to));
    are_alike && 4 * body.rows.iter().filter(|row| row[from] == row[to]).count() < body.rows.len()
}

/// They share far more values than the first two columns do, and those make a poor graph.
fn fit_better(body: &Body, columns: [usize; 2]) -> bool {
    let overlap = body.overlap(columns);
    let usual = body.graph([0, 1]);
    let is_poor = usual.edge_count() < body.rows.len() || !usual.is_connected();
    could_be_ends(body, columns) && overlap >= 0.3 && overlap > 2.0 * body.overlap([0, 1]) && is_poor
}

/// A line or a ring counts too, but repeats nothing beside it. Under a header, so may a tree with weights.
fn has_row_numbers(body: &Body) -> bool {
    let counts = body.rows.len() > 2 && counts_rows(body.rows.iter(), 0) && body.values(2).len() > 1;
    let are_ends = || !body.table.has_header || (body.overlap([1, 2]) >= 0.3 && body.graph([1, 2]).is_connected());
    counts && (body.is_named(1) || body.values(1).len() < body.rows.len()) && could_be_ends(body, [1, 2]) && are_ends()
}

/// Single letters before numbers, or one value throughout. A star has that too, and names each leaf once.
fn has_tags(body: &Body) -> bool {
    let has_letters = body.is_named(0) && !body.is_named(1) && body.column(0).all(|cell| cell.len() == 1);
    let is_star = body.graph([0, 1]).edge_count() == body.rows.len() && body.is_named(0) == body.is_named(1);
    let rest = body.graph([1, 2]);
    let is_line = body.rows.len() > 2 && rest.is_connected() && rest.max_degree() <= 2;
    (has_letters || (body.values(0).len() == 1 && (!is_star || is_line))) && could_be_ends(body, [1, 2])
}

/// `a binds b`, as Cytoscape's SIF has it.
fn has_kinds_between(body: &Body) -> bool {
    let recurs = body.overlap([0, 2]) > 0.0 || body.values(0).len() < body.rows.len();
    let is_constant = body.values(1).len() == 1 && body.values(2).len() > 1 && recurs;
    body.is_named(1)
        && body.overlap([0, 1]) == 0.0
        && could_be_ends(body, [0, 2])
        && (is_constant || fit_better(body, [0, 2]))
}
