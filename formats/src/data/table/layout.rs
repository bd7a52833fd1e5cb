//! Detects a table's title rows and header.

use std::collections::HashSet;

use super::shape::{Shape, is_comment, is_text};
use super::{header, separator};
use crate::data::options::Options;
use crate::error::{Fault, Result};
use crate::text::{self, Delimited, Row, SAMPLE, counts_rows, flag, is_missing, is_number};
use crate::wording::excerpt;

/// With fewer rows, a column may look like row numbers by chance.
const MIN_COUNTER_ROWS: usize = 8;

pub(super) struct Layout<'a> {
    table: Delimited<'a>,
    text: &'a str,
    pub(super) separator: u8,
    /// One name per column, empty if the column has none.
    pub(super) names: Vec<String>,
    /// How many columns at the left are blank.
    pub(super) margin: usize,
    /// By column: whether it holds only `true` and `false`.
    pub(super) flags: Vec<bool>,
    /// By column: whether it has a number in its first rows.
    pub(super) has_numbers: Vec<bool>,
    /// A column that numbers the rows.
    pub(super) counter: Option<usize>,
    shape: Shape,
    first_line: usize,
}

impl<'a> Layout<'a> {
    pub(super) fn of(text: &'a str, options: &Options, notes: &mut Vec<Fault>) -> Result<Self> {
        let (body, lines_before, declared) = text::body(text, options.skip.unwrap_or(0));
        let separator = options.separator.or(declared).unwrap_or_else(|| separator::likeliest(body));
        let table = Delimited::new(body, separator, lines_before);
        let mut sample = table.first_rows(SAMPLE);
        if sample.is_empty() {
            table.for_each_row(|_| Ok(false))?;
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
        let mut names = if has_header { headings(&sample[0], separator) } else { Vec::new() };
        let rows = &sample[usize::from(has_header)..];
        // R and pandas may number or name the rows, with no heading over that column.
        let is_wider = has_header && rows.iter().all(|row| row.len() == names.len() + 1);
        if is_wider && (counts_rows(rows.iter(), 0) || names_rows(rows)) {
            names.insert(0, String::new());
        }
        names.resize(if has_header { names.len() } else { shape.width }, String::new());
        let is_blank = |column: &usize| sample.iter().all(|row| row.cell(*column).is_empty());
        let margin = (0..names.len()).take_while(is_blank).count();
        let is_flag =
            |column| rows.iter().map(|row| row.cell(column)).all(|cell| flag(cell).is_some() || is_missing(cell));
        let flags = (0..names.len()).map(is_flag).collect();
        let has_number = |column| rows.iter().any(|row| is_number(row.cell(column)));
        let has_numbers = (0..names.len()).map(has_number).collect();
        let counter =
            (0..names.len()).find(|&column| rows.len() >= MIN_COUNTER_ROWS && counts_rows(rows.iter(), column));
        let first_line = sample[0].line + usize::from(has_header);
        Ok(Self { table, text, separator, names, margin, flags, has_numbers, counter, shape, first_line })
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

    pub(super) fn has_header(&self) -> bool {
        self.names.iter().any(|name| !name.is_empty())
    }

    pub(super) fn place(&self, column: usize) -> String {
        match self.names[column].as_str() {
            "" => format!("column {column} (counted from 0)"),
            name => format!("column `{}`", excerpt(name)),
        }
    }

    /// A column as a key of the experiment would name it.
    pub(super) fn key(&self, column: usize) -> String {
        match self.names[column].as_str() {
            "" => column.to_string(),
            name => format!("{:?}", excerpt(name)),
        }
    }

    /// Calls `visit` on each data row, until it returns `false`. This includes rows that begin like a comment but
    /// otherwise look like data.
    pub(super) fn for_each_row(&self, mut visit: impl FnMut(&Row) -> Result<bool>) -> Result<()> {
        let width = self.names.len();
        self.table.for_each_row(|row| match row.len() {
            _ if row.line < self.first_line || (is_comment(row) && !self.shape.is_marked_data(row)) => Ok(true),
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

/// Whether each row begins with a word of its own.
fn names_rows(rows: &[Row]) -> bool {
    let mut seen = HashSet::new();
    rows.iter().all(|row| is_text(&row[0]) && seen.insert(&row[0]))
}

/// NumPy writes a header as a comment.
fn headings(row: &Row, separator: u8) -> Vec<String> {
    let has_mark = separator == b' ' && row.len() > 1 && &row[0] == "#";
    let mut names: Vec<_> = row.iter().skip(usize::from(has_mark)).map(str::to_owned).collect();
    names[0] = names[0].strip_prefix("# ").unwrap_or(&names[0]).trim().to_owned();
    names
}
