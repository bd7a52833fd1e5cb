//! Which columns hold categories, and which those are.

use std::collections::BTreeMap;

use super::encoding::{Encoding, MISSING, category};
use super::labels::has_twins;
use super::options::{Categories, Options};
use super::roles::Roles;
use super::spellings::Spellings;
use super::value::{TomlValue, Value};
use crate::error::{Fault, Result};
use crate::number::{any_number, is_number};
use crate::table::{Cell, Table};
use crate::text::columns_named;
use crate::wording::excerpt;

/// With more, a column is encoded only if `data.categories` lists them.
const MAX_FOUND: usize = 100;
/// How many columns a note describes.
const SHOWN: usize = 8;

/// The different values of a column.
#[derive(Default)]
struct Tally {
    /// By category, its first cell.
    found: BTreeMap<Value, Cell>,
    spellings: Spellings,
    filled: usize,
    has_missing: bool,
}

impl Tally {
    /// `None` if the column is read as numbers, so that any text in it is a bad cell.
    fn of(table: &Table, column: usize, options: &Options) -> Option<Self> {
        let cells = &table.columns[column];
        let is_text = |cell: &Cell| matches!(cell, Cell::Text(_) | Cell::Word(_) | Cell::Date(_));
        let is_numeric =
            |cell: &Cell| matches!(cell, Cell::Word(word) if is_number(word) || word.parse::<f64>().is_ok());
        let has_numbers = || cells.values.iter().any(|value| !value.is_nan()) || cells.others.iter().any(is_numeric);
        if cells.declared.is_none() && (!cells.others.iter().any(is_text) || has_numbers()) {
            return None;
        }
        let as_written = options.as_written == Some(true) || has_twins(cells);
        let mut tally = Self::default();
        for (row, &place) in table.places.iter().enumerate() {
            let cell = cells.get(row);
            tally.has_missing |= matches!(cell, Cell::Missing(_));
            tally.filled += usize::from(cell.is_value());
            if cell.is_value() && (tally.found.len() <= MAX_FOUND || cells.declared.is_some()) {
                let value = category(&cell.to_string(), as_written);
                tally.spellings.add(&value, &cell, place);
                tally.found.entry(value).or_insert(cell);
            }
        }
        for cell in cells.declared.iter().flatten().filter(|cell| cell.is_value()) {
            tally.found.entry(category(&cell.to_string(), as_written)).or_insert_with(|| cell.clone());
        }
        (!tally.found.is_empty()).then_some(tally)
    }

    /// Why the text is no set of categories, if it is none.
    fn objection(&self) -> Option<&'static str> {
        let texts = || self.found.values().map(Cell::spelling);
        let distinct = self.found.len();
        if self.found.values().all(|cell| matches!(cell, Cell::Date(_)) || is_date(cell.spelling())) {
            Some("dates or times")
        } else if texts().all(is_quantity) && !texts().all(is_number) {
            Some("numbers with a unit")
        } else if distinct > MAX_FOUND || 4 * distinct > 3 * self.filled {
            Some("ids or free text, with too many different values for categories")
        } else {
            None
        }
    }

    /// Sorted, but for yes, which comes after no, and for a missing value, which is 0 beside one other.
    fn names(&self, keeps_missing: bool) -> Vec<String> {
        let has_missing = self.has_missing && keeps_missing;
        let mut found: Vec<_> = self.found.iter().collect();
        if found.len() == 2 && !has_missing {
            found.sort_by_key(|(value, _)| value.is_affirmative());
        }
        let mut names: Vec<_> = found.into_iter().map(|(_, cell)| cell.to_string()).collect();
        if has_missing {
            names.insert(if names.len() == 1 { 0 } else { names.len() }, MISSING.to_owned());
        }
        names
    }
}

/// `2024-01-05`, `5/1/24` or `12:30`, but no range such as `10-19`.
fn is_date(cell: &str) -> bool {
    cell.starts_with(|letter: char| letter.is_ascii_digit())
        && cell.chars().all(|letter| letter.is_ascii_digit() || "-/.: TZ+".contains(letter))
        && (cell.contains(':') || cell.matches(['-', '/', '.']).count() > 1)
}

/// `$1,200`, `12%`, `2.5kg` or `36 months`, but no code such as `A11` or `1st`.
fn is_quantity(cell: &str) -> bool {
    let number =
        cell.trim_start_matches(['$', '€', '£', '¥']).trim_end_matches(|letter: char| !letter.is_ascii_digit());
    let unit = cell.rsplit(|letter: char| letter.is_ascii_digit()).next().unwrap_or_default();
    let is_code = unit.starts_with(char::is_alphabetic) && !number.contains(['.', ',']);
    any_number(number.trim()).is_some() && !is_code
}

/// Gives an encoding to each feature of text that has none listed. Returns those, as `data.categories` would list them.
pub(super) fn find(table: &Table, roles: &mut Roles, options: &Options, notes: &mut Vec<Fault>) -> Result<Categories> {
    let mut found = Categories::new();
    let mut described = Vec::new();
    for &column in &roles.features {
        let is_listed = roles.encodings.contains_key(&column);
        let Some(tally) = (!is_listed).then(|| Tally::of(table, column, options)).flatten() else { continue };
        let (title, cells) = (table.title(column), &table.columns[column]);
        let is_cut = |cell: &Cell| table.is_spaced && cell.spelling().contains([',', ';', '|']);
        let cut =
            tally.found.values().any(is_cut).then_some("parts of several cells, if `data.separator` was told wrongly");
        if let Some(objection) = tally.objection().or(cut).filter(|_| cells.declared.is_none()) {
            let row = (0..table.rows()).find(|&row| cells.get(row).is_value()).unwrap_or_default();
            bail!(
                table.places[row],
                "{title} holds text such as `{}`, which looks like {objection}; write it as plain numbers, or leave \
                 the column out with `data.ignore = [{}]`, or list its categories in `data.categories`",
                excerpt(cells.get(row).spelling()),
                table.key(column)
            );
        }
        notes.extend(tally.spellings.notes(&title).into_iter().filter(|_| cells.declared.is_none()));
        let Some(encoding) = Encoding::new(tally.names(!options.drop_incomplete)) else { continue };
        described.push(format!("{title} {}", encoding.describe()));
        let is_named = columns_named(&table.names[column], &table.names) == [column] && table.has_header();
        let key = if is_named { table.names[column].clone() } else { column.to_string() };
        found.insert(key, encoding.names.iter().cloned().map(TomlValue::Text).collect());
        roles.encodings.insert(column, encoding);
    }
    let more = described.len().saturating_sub(SHOWN);
    described.truncate(SHOWN);
    described.extend((more > 0).then(|| format!("and {more} more")));
    let note = fault!(
        "has text, which is encoded: {}. weights.csv, or a network's predictor.json, names each feature",
        described.join("; ")
    );
    notes.extend((!described.is_empty()).then_some(note));
    Ok(found)
}
