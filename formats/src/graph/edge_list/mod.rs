//! Edge lists: one edge a row, as SNAP, NetworkX, Gephi and spreadsheets write them.

mod values;

use values::Values;

use super::rows::{EdgeTable, Rows, SPACES_IN_NAMES, ends, has_connector, id};
use super::{GraphBuilder, Layout};
use crate::error::{Fault, Result, line_of};
use crate::file::Held;
use crate::number::{any_number, is_number};
use crate::table::Cell;
use crate::text::{Row, normalize_name};
use crate::wording::excerpt;

pub(super) fn read(held: &Held, layout: &Layout, builder: &mut GraphBuilder) -> Result<()> {
    let (text, rows) = (held.text(), Rows::of(held, layout)?);
    let table = EdgeTable::locate(&rows, layout, &mut builder.notes)?;
    rows.check_names(|column| table.ends.contains(&column))?;
    let values = (!builder.attributes.is_idle()).then(|| Values::new(text, &table, &mut builder.attributes));
    let mut listed = 0;
    rows.for_each(table.first_line, |row| {
        let [from, to] = checked_ends(row, &table, &rows)?;
        let kind = table.kind.and_then(|column| row.get(column)).map(normalize_name);
        let is_directed = kind.filter(|kind| kind == "directed" || kind == "undirected").map(|kind| kind == "directed");
        let (from, to) = (builder.node(&id(from))?, builder.node(&id(to))?);
        let edge = builder.edge(from, to, is_directed)?;
        listed += 1;
        let Some(values) = &values else { return Ok(()) };
        let Some(cell) = values.of_row(row, &mut builder.attributes)? else { return Ok(()) };
        // With an exponent, the number 1.137 cannot be taken for 1137.
        let typed = cell.parse().ok().filter(|&number| cell.contains('.') && row.typed.contains(&Cell::Number(number)));
        builder.attributes.add_value(edge, typed.map(|number| format!("{number:e}")).as_deref().unwrap_or(cell))
    })?;
    table.counts.as_ref().map_or(Ok(()), |counts| counts.check(builder.nodes(), listed))?;

    let similar = builder.similar_ids().map(|ids| ids.map(excerpt));
    let notes = [
        pandas_header(&rows, layout),
        further_nodes(&rows, &table, builder).filter(|_| layout.format.is_none() && layout.ends.is_none()),
        other_count(text, listed),
        zero_weights(&rows, &table, builder),
        similar.map(|[one, other]| {
            fault!("`{one}` and `{other}` are taken for two nodes; if they are one, spell them alike")
        }),
    ];
    builder.notes.extend(notes.into_iter().flatten());
    Ok(())
}

fn checked_ends<'a>(row: &'a Row, table: &EdgeTable, rows: &Rows) -> Result<[&'a str; 2]> {
    let Some([from, to]) = ends(row, table.ends) else {
        let shown = excerpt(&row.iter().collect::<Vec<_>>().join(" "));
        bail!("`{shown}` is not two nodes; correct the line, or set `graph.separator`, `graph.skip` or `graph.format`");
    };
    if from.contains('(') && !from.contains(')') && row.iter().any(|cell| cell.contains(')')) {
        bail!("splits the name that begins `{}`; put it in quotes, or set `graph.separator`", excerpt(from));
    }
    let has_words = || row.iter().any(|cell| !is_number(cell));
    if rows.had_dictionaries && rows.separator == b' ' && row.len() > 2 && table.ends == [0, 1] && has_words() {
        bail!("{SPACES_IN_NAMES}");
    }
    Ok([from, to])
}

/// pandas heads unnamed columns with `0,1` or `0,1,2`. That is also a common first edge, so it only earns a warning.
fn pandas_header(rows: &Rows, layout: &Layout) -> Option<Fault> {
    let (first, rest) = rows.sample.split_first()?;
    let has_node_zero = |row: &Row| row.iter().take(2).any(|cell| cell == "0");
    let is_doubtful = (0..).zip(&first.cells).all(|(column, cell)| cell.parse() == Ok(column))
        && rows.separator == b','
        && layout.header.is_none()
        && !rest.iter().any(has_node_zero);
    is_doubtful
        .then(|| fault!(first.line, "is taken for an edge; if pandas wrote it as a header, set `graph.header = true`"))
}

/// Where only some rows have a third cell, it may be a weight or one more neighbour.
fn further_nodes(rows: &Rows, table: &EdgeTable, builder: &GraphBuilder) -> Option<Fault> {
    let body = rows.from(table.first_line);
    let longer: Vec<_> = body.iter().filter(|row| row.len() > 2 && !has_connector(row)).collect();
    let is_doubtful = !table.has_header
        && longer.len() < body.len()
        && longer.iter().all(|row| builder.known(&id(&row[2])).is_some());
    let note = "has more cells than other rows. Only its first two are taken for nodes; write one edge on each line";
    longer.first().filter(|_| is_doubtful).map(|row| fault!(row.line, "{note}"))
}

/// A matrix that is written out pair by pair has a 0 where there is no edge.
fn zero_weights(rows: &Rows, table: &EdgeTable, builder: &GraphBuilder) -> Option<Fault> {
    let has_all_pairs = 2 * rows.count >= builder.nodes() * builder.nodes().saturating_sub(1);
    let is_zero = |row: &&Row| {
        let weight = row.get(table.ends[0].max(table.ends[1]) + 1).and_then(any_number);
        weight == Some(0.0) && ends(row, table.ends).is_some_and(|[from, to]| from != to)
    };
    let row = rows.from(table.first_line).iter().find(is_zero).filter(|_| has_all_pairs)?;
    Some(fault!(row.line, "has the weight 0, and is an edge all the same; remove such rows if they mean none"))
}

/// SNAP's files count their edges in a comment, which is often left as it was when the edges are changed.
fn other_count(text: &str, listed: usize) -> Option<Fault> {
    let comment = text.lines().take(20).find(|line| line.starts_with("# Nodes:"))?;
    let edges: usize = comment.split_once("Edges:")?.1.split_whitespace().next()?.parse().ok()?;
    let note = fault!("counts {edges} edges, but the file has {listed}; if it is truncated, copy it again");
    (![listed, 2 * listed, listed / 2].contains(&edges)).then(|| note.at(line_of(text, comment)))
}
