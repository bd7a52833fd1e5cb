//! A data file that has been opened, in whichever format.

use std::collections::BTreeMap;

use dissent_numerics::data::{Examples, Rows};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::idx;
use super::options::Categories;
use super::recipe::Recipe;
use super::value::Value;
use crate::error::{Fault, FileError, Result};
use crate::text::normalize_name;
use crate::wording::{excerpt, list};

pub const MAX_CLASSES: usize = 10_000;
/// The largest absolute value accepted. Beyond it, sums of squares would overflow.
pub(super) const LARGEST_VALUE: f64 = 1e100;

/// What the features of a file are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Columns {
    /// The column names of a table: the features, and then the label. The names are empty if there is no header.
    Named(Vec<String>),
    Indexed {
        zero_based: bool,
    },
    Pixels(usize),
}

pub struct DataFile {
    pub labels: Vec<Value>,
    /// The column `data.by`, if there is one.
    pub groups: Vec<Value>,
    pub columns: Columns,
    pub(super) content: Content,
    /// Those that were found in the file, and that `data.categories` does not list.
    pub categories: Categories,
    /// How a table's columns became features.
    pub recipe: Option<Recipe>,
    pub spellings: LabelSpellings,
}

/// How the first row with each label has it written. A class's value has neither letter case nor leading zeros.
#[derive(Default)]
pub struct LabelSpellings(BTreeMap<Value, String>);

impl LabelSpellings {
    pub(super) fn add(&mut self, label: &Value, cell: &str) {
        if self.0.len() <= MAX_CLASSES && !self.0.contains_key(label) {
            self.0.insert(label.clone(), cell.to_owned());
        }
    }

    pub fn of(&self, label: &Value) -> String {
        self.0.get(label).cloned().unwrap_or_else(|| label.written().into())
    }
}

pub(super) enum Content {
    Rows(Rows),
    /// The pixels are read later, once it is known which rows to keep.
    Images(idx::Images),
}

/// Rows with a cell that is missing or no number.
pub(super) struct IncompleteRows {
    may_drop: bool,
    pub(super) dropped: RowCount,
}

impl DataFile {
    pub(super) fn new(labels: Vec<Value>, columns: Columns, content: Content) -> Self {
        let (groups, categories, recipe, spellings) = Default::default();
        Self { labels, groups, columns, content, categories, recipe, spellings }
    }

    /// Gives each list of rows as examples, and a hash of all rows that does not depend on how they were saved.
    pub fn take(self, labels: Vec<f64>, picks: &[Vec<usize>]) -> Result<(Vec<Examples>, String), FileError> {
        let mut hash = Sha256::new();
        for value in self.labels.iter().chain(&self.groups) {
            match value {
                Value::Number(number) => hash.update(number.to_le_bytes()),
                Value::Text(text) => hash.update([text.as_bytes(), b"\0"].concat()),
            }
        }
        let parts = match self.content {
            Content::Images(images) => {
                let part = |(pixels, rows): (_, &Vec<usize>)| Examples {
                    rows: Rows::Pixels(pixels),
                    labels: rows.iter().map(|&row| labels[row]).collect(),
                };
                images.read(picks, |image| hash.update(image))?.into_iter().zip(picks).map(part).collect()
            }
            Content::Rows(rows) => {
                let all = Examples { rows, labels };
                all.for_each_row(|_, entries| {
                    for &(column, value) in entries {
                        hash.update([(column as u64).to_le_bytes(), value.to_le_bytes()].as_flattened());
                    }
                });
                picks.iter().map(|rows| all.select(rows)).collect()
            }
        };
        Ok((parts, hex::encode(hash.finalize())))
    }
}

/// The rows of some kind, for a note about them all.
#[derive(Default)]
pub(super) struct RowCount {
    pub(super) rows: usize,
    pub(super) first_line: usize,
}

impl RowCount {
    pub(super) fn add(&mut self, line: usize) {
        if self.rows == 0 {
            self.first_line = line;
        }
        self.rows += 1;
    }

    pub(super) fn note(&self, kind: &str) -> Option<Fault> {
        (self.rows > 0).then(|| fault!(self.first_line, "is the first of {} {kind}", self.rows))
    }
}

impl IncompleteRows {
    pub(super) fn new(may_drop: bool) -> Self {
        Self { may_drop, dropped: RowCount::default() }
    }

    /// Either counts the row as dropped, or refuses it. `remedy` is a further way out.
    pub(super) fn record(&mut self, line: usize, place: &str, cell: &str, remedy: &str) -> Result<()> {
        if !self.may_drop {
            let found = match cell {
                "" => "is empty".to_owned(),
                _ => format!("holds `{}`, which is not a usable value", excerpt(cell)),
            };
            bail!(line, "{place} {found}; correct it, or drop such rows with `data.drop_incomplete = true`{remedy}");
        }
        self.dropped.add(line);
        Ok(())
    }
}

impl Columns {
    /// How these differ from `other`, which `whose` holds, with the remedy.
    pub fn difference(&self, other: &Self, whose: &str) -> Option<String> {
        let (ours, theirs, remedy) = match (self, other) {
            (Self::Named(ours), Self::Named(theirs)) if ours.len() == theirs.len() => {
                let is_headed = |names: &[String]| names.iter().any(|name| !name.is_empty());
                let mut pairs = ours.iter().zip(theirs).filter(|_| is_headed(ours) && is_headed(theirs));
                let (ours, theirs) = pairs.find(|(ours, theirs)| normalize_name(ours) != normalize_name(theirs))?;
                let remedy = "give both the same columns, in the same order";
                (format!("the column `{}`", excerpt(ours)), format!("`{}`", excerpt(theirs)), remedy)
            }
            _ if self == other => return None,
            (Self::Indexed { .. }, Self::Indexed { .. }) => {
                (self.describe(), other.describe(), "set `data.zero_based`")
            }
            _ => (self.describe(), other.describe(), "give both the same columns"),
        };
        Some(format!("has {ours} where {whose} has {theirs}; {remedy}"))
    }

    fn describe(&self) -> String {
        match self {
            Self::Named(names) => format!("{} columns ({})", names.len(), list(names)),
            Self::Indexed { zero_based } => format!("LIBSVM indices that seem to start at {}", u8::from(!zero_based)),
            Self::Pixels(count) => format!("images of {count} pixels"),
        }
    }
}
