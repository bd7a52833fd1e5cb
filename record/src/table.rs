//! Rows under named columns, as text, CSV or JSON.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use indexmap::IndexMap;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::json::write_json;
use crate::{RecordError, Result, units};

/// One value in a [`Table`]. Its variant decides how it is formatted.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Cell {
    /// No value: `-` in text, empty in CSV and `null` in JSON.
    Empty,
    /// An agent's id, shown without thousands separators.
    Id(u32),
    /// A whole number, shown in text with thousands separators.
    Count(u64),
    /// A real number: four significant digits in text, and exact in CSV and JSON.
    Real(f64),
    /// Any text. In CSV, it is escaped so that a spreadsheet does not run it as a formula.
    Text(String),
}

impl From<u64> for Cell {
    fn from(count: u64) -> Self {
        Self::Count(count)
    }
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self::Real(value)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

impl Cell {
    fn for_display(&self) -> String {
        match self {
            Self::Empty => "-".to_owned(),
            Self::Id(id) => id.to_string(),
            Self::Count(count) => units::count(*count),
            Self::Real(value) => units::real(*value),
            Self::Text(text) => text.replace(char::is_control, " "),
        }
    }

    fn for_csv(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Id(id) => id.to_string(),
            Self::Count(count) => count.to_string(),
            Self::Real(value) => format!("{value:?}"),
            Self::Text(text) => escape_formula(text),
        }
    }
}

/// An apostrophe in front keeps a spreadsheet from running text as a formula.
pub(crate) fn escape_formula(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@', '\'']) || text.starts_with(['\t', '\r']);
    if is_formula && !text.parse().is_ok_and(f64::is_finite) { format!("'{text}") } else { text.into() }
}

/// The reverse of [`escape_formula`].
pub(crate) fn unescape_formula(text: &str) -> String {
    text.strip_prefix('\'').unwrap_or(text).to_owned()
}

/// Each row has one cell per column.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new(columns: &[&str], rows: impl IntoIterator<Item = Vec<Cell>>) -> Self {
        Self { columns: columns.iter().map(ToString::to_string).collect(), rows: rows.into_iter().collect() }
    }

    pub fn without_empty_columns(mut self) -> Self {
        for column in (0..self.columns.len()).rev() {
            if !self.rows.is_empty() && self.rows.iter().all(|row| row[column] == Cell::Empty) {
                self.columns.remove(column);
                for row in &mut self.rows {
                    row.remove(column);
                }
            }
        }
        self
    }

    /// Whether a column should be aligned as text. Formatted numbers, such as ranges, do not count as text.
    pub(crate) fn holds_text(&self, column: usize) -> bool {
        let is_figure = |text: &str| text.trim_start_matches('-').starts_with(|first: char| first.is_ascii_digit());
        self.rows.iter().any(|row| matches!(&row[column], Cell::Text(text) if !is_figure(text)))
    }

    /// The headings, and then the rows.
    pub(crate) fn for_display(&self) -> Vec<Vec<String>> {
        let body = self.rows.iter().map(|row| row.iter().map(Cell::for_display).collect());
        std::iter::once(self.columns.clone()).chain(body).collect()
    }

    /// Writes aligned columns for a terminal, with text on the left and numbers on the right.
    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let lines = self.for_display();
        let layout = |column: usize| {
            (lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0), self.holds_text(column))
        };
        let layouts: Vec<_> = (0..self.columns.len()).map(layout).collect();
        for line in &lines {
            let pad = |(cell, &(width, is_text)): (&String, &(usize, bool))| {
                let space = " ".repeat(width - cell.chars().count());
                if is_text { format!("{cell}{space}") } else { format!("{space}{cell}") }
            };
            writeln!(out, "{}", line.iter().zip(&layouts).map(pad).collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let body = self.rows.iter().map(|row| row.iter().map(Cell::for_csv).collect());
        let header = self.columns.iter().map(|column| escape_formula(column)).collect();
        out.write_all(&csv_text(std::iter::once(header).chain(body))?)
    }

    pub fn to_csv(&self) -> String {
        let mut text = Vec::new();
        self.write_csv(&mut text).expect("writing to memory does not fail");
        String::from_utf8_lossy(&text).into_owned()
    }

    /// Writes a JSON array with one object per row.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let objects: Vec<IndexMap<_, _>> = self.rows.iter().map(|row| self.columns.iter().zip(row).collect()).collect();
        write_json(out, &objects)
    }
}

/// It goes to memory first, since `csv` would hide the kind of an error in writing, such as a full disk.
pub(crate) fn csv_text(records: impl IntoIterator<Item = Vec<String>>) -> io::Result<Vec<u8>> {
    let mut text = csv::Writer::from_writer(Vec::new());
    records.into_iter().try_for_each(|record| text.write_record(record))?;
    text.into_inner().map_err(|error| error.into_error())
}

/// Up to so many bytes of it, with no byte-order mark and no ending. There is none unless it is a file of text.
pub(crate) fn first_line(path: &Path, longest: u64) -> Option<String> {
    let mut line = String::new();
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    BufReader::new(file.take(longest)).read_line(&mut line).ok()?;
    Some(line.trim_start_matches('\u{feff}').trim_end().to_owned())
}

/// Whether the file is there, and is the table with this header.
pub(crate) fn has_header(path: &Path, header: &str) -> bool {
    first_line(path, 1024).is_some_and(|line| line == header)
}

/// As [`rows_of`], or none unless the file [has that header](has_header).
pub(crate) fn rows_if_any<T: DeserializeOwned>(path: &Path, header: &str, may_grow: bool) -> Result<Vec<T>> {
    if has_header(path, header) { rows_of(path, may_grow)?.collect() } else { Ok(Vec::new()) }
}

/// Reads a CSV file of a run folder one row at a time. A log that `may_grow` ends with the last row that is whole now.
pub(crate) fn rows_of<T: DeserializeOwned>(path: &Path, may_grow: bool) -> Result<impl Iterator<Item = Result<T>>> {
    const TAIL: u64 = 4096;
    let open = || -> io::Result<_> {
        let mut file = File::open(path)?;
        if !may_grow {
            return Ok(file.take(u64::MAX));
        }
        let start = file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(TAIL)))?;
        let mut tail = Vec::new();
        (&file).take(TAIL).read_to_end(&mut tail)?;
        file.rewind()?;
        Ok(file.take(start + tail.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end as u64 + 1)))
    };
    let file = open().map_err(|error| RecordError::unreadable(path, error))?;
    let rows = csv::Reader::from_reader(file).into_deserialize();
    Ok(rows.map(|row| row.map_err(|error| RecordError::unreadable(path, error))))
}
