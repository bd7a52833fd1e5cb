//! A data file that has been opened, in whichever format.

use dissent_numerics::data::{Examples, Rows, Sparse};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::features::{Features, LARGEST_VALUE};
use super::idx;
use super::labels::Labels;
use super::options::Categories;
use super::recipe::Recipe;
use super::value::Value;
use crate::error::FileError;
use crate::text::normalize_name;
use crate::wording::{excerpt, list};

/// So many rows are hashed at a time.
const BATCH: usize = 64;

/// What the features of a file are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Columns {
    /// The column names of a table: the features, and then the label. The names are empty if there is no header.
    Named(Vec<String>),
    Indexed {
        zero_based: bool,
        /// A sparse matrix has one, and LIBSVM's format has none.
        width: Option<usize>,
    },
    Pixels(usize),
}

pub struct DataFile {
    pub labels: Labels,
    pub columns: Columns,
    pub(super) content: Content,
    /// Those that were found in the file, and that `data.categories` does not list.
    pub categories: Categories,
    /// How a table's columns became features.
    pub recipe: Option<Recipe>,
}

pub(super) enum Content {
    Features(Features),
    Sparse(Sparse),
    /// The pixels are read later, once it is known which rows to keep.
    Images(idx::Images),
}

impl DataFile {
    pub(super) fn new(labels: Labels, columns: Columns, content: Content) -> Self {
        Self { labels, columns, content, categories: Categories::new(), recipe: None }
    }

    /// No feature is larger. It is found with no pass over packed columns.
    pub fn largest(&self) -> f64 {
        if let Content::Features(features) = &self.content { features.largest() } else { LARGEST_VALUE }
    }

    /// Gives each list of rows as examples, and a hash of all rows that does not depend on how they were saved.
    pub fn take(self, labels: Vec<f64>, picks: &[Vec<usize>]) -> Result<(Vec<Examples>, String), FileError> {
        let mut hash = Sha256::new();
        for value in self.labels.values.iter().chain(&self.labels.groups) {
            match value {
                Value::Number(number) => hash.update(number.to_le_bytes()),
                Value::Text(text) => hash.update([text.as_bytes(), b"\0"].concat()),
            }
        }
        let part =
            |(rows, picks): (_, &Vec<usize>)| Examples { rows, labels: picks.iter().map(|&row| labels[row]).collect() };
        let parts = match self.content {
            Content::Images(images) => images
                .read(picks, |image| hash.update(image))?
                .into_iter()
                .map(Rows::Pixels)
                .zip(picks)
                .map(part)
                .collect(),
            Content::Sparse(sparse) => {
                let all = Examples { rows: Rows::Sparse(sparse), labels };
                hash_rows(&all, &mut hash);
                picks.iter().map(|rows| all.select(rows)).collect()
            }
            Content::Features(features) => std::thread::scope(|scope| {
                let all = Vec::from_iter(0..labels.len());
                let (features, hash) = (&features, &mut hash);
                let batch = |rows: &[usize]| Examples { rows: features.select(rows), labels: vec![0.0; rows.len()] };
                scope.spawn(move || all.chunks(BATCH).for_each(|rows| hash_rows(&batch(rows), hash)));
                picks.iter().map(|rows| features.select(rows)).zip(picks).map(part).collect()
            }),
        };
        Ok((parts, hex::encode(hash.finalize())))
    }
}

fn hash_rows(rows: &Examples, hash: &mut Sha256) {
    let mut words = Vec::new();
    rows.for_each_row(|_, entries| {
        words.clear();
        words.extend(entries.iter().map(|&(column, value)| [(column as u64).to_le_bytes(), value.to_le_bytes()]));
        hash.update(words.as_flattened().as_flattened());
    });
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
            (Self::Indexed { width: Some(_), .. }, Self::Indexed { width: Some(_), .. }) => {
                (self.describe(), other.describe(), "give both the same columns")
            }
            (Self::Indexed { zero_based, width }, Self::Indexed { zero_based: theirs, width: other_width }) => {
                (zero_based != theirs && width.or(*other_width).is_none()).then_some(())?;
                (self.describe(), other.describe(), "set `data.zero_based`")
            }
            _ => (self.describe(), other.describe(), "give both the same columns"),
        };
        Some(format!("has {ours} where {whose} has {theirs}; {remedy}"))
    }

    fn describe(&self) -> String {
        match self {
            Self::Named(names) => format!("{} columns ({})", names.len(), list(names)),
            Self::Indexed { width: Some(width), .. } => format!("{width} sparse columns"),
            Self::Indexed { zero_based, .. } => {
                format!("LIBSVM indices that seem to start at {}", u8::from(!zero_based))
            }
            Self::Pixels(count) => format!("images of {count} pixels"),
        }
    }
}
