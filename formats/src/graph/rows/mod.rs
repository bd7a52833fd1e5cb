//! Plain rows of cells, which edge lists, matrices and positions share.

mod counts;
mod header;
mod literal;
mod separator;

use std::borrow::Cow;

use counts::Counts;
pub(super) use header::EdgeTable;
pub(super) use literal::within_brackets;
use unicode_normalization::UnicodeNormalization;

use super::Layout;
use crate::error::Result;
use crate::file::Held;
use crate::table::Cell;
use crate::text::{self, Grid, Row};
use crate::wording::list;

/// What may stand between the two ends of an edge, with spaces around it.
pub(super) const CONNECTORS: [&str; 7] = ["->", "--", "<->", "-", "=>", ":", "→"];
pub(super) const SPACES_IN_NAMES: &str = "has more than two words, as where names hold spaces, so its two nodes are in \
                                          doubt; separate them with a tab or a comma, or put them in quotes";
/// How many rows a file's shape is judged by.
const JUDGED: usize = 20_000;

/// Cells, or a text with no comments left and with its separator known.
pub(super) struct Rows<'a> {
    grid: Grid<'a>,
    pub(super) separator: u8,
    /// The first rows.
    pub(super) sample: Vec<Row>,
    pub(super) count: usize,
    /// Whether lines ended in NetworkX's dictionaries, as an edge list's do.
    pub(super) had_dictionaries: bool,
    /// Whether it began with the comment that NetworkX puts above an adjacency list.
    pub(super) had_time_stamp: bool,
}

impl<'a> Rows<'a> {
    pub(super) fn of(held: &'a Held, layout: &Layout) -> Result<Self> {
        let (body, lines_before, declared) = text::body(held.text(), layout.skip);
        let (grid, separator) = if let Held::Sheet(table) | Held::Table(table) = held {
            (Grid::Cells { table, skip: layout.skip }, b',')
        } else {
            let mut text = without_comments(body);
            if let Some(within) = within_brackets(&text) {
                text = literal::to_rows(within);
            }
            let separator = layout.separator.or(declared).unwrap_or_else(|| separator::settle(&mut text));
            (Grid::of_text(text, separator, lines_before), separator)
        };
        let sample = grid.first_rows(JUDGED);
        let mut count = 0;
        grid.for_each_row(|_| {
            count += 1;
            Ok(true)
        })?;
        let had_dictionaries = body.contains(" {}") || body.contains("{'");
        Ok(Self { grid, separator, sample, count, had_dictionaries, had_time_stamp: has_time_stamp(body) })
    }

    /// Calls `visit` on each row from `first_line` on, and adds the line to its error.
    pub(super) fn for_each(&self, first_line: usize, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        self.grid.for_each_row(|row| {
            if row.line >= first_line {
                visit(row).map_err(|fault| fault.at(row.line))?;
            }
            Ok(true)
        })
    }

    /// Refuses cells such as `#REF!` or NaN in the columns that name nodes.
    pub(super) fn check_names(&self, names_nodes: impl Fn(usize) -> bool) -> Result<()> {
        let mut bad = Vec::new();
        self.grid.for_each_row(|row| {
            let is_bad = |cell: &Cell| matches!(cell, Cell::Error(text) | Cell::Missing(text) if !text.is_empty());
            let cells = row.typed.iter().enumerate().filter(|&(column, cell)| names_nodes(column) && is_bad(cell));
            bad.extend(cells.map(|(column, cell)| format!("{cell} in {}{}", letters(column), row.line)));
            Ok(!row.typed.is_empty() && bad.len() < 20)
        })?;
        ensure!(bad.is_empty(), "has cells that name no node: {}; correct them, or remove their rows", list(&bad));
        Ok(())
    }

    /// The rows of the sample from `line` on.
    pub(super) fn from(&self, line: usize) -> &[Row] {
        &self.sample[self.sample.partition_point(|row| row.line < line)..]
    }
}

pub(super) fn has_time_stamp(text: &str) -> bool {
    text.lines().nth(1).is_some_and(|line| line.starts_with("# GMT "))
}

/// What a spreadsheet calls a column.
fn letters(column: usize) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    format!("{}{last}", (column / 26).checked_sub(1).map(letters).unwrap_or_default())
}

/// Empties comment lines, cuts off comments and NetworkX's attributes at the ends of others, and quotes tuples.
pub(super) fn without_comments(text: &str) -> String {
    let mut kept = String::with_capacity(text.len());
    for line in text.lines() {
        let is_comment = ["#", "%", "//"].iter().any(|mark| line.trim_start().starts_with(mark));
        let is_outside_quotes = |&at: &usize| line[..at].matches('"').count() % 2 == 0;
        let tails = [" # ", "\t# ", "{'", "{}"].into_iter().filter(|_| line.contains(['#', '{']));
        let end = tails.filter_map(|tail| line.find(tail).filter(is_outside_quotes)).min();
        let line = if is_comment { "" } else { &line[..end.unwrap_or(line.len())] };
        // MATLAB ends a row with a semicolon, whatever separates its cells.
        let line = line.trim_end().trim_end_matches([';', ',']);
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

/// The two cells that would be an edge's ends, if both are filled.
pub(super) fn ends(row: &Row, [from, to]: [usize; 2]) -> Option<[&str; 2]> {
    let to = if to == 1 && has_connector(row) { 2 } else { to };
    Some([row.get(from)?, row.get(to)?]).filter(|ends| !ends.contains(&""))
}

pub(super) fn has_connector(row: &Row) -> bool {
    row.len() > 2 && CONNECTORS.contains(&&row[1])
}

/// Normalizes a node id: NumPy and pandas write node 3 as `3.0`, and Unicode has several forms of one name.
pub(super) fn id(cell: &str) -> Cow<'_, str> {
    if !cell.is_ascii() {
        return cell.nfc().map(|letter| if letter == '\u{a0}' { ' ' } else { letter }).collect();
    }
    let whole = (cell.contains(".0") || cell.contains("e+")).then(|| cell.parse::<f64>().ok()).flatten();
    whole
        .filter(|value| value.fract() == 0.0 && value.abs() < 9e15)
        .map_or(cell.into(), |value| value.to_string().into())
}

/// The number of a node, from 0 up.
pub(super) fn whole(cell: &str) -> Option<usize> {
    id(cell).parse().ok()
}

/// `0, 1, 2` or `V1, V2, V3`, as programs name what has no name.
pub(super) fn is_numbering(names: &[String]) -> bool {
    let number = |name: &String| name.trim_start_matches(|letter: char| !letter.is_ascii_digit()).parse().ok();
    [0, 1].into_iter().any(|first| names.iter().map(number).eq((first..first + names.len()).map(Some)))
}
