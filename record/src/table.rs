//! Rows under named columns, as text, CSV or JSON.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::{RecordError, units};

/// One value in a [`Table`]. Its variant decides how it is formatted.
#[derive(Clone, Debug, PartialEq)]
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
    pub(crate) fn for_display(&self) -> String {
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
            Self::Text(text) => escape_formula(text).into_owned(),
        }
    }

    fn for_json(&self) -> Value {
        match self {
            Self::Empty => Value::Null,
            Self::Id(id) => (*id).into(),
            Self::Count(count) => (*count).into(),
            Self::Real(value) => (*value).into(),
            Self::Text(text) => text.as_str().into(),
        }
    }
}

/// An apostrophe in front keeps a spreadsheet from running text as a formula.
pub(crate) fn escape_formula(text: &str) -> Cow<'_, str> {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@', '\'']) || text.starts_with(['\t', '\r']);
    if is_formula && !text.parse().is_ok_and(f64::is_finite) { format!("'{text}").into() } else { text.into() }
}

/// Rows under named columns, which can be written as text, CSV or JSON.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    /// The column headings.
    pub columns: Vec<String>,
    /// The rows, each with one cell per column.
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    /// A table with these headings. Each row must have one cell per column.
    pub fn new(columns: &[&str], rows: impl IntoIterator<Item = Vec<Cell>>) -> Self {
        Self { columns: columns.iter().map(ToString::to_string).collect(), rows: rows.into_iter().collect() }
    }

    pub(crate) fn without_empty_columns(mut self) -> Self {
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

    /// Writes aligned columns for a terminal, with text on the left and numbers on the right.
    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let body = self.rows.iter().map(|row| row.iter().map(Cell::for_display).collect());
        let lines: Vec<Vec<_>> = std::iter::once(self.columns.clone()).chain(body).collect();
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

    /// Writes CSV with a header row.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut text = csv::Writer::from_writer(Vec::new());
        text.write_record(self.columns.iter().map(|column| escape_formula(column).into_owned()))?;
        for row in &self.rows {
            text.write_record(row.iter().map(Cell::for_csv))?;
        }
        out.write_all(&text.into_inner().map_err(|error| error.into_error())?)
    }

    /// Writes a JSON array with one object per row.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let object =
            |row: &Vec<Cell>| Value::Object(self.columns.iter().cloned().zip(row.iter().map(Cell::for_json)).collect());
        writeln!(out, "{:#}", self.rows.iter().map(object).collect::<Value>())
    }
}

/// Reads a CSV file of a run folder one row at a time. A log that `may_grow` ends with the last row that is whole now.
pub(crate) fn rows_of<T: DeserializeOwned>(
    path: &Path,
    may_grow: bool,
) -> Result<impl Iterator<Item = csv::Result<T>> + use<T>, RecordError> {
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
    Ok(csv::Reader::from_reader(file).into_deserialize())
}

pub(crate) fn for_each_row<T: DeserializeOwned>(path: &Path, mut take: impl FnMut(T)) -> Result<(), RecordError> {
    for row in rows_of(path, false)? {
        take(row.map_err(|error| RecordError::unreadable(path, error))?);
    }
    Ok(())
}
