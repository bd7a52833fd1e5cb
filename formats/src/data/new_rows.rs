//! Reads rows as the features of a model that has been trained.

use std::path::Path;

use dissent_numerics::data::{Examples, Rows};
use serde::{Deserialize, Serialize};

use super::features::Features;
use super::roles::Roles;
use super::{Columns, Content, DataFile, Format, IncompleteRows, Options, Recipe, libsvm, tables};
use crate::error::{Fault, FileError, Result, reading};
use crate::file::Held;
use crate::text::Column;

/// The complete rows, and for every row whether it is one of those.
type NewRows = (Content, Vec<bool>);

/// What a model was trained on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Origin {
    Table(Recipe),
    Libsvm {
        zero_based: bool,
        ignored: Vec<i64>,
        /// That of a sparse matrix.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        width: Option<usize>,
    },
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
        let (content, is_complete) = if *self == Self::Images && super::names_images(path, options.format) {
            all_of(super::read(path, "t10k", options, warnings)?)
        } else {
            reading(path, warnings, |notes| self.read_file(path, options, features, notes))?
        };
        let count = is_complete.iter().filter(|&&it| it).count();
        let rows = match content {
            Content::Features(features) => features.select(&Vec::from_iter(0..count)),
            Content::Sparse(sparse) => Rows::Sparse(sparse),
            Content::Images(images) => Rows::Pixels(images.read(&[(0..count).collect()], |_| {})?.remove(0)),
        };
        Ok((Examples { rows, labels: vec![0.0; count] }, is_complete))
    }

    fn read_file(&self, path: &Path, options: &Options, features: usize, notes: &mut Vec<Fault>) -> Result<NewRows> {
        ensure!(
            !super::names_images(path, options.format),
            "is a folder, but the model was trained on a table; name a file"
        );
        ensure!(*self != Self::Images, "is no folder of IDX files, on which the model was trained; name one");
        let is_libsvm = |text: &str| {
            libsvm::matches_format(text)
                || (matches!(self, Self::Libsvm { .. }) && libsvm::matches_format(&libsvm::with_labels(text)))
        };
        let (held, options) = super::open(path, options, is_libsvm, notes)?;
        let recipe = match (self, options.format) {
            (Self::Libsvm { zero_based, ignored, width }, Some(Format::Libsvm)) => {
                let is_zero_based = matches!(held, Held::Table(_)) || options.zero_based.unwrap_or(*zero_based);
                let shift = i64::from(*zero_based) - i64::from(is_zero_based);
                let ignore = ignored.iter().map(|index| Column::Position(index.saturating_add(shift))).collect();
                let options = Options { zero_based: Some(is_zero_based), ignore: Some(ignore), ..options };
                let held = if let Held::Text(text) = held { Held::Text(libsvm::with_labels(&text)) } else { held };
                let file = libsvm::read(&held, &options, &mut IncompleteRows::new(false), notes)?;
                let trained = Columns::Indexed { zero_based: is_zero_based, width: *width };
                file.columns
                    .difference(&trained, "the model")
                    .map_or(Ok(()), |difference| Err(fault!("{difference}")))?;
                // A doubt about the encoding concerns only labels and comments, which are not used.
                notes.clear();
                return Ok(all_of(file));
            }
            (_, Some(Format::Libsvm)) => {
                bail!("is sparse or in LIBSVM's format, but the model was trained on a dense table; give one")
            }
            (Self::Table(recipe), _) => recipe,
            _ => &Recipe::plain(features),
        };
        let (mut table, roles) =
            tables::typed(held, Some(recipe), &options, |table, _| Roles::by_recipe(table, recipe), notes)?;
        let mut incomplete = IncompleteRows::new(options.drop_incomplete);
        let features = Features::of(&mut table, &roles, true, &mut incomplete)?;
        // To pass over a row would put every later prediction beside the wrong one.
        let rows = (0..table.rows()).map(|row| (row, 1, features.rows.binary_search(&row).is_ok()));
        let mut rows: Vec<_> = rows.chain(table.gaps.iter().map(|&(row, _)| (row, 0, false))).collect();
        rows.sort_unstable();
        let note = "has only empty cells, or totals; such rows get an empty prediction";
        notes.extend(table.gaps.first().map(|&(_, place)| fault!(place, "{note}")));
        notes.extend(incomplete.dropped.note("incomplete row(s), which get no prediction"));
        Ok((Content::Features(features), rows.into_iter().map(|(.., is_complete)| is_complete).collect()))
    }
}

fn all_of(file: DataFile) -> NewRows {
    (file.content, vec![true; file.labels.values.len()])
}
