//! What each column of a table is for.

use std::collections::BTreeMap;

use super::encoding::Encoding;
use super::options::Options;
use super::recipe::{Input, Recipe};
use crate::error::{Fault, Result};
use crate::table::Table;
use crate::text::{Column, columns_named, normalize_name};
use crate::wording::{excerpt, list};

#[derive(Default)]
pub(super) struct Roles {
    pub(super) features: Vec<usize>,
    /// Rows that are to be predicted have none.
    pub(super) label: Option<usize>,
    pub(super) group: Option<usize>,
    /// By column, the categories of the features that are not numbers.
    pub(super) encodings: BTreeMap<usize, Encoding>,
    /// Whether a training table has settled them.
    pub(super) is_fixed: bool,
}

impl Roles {
    /// As the keys say.
    pub(super) fn of(table: &Table, options: &Options, notes: &mut Vec<Fault>) -> Result<Self> {
        let Table { names, margin, .. } = table;
        let mut is_free = vec![true; names.len()];
        let group = options.by.as_ref().map(|column| column.find("`data.by`", names)).transpose()?;
        for column in options.ignore.iter().flatten() {
            is_free[column.find("`data.ignore`", names)?] = false;
        }
        group.iter().for_each(|&column| is_free[column] = false);
        let last = is_free.iter().rposition(|&is_free| is_free).unwrap_or(0);
        let label = options.label.as_ref().map_or(Ok(last), |column| column.find("`data.label`", names))?;
        let mut features: Vec<_> =
            (*margin..names.len()).filter(|&column| is_free[column] && column != label).collect();
        // pandas and R write the rows' numbers or names with no heading.
        let has_ids = table.has_header() && ["", "unnamed:0"].contains(&&*normalize_name(&names[0]));
        if has_ids && features.first() == Some(&0) {
            notes.push(fault!("its first column has no name, so it is taken for the rows' ids and left out"));
            features.remove(0);
        }
        ensure!(!features.is_empty(), "has no column left for a feature; check `data.separator` and `data.ignore`");
        let mut encodings = BTreeMap::new();
        for (key, values) in options.categories.iter().flatten() {
            let Some(encoding) = Encoding::new(values.iter().cloned().map(String::from).collect()) else {
                bail!("`data.categories.{}` is empty or has a value twice; list each once", excerpt(key));
            };
            encodings.insert(column_of_key(key, "a key of `data.categories`", names)?, encoding);
        }
        Ok(Self { features, label: Some(label), group, encodings, is_fixed: false })
    }

    pub(super) fn recipe(&self, table: &Table) -> Recipe {
        let input = |&position: &usize| Input {
            name: table.names[position].clone(),
            position,
            categories: self.encodings.get(&position).map(|encoding| encoding.names.clone()).unwrap_or_default(),
        };
        Recipe {
            inputs: self.features.iter().map(input).collect(),
            width: table.names.len(),
            label: self.label.unwrap_or_default(),
        }
    }

    /// As in the table that a model was trained on.
    pub(super) fn by_recipe(table: &Table, recipe: &Recipe) -> Result<Self> {
        let features = recipe.places(&table.names, table.margin)?;
        let encodings = recipe.inputs.iter().map(|input| Encoding::new(input.categories.clone()));
        let encodings = features.iter().zip(encodings).filter_map(|(&column, its)| Some((column, its?))).collect();
        Ok(Self { features, encodings, is_fixed: true, ..Self::default() })
    }

    /// Those of a test file. `label` is the name of the training table's.
    pub(super) fn of_test(table: &Table, recipe: &Recipe, label: &str, options: &Options) -> Result<Self> {
        let names = &table.names;
        let label = match columns_named(label, names)[..] {
            [column] if !label.is_empty() => column,
            [] if table.has_header() && !label.is_empty() => {
                bail!("needs the column `{}`, which is the label in training; it has {}", excerpt(label), list(names))
            }
            _ if names.len() == recipe.width => recipe.label,
            _ => bail!("has {} columns where the training data has {}; give both the same", names.len(), recipe.width),
        };
        let group = options.by.as_ref().and_then(|column| column.find("", names).ok());
        Ok(Self { label: Some(label), group, ..Self::by_recipe(table, recipe)? })
    }
}

/// A key of a TOML table is the name of a column, or else its position.
pub(super) fn column_of_key(key: &str, what: &str, names: &[String]) -> Result<usize> {
    let by_place = |fault| key.parse().map_or(Err(fault), |place| Column::Position(place).find(what, names));
    Column::Name(key.to_owned()).find(what, names).or_else(by_place)
}
