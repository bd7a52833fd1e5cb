//! A column of categories as features: one for each category, or one in all where there are two.

use std::collections::BTreeMap;

use unicode_normalization::UnicodeNormalization;

use super::value::Value;
use crate::number::Decimal;
use crate::table::Cell;
use crate::wording::{excerpt, list};

/// Stands for every way to write that a value is missing.
pub(super) const MISSING: &str = "?";

/// How one column becomes features.
pub(super) struct Encoding {
    /// As they are written, in the order of their features. Of two, the second is 1.
    pub(super) names: Vec<String>,
    places: BTreeMap<Value, usize>,
    /// Whether two of the names would be one, if letter case did not count.
    as_written: bool,
}

pub(super) fn category(text: &str, as_written: bool) -> Value {
    Value::of(&Cell::text(&text.nfc().collect::<String>()), Decimal::Point, as_written)
}

impl Encoding {
    /// `None` if a category is named twice, or there is none.
    pub(super) fn new(names: Vec<String>) -> Option<Self> {
        let places = |as_written| {
            let name = |name| category(if str::is_empty(name) { MISSING } else { name }, as_written);
            let places: BTreeMap<_, _> = names.iter().map(String::as_str).map(name).zip(0..).collect();
            (!names.is_empty() && places.len() == names.len()).then_some((places, as_written))
        };
        places(false).or_else(|| places(true)).map(|(places, as_written)| Self { names, places, as_written })
    }

    /// The places of the categories that have a feature.
    pub(super) fn featured(&self) -> std::ops::Range<usize> {
        usize::from(self.names.len() == 2)..self.names.len()
    }

    pub(super) fn place(&self, cell: &Cell) -> Option<f64> {
        let text = if let Cell::Missing(_) = cell { MISSING.to_owned() } else { cell.to_string() };
        let find = |text: &str| self.places.get(&category(text, self.as_written)).map(|&place| place as f64);
        // A file of single precision has the nearest such number to the one that is listed.
        let single = text.parse::<f64>().ok().filter(|&number| f64::from(number as f32) == number);
        find(&text).or_else(|| find(&(single? as f32).to_string()))
    }

    pub(super) fn describe(&self) -> String {
        match &self.names[..] {
            [zero, one] => format!("as 1 for `{}` and 0 for `{}`", excerpt(one), excerpt(zero)),
            names if names.len() <= 5 => format!("one-hot ({})", list(names)),
            names => format!("one-hot ({} categories)", names.len()),
        }
    }
}
