//! Whether a table's first row is a header.

use super::shape::{Shape, is_text};
use crate::data::options::Options;
use crate::error::Result;
use crate::number::any_number;
use crate::text::{Column, Row, counts_rows, normalize_name};
use crate::wording::excerpt;

/// Refuses a row that could be either.
pub(super) fn is_first(sample: &[Row], shape: &Shape, options: &Options) -> Result<bool> {
    let (row, rest) = (&sample[0], &sample[1..]);
    let is_in_row = |name: &str| row.iter().any(|cell| normalize_name(cell) == normalize_name(name));
    let names_label = matches!(&options.label, Some(Column::Name(label)) if is_in_row(label));
    let counted = counted_columns(row, shape);
    let heads_an_index = row[0].is_empty() && (counted > 0 || (rest.len() > 2 && counts_rows(rest.iter(), 0)));
    let may_be_headings = counted > 2 || names_years(row, rest) || heads_a_grid(row, rest);
    match shape.tally(row) {
        _ if names_label || heads_an_index => Ok(true),
        _ if !shape.is_numeric.contains(&true) => is_header_of_text(row, rest),
        (1.., 0) => Ok(true),
        (0, _) if !may_be_headings => Ok(false),
        _ => {
            let is_odd = |&(column, cell): &(usize, &str)| is_text(cell) && shape.is_numeric.get(column) == Some(&true);
            let mut filled = row.iter().enumerate().filter(|(_, cell)| !cell.is_empty());
            let (column, cell) = filled.clone().find(is_odd).or_else(|| filled.next()).unwrap_or_default();
            let doubt = format!("data with `{}` in column {column} (counted from 0)", excerpt(cell));
            bail!(row.line, "may be a header, or {doubt}; set `data.header` to true or false")
        }
    }
}

/// How many cells count the columns, as pandas does from 0 and people do by year. 0 unless they all do.
fn counted_columns(row: &Row, shape: &Shape) -> usize {
    let numbers: Vec<_> =
        row.iter().skip_while(|cell| cell.is_empty()).map_while(|cell| cell.parse::<u32>().ok()).collect();
    let is_counting = numbers.len() + 2 > shape.width
        && matches!(numbers[..], [0 | 1900..=2100, _, ..])
        && numbers.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]));
    if is_counting { numbers.len() } else { 0 }
}

fn numbers(row: &Row) -> Vec<f64> {
    row.iter().filter_map(any_number).collect()
}

/// `Country,1990,2000,2010`: the only numbers of the row are years at even steps, and those of the next are not.
fn names_years(row: &Row, rest: &[Row]) -> bool {
    let has_years = |row: &Row| {
        let numbers = numbers(row);
        let steps_by = |step: f64| numbers.windows(2).all(|pair| pair[1] == pair[0] + step);
        numbers.len() > 1
            && numbers.iter().all(|year| year.fract() == 0.0 && (1800.0..=2100.0).contains(year))
            && [1.0, 5.0, 10.0].into_iter().any(steps_by)
    };
    has_years(row) && !rest.first().is_some_and(has_years)
}

/// An empty corner above the names of the rows, and then numbers in order, such as doses or wavelengths.
fn heads_a_grid(row: &Row, rest: &[Row]) -> bool {
    let numbers = numbers(row);
    let is_ordered = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
    row[0].is_empty() && rest.iter().all(|row| !row[0].is_empty()) && numbers.len() > 2 && is_ordered
}

/// A category comes again further down its column, and a heading does not.
fn is_header_of_text(first: &Row, rest: &[Row]) -> Result<bool> {
    let recurs = |&(column, cell): &(usize, &str)| {
        rest.iter().any(|row| row.get(column).is_some_and(|other| other.eq_ignore_ascii_case(cell)))
    };
    match first.iter().enumerate().filter(recurs).count() {
        0 => Ok(true),
        recurring if 2 * recurring > first.len() => Ok(false),
        _ => Err(fault!(first.line, "may be a header, or a row of text; set `data.header` to true or false")),
    }
}
