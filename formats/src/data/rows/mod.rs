//! From rows of text or of a sheet to the typed table. All that is guessed about a table is guessed here.

mod comments;
mod header;
mod layout;
mod separator;
mod shape;

use comments::Comments;
pub(super) use layout::Layout;

use super::options::Options;
use super::roles::Roles;
use super::totals;
use crate::error::{Fault, Place, Result};
use crate::number::{Decimal, flag, is_missing, is_number};
use crate::table::{Cell, MAX_VALUES, Table, check_size};
use crate::wording::excerpt;

/// How the text in a column is taken.
#[derive(Clone, Copy, PartialEq)]
enum Guess {
    Numbers,
    Truths,
    Text,
    Unused,
}

/// Gives the rows to `table`, which has the layout's names.
pub(super) fn fill(
    table: &mut Table,
    layout: &Layout,
    roles: &Roles,
    options: &Options,
    notes: &mut Vec<Fault>,
) -> Result<()> {
    if let Some(rows) = layout.rows_above(MAX_VALUES / roles.features.len()) {
        check_size(rows, roles.features.len())?;
    }
    let mut guesses = vec![Guess::Unused; table.names.len()];
    for &column in &roles.features {
        guesses[column] = match layout.guesses[column] {
            _ if roles.encodings.contains_key(&column) => Guess::Text,
            Guess::Text if roles.is_fixed => Guess::Numbers,
            guess => guess,
        };
    }
    roles.label.iter().chain(&roles.group).for_each(|&column| guesses[column] = Guess::Text);
    roles.label.iter().filter(|_| !options.classifies).for_each(|&column| guesses[column] = Guess::Numbers);
    let mut comments = Comments::new(options, &roles.features, roles.label == Some(0) || roles.group == Some(0));
    let numeric = (0..guesses.len()).filter(|&column| guesses[column] == Guess::Numbers);
    table.decimal = options.decimal.map_or_else(|| decimal(layout, numeric.collect(), roles.label, &comments), Ok)?;
    table.is_spaced = b" :".contains(&layout.separator);

    let mut spelt = None;
    layout.for_each_row(|row| {
        let index = table.places.len();
        let gaps = row.empty_rows_above.iter().filter(|&&line| line >= layout.first_line);
        table.gaps.extend(gaps.map(|&line| (index, Place::Line(line))));
        if !comments.admits(row)? {
            return Ok(true);
        }
        for (column, (text, cells)) in row.iter().zip(&mut table.columns).enumerate() {
            let guess = guesses[column];
            let is_text = || row.is_text(column) && !(layout.quotes_all && is_missing(text));
            let number = matches!(guess, Guess::Numbers | Guess::Truths).then(|| table.decimal.read(text)).flatten();
            let cell = match (row.typed.get(column), number) {
                _ if guess == Guess::Unused && !totals::is_heading(text) => continue,
                (Some(cell), _) if !matches!(cell, Cell::Text(_)) => cell.clone(),
                (None, Some(number)) => Cell::Number(number),
                (Some(_), Some(number)) => {
                    spelt.get_or_insert_with(|| (row.line, column, excerpt(text), number));
                    Cell::Number(number)
                }
                _ if guess == Guess::Truths && flag(text).is_some() => Cell::Truth(flag(text) == Some(1.0)),
                _ if guess == Guess::Text && is_text() => Cell::text(text),
                _ => Cell::Word(text.into()),
            };
            cells.set(index, cell);
        }
        table.places.push(Place::Line(row.line));
        Ok(true)
    })?;
    notes.extend(comments.note());
    notes.extend(spelt.map(|(line, column, text, number)| {
        fault!(line, "{} holds the text `{text}`, which is read as {number}, like any other such", table.title(column))
    }));
    Ok(())
}

/// The first number in text that is valid with only one of the two marks tells.
fn decimal(layout: &Layout, numeric: Vec<usize>, label: Option<usize>, comments: &Comments) -> Result<Decimal> {
    let mut shown = None;
    let mut doubt = None;
    // A point is ambiguous only in files separated by semicolons.
    let marks: &[char] = if layout.separator == b';' { &[',', '.'] } else { &[','] };
    layout.for_each_row(|row| {
        let spelt = numeric.iter().filter(|&&column| row.typed.is_empty() || row.is_text(column));
        let mut marked = spelt
            .chain(label.iter().filter(|&&column| row.typed.is_empty() && !row.is_text(column)))
            .map(|&column| row.cell(column))
            .filter(|cell| cell.contains([',', '.']) && !comments.should_skip(row));
        shown = marked.clone().find_map(Decimal::shown_by);
        if doubt.is_none() {
            doubt = marked.find(|cell| cell.contains(marks) && is_number(cell)).map(|cell| (row.line, excerpt(cell)));
        }
        Ok(shown.is_none())
    })?;
    if let (None, Some((line, cell))) = (shown, doubt) {
        let remedy = "set `data.decimal` to \".\" or \",\"";
        bail!(line, "`{cell}` may have decimals or thousands, and no other number tells; {remedy}");
    }
    Ok(shown.unwrap_or_default())
}
