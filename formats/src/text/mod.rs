//! Delimited text as people save it, for tables and edge lists alike.

mod grid;
mod words;

use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use crate::error::Result;
use crate::wording::{excerpt, suggest};

pub(crate) use grid::{Grid, Row};
pub(crate) use words::words;

/// In the order in which they are preferred. A space stands for any run of spaces and tabs.
pub(crate) const SEPARATORS: [u8; 6] = *b"\t;,| :";
/// How many rows are looked at to tell the layout.
pub(crate) const SAMPLE: usize = 200;

/// The separator that a key of the experiment names.
pub fn separator_named(name: &str) -> Option<u8> {
    let names = ["tab", "semicolon", "comma", "pipe", "space", "colon"];
    SEPARATORS
        .into_iter()
        .zip(names)
        .find_map(|(byte, word)| (name == word || name.as_bytes() == [byte]).then_some(byte))
}

pub const SEPARATOR_NAMES: &str = "must be tab, semicolon, comma, pipe, space or colon";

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
