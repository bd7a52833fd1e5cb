//! Which cells are missing: those that `data.missing` names, and bare words such as `NA`.

use super::options::{Missing, Options};
use super::recipe::Recipe;
use super::roles::{Roles, column_of_key};
use super::value::Value;
use crate::error::{Fault, Result};
use crate::number::{Decimal, is_missing};
use crate::table::{Cell, Cells, Table};

/// Beside numbers that are all nines, those that instruments write where they have no reading.
const MARKS: [f64; 5] = [-200.0, -32768.0, 32767.0, 65535.0, 1e20];

#[inline]
pub(super) fn is_named(cell: &Cell, named: &[Value], decimal: Decimal) -> bool {
    named.iter().any(|named| match (named, cell) {
        // A file of single precision has the nearest such number.
        (Value::Number(named), Cell::Number(number)) => number == named || *number == f64::from(*named as f32),
        _ => *named == Value::read(&cell.to_string(), decimal),
    })
}

/// After this, a cell that is used is missing only if it says so. The keys name the columns as the `recipe` does.
pub(super) fn mark(
    table: &mut Table,
    roles: &Roles,
    recipe: Option<&Recipe>,
    options: &Options,
    notes: &mut Vec<Fault>,
) -> Result<()> {
    if let (Some(Missing::ByColumn(columns)), None) = (&options.missing, recipe) {
        columns.keys().try_for_each(|key| column_of_key(key, "a key of `data.missing`", &table.names).map(drop))?;
    }
    let (rows, most_notes) = (table.rows(), notes.len() + 3);
    for (index, &column) in roles.features.iter().chain(&roles.label).chain(&roles.group).enumerate() {
        let input = recipe.and_then(|recipe| recipe.inputs.get(index));
        let (name, position) = input.map_or((&table.names[column], column), |input| (&input.name, input.position));
        let named = options.missing.as_ref().and_then(|missing| missing.of(name, position));
        let listed = roles.encodings.get(&column).map_or(&[][..], |encoding| &encoding.names);
        let listed = if Some(column) == roles.label { &options.listed_labels } else { listed };
        let cells = &mut table.columns[column];
        if options.as_written == Some(false) {
            let bare = |cell| if let Cell::Text(text) | Cell::Error(text) = cell { Cell::Word(text) } else { cell };
            cells.map(rows, bare);
            cells.declared = None;
        }
        mark_column(cells, rows, named.as_deref().unwrap_or_default(), listed, table.decimal);
        if named != Some(Vec::new())
            && notes.len() < most_notes
            && let Some(cell) = likely(cells)
            && !listed.iter().any(|name| name.eq_ignore_ascii_case(&cell.to_string()))
            && let Some(row) = (0..rows).find(|&row| cells.get(row) == cell)
        {
            let value = if let Cell::Text(text) = &cell { format!("{text:?}") } else { cell.to_string() };
            let remedy = format!("if it marks a missing one, set `data.missing = [{value}]`, and if not, `[]`");
            notes.push(fault!(table.places[row], "`{cell}` in {} is taken for a value; {remedy}", table.title(column)));
        }
    }
    Ok(())
}

/// A word that is `listed` as a class or a category is text, unless the column has a way to write text.
fn mark_column(cells: &mut Cells, rows: usize, named: &[Value], listed: &[String], decimal: Decimal) {
    let has_text = cells.others.iter().any(|cell| matches!(cell, Cell::Text(_)));
    let is_listed = |word: &str| !has_text && word != "?" && listed.iter().any(|name| name.eq_ignore_ascii_case(word));
    let marked = |cell: Cell| match &cell {
        Cell::Word(word) if is_missing(word) && (word.is_empty() || !is_listed(word)) => Cell::Missing(word.clone()),
        Cell::Text(text) | Cell::Error(text) if ["?", "#N/A"].contains(&&**text) => Cell::Missing(text.clone()),
        _ if is_named(&cell, named, decimal) => Cell::Missing(cell.to_string().into()),
        _ => cell,
    };
    cells.declared = cells.declared.take().map(|declared| declared.into_iter().map(marked).collect());
    if !cells.others.is_empty() || !named.is_empty() {
        cells.map(rows, marked);
    }
}

/// Text such as `NA`, or a number such as -999 that lies apart from all others.
fn likely(cells: &Cells) -> Option<Cell> {
    let numbers = || cells.values.iter().copied().filter(|value| value.is_finite());
    let range = |(least, most): (f64, f64), value: f64| (least.min(value), most.max(value));
    let (least, most) = numbers().fold((f64::INFINITY, f64::NEG_INFINITY), range);
    let is_apart = |&mark: &f64| {
        let others = numbers().filter(|&value| value != mark);
        let (least, most) = others.fold((f64::INFINITY, f64::NEG_INFINITY), range);
        least < most && ((least - mark).max(mark - most) > most - least || (mark < 0.0 && least >= 0.0))
    };
    let is_mark = |&mark: &f64| {
        let digits = (mark.abs() as f32).to_string().replace('.', "");
        MARKS.contains(&mark) || ((mark >= 99.0 || mark <= -9.0) && digits.bytes().all(|digit| digit == b'9'))
    };
    let text = cells.others.iter().find(|cell| matches!(cell, Cell::Text(text) if is_missing(text)));
    text.cloned().or_else(|| [least, most].into_iter().filter(is_mark).find(is_apart).map(Cell::Number))
}
