//! The columns of the labels and of the groups.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::options::Options;
use super::spellings::Spellings;
use super::value::{Value, is_yes_or_no};
use crate::error::Fault;
use crate::number::Decimal;
use crate::table::{Cell, Cells, Table};

pub const MAX_CLASSES: usize = 10_000;

#[derive(Default)]
pub struct Labels {
    pub values: Vec<Value>,
    /// The column `data.by`, if there is one.
    pub groups: Vec<Value>,
    /// The classes that an ARFF file declares, which its rows need not all have.
    pub declared: Vec<Value>,
    /// Whether letter case counts, and how a number in text is written.
    pub as_written: bool,
    /// Whether an array or a DataFrame has them as text, whatever they spell.
    pub are_text: bool,
    /// How the first row with each has it written.
    spellings: BTreeMap<Value, String>,
}

impl Labels {
    pub(super) fn read(
        table: &Table,
        (label, group): (usize, Option<usize>),
        rows: &[usize],
        options: &Options,
        notes: &mut Vec<Fault>,
    ) -> Self {
        let cells = &table.columns[label];
        let has_twins = |column: usize| options.training.is_none() && has_twins(&table.columns[column]);
        let as_written = options.as_written.unwrap_or_else(|| has_twins(label) || group.is_some_and(has_twins));
        let value = |cell: &Cell| Value::of(cell, table.decimal, as_written);
        let mut read = |column: usize, cells: &mut dyn Iterator<Item = Cell>| {
            let mut seen = Spellings::default();
            let values: Vec<_> = cells.map(|cell| (value(&cell), cell)).collect();
            rows.iter().zip(&values).for_each(|(&row, (value, cell))| seen.add(value, cell, table.places[row]));
            let is_declared = table.columns[column].declared.is_some();
            notes.extend(seen.notes(&table.title(column)).into_iter().filter(|_| !is_declared));
            values
        };
        let suffix = options.label_suffix.as_ref();
        let plain =
            |cell: Cell| suffix.and_then(|end| cell.spelling().strip_suffix(end)).map(Cell::text).unwrap_or(cell);
        let labels = read(label, &mut rows.iter().map(|&row| plain(cells.get(row))));
        let groups = group.map(|column| read(column, &mut rows.iter().map(|&row| table.columns[column].get(row))));
        // What a DataFrame declares is left over from before its rows were chosen.
        let declared = cells.declared.iter().flatten().filter(|cell| !table.is_binary() && cell.is_value());
        let declared: Vec<_> = declared.cloned().map(plain).map(|cell| (value(&cell), cell)).collect();
        let mut spellings = BTreeMap::new();
        for (value, cell) in labels.iter().chain(&declared).filter(|_| options.classifies) {
            if spellings.len() <= MAX_CLASSES && !spellings.contains_key(value) {
                spellings.insert(value.clone(), cell.to_string());
            }
        }
        let [values, groups, declared] = [labels, groups.unwrap_or_default(), declared]
            .map(|pairs| pairs.into_iter().map(|(value, _)| value).collect());
        let are_text = table.is_binary() && rows.iter().all(|&row| matches!(cells.get(row), Cell::Text(_)));
        Self { values, groups, declared, as_written, are_text, spellings }
    }

    pub fn spelling(&self, label: &Value) -> String {
        self.spellings.get(label).cloned().unwrap_or_else(|| label.written().into())
    }
}

/// Whether two texts would be one value, as `EU` and `eu`, `1.1` and `1.10`, or ids too long for a float.
pub(super) fn has_twins(cells: &Cells) -> bool {
    let mut seen = BTreeSet::new();
    let distinct: HashSet<_> = cells.others.iter().chain(cells.declared.iter().flatten()).collect();
    let is_id = |word: &str| word.len() > 15 && word.parse::<i128>().is_ok();
    let is_text = |cell: &&Cell| matches!(cell, Cell::Text(_)) || matches!(cell, Cell::Word(word) if is_id(word));
    let mut texts = distinct.iter().copied().filter(is_text).map(Cell::spelling);
    !texts.clone().all(is_yes_or_no) && texts.any(|text| !seen.insert(Value::read(text, Decimal::Point)))
}
