//! Edge lists: one edge a row, as SNAP, NetworkX, Gephi and spreadsheets write them.

mod delays;
mod header;
mod lookalikes;

use std::borrow::Cow;

use delays::Delays;
use unicode_normalization::UnicodeNormalization;

use super::GraphBuilder;
use crate::error::{TextError, excerpt};
use crate::text::{self, Column, Delimited, Row, SEPARATORS, any_number};

/// What may stand between the two ends, with spaces around it.
const CONNECTORS: [&str; 7] = ["->", "--", "<->", "-", "=>", ":", "→"];

/// What the experiment says about the file. The rest is told from the content.
#[derive(Default)]
pub(crate) struct Layout {
    pub(crate) separator: Option<u8>,
    pub(crate) header: Option<bool>,
    pub(crate) skip: usize,
    pub(crate) ends: Option<[Column; 2]>,
    /// Whether an edge points from its first node to its second, unless the file says that it has no direction.
    pub(crate) is_directed: bool,
}

/// `is_certain` is set where the user has said that the file is an edge list.
pub(super) fn read(
    text: &str,
    layout: &Layout,
    is_certain: bool,
    builder: &mut GraphBuilder,
    notes: &mut Vec<TextError>,
) -> Result<(), TextError> {
    let (table, sample) = split(text, layout);
    let edge_table = header::locate(&sample, layout, notes)?;
    if !is_certain {
        lookalikes::refuse(&sample, &edge_table, &table.delimited(), layout)?;
    }
    let delays = (!builder.attributes.is_idle()).then(|| Delays::new(text, &edge_table, &mut builder.attributes));
    table.delimited().for_each_row(|row| {
        if row.line < edge_table.first_line {
            return Ok(true);
        }
        let fault = |cause: &str| TextError::at(row.line, cause);
        let Some([from, to]) = ends(row, edge_table.ends) else {
            let shown = excerpt(&row.cells.iter().collect::<Vec<_>>().join(" "));
            return Err(fault(&format!(
                "`{shown}` is not two nodes; correct the line, or set `graph.separator`, `graph.skip` or `graph.format`"
            )));
        };
        if from.contains('(') && !from.contains(')') && row.cells.iter().any(|cell| cell.contains(')')) {
            return Err(fault(&format!(
                "splits the name that begins `{}`; put it in quotes, or set `graph.separator`",
                excerpt(from)
            )));
        }
        let is_directed = edge_table.kind.and_then(|column| row.cells.get(column)).and_then(|kind| {
            match text::normalize_name(kind).as_str() {
                "directed" => Some(true),
                "undirected" => Some(false),
                _ => None,
            }
        });
        let from = builder.node(&id(from)).map_err(|cause| fault(&cause))?;
        let to = builder.node(&id(to)).map_err(|cause| fault(&cause))?;
        builder.edge(from, to, is_directed).map_err(|cause| fault(&cause))?;
        if let Some(delays) = &delays {
            delays.collect(row, (from, to), is_directed, &mut builder.attributes).map_err(|cause| fault(&cause))?;
        }
        Ok(true)
    })?;
    notes.extend(lookalikes::pandas_header(&sample, table.separator, layout));
    let similar_ids = builder.similar_ids().map(|ids| ids.map(excerpt));
    notes.extend(similar_ids.map(|[one, other]| {
        TextError::whole(format_args!(
            "`{one}` and `{other}` are taken for two nodes; if they are one, spell them alike"
        ))
    }));
    Ok(())
}

/// A row is a node, and then its neighbours.
pub(super) fn read_adjacency(text: &str, layout: &Layout, builder: &mut GraphBuilder) -> Result<(), TextError> {
    let (body, lines_before, _) = text::body(text, layout.skip);
    let mut body = clean(body);
    if layout.separator.is_none() && !body.contains('"') {
        body = body.replace([',', ';', ':'], " ");
    }
    Delimited::new(&body, layout.separator.unwrap_or(b' '), lines_before).for_each_row(|row| {
        let mut first = None;
        let fault = |cause| TextError::at(row.line, cause);
        for cell in row.cells.iter().filter(|cell| !cell.is_empty()) {
            let node = builder.node(&id(cell)).map_err(fault)?;
            match first {
                Some(first) => builder.edge(first, node, None).map_err(fault)?,
                None => first = Some(node),
            }
        }
        Ok(true)
    })
}

