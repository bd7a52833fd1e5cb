//! Signs that the rows are the positions of nodes.

use std::collections::HashSet;

use super::body::{Body, OVERRIDE, RADIUS};
use crate::error::Fault;
use crate::graph::positions;
use crate::graph::rows::ends;
use crate::number::{any_number, is_number};
use crate::text::counts_rows;
use crate::wording::excerpt;

/// A header that names coordinates where the ends would be. `x,y` alone may head two ends.
pub(super) fn in_header(body: &Body) -> Option<Fault> {
    let named = positions::Columns::named(&body.table.names)?;
    let among_ends = body.table.ends.iter().filter(|end| named.coordinates.contains(end)).count();
    let is_likely = match among_ends {
        _ if body.layout.radius.is_some() && body.overlap(body.table.ends) < 1.0 => true,
        0 => body.overlap(body.table.ends) == 0.0 && body.values(body.table.ends[0]).len() == body.rows.len(),
        1 => true,
        _ => named.is_geographic || body.layout.radius.is_some(),
    };
    let unit = if named.is_geographic { ", in kilometres" } else { "" };
    is_likely.then(|| fault!("holds the coordinates of nodes, and no edges; {RADIUS}{unit}"))
}

pub(super) fn fractions(body: &Body) -> Option<Fault> {
    let is_fraction = |cell: &&str| any_number(cell).is_some_and(|number| number.fract() != 0.0);
    let (line, cell) = body
        .rows
        .iter()
        .find_map(|row| Some((row.line, ends(row, body.table.ends)?.into_iter().find(is_fraction)?)))?;
    let could_be_names = body.overlap(body.table.ends) > 0.0 && body.graph(body.table.ends).is_connected();
    let otherwise = if could_be_names { "If they are names, set `graph.format = \"edge-list\"`" } else { OVERRIDE };
    let cause = format!("has the fraction `{}` where an edge has a node", excerpt(cell));
    Some(fault!(line, "{cause}, so the rows look like coordinates; if they are, {RADIUS}. {otherwise}"))
}

/// Coordinates that are whole numbers, read as edges, join few of their values and leave gaps between them.
pub(super) fn scatter(body: &Body) -> Option<Fault> {
    let [from, to] = body.table.ends.map(|column| body.values(column));
    let numbers: HashSet<i64> = to.iter().map(|value| value.parse().ok()).collect::<Option<_>>()?;
    let width = body.width();
    let is_by_node = from.len() == body.rows.len() && width > 2 && body.column(2).all(is_number);
    let strangers = to.difference(&from).count();
    let is_named = from.iter().all(|value| !is_number(value));
    let has_ids = is_by_node && strangers > 1 && (is_named || counts_rows(body.rows.iter(), body.table.ends[0]));
    let numbers = &numbers | &from.iter().filter_map(|value| value.parse().ok()).collect();
    let has_gaps = numbers.iter().max()?.abs_diff(*numbers.iter().min()?) / 3 > numbers.len() as u64 / 2;
    let components = body.graph(body.table.ends).components().len();
    let is_scattered = !is_named && has_gaps && components > 2 && body.rows.len() <= numbers.len();
    let is_expected = body.layout.keeps_largest && body.layout.radius.is_none();
    (body.is_whole && components > 1 && (has_ids || (is_scattered && !is_expected))).then(|| {
        fault!(
            "falls into {components} components if it is an edge list, and looks more like the coordinates of \
             nodes; if it is those, {RADIUS}. {OVERRIDE}"
        )
    })
}
