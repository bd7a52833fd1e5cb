//! The one typed table that the readers hand out. A cell keeps the type that its file gave it.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use indexmap::IndexSet;

use crate::error::{Place, Result};
use crate::number::Decimal;
use crate::wording::excerpt;

/// 2 GiB of numbers.
pub(crate) const MAX_VALUES: usize = 1 << 28;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    /// With how it was written, such as `NaN`.
    Missing(Arc<str>),
    /// Never NaN.
    Number(f64),
    Truth(bool),
    Date(Arc<str>),
    /// Text, whatever it looks like.
    Text(Arc<str>),
    /// What stands bare in a text format, and so may spell a number or a missing value.
    Word(Arc<str>),
    /// What cannot be used, such as `#REF!`.
    Error(Arc<str>),
}

impl Cell {
    pub(crate) fn number(number: f64) -> Self {
        if number.is_nan() { Self::Missing("NaN".into()) } else { Self::Number(number) }
    }

    /// An id may have more digits than a float.
    pub(crate) fn whole(number: i128) -> Self {
        if number.abs() <= 1 << 53 { Self::Number(number as f64) } else { Self::Word(number.to_string().into()) }
    }

    pub(crate) fn text(text: &str) -> Self {
        if text.trim().is_empty() { Self::default() } else { Self::Text(text.trim().into()) }
    }

    /// Whether it can be a label, a group or a category.
    pub(crate) fn is_value(&self) -> bool {
        if let Self::Number(number) = self {
            number.is_finite()
        } else {
            !matches!(self, Self::Missing(_) | Self::Error(_))
        }
    }

    /// Empty for a number or a truth value.
    pub(crate) fn spelling(&self) -> &str {
        match self {
            Self::Missing(text) | Self::Date(text) | Self::Text(text) | Self::Word(text) | Self::Error(text) => text,
            Self::Number(_) | Self::Truth(_) => "",
        }
    }
}

impl Default for Cell {
    fn default() -> Self {
        Self::Missing(Arc::default())
    }
}

impl Eq for Cell {}

impl Hash for Cell {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.spelling().hash(state);
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(number) if number.abs() > 1e20 => write!(formatter, "{number:e}"),
            Self::Number(number) => number.fmt(formatter),
            Self::Truth(truth) => truth.fmt(formatter),
            other => other.spelling().fmt(formatter),
        }
    }
}

/// The cells of one column. Any beyond its end are missing.
#[derive(Default)]
pub(crate) struct Cells {
    /// A NaN stands for one of `others`, whose place from 1 is its payload. So a cell takes eight bytes.
    pub(crate) values: Vec<f64>,
    /// If there are any, each row's place in `values`.
    pub(crate) codes: Option<Vec<u8>>,
    pub(crate) others: IndexSet<Cell>,
    /// The categories, if the file says that the column holds such.
    pub(crate) declared: Option<Vec<Cell>>,
}

impl Cells {
    #[inline]
    fn keep(&mut self, cell: Cell) -> f64 {
        match cell {
            Cell::Number(number) => number,
            other => f64::from_bits(f64::NAN.to_bits() + 1 + self.others.insert_full(other).0 as u64),
        }
    }

    /// The rows must rise.
    #[inline]
    pub(crate) fn set(&mut self, row: usize, cell: Cell) {
        let value = self.keep(cell);
        if self.values.len() < row {
            self.values.resize(row, f64::NAN);
        }
        self.values.push(value);
    }

    /// NaN unless the cell is a number.
    #[inline]
    pub(crate) fn number(&self, row: usize) -> f64 {
        self.values.get(self.codes.as_ref().map_or(row, |codes| codes[row].into())).copied().unwrap_or(f64::NAN)
    }

    pub(crate) fn get(&self, row: usize) -> Cell {
        match self.number(row) {
            value if value.is_nan() => {
                payload(value).checked_sub(1).map(|at| self.others[at].clone()).unwrap_or_default()
            }
            number => Cell::Number(number),
        }
    }

    /// Changes the cells of so many rows.
    pub(crate) fn map(&mut self, rows: usize, mut change: impl FnMut(Cell) -> Cell) {
        let others = [Cell::default()].into_iter().chain(std::mem::take(&mut self.others));
        let moved: Vec<_> = others.map(|cell| self.keep(change(cell))).collect();
        let mut values = std::mem::take(&mut self.values);
        values.resize(if self.codes.is_some() { values.len() } else { rows }, f64::NAN);
        for value in &mut values {
            *value = if value.is_nan() { moved[payload(*value)] } else { self.keep(change(Cell::Number(*value))) };
        }
        self.values = values;
    }
}

fn payload(nan: f64) -> usize {
    (nan.to_bits() - f64::NAN.to_bits()) as usize
}

/// The width of a sparse matrix, and the columns and values of each of its rows.
pub(crate) type Entries = (usize, Vec<Vec<(usize, f64)>>);

#[derive(Default)]
pub(crate) struct Table {
    /// One for each column, and empty if that has none.
    pub(crate) names: Vec<String>,
    pub(crate) columns: Vec<Cells>,
    /// Where each row is in the file.
    pub(crate) places: Vec<Place>,
    /// How many columns at the left are blank, or are the index of a DataFrame.
    pub(crate) margin: usize,
    /// How its words spell numbers.
    pub(crate) decimal: Decimal,
    /// Whether spaces or colons were taken to separate its cells, which may be wrong.
    pub(crate) is_spaced: bool,
    /// The rows above which the file has one of empty cells or of totals, each with the place of that.
    pub(crate) gaps: Vec<(usize, Place)>,
    /// The features, if they are a sparse matrix. The one column is then the label.
    pub(crate) sparse: Option<Entries>,
}

impl Table {
    /// With empty columns, and `rows` rows that are counted from 0.
    pub(crate) fn new(names: Vec<String>, rows: usize) -> Result<Self> {
        check_size(rows, names.len())?;
        let columns = names.iter().map(|_| Cells::default()).collect();
        Ok(Self { names, columns, places: (0..rows).map(Place::Row).collect(), ..Self::default() })
    }

    pub(crate) fn rows(&self) -> usize {
        self.places.len()
    }

    pub(crate) fn has_header(&self) -> bool {
        self.names.iter().any(|name| !name.is_empty())
    }

    /// Whether it came from an array or a DataFrame, and not from lines.
    pub(crate) fn is_binary(&self) -> bool {
        matches!(self.places.first(), Some(Place::Row(_)))
    }

    /// A column as a message calls it.
    pub(crate) fn title(&self, column: usize) -> String {
        match self.names[column].as_str() {
            "" => format!("column {column} (counted from 0)"),
            name => format!("column `{}`", excerpt(name)),
        }
    }

    /// A column as a key of the experiment would name it.
    pub(crate) fn key(&self, column: usize) -> String {
        if self.names[column].is_empty() { column.to_string() } else { format!("{:?}", excerpt(&self.names[column])) }
    }
}

pub(crate) fn check_size(rows: usize, columns: usize) -> Result<()> {
    ensure!(
        rows.max(1).saturating_mul(columns.max(4)) <= MAX_VALUES,
        "has {rows} rows of {columns} features, which is above the limit of {MAX_VALUES} numbers; use a part of the \
         file, leave columns out with `data.ignore`, or save sparse rows as LIBSVM"
    );
    Ok(())
}
