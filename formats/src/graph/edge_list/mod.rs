//! Edge lists: one edge a row, as SNAP, NetworkX, Gephi and spreadsheets write them.

mod delays;

use delays::Delays;

use super::rows::{EdgeTable, Rows, SPACES_IN_NAMES, ends, has_connector, id};
use super::{GraphBuilder, Layout};
use crate::error::TextError;
use crate::text::{Row, any_number, normalize_name};
use crate::wording::excerpt;

pub(super) fn read(text: &str, layout: &Layout, builder: &mut GraphBuilder) -> Result<(), TextError> {
    let rows = Rows::of(text, layout)?;
    let mut notes = Vec::new();
    let table = EdgeTable::locate(&rows, layout, &mut notes)?;
    let delays = (!builder.attributes.is_idle()).then(|| Delays::new(text, &table, &mut builder.attributes));
    let mut listed = 0;
    rows.for_each(table.first_line, |row| {
        let [from, to] = checked_ends(row, &table, &rows)?;
        let kind = table.kind.and_then(|column| row.cells.get(column)).map(normalize_name);
        let is_directed = kind.and_then(|kind| ["undirected", "directed"].iter().position(|word| kind == *word));
        let is_directed = is_directed.map(|index| index == 1);
        let edge = (builder.node(&id(from))?, builder.node(&id(to))?);
        builder.edge(edge.0, edge.1, is_directed)?;
        listed += 1;
        delays.as_ref().map_or(Ok(()), |delays| delays.collect(row, edge, is_directed, &mut builder.attributes))
    })?;
    table.counts.as_ref().map_or(Ok(()), |counts| counts.check(builder.nodes(), listed))?;

    notes.extend(pandas_header(&rows, layout));
    notes.extend(further_nodes(&rows, &table, builder).filter(|_| layout.format.is_none() && layout.ends.is_none()));
    notes.extend(other_count(text, listed));
    notes.extend(zero_weights(&rows, &table, builder));
    notes.extend(builder.similar_ids().map(|ids| ids.map(excerpt)).map(|[one, other]| {
        TextError::whole(format_args!(
            "`{one}` and `{other}` are taken for two nodes; if they are one, spell them alike"
        ))
    }));
    for note in notes {
        builder.note(note);
    }
    Ok(())
}

fn checked_ends<'a>(row: &'a Row, table: &EdgeTable, rows: &Rows) -> Result<[&'a str; 2], String> {
    let Some([from, to]) = ends(row, table.ends) else {
        let shown = excerpt(&row.cells.iter().collect::<Vec<_>>().join(" "));
        return Err(format!(
            "`{shown}` is not two nodes; correct the line, or set `graph.separator`, `graph.skip` or `graph.format`"
        ));
    };
    if from.contains('(') && !from.contains(')') && row.cells.iter().any(|cell| cell.contains(')')) {
        let shown = excerpt(from);
        return Err(format!("splits the name that begins `{shown}`; put it in quotes, or set `graph.separator`"));
    }
    let has_words = || row.cells.iter().any(|cell| any_number(cell).is_none());
    if rows.had_dictionaries && rows.separator == b' ' && row.cells.len() > 2 && table.ends == [0, 1] && has_words() {
        return Err(SPACES_IN_NAMES.to_owned());
    }
    Ok([from, to])
}

/// pandas heads unnamed columns with `0,1` or `0,1,2`. That is also a common first edge, so it only earns a warning.
fn pandas_header(rows: &Rows, layout: &Layout) -> Option<TextError> {
    let (first, rest) = rows.sample.split_first()?;
    let has_node_zero = |row: &Row| row.cells.iter().take(2).any(|cell| cell == "0");
    let is_doubtful = (0..).zip(&first.cells).all(|(column, cell)| cell.parse() == Ok(column))
        && rows.separator == b','
        && layout.header.is_none()
        && !rest.iter().any(has_node_zero);
    is_doubtful.then(|| {
        TextError::at(first.line, "is taken for an edge; if pandas wrote it as a header, set `graph.header = true`")
    })
}

/// Where only some rows have a third cell, it may be a weight or one more neighbour.
fn further_nodes(rows: &Rows, table: &EdgeTable, builder: &GraphBuilder) -> Option<TextError> {
    let body = rows.from(table.first_line);
    let longer: Vec<_> = body.iter().filter(|row| row.cells.len() > 2 && !has_connector(row)).collect();
    let is_doubtful = !table.has_header
        && longer.len() < body.len()
        && longer.iter().all(|row| builder.known(&id(&row.cells[2])).is_some());
    let note = "has more cells than other rows. Only its first two are taken for nodes; write one edge on each line";
    longer.first().filter(|_| is_doubtful).map(|row| TextError::at(row.line, note))
}

/// A matrix that is written out pair by pair has a 0 where there is no edge.
fn zero_weights(rows: &Rows, table: &EdgeTable, builder: &GraphBuilder) -> Option<TextError> {
    let has_all_pairs = 2 * rows.count >= builder.nodes() * builder.nodes().saturating_sub(1);
    let is_zero = |row: &&Row| {
        let weight = row.cells.get(table.ends[0].max(table.ends[1]) + 1).and_then(any_number);
        weight == Some(0.0) && ends(row, table.ends).is_some_and(|[from, to]| from != to)
    };
    let row = rows.from(table.first_line).iter().find(is_zero).filter(|_| has_all_pairs)?;
    Some(TextError::at(row.line, "has the weight 0, and is an edge all the same; remove such rows if they mean none"))
}

/// SNAP's files count their edges in a comment, which is often left as it was when the edges are changed.
fn other_count(text: &str, listed: usize) -> Option<TextError> {
    let comment = text.lines().take(20).find(|line| line.starts_with("# Nodes:"))?;
    let edges: usize = comment.split_once("Edges:")?.1.split_whitespace().next()?.parse().ok()?;
    let note = format!("counts {edges} edges, but the file has {listed}; if it is truncated, copy it again");
    (![listed, 2 * listed, listed / 2].contains(&edges)).then(|| TextError::at_part(text, comment, note))
}
