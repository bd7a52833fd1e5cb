//! Delimited text as people save it, for tables and edge lists alike.

mod number;
mod words;

use std::borrow::Cow;
use std::ops::Deref;

use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use crate::error::{Cause, Fault, Result};
use crate::wording::{excerpt, suggest};

pub use number::Decimal;
pub(crate) use number::{any_number, flag, is_missing, is_number};
pub(crate) use words::words;

/// In the order in which they are preferred. A space stands for any run of spaces and tabs.
pub(crate) const SEPARATORS: [u8; 6] = *b"\t;,| :";
/// How many rows are looked at to tell the layout.
pub(crate) const SAMPLE: usize = 200;
const MAX_CELLS: usize = dissent_numerics::MAX_DIMENSION;

/// The separator that a key of the experiment names.
pub fn separator_named(name: &str) -> Option<u8> {
    let names = ["tab", "semicolon", "comma", "pipe", "space", "colon"];
    SEPARATORS
        .into_iter()
        .zip(names)
        .find_map(|(byte, word)| (name == word || name.as_bytes() == [byte]).then_some(byte))
}

pub const SEPARATOR_NAMES: &str = "must be tab, semicolon, comma, pipe, space or colon";

/// A text that is ready to be split into rows.
pub(crate) struct Delimited<'a> {
    text: Cow<'a, str>,
    separator: u8,
    lines_before: usize,
}

/// A row with something in it. Its cells are trimmed, and the empty ones at its end are left out.
#[derive(Clone, Default)]
pub(crate) struct Row {
    pub(crate) line: usize,
    pub(crate) cells: csv::StringRecord,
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

    /// A note that it is passed over.
    pub(crate) fn as_title(&self) -> Fault {
        fault!(self.line, "`{}` is taken for a title", excerpt(&self[0]))
    }
}

impl<'a> Delimited<'a> {
    pub(crate) fn new(text: &'a str, separator: u8, lines_before: usize) -> Self {
        let has_other_blanks = separator == b' ' && text.contains(['\t', '\u{a0}']);
        let text = if has_other_blanks { text.replace(['\t', '\u{a0}'], " ").into() } else { text.into() };
        Self { text, separator, lines_before }
    }

    /// Calls `visit` on each row that is not empty, until it returns `false`.
    pub(crate) fn for_each_row(&self, mut visit: impl FnMut(&Row) -> Result<bool>) -> Result<()> {
        let bytes = self.text.as_bytes();
        let mut reader =
            csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(self.separator).from_reader(bytes);
        let mut raw = csv::StringRecord::new();
        let mut row = Row::default();
        let mut start = 0;
        let mut line = self.lines_before + 1;
        let breaks = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == b'\n').count();
        loop {
            let blank = bytes[start..].iter().take_while(|&&byte| byte == b'\n').count();
            row.line = line + blank;
            let ahead = self.text.get(start + blank..).and_then(|rest| rest.split('\n').next()).unwrap_or_default();
            if ahead.len() > MAX_CELLS && ahead.bytes().filter(|&byte| byte == self.separator).count() > MAX_CELLS {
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
            self.tidy(&raw, &mut row.cells);
            if row.cells.is_empty() {
                row.empty_rows_above.extend((!source.trim_ascii().is_empty()).then_some(row.line));
            } else if visit(&row)? {
                row.empty_rows_above.clear();
            } else {
                return Ok(());
            }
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

    fn tidy(&self, raw: &csv::StringRecord, cells: &mut csv::StringRecord) {
        cells.clear();
        let mut raw = raw.iter();
        let mut filled = 0;
        while let Some(cell) = raw.next() {
            let mut text = Cow::from(cell.trim());
            // After a stray space, CSV no longer sees a quote as one.
            if cell.starts_with(' ') && text.starts_with('"') {
                while (text.len() < 2 || !text.trim_end().ends_with('"'))
                    && let Some(more) = raw.next()
                {
                    text.to_mut().extend([char::from(self.separator)].into_iter().chain(more.chars()));
                }
                text = text.trim_end().trim_matches('"').trim().to_owned().into();
            }
            if !text.is_empty() || self.separator != b' ' {
                cells.push_field(&text);
                filled = if text.is_empty() { filled } else { cells.len() };
            }
        }
        cells.truncate(filled);
    }
}

/// Skips `skip` lines, and then Excel's `sep=;` line if there is one. Returns the remaining text, the number of lines
/// skipped, and the separator that Excel declared.
pub(crate) fn body(text: &str, skip: usize) -> (&str, usize, Option<u8>) {
    let rest = &text[text.split_inclusive('\n').take(skip).map(str::len).sum()..];
    let (first, after) = rest.split_once('\n').unwrap_or((rest, ""));
    match first.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, ..] if separator.is_ascii() => {
            (after, skip + 1, Some(*separator))
        }
        _ => (rest, skip, None),
    }
}

/// Whether a column numbers the rows, from 0 or from 1.
pub(crate) fn counts_rows<'a>(rows: impl Iterator<Item = &'a Row> + Clone, column: usize) -> bool {
    [0, 1].into_iter().any(|first| {
        (first..).zip(rows.clone()).all(|(number, row)| row.cells.get(column) == Some(&number.to_string()))
    })
}

/// The first lines, for guessing from.
pub(crate) fn beginning(text: &str) -> &str {
    &text[..text.split_inclusive('\n').take(4 * SAMPLE).map(str::len).sum()]
}

/// A column by its name, or by its position from 0. A negative position counts from the end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a column's name, or its position from 0")]
pub enum Column {
    Position(i64),
    Name(String),
}

impl Column {
    /// The index of this column. `names` has one entry per column, empty if the column has no name. The fault is about
    /// `key`, which gives the column.
    pub(crate) fn find(&self, key: &str, names: &[String]) -> Result<usize> {
        let width = names.len() as i64;
        let name = match self {
            Self::Position(at) if (-width..width).contains(at) => return Ok(at.rem_euclid(width) as usize),
            Self::Position(at) => bail!("{key} is {at}, but the columns count from 0 to {}", width - 1),
            Self::Name(name) => name,
        };
        let shown = excerpt(name);
        match columns_named(name, names)[..] {
            [column] => Ok(column),
            [] if names.iter().all(String::is_empty) => {
                bail!("{key} is `{shown}`, but the file has no header; give a position from 0")
            }
            [] => {
                let names: Vec<_> = names.iter().map(String::as_str).collect();
                bail!("{key} is `{shown}`, which is no column; {}", suggest(name, &names))
            }
            ref several => bail!("{key} is `{shown}`, which names the columns {several:?}; give a position"),
        }
    }
}

/// Those with just this name, or else those whose name differs only in how it is written.
pub(crate) fn columns_named(name: &str, names: &[String]) -> Vec<usize> {
    let is_exact = names.iter().any(|other| other == name);
    let is_same = |other: &str| if is_exact { other == name } else { normalize_name(other) == normalize_name(name) };
    (0..names.len()).filter(|&column| is_same(&names[column])).collect()
}

/// A name in lower case, without spaces, underscores or hyphens.
pub fn normalize_name(name: &str) -> String {
    name.nfkc()
        .filter(|letter| !letter.is_whitespace() && !"_-".contains(*letter))
        .flat_map(char::to_lowercase)
        .collect()
}
