//! What stands in a column of labels or of groups: a number, or any text.

use std::cmp::Ordering;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::number::Decimal;
use crate::table::Cell;
use crate::wording::excerpt;

/// Of two labels, one of these is the positive one. Otherwise it is the greater, or the later in the alphabet.
pub const AFFIRMATIVE: [&str; 6] = ["true", "yes", "y", "positive", "pos", "+"];
pub const NEGATIVE: [&str; 6] = ["false", "no", "n", "negative", "neg", "-"];

/// `Yes` and `YES` are one answer, while `Y` and `y` may be two letters.
pub(super) fn is_yes_or_no(text: &str) -> bool {
    text.len() > 1 && AFFIRMATIVE.iter().chain(&NEGATIVE).any(|word| word.eq_ignore_ascii_case(text))
}

/// Numbers come before texts.
#[derive(Clone, Debug)]
pub enum Value {
    Number(f64),
    Text(Box<str>),
}

/// A value in the experiment file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum TomlValue {
    Whole(i64),
    Real(f64),
    Flag(bool),
    Text(String),
}

impl Value {
    /// Letter case does not count, nor how a number is written.
    pub fn read(cell: &str, decimal: Decimal) -> Self {
        decimal.read(cell).map_or_else(|| Self::Text(cell.to_lowercase().into()), |number| Self::Number(number + 0.0))
    }

    /// A text is a number only if the number would be written just so.
    pub fn as_written(text: &str) -> Self {
        match text.parse::<f64>() {
            Ok(number) if number.is_finite() && (number + 0.0).to_string() == text => Self::Number(number),
            _ => Self::Text(text.into()),
        }
    }

    pub(super) fn of(cell: &Cell, decimal: Decimal, as_written: bool) -> Self {
        match cell {
            Cell::Number(number) => Self::Number(number + 0.0),
            Cell::Truth(truth) => Self::Text(truth.to_string().into()),
            _ if as_written => Self::as_written(cell.spelling()),
            _ => Self::read(cell.spelling(), decimal),
        }
    }

    pub fn number(&self) -> Option<f64> {
        if let Self::Number(number) = self { Some(*number) } else { None }
    }

    pub fn is_affirmative(&self) -> bool {
        matches!(self, Self::Text(text) if AFFIRMATIVE.contains(&&*text.to_lowercase()))
    }

    pub fn written(&self) -> TomlValue {
        match *self {
            Self::Number(number) if number == number as i32 as f64 => TomlValue::Whole(number as i64),
            Self::Number(number) => TomlValue::Real(number),
            Self::Text(ref text) => TomlValue::Text(text.to_string()),
        }
    }
}

impl From<TomlValue> for String {
    fn from(written: TomlValue) -> Self {
        match written {
            TomlValue::Whole(number) => number.to_string(),
            TomlValue::Real(number) => number.to_string(),
            TomlValue::Flag(flag) => flag.to_string(),
            TomlValue::Text(text) => text,
        }
    }
}

impl TomlValue {
    pub fn value(&self, as_written: bool) -> Value {
        let cell = match *self {
            Self::Whole(number) => Cell::Number(number as f64),
            Self::Real(number) => Cell::Number(number),
            Self::Flag(truth) => Cell::Truth(truth),
            Self::Text(ref text) => Cell::text(text),
        };
        Value::of(&cell, Decimal::Point, as_written)
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Number(a), Self::Number(b)) => a.total_cmp(b),
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            (Self::Number(_), Self::Text(_)) => Ordering::Less,
            (Self::Text(_), Self::Number(_)) => Ordering::Greater,
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Value {}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(formatter),
            Self::Text(text) => excerpt(text).fmt(formatter),
        }
    }
}
