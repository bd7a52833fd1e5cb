//! Columns of text as features: one for each category, or one in all where there are two.

use std::collections::BTreeMap;

use unicode_normalization::UnicodeNormalization;

use super::comments::Comments;
use super::layout::Layout;
use super::spellings::Spellings;

use crate::data::data_file::RowCount;
use crate::data::options::{Categories, Options};
use crate::data::value::{TomlValue, Value};
use crate::error::{Fault, Result};
use crate::text::{Column, Decimal, any_number, columns_named, flag, is_missing, is_number};
use crate::wording::{excerpt, list};

/// With more, a column is encoded only if `data.categories` lists them.
const MAX_FOUND: usize = 100;
/// Stands for every way to write that a value is missing.
const MISSING: &str = "?";
/// How many columns a note describes.
const SHOWN: usize = 8;

/// How one column becomes features.
pub(super) struct Encoding {
    /// As they are written, in the order of their features. Of two, the second is 1.
    pub(super) names: Vec<String>,
    places: BTreeMap<Value, usize>,
}

fn category(cell: &str) -> Value {
    match cell {
        _ if is_missing(cell) => Value::Text(MISSING.into()),
        _ if cell.is_ascii() => Value::read(cell, Decimal::Point),
        _ => Value::read(&cell.nfc().collect::<String>(), Decimal::Point),
    }
}

impl Encoding {
    /// `None` if a category is named twice, or there is none.
    pub(super) fn new(names: Vec<String>) -> Option<Self> {
        let places: BTreeMap<_, _> = names.iter().map(|name| category(name.trim())).zip(0..).collect();
        (!names.is_empty() && places.len() == names.len()).then_some(Self { names, places })
    }

    /// The places of the categories that have a feature.
    fn featured(&self) -> std::ops::Range<usize> {
        usize::from(self.names.len() == 2)..self.names.len()
    }

    /// Appends the features of a cell. `false` if it holds none of the categories.
    pub(super) fn encode(&self, cell: &str, values: &mut Vec<f64>) -> bool {
        let Some(&place) = self.places.get(&category(cell)) else { return false };
        values.extend(self.featured().map(|featured| f64::from(featured == place)));
        true
    }

    pub(super) fn feature_names(&self, column: &str) -> impl Iterator<Item = String> {
        self.featured().map(move |place| format!("{column}={}", self.names[place]))
    }

    fn describe(&self) -> String {
        match &self.names[..] {
            [zero, one] => format!("as 1 for `{}` and 0 for `{}`", excerpt(one), excerpt(zero)),
            names if names.len() <= 5 => format!("one-hot ({})", list(names)),
            names => format!("one-hot ({} categories)", names.len()),
        }
    }
}

/// What the cells of a column that may be text have shown.
#[derive(Default)]
struct Tally {
    /// By category, its first spelling.
    found: BTreeMap<Value, String>,
    spellings: Spellings,
    filled: RowCount,
    has_missing: bool,
    has_number: bool,

    /// A spelling that differs from the first of its category only in letter case.
    other_case: Option<(usize, String)>,
}

impl Tally {
    fn add(&mut self, cell: &str, line: usize) {
        if self.has_number {
            return;
        } else if is_missing(cell) {
            self.has_missing = true;
            return;
        }
        self.has_number = is_number(cell) || cell.parse::<f64>().is_ok();
        self.filled.add(line);
        if self.found.len() <= MAX_FOUND {
            let value = category(cell);
            self.spellings.add(&value, cell, line);
            if self.found.entry(value).or_insert_with(|| cell.to_owned()) != cell {
                self.other_case.get_or_insert_with(|| (line, excerpt(cell)));
            }
        }
    }

    /// Otherwise it is read as numbers, and any text in it is a bad cell.
    fn is_text(&self) -> bool {
        !self.has_number && !self.found.values().all(|cell| flag(cell).is_some())
    }

