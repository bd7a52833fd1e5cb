//! Detects a table's title rows and header.

use std::collections::HashSet;

use super::shape::{Shape, is_comment, is_text};
use super::{Guess, header, separator};
use crate::data::options::Options;
use crate::error::{Fault, Result};
use crate::file::Held;
use crate::number::{flag, is_missing, is_number};
use crate::text::{self, Grid, Row, SAMPLE, counts_rows};

pub(crate) struct Layout<'a> {
    grid: Grid<'a>,
    text: &'a str,
    pub(super) separator: u8,
    /// One name per column, empty if the column has none.
    pub(crate) names: Vec<String>,
    /// How many columns at the left are blank.
    pub(crate) margin: usize,
    /// By column, what its first rows look like.
    pub(super) guesses: Vec<Guess>,
    /// Whether every cell is in quotes, which then say little.
    pub(super) quotes_all: bool,
    shape: Shape,
    pub(super) first_line: usize,
}

impl<'a> Layout<'a> {
    pub(crate) fn of(held: &'a Held, options: &Options, notes: &mut Vec<Fault>) -> Result<Self> {
        let (text, skip) = (held.text(), options.skip.unwrap_or(0));
        let (grid, separator) = if let Held::Sheet(table) = held {
            (Grid::Cells { table, skip }, b',')
        } else {
            let (body, lines_before, declared) = text::body(text, skip);
            let separator = options.separator.or(declared).unwrap_or_else(|| separator::likeliest(body));
            (Grid::of_text(body, separator, lines_before), separator)
        };
        let mut sample = grid.first_rows(SAMPLE);
        if sample.is_empty() {
            grid.for_each_row(|_| Ok(false))?;
            bail!("has no rows; check the file");
        }
        let shape = Shape::of(&sample, separator);
        let is_title = |index: usize| match &sample[index] {
            // Above a header, such a row can only be a comment.
            row if shape.is_marked_data(row) && options.comments != Some(true) => {
                sample[index..].iter().find(|row| !is_comment(row)).is_some_and(|row| shape.is_mostly_text(row))
            }
            row if shape.is_marked_data(row) => true,
            row => shape.is_title(row, sample.get(index + 1), options),
        };
        let top = (0..sample.len()).find(|&index| !is_title(index)).unwrap_or(0);
        notes.extend(sample.drain(..top).filter(|row| !is_comment(row)).take(3).map(|row| row.as_title()));

        let has_header = options.header.map_or_else(|| header::is_first(&sample, &shape, options), Ok)?;
        let mut names = if has_header { headings(&sample[0], separator, options) } else { Vec::new() };
        let rows = &sample[usize::from(has_header)..];
        // R and pandas may number or name the rows, with no heading over that column.
        let is_wider = has_header && rows.iter().all(|row| row.len() == names.len() + 1);
        if is_wider && (counts_rows(rows.iter(), 0) || names_rows(rows)) {
            names.insert(0, String::new());
        }
        names.resize(if has_header { names.len() } else { shape.width }, String::new());
        let is_blank = |column: &usize| sample.iter().all(|row| row.cell(*column).is_empty());
        let margin = (0..names.len()).take_while(is_blank).count();
        let is_quoted = |row: &Row| (0..row.len()).all(|column| row.is_text(column) || row[column].is_empty());
        let quotes_all = !text.is_empty() && rows.iter().all(is_quoted);
        let trusts_text = !quotes_all && options.as_written != Some(false);
        let guesses = (0..names.len()).map(|column| guess(rows, column, trusts_text)).collect();
        let first_line = sample[0].line + usize::from(has_header);
        Ok(Self { grid, text, separator, names, margin, guesses, quotes_all, shape, first_line })
    }

    /// The number of rows, if that is above `most`. A line break within quotes ends no row.
    pub(super) fn rows_above(&self, most: usize) -> Option<usize> {
        if memchr::memchr_iter(b'\n', self.text.as_bytes()).count() < most {
            return None;
        }
        let mut is_quoted = false;
        let begins_row = |line: &&str| {
            let was_quoted = is_quoted;
            is_quoted ^= memchr::memchr_iter(b'"', line.as_bytes()).count() % 2 == 1;
            // A quote within a cell, as for inches, opens nothing.
            is_quoted =
                is_quoted && (was_quoted || line.split(char::from(self.separator)).any(|cell| cell.starts_with('"')));
            !was_quoted && line.bytes().any(|byte| byte != self.separator && !byte.is_ascii_whitespace())
        };
        Some(self.text.lines().skip(self.first_line.saturating_sub(1)).filter(begins_row).count())
            .filter(|&rows| rows > most)
    }

    /// Calls `visit` on each data row, until it returns `false`. This includes rows that begin like a comment but
    /// otherwise look like data.
    pub(super) fn for_each_row(&self, mut visit: impl FnMut(&Row) -> Result<bool>) -> Result<()> {
        let width = self.names.len();
        self.grid.for_each_row(|row| match row.len() {
            _ if row.line < self.first_line => Ok(true),
            _ if is_comment(row) && !self.shape.is_marked_data(row) && (width > 1 || !row.is_text(0)) => Ok(true),
            cells if cells > width => {
                let remedy = "put text that holds the separator in quotes, or check `data.separator` and `data.skip`";
                Err(fault!(row.line, "has {cells} cells, but the table has {width} columns; {remedy}"))
            }
            _ if row.iter().take(self.margin).any(|cell| !cell.is_empty()) => {
                Err(fault!(row.line, "has a cell in a column that is blank above; fill that column, or remove it"))
            }
            _ => visit(row),
        })
    }
}

/// Programs often write numbers as text, so those are numbers unless they are few, or are codes such as `007`.
fn guess(rows: &[Row], column: usize, trusts_text: bool) -> Guess {
    let filled = || rows.iter().filter(|row| !is_missing(row.cell(column)));
    let numbers = || filled().filter(|row| is_number(&row[column]));
    let is_code = |row: &Row| matches!(row[column].as_bytes(), [b'0', b'0'..=b'9', ..]);
    let has_bare_number = numbers().any(|row| !trusts_text || !row.is_text(column));
    match filled().count() {
        0 => Guess::Numbers,
        _ if filled().all(|row| flag(&row[column]).is_some()) => Guess::Truths,
        count if has_bare_number || (2 * numbers().count() > count && !numbers().any(is_code)) => Guess::Numbers,
        _ => Guess::Text,
    }
}

/// Whether each row begins with a word of its own.
fn names_rows(rows: &[Row]) -> bool {
    let mut seen = HashSet::new();
    rows.iter().all(|row| is_text(&row[0]) && seen.insert(&row[0]))
}

/// NumPy writes a header as a comment.
fn headings(row: &Row, separator: u8, options: &Options) -> Vec<String> {
    let has_mark = separator == b' ' && row.len() > 1 && &row[0] == "#";
    let mut names: Vec<_> = row.iter().skip(usize::from(has_mark)).map(str::to_owned).collect();
    let is_bare = !row.is_text(0) || options.as_written == Some(false);
    names[0] = names[0].strip_prefix("# ").filter(|_| is_bare).unwrap_or(&names[0]).trim().to_owned();
    names
}
