//! What the user says about a file of rows. The rest is told from its content.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::recipe::Recipe;
use super::value::{TomlValue, Value};
use crate::error::Result;
use crate::number::Decimal;
use crate::text::{Column, columns_named};

/// By the name or the position of a column, its categories in the order of their features.
pub type Categories = BTreeMap<String, Vec<TomlValue>>;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[serde(alias = "tsv")]
    Csv,
    Libsvm,
    Idx,
}

/// The key `data.missing`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a value, a list of values, or a table of those by column")]
pub enum Missing {
    One(TomlValue),
    More(Vec<TomlValue>),
    ByColumn(BTreeMap<String, Missing>),
}

impl Missing {
    /// Those of a column of the training table. `None` if nothing is said of it.
    pub(super) fn of(&self, name: &str, position: usize) -> Option<Vec<Value>> {
        match self {
            Self::One(value) => Some(vec![value.value(false)]),
            Self::More(values) => Some(values.iter().map(|value| value.value(false)).collect()),
            Self::ByColumn(columns) => {
                let keys = Vec::from_iter(columns.keys().cloned());
                let key = columns_named(name, &keys).first().map_or(position.to_string(), |&at| keys[at].clone());
                columns.get(&key)?.of(name, position)
            }
        }
    }
}

/// Messages call each field by its key, such as `data.label`.
#[derive(Clone)]
pub struct Options {
    pub format: Option<Format>,
    pub label: Option<Column>,
    /// The column of the rows' groups.
    pub by: Option<Column>,
    pub ignore: Option<Vec<Column>>,
    pub categories: Option<Categories>,
    pub missing: Option<Missing>,
    pub as_written: Option<bool>,
    pub totals: Option<bool>,
    pub label_suffix: Option<String>,
    /// Those in `data.classes` and `data.positive`.
    pub listed_labels: Vec<String>,
    /// For a test file, the features of the training table and the name of its label.
    pub training: Option<(Recipe, String)>,
    /// Whether a label may be text.
    pub classifies: bool,
    pub drop_incomplete: bool,
    /// Whether the caller means to standardize the features, which pixels do not allow.
    pub standardize: bool,
    pub header: Option<bool>,
    pub comments: Option<bool>,
    pub skip: Option<usize>,
    pub separator: Option<u8>,
    pub decimal: Option<Decimal>,
    pub zero_based: Option<bool>,
    pub encoding: Option<String>,
    pub sheet: Option<String>,
}

impl Options {
    /// Refuses the keys that mean nothing for the data's format.
    pub(super) fn check_for(&self, format: Format) -> Result<()> {
        let is_table = format == Format::Csv;
        let is_images = format == Format::Idx;
        let misplaced = [
            ("label", self.label.is_some() && !is_table),
            ("by", self.by.is_some() && !is_table),
            ("header", self.header.is_some() && !is_table),
            ("comments", self.comments.is_some() && !is_table),
            ("separator", self.separator.is_some() && !is_table),
            ("decimal", self.decimal.is_some() && !is_table),
            ("zero_based", self.zero_based.is_some() && format != Format::Libsvm),
            ("ignore", self.ignore.is_some() && is_images),
            ("missing", self.missing.is_some() && is_images),
            ("skip", self.skip.is_some() && is_images),
            ("encoding", self.encoding.is_some() && is_images),
            ("categories", self.categories.is_some() && !is_table),
            ("sheet", self.sheet.is_some() && !is_table),
            ("standardize", self.standardize && is_images),
        ];
        let Some((key, _)) = misplaced.iter().find(|(_, is_misplaced)| *is_misplaced) else { return Ok(()) };
        let name = format!("{format:?}").to_lowercase();
        bail!("is read as `{name}`, to which `data.{key}` does not apply; remove that key, or set `data.format`")
    }
}
