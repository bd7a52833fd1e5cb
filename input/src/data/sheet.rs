//! A data file that has been opened, in whichever format.

use std::path::Path;

use dissent_model::data::{Examples, Rows};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::spec::{DataSpec, Format};
use super::value::Value;
use super::{idx, libsvm, table};
use crate::InputError;
use crate::error::{TextError, excerpt};
use crate::file::{MIB, read_text};
use crate::text::plain;

const SIZE_LIMIT: u64 = 1024 * MIB;
/// In size. Beyond it, sums of squares would overflow.
pub(super) const LARGEST_VALUE: f64 = 1e100;

/// What the features of a file are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Columns {
    /// Those of a table: the features, and then the label. A name is empty where there is no header.
    Named(Vec<String>),
    Indexed {
        zero_based: bool,
    },
    Pixels(usize),
}

pub(super) struct Sheet {
    pub(super) labels: Vec<Value>,
    /// The column `data.by`, if there is one.
    pub(super) groups: Vec<Value>,
    pub(super) columns: Columns,
    pub(super) content: Content,
}

pub(super) enum Content {
    Rows(Rows),
    /// They are read only once it is known which to keep.
    Images(idx::Images),
}

/// Rows with a cell that is missing or no number.
pub(super) struct Incomplete {
    may_drop: bool,
    dropped: usize,
    first_line: usize,
}

impl Sheet {
    /// `set` says which files of a folder of images are meant.
    pub(super) fn open(
        path: &Path,
        set: &str,
        spec: &DataSpec,
        classifies: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        let check = |format| spec.check_for(format).map_err(|cause| InputError::in_file(path, cause));
        if path.is_dir() || spec.format == Some(Format::Idx) || (!path.exists() && path.ends_with("mnist")) {
            let images = check(Format::Idx).and_then(|()| idx::Images::open(path, set))?;
            let labels = images.labels.iter().map(|&label| Value::Number(label.into())).collect();
            return Ok(Self {
                labels,
                groups: Vec::new(),
                columns: Columns::Pixels(images.width),
                content: Content::Images(images),
            });
        }
        let (text, mut notes) = (read_text(path, SIZE_LIMIT)?, Vec::new());
        let format = spec.format.unwrap_or(if libsvm::is_its_format(&text) { Format::Libsvm } else { Format::Csv });
        check(format)?;
        let sheet = Self::parse(&text, format, spec, classifies, &mut notes).map_err(|error| error.in_file(path))?;
        warnings.extend(notes.into_iter().map(|note| note.in_file(path).0));
        Ok(sheet)
    }

    fn parse(
        text: &str,
        format: Format,
        spec: &DataSpec,
        classifies: bool,
        notes: &mut Vec<TextError>,
    ) -> Result<Self, TextError> {
        let mut incomplete = Incomplete { may_drop: spec.drop_incomplete, dropped: 0, first_line: 0 };
        let sheet = match format {
            Format::Libsvm => libsvm::read(text, spec, classifies, &mut incomplete)?,
            _ => table::read(text, spec, classifies, &mut incomplete, notes)?,
        };
        let Incomplete { dropped, first_line, .. } = incomplete;
        if sheet.labels.is_empty() {
            let remedy = if dropped > 0 {
                "leave out the columns that hold no numbers with `data.ignore`"
            } else {
                "check the file"
            };
            return Err(TextError::whole(format_args!("has no complete row of data; {remedy}")));
        }
        notes.extend((dropped > 0).then(|| {
            TextError::at(first_line, format_args!("is the first of {dropped} incomplete row(s) that were dropped"))
        }));
        Ok(sheet)
    }

    /// Gives each list of rows as examples, and a hash of all rows that does not depend on how they were saved.
    pub(super) fn take(self, labels: Vec<f64>, picks: &[Vec<usize>]) -> Result<(Vec<Examples>, String), InputError> {
        let mut hash = Sha256::new();
        self.labels.iter().chain(&self.groups).for_each(|value| match value {
            Value::Number(number) => hash.update(number.to_le_bytes()),
            Value::Text(text) => hash.update([text.as_bytes(), b"\0"].concat()),
        });
        let parts = match self.content {
            Content::Images(images) => {
                let part = |(pixels, rows): (_, &Vec<usize>)| Examples {
                    rows: Rows::Pixels(pixels),
                    labels: rows.iter().map(|&row| labels[row]).collect(),
                };
                images.read(picks, &mut hash)?.into_iter().zip(picks).map(part).collect()
            }
            Content::Rows(rows) => {
                let all = Examples { rows, labels };
                all.for_each_row(|_, entries| {
                    entries.iter().for_each(|&(column, value)| {
                        hash.update([(column as u64).to_le_bytes(), value.to_le_bytes()].as_flattened())
                    });
                });
                picks.iter().map(|rows| all.select(rows)).collect()
            }
        };
        Ok((parts, hex::encode(hash.finalize())))
    }
}

impl Incomplete {
    /// Either counts the row as dropped, or refuses it.
    pub(super) fn meet(&mut self, line: usize, place: &str, cell: &str, other_remedy: &str) -> Result<(), TextError> {
        if self.dropped == 0 {
            self.first_line = line;
        }
        self.dropped += 1;
        let found = if cell.is_empty() {
            "is empty".to_owned()
        } else {
            format!("holds `{}`, which is not a usable value", excerpt(cell))
        };
        let remedy = format!("correct it, or drop such rows with `data.drop_incomplete = true`{other_remedy}");
        if self.may_drop { Ok(()) } else { Err(TextError::at(line, format_args!("{place} {found}; {remedy}"))) }
    }
}

impl Columns {
    /// How these differ from `other`, which `whose` holds, with the remedy.
    pub(super) fn difference(&self, other: &Self, whose: &str) -> Option<String> {
        let (ours, theirs, remedy) = match (self, other) {
            (Self::Named(ours), Self::Named(theirs)) if ours.len() == theirs.len() => {
                let is_headed = |names: &[String]| names.iter().any(|name| !name.is_empty());
                let pairs = ours.iter().zip(theirs).filter(|_| is_headed(ours) && is_headed(theirs));
                let (ours, theirs) = pairs.into_iter().find(|(ours, theirs)| plain(ours) != plain(theirs))?;
                (
                    format!("the column `{}`", excerpt(ours)),
                    format!("`{}`", excerpt(theirs)),
                    "give both the same columns, in the same order",
                )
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
            Self::Named(names) => format!("{} columns ({})", names.len(), crate::error::list(names)),
            Self::Indexed { zero_based } => format!("LIBSVM indices that seem to start at {}", u8::from(!zero_based)),
            Self::Pixels(count) => format!("images of {count} pixels"),
        }
    }
}