struct Cleaned {
    text: String,
    separator: u8,
    lines_before: usize,
}

impl Cleaned {
    fn delimited(&self) -> Delimited<'_> {
        Delimited::new(&self.text, self.separator, self.lines_before)
    }
}

/// The separator is the first under which most rows have two ends.
fn split(text: &str, layout: &Layout) -> (Cleaned, Vec<Row>) {
    let (body, lines_before, declared) = text::body(text, layout.skip);
    let text = clean(body);
    let sample = |separator| Delimited::new(text::beginning(text.trim_start()), separator, 0).sample();
    let fits = |&separator: &u8| {
        let rows = sample(separator);
        // The first rows may be a title.
        let body = &rows[rows.len().saturating_sub(1) / 2..];
        let splits_a_cell = |row: &Row| (separator != b' ' && is_spaced(row)) || row.cells[0].contains("\"(");
        let is_edge = |row: &&Row| row.cells.len() > 1 && !splits_a_cell(row) && !row.cells[0].ends_with(':');
        2 * body.iter().filter(is_edge).count() > body.len()
    };
    let separator = layout.separator.or(declared).or_else(|| SEPARATORS.into_iter().find(fits)).unwrap_or(b' ');
    let cleaned = Cleaned { text, separator, lines_before };
    let sample = cleaned.delimited().sample();
    (cleaned, sample)
}

/// Whether a row was split within its weight, as `1 2 0,5` is at its comma.
fn is_spaced(row: &Row) -> bool {
    let numbers: Vec<_> = row.cells[0].split_whitespace().map(|word| any_number(word).is_some()).collect();
    matches!(numbers[..], [true, true, ..])
        || (matches!(numbers[..], [_, _, true]) && any_number(&row.cells[1]).is_some())
}

/// Empties comment lines, cuts off comments and NetworkX's attributes at the ends of others, and quotes tuples.
fn clean(text: &str) -> String {
    let mut kept = String::with_capacity(text.len());
    for line in text.lines() {
        let is_comment = ["#", "%", "//"].iter().any(|mark| line.trim_start().starts_with(mark));
        let is_outside_quotes = |&at: &usize| line[..at].matches('"').count() % 2 == 0;
        let tails = [" # ", "\t# ", "{'", "{}"].into_iter().filter(|_| line.contains(['#', '{']));
        let end = tails.filter_map(|tail| line.find(tail).filter(is_outside_quotes)).min();
        let line = if is_comment { "" } else { &line[..end.unwrap_or(line.len())] };
        if line.starts_with('(') && !line.contains('"') {
            quote_tuples(line, &mut kept)
        } else {
            kept += line
        }
        kept.push('\n');
    }
    kept
}

/// NetworkX names the nodes of a grid `(0, 1)`, and writes them with no quotes.
fn quote_tuples(line: &str, quoted: &mut String) {
    let mut depth = 0usize;
    for letter in line.chars() {
        quoted.extend((letter == '(' && depth == 0).then_some('"'));
        quoted.push(letter);
        quoted.extend((letter == ')' && depth == 1).then_some('"'));
        depth = (depth + usize::from(letter == '(')).saturating_sub(usize::from(letter == ')'));
    }
}

fn ends(row: &Row, [from, to]: [usize; 2]) -> Option<[&str; 2]> {
    let to = if to == 1 && row.cells.len() > 2 && CONNECTORS.contains(&&row.cells[1]) { 2 } else { to };
    Some([row.cells.get(from)?, row.cells.get(to)?]).filter(|ends| !ends.contains(&""))
}

/// Normalizes a node id: NumPy and pandas write node 3 as `3.0`, and Unicode has several forms of one name.
fn id(cell: &str) -> Cow<'_, str> {
    if !cell.is_ascii() {
        return cell.nfc().map(|letter| if letter == '\u{a0}' { ' ' } else { letter }).collect();
    }
    let whole = cell
        .contains(".0")
        .then(|| cell.parse::<f64>().ok())
        .flatten()
        .or_else(|| cell.contains("e+").then(|| cell.parse().ok())?);
    whole
        .filter(|value| value.fract() == 0.0 && value.abs() < 9e15)
        .map_or(cell.into(), |value| value.to_string().into())
}