    /// Why the text is no set of categories, if it is none.
    fn objection(&self, separator: u8) -> Option<&'static str> {
        let cells = || self.found.values();
        let distinct = self.found.len();
        if cells().all(|cell| is_date(cell)) {
            Some("dates or times")
        } else if cells().all(|cell| is_quantity(cell)) {
            Some("numbers with a unit")
        } else if b" :".contains(&separator) && cells().any(|cell| cell.contains([',', ';', '|'])) {
            Some("parts of several cells, if `data.separator` was told wrongly")
        } else if distinct > MAX_FOUND || 4 * distinct > 3 * self.filled.rows {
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
        let mut names: Vec<_> = found.into_iter().map(|(_, name)| name.clone()).collect();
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

/// The encodings of a table's columns.
pub(super) struct Encodings {
    by_column: BTreeMap<usize, Encoding>,
    /// Those that `data.categories` does not list.
    pub(super) found: Categories,
}

impl Encodings {
    pub(super) fn of(
        layout: &Layout,
        features: &[usize],
        options: &Options,
        comments: &Comments,
        notes: &mut Vec<Fault>,
    ) -> Result<Self> {
        let mut by_column = listed(layout, options)?;
        let may_be_text = |column: &&usize| !layout.has_numbers[**column] && !by_column.contains_key(column);
        let mut tallies: Vec<_> =
            features.iter().filter(may_be_text).map(|&column| (column, Tally::default())).collect();
        layout.for_each_row(|row| {
            for (column, tally) in tallies.iter_mut().filter(|_| !comments.should_skip(row)) {
                tally.add(row.cell(*column), row.line);
            }
            Ok(tallies.iter().any(|(_, tally)| !tally.has_number))
        })?;

        let mut found = Categories::new();
        let mut described = Vec::new();
        for (column, tally) in tallies.into_iter().filter(|(_, tally)| tally.is_text()) {
            let place = layout.place(column);
            if let Some(objection) = tally.objection(layout.separator) {
                let example = tally.found.values().next().map(|cell| excerpt(cell)).unwrap_or_default();
                bail!(
                    tally.filled.first_line,
                    "{place} holds text such as `{example}`, which looks like {objection}; write it as plain numbers, \
                     or leave the column out with `data.ignore = [{}]`, or list its categories in `data.categories`",
                    layout.key(column)
                );
            }
            notes.extend(tally.spellings.notes(&place));
            if let Some((line, cell)) = &tally.other_case {
                let note = "counts as one with a value that is spelt alike, whatever its letter case";
                notes.push(fault!(*line, "`{cell}` in {place} {note}"));
            }
            let Some(encoding) = Encoding::new(tally.names(!options.drop_incomplete)) else { continue };
            described.push(format!("{place} {}", encoding.describe()));
            let is_named = columns_named(&layout.names[column], &layout.names) == [column];
            let key = if is_named && layout.has_header() { layout.names[column].clone() } else { column.to_string() };
            found.insert(key, encoding.names.iter().cloned().map(TomlValue::Text).collect());
            by_column.insert(column, encoding);
        }
        notes.extend(note(described));
        Ok(Self { by_column, found })
    }

    pub(super) fn get(&self, column: usize) -> Option<&Encoding> {
        self.by_column.get(&column)
    }
}

fn listed(layout: &Layout, options: &Options) -> Result<BTreeMap<usize, Encoding>> {
    let mut by_column = BTreeMap::new();
    for (key, values) in options.categories.iter().flatten() {
        let find = |column: Column| column.find("a key of `data.categories`", &layout.names);
        let by_place = |fault| key.parse().map_or(Err(fault), |place| find(Column::Position(place)));
        let column = find(Column::Name(key.clone())).or_else(by_place)?;
        let name = |value: &TomlValue| match value {
            TomlValue::Text(text) => text.clone(),
            other => Value::from(other).to_string(),
        };
        let Some(encoding) = Encoding::new(values.iter().map(name).collect()) else {
            bail!("`data.categories.{}` is empty or has a value twice; list each once", excerpt(key));
        };
        by_column.insert(column, encoding);
    }
    Ok(by_column)
}

fn note(mut described: Vec<String>) -> Option<Fault> {
    let more = described.len().saturating_sub(SHOWN);
    described.truncate(SHOWN);
    described.extend((more > 0).then(|| format!("and {more} more")));
    let note = fault!("has text, which is encoded: {}. weights.csv names each feature", described.join("; "));
    (!described.is_empty()).then_some(note)
}
