//! Reads rows as the features of a model that has been trained.

use std::path::Path;

use dissent_numerics::data::{Dense, Examples, Rows};
use serde::{Deserialize, Serialize};

use super::{Format, IncompleteRows, Opened, Options, Recipe, libsvm, table};
use crate::error::{FileError, TextError};
use crate::text::Column;

/// What a model was trained on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Origin {
    Table(Recipe),
    Libsvm { zero_based: bool, ignored: Vec<i64> },
    Images,
}

impl Origin {
    /// The complete rows, and for every row whether it is one of those. A table with no recipe has `features` columns.
    pub fn read_new_rows(
        &self,
        path: &Path,
        options: &Options,
        features: usize,
        warnings: &mut Vec<String>,
    ) -> Result<(Examples, Vec<bool>), FileError> {
        let all_of = |file: super::DataFile| {
            let count = file.labels.len();
            Ok((file.take(vec![0.0; count], &[(0..count).collect()])?.0.remove(0), vec![true; count]))
        };
        let refusal = |cause: &str| Err(FileError::in_file(path, cause));
        match (super::names_images(path, options), self) {
            (true, Self::Images) => return all_of(super::read(path, "t10k", options, warnings)?),
            (true, _) => return refusal("is a folder, but the model was trained on a table; name a file"),
            (_, Self::Images) => {
                return refusal("is no folder of IDX files, on which the model was trained; name one");
            }
            _ => {}
        }
        let is_libsvm = |text: &str| {
            libsvm::matches_format(text)
                || (matches!(self, Self::Libsvm { .. }) && libsvm::matches_format(&libsvm::with_labels(text)))
        };
        let Opened { text, format, options, mut notes } = super::open(path, options, is_libsvm)?;
        let fault = |error: TextError| error.in_file(path);
        let recipe = match (self, format) {
            (Self::Libsvm { zero_based, ignored }, Format::Libsvm) => {
                let is_zero_based = options.zero_based.unwrap_or(*zero_based);
                let shift = i64::from(*zero_based) - i64::from(is_zero_based);
                let ignore = ignored.iter().map(|index| Column::Position(index.saturating_add(shift))).collect();
                let options = Options { zero_based: Some(is_zero_based), ignore: Some(ignore), ..options };
                let rows = libsvm::read(&libsvm::with_labels(&text), &options, &mut IncompleteRows::new(false));
                return all_of(rows.map_err(fault)?);
            }
            (_, Format::Libsvm) => {
                return refusal("is in LIBSVM's format, but the model was trained on a table; give one");
            }
            (Self::Table(recipe), _) => recipe,
            _ => &Recipe::plain(features),
        };
        let mut incomplete = IncompleteRows::new(options.drop_incomplete);
        let (values, is_complete) =
            table::read_new_rows(&text, &options, recipe, &mut incomplete, &mut notes).map_err(fault)?;
        let IncompleteRows { dropped, first_line, .. } = incomplete;
        let note = || {
            TextError::at(
                first_line,
                format_args!("is the first of {dropped} incomplete row(s), which get no prediction"),
            )
        };
        warnings.extend(notes.into_iter().chain((dropped > 0).then(note)).map(|note| fault(note).to_string()));
        let rows = Rows::Dense(Dense::new(features, values));
        Ok((Examples { rows, labels: vec![0.0; is_complete.iter().filter(|&&it| it).count()] }, is_complete))
    }
}
