//! The columns of a table as a model's numbers.

use std::ops::Range;

use dissent_numerics::data::{Dense, Rows};

use super::incomplete::IncompleteRows;
use super::roles::Roles;
use crate::error::Result;
use crate::number::{Decimal, flag, is_missing};
use crate::table::{Cell, Cells, Table, check_size};
use crate::wording::list;

/// The largest absolute value accepted. Beyond it, sums of squares would overflow.
pub(super) const LARGEST_VALUE: f64 = 1e100;
/// So many rows of each column are turned into rows together, and stay in the cache.
const TILE: usize = 64;

pub(super) struct Features {
    /// A column of categories holds their places, and comes with those that have a feature.
    columns: Vec<(Cells, Option<Range<usize>>)>,
    /// The complete ones of the table.
    pub(super) rows: Vec<usize>,
    width: usize,
}

/// A number that a loss can take.
#[inline]
pub(super) fn number(cell: &Cell, decimal: Decimal) -> Option<f64> {
    match cell {
        Cell::Number(number) => Some(*number),
        Cell::Truth(truth) => Some(f64::from(*truth)),
        Cell::Word(word) => decimal.read(word),
        Cell::Text(text) => flag(text),
        _ => None,
    }
    .filter(|number| number.abs() <= LARGEST_VALUE)
}

impl Features {
    /// Takes the features out of the table, and leaves the labels and the groups.
    pub(super) fn of(
        table: &mut Table,
        roles: &Roles,
        classifies: bool,
        incomplete: &mut IncompleteRows,
    ) -> Result<Self> {
        let (count, decimal) = (table.rows(), table.decimal);
        let featured = |column| roles.encodings.get(column).map(|encoding| encoding.featured());
        let width = roles.features.iter().map(|column| featured(column).map_or(1, |places| places.len())).sum();
        check_size(count, width)?;
        let numeric = || roles.features.iter().copied().chain(roles.label.filter(|_| !classifies));
        for column in numeric() {
            let encoding = roles.encodings.get(&column).filter(|_| Some(column) != roles.label);
            let value = |cell: &Cell| encoding.map_or_else(|| number(cell, decimal), |encoding| encoding.place(cell));
            let converted = |cell| value(&cell).map_or_else(|| Cell::Error(cell.to_string().into()), Cell::Number);
            table.columns[column].map(count, converted);
        }
        let mut first_bad = vec![None; count];
        for column in numeric().filter(|&column| table.columns[column].values.iter().any(|value| value.is_nan())) {
            let bad = first_bad.iter_mut().enumerate().filter(|(row, _)| table.columns[column].number(*row).is_nan());
            bad.for_each(|(_, bad)| *bad = bad.or(Some(column)));
        }
        let mut rows = Vec::with_capacity(count);
        for (row, bad) in first_bad.into_iter().enumerate() {
            let is_bad = |&column: &usize| !table.columns[column].get(row).is_value();
            let Some(column) = bad.or(roles.label.filter(is_bad)).or(roles.group.filter(is_bad)) else {
                rows.push(row);
                continue;
            };
            let cell = table.columns[column].get(row).to_string();
            incomplete.record(table.places[row], &table.title(column), &cell, &remedy(table, roles, column, &cell))?;
        }
        let columns =
            roles.features.iter().map(|column| (std::mem::take(&mut table.columns[*column]), featured(column)));
        Ok(Self { columns: columns.collect(), rows, width })
    }

    pub(super) fn largest(&self) -> f64 {
        self.columns.iter().flat_map(|(cells, _)| &cells.values).fold(1.0, |largest, value| value.abs().max(largest))
    }

    /// `picks` counts among the complete rows.
    pub(super) fn select(&self, picks: &[usize]) -> Rows {
        let mut values = vec![0.0; picks.len() * self.width];
        for (tile, picks) in values.chunks_mut(TILE * self.width).zip(picks.chunks(TILE)) {
            let rows: Vec<_> = picks.iter().map(|&pick| self.rows[pick]).collect();
            let mut start = 0;
            for (cells, featured) in &self.columns {
                for (features, &row) in tile.chunks_exact_mut(self.width).zip(&rows) {
                    match (featured, cells.number(row)) {
                        (None, number) => features[start] = number,
                        (Some(places), place) if place as usize >= places.start => {
                            features[start + place as usize - places.start] = 1.0;
                        }
                        _ => {}
                    }
                }
                start += featured.as_ref().map_or(1, Range::len);
            }
        }
        Rows::Dense(Dense::new(self.width, values))
    }
}

/// A way out beside correcting the cell, or dropping its row.
fn remedy(table: &Table, roles: &Roles, column: usize, cell: &str) -> String {
    let unlisted = ", or list it with the column's other values in `data.categories`, where \"?\" is a missing one";
    let further = match Decimal::shown_by(cell) {
        Some(_) if !table.is_binary() => "; if it is a number, check `data.decimal`",
        _ if is_missing(cell) || cell.parse::<f64>().is_ok() => "",
        _ => "; if the column holds categories, list them in `data.categories`",
    };
    match roles.encodings.get(&column) {
        Some(encoding) if roles.label.is_none() => format!("; the model knows {}", list(&encoding.names)),
        Some(_) => unlisted.to_owned(),
        None if roles.label.is_none() || !roles.features.contains(&column) => String::new(),
        None => format!(", or the column with `data.ignore = [{}]`{further}", table.key(column)),
    }
}
