//! Rows of cells, from delimited text or from a table that may have titles and a header among its rows.

use std::borrow::Cow;
use std::ops::Deref;

use crate::error::{Cause, Fault, Place, Result};
use crate::table::{Cell, Table};
use crate::wording::excerpt;

const MAX_CELLS: usize = dissent_numerics::MAX_COLUMNS;

pub(crate) enum Grid<'a> {
    Text {
        text: Cow<'a, str>,
        separator: u8,
        lines_before: usize,
    },
    /// Any names of its columns are line 1.
    Cells {
        table: &'a Table,
        skip: usize,
    },
}

/// A row with something in it. Its cells are trimmed, and the empty ones at its end are left out.
#[derive(Clone, Default)]
pub(crate) struct Row {
    pub(crate) line: usize,
    pub(crate) cells: csv::StringRecord,
    /// What `cells` shows, if the file has types.
    pub(crate) typed: Vec<Cell>,
    is_quoted: Vec<bool>,
    /// The lines since the row before that had cells, but only empty ones.
    pub(crate) empty_rows_above: Vec<usize>,
}

impl Deref for Row {
    type Target = csv::StringRecord;

    fn deref(&self) -> &Self::Target {
        &self.cells
    }
}

impl Row {
    /// Empty beyond the row's end.
    pub(crate) fn cell(&self, column: usize) -> &str {
        self.get(column).unwrap_or_default()
    }

    /// Whether the file says that a cell is text, by its type or by quotes.
    pub(crate) fn is_text(&self, column: usize) -> bool {
        self.is_quoted.get(column) == Some(&true) || matches!(self.typed.get(column), Some(Cell::Text(_)))
    }

    /// A note that it is passed over.
    pub(crate) fn as_title(&self) -> Fault {
        fault!(self.line, "`{}` is taken for a title", excerpt(&self[0]))
    }
}

impl<'a> Grid<'a> {
    pub(crate) fn of_text(text: impl Into<Cow<'a, str>>, separator: u8, lines_before: usize) -> Self {
        let mut text = text.into();
        if separator == b' ' && text.contains(['\t', '\u{a0}']) {
            text = text.replace(['\t', '\u{a0}'], " ").into();
        }
        Self::Text { text, separator, lines_before }
    }

    /// Calls `visit` on each row that is not empty, until it returns `false`.
    pub(crate) fn for_each_row(&self, mut visit: impl FnMut(&Row) -> Result<bool>) -> Result<()> {
        match self {
            Self::Text { text, separator, lines_before } => split(text, *separator, *lines_before, &mut visit),
            Self::Cells { table, skip } => show(table, *skip, &mut visit),
        }
    }

    /// As far as they can be read: at most `most`, and fewer of very wide ones.
    pub(crate) fn first_rows(&self, most: usize) -> Vec<Row> {
        let mut rows = Vec::new();
        let mut cells = 0;
        let _ = self.for_each_row(|row| {
            rows.push(row.clone());
            cells += row.cells.len();
            Ok(rows.len() < most && (cells < MAX_CELLS || rows.len() < 4))
        });
        rows
    }
}

fn show(table: &Table, skip: usize, visit: &mut dyn FnMut(&Row) -> Result<bool>) -> Result<()> {
    let header = table.has_header().then(|| (1, table.names.iter().map(|name| Cell::text(name)).collect()));
    let rows = table.places.iter().enumerate().map(|(row, place)| {
        let line = if let Place::Line(line) = *place { line } else { row + 1 + usize::from(table.has_header()) };
        (line, table.columns.iter().map(|cells| cells.get(row)).collect::<Vec<_>>())
    });
    let mut above = skip;
    for (line, mut typed) in header.into_iter().chain(rows).filter(|&(line, _)| line > skip) {
        typed.truncate(typed.iter().rposition(|cell| *cell != Cell::default()).map_or(0, |last| last + 1));
        let row = Row { line, cells: typed.iter().map(Cell::to_string).collect(), typed, ..Row::default() };
        if !row.is_empty()
            && !visit(&Row { empty_rows_above: (std::mem::replace(&mut above, line) + 1..line).collect(), ..row })?
        {
            break;
        }
    }
    Ok(())
}

fn split(text: &str, separator: u8, lines_before: usize, visit: &mut dyn FnMut(&Row) -> Result<bool>) -> Result<()> {
    let bytes = text.as_bytes();
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(bytes);
    let mut raw = csv::StringRecord::new();
    let mut row = Row::default();
    let mut start = 0;
    let mut line = lines_before + 1;
    let breaks = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == b'\n').count();
    loop {
        let blank = bytes[start..].iter().take_while(|&&byte| byte == b'\n').count();
        row.line = line + blank;
        let ahead = text.get(start + blank..).and_then(|rest| rest.split('\n').next()).unwrap_or_default();
        if ahead.len() > MAX_CELLS && ahead.bytes().filter(|&byte| byte == separator).count() > MAX_CELLS {
            bail!(row.line, "has more cells than the limit of {MAX_CELLS}; use LIBSVM's format for wide data");
        }
        if !reader.read_record(&mut raw).map_err(|error| fault!(row.line, "{error}"))? {
            return Ok(());
        }
        let source = &bytes[start..reader.position().byte() as usize];
        start += source.len();
        line += breaks(source);
        if line > row.line + 1 && source.iter().filter(|&&byte| byte == b'"').count() % 2 == 1 {
            bail!(row.line, Cause::OpenQuote);
        }
        tidy(&raw, &source[blank.min(source.len())..], separator, &mut row);
        if row.cells.is_empty() {
            row.empty_rows_above.extend((!source.trim_ascii().is_empty()).then_some(row.line));
        } else if visit(&row)? {
            row.empty_rows_above.clear();
        } else {
            return Ok(());
        }
    }
}

/// `source` is the row as it was written.
fn tidy(raw: &csv::StringRecord, source: &[u8], separator: u8, Row { cells, is_quoted, .. }: &mut Row) {
    cells.clear();
    is_quoted.clear();
    let has_quotes = source.contains(&b'"');
    let mut raw = raw.iter();
    let (mut filled, mut offset) = (0, 0);
    while let Some(cell) = raw.next() {
        let mut text = Cow::from(cell.trim());
        let mut in_quotes = has_quotes && source.get(offset) == Some(&b'"');
        offset += 1 + cell.len() + if in_quotes { 2 + cell.matches('"').count() } else { 0 };
        // After a stray space, CSV no longer sees a quote as one.
        if cell.starts_with(' ') && text.starts_with('"') {
            while (text.len() < 2 || !text.trim_end().ends_with('"'))
                && let Some(more) = raw.next()
            {
                text.to_mut().extend([char::from(separator)].into_iter().chain(more.chars()));
                offset += 1 + more.len();
            }
            (text, in_quotes) = (text.trim_end().trim_matches('"').trim().to_owned().into(), true);
        }
        if !text.is_empty() || separator != b' ' {
            cells.push_field(&text);
            is_quoted.extend(has_quotes.then_some(in_quotes));
            filled = if text.is_empty() { filled } else { cells.len() };
        }
    }
    cells.truncate(filled);
}
