//! A square block of numbers, with the names above it or beside it.

use std::collections::{HashMap, HashSet};

use dissent_numerics::graph::MAX_EDGES;

use crate::error::{Cause, Result};
use crate::graph::Layout;
use crate::graph::rows::{Rows, id, is_numbering};
use crate::number::{any_number, flag, is_missing, is_number};
use crate::text::Row;
use crate::wording::excerpt;

/// How many rows a title, a count and a header may take.
const PREAMBLE: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Labels {
    None,
    OnOneSide,
    /// On both sides, of which one only counts.
    Numbered,
    /// The same names on both sides.
    Matching,
}

pub(crate) struct Block {
    pub(crate) labels: Labels,
    pub(crate) names: Vec<String>,
    pub(super) diagonal: Vec<f64>,
    /// Those off the diagonal that are not 0, in the order of their rows and columns.
    pub(super) entries: Vec<((u32, u32), f64)>,
    /// What stood for no edge in place of 0.
    pub(super) no_link: Option<f64>,
}

impl Block {
    /// The block ends where the file does, so its width says where it begins.
    pub(crate) fn of(rows: &Rows, layout: &Layout) -> Result<Self> {
        let numeric = rows.sample.iter().filter(|row| row.iter().any(|cell| value(cell).is_some()));
        let width = numeric.map(|row| row.len()).max().unwrap_or(0);
        let has_names = rows.sample.last().is_some_and(|row| entry(&row[0], false).is_err());

        let mut fault = None;
        for margin in usize::from(has_names)..2 {
            let size = width.saturating_sub(margin);
            let above = rows.count.checked_sub(size).and_then(|above| rows.sample.get(..=above.min(PREAMBLE)));
            let Some([above @ .., first]) = above.filter(|above| size >= 2 && above.len() + size == rows.count + 1)
            else {
                continue;
            };
            let Some(header) = header(above, size, layout) else { continue };
            match Self::read(rows, first.line, size, margin == 1, header) {
                Ok(block) => return Ok(block),
                // Numbers that fail as names were hardly meant as names.
                Err(_) if !has_names && header.map_or(margin == 1, is_all_numbers) => {}
                Err(error) => fault = fault.or(Some(error)),
            }
        }
        let remedy =
            "if the file is truncated, copy it again, or else save the adjacency matrix or one edge on each line";
        let not_square =
            fault!("has {} rows of up to {width} cells, but a graph's matrix is square; {remedy}", rows.count);
        Err(fault.unwrap_or(not_square))
    }

    fn read(rows: &Rows, first_line: usize, size: usize, has_margin: bool, header: Option<&Row>) -> Result<Self> {
        // A table that was pivoted has empty cells where there is no edge.
        let has_corner = |row: &Row| row.len() > size && !is_number(&row[0]);
        let may_have_gaps = has_margin && header.is_some_and(has_corner);
        let names = |row: &Row| row.iter().skip(row.len() - size).map(|cell| id(cell).into_owned()).collect();
        let mut beside = Vec::new();
        let mut entries = Vec::new();
        let mut count = 0;
        rows.for_each(first_line, |row| {
            let cells = row.len() - usize::from(has_margin);
            if cells > size || (cells < size && !may_have_gaps) {
                bail!("has {cells} entries, in a matrix of {size} rows; correct the line");
            }
            beside.extend(has_margin.then(|| id(&row[0]).into_owned()));
            for (column, cell) in (0..).zip(row.iter().skip(usize::from(has_margin))) {
                let value = entry(cell, may_have_gaps)?;
                entries.extend((value != 0.0).then_some(((count, column), value)));
            }
            count += 1;
            ensure!(entries.len() <= 2 * MAX_EDGES + size, Cause::TooManyEdges);
            Ok(())
        })?;
        let (labels, names) = match (header.map(names), has_margin) {
            (None, false) => (Labels::None, (0..size).map(|node| node.to_string()).collect()),
            (None, true) => (Labels::OnOneSide, beside),
            (Some(header), false) => (Labels::OnOneSide, header),
            (Some(header), true) => align(header, beside, &mut entries)?,
        };
        if names.iter().collect::<HashSet<_>>().len() < size || names.contains(&String::new()) {
            bail!("is a matrix in which two nodes have one name, or one has none; name each");
        }
        let mut diagonal = vec![0.0; size];
        for ((node, _), value) in entries.extract_if(.., |((row, column), _)| row == column) {
            diagonal[node as usize] = value;
        }
        let no_link = if entries.len() == size * (size - 1) { no_link(&entries) } else { None };
        entries.retain(|&(_, value)| Some(value) != no_link);
        diagonal.iter_mut().filter(|value| Some(**value) == no_link).for_each(|value| *value = 0.0);
        Ok(Self { labels, names, diagonal, entries, no_link })
    }
}

/// Among distances, -1 or a number such as 9999 that is far above them. Beside ones alone, -1 may be a sign.
fn no_link(entries: &[((u32, u32), f64)]) -> Option<f64> {
    [-1.0, 99.0, 999.0, 9999.0, 99999.0, 999999.0].into_iter().find(|&mark| {
        let mut others = entries.iter().map(|&(_, value)| value).filter(|&value| value != mark);
        let is_distance = |value: f64| value > 0.0 && (mark < 0.0 || 2.0 * value < mark);
        others.clone().count() < entries.len() && others.clone().all(is_distance) && others.any(|value| value != -mark)
    })
}

fn is_all_numbers(row: &Row) -> bool {
    row.iter().all(is_number)
}

/// The row that names the columns, if there is one. `None` if the rows above the block are no title, count or header.
fn header<'a>(above: &'a [Row], size: usize, layout: &Layout) -> Option<Option<&'a Row>> {
    let is_header = |row: &Row| (size..=size + 1).contains(&row.len()) && layout.header != Some(false);
    let (titles, header) = match above {
        [titles @ .., last] if is_header(last) => (titles, Some(last)),
        _ if layout.header == Some(true) => return None,
        titles => (titles, None),
    };
    // Under a row of words, a row of numbers is no header but the first of a table.
    let is_numeric = header.is_some_and(is_all_numbers);
    let is_title = |row: &Row| !is_numeric && row.iter().take(2).all(|cell| value(cell).is_none());
    let is_count = |row: &Row| row.len() < size.min(3) && row[0].parse() == Ok(size);
    titles.iter().all(|row| is_title(row) || is_count(row)).then_some(header)
}

/// A mixing matrix that is typed by hand has ratios, such as `1/3`.
fn value(cell: &str) -> Option<f64> {
    let ratio = |(above, below)| Some(any_number(above)? / any_number(below)?).filter(|ratio: &f64| ratio.is_finite());
    any_number(cell).or_else(|| flag(cell)).or_else(|| cell.split_once('/').and_then(ratio))
}

/// In a matrix of distances, infinity means no edge. People put a dash on the diagonal.
fn entry(cell: &str, may_be_empty: bool) -> Result<f64> {
    let is_no_edge =
        || cell == "-" || cell.parse() == Ok(f64::INFINITY) || (is_missing(cell) && (may_be_empty || !cell.is_empty()));
    let shown = || if cell.is_empty() { "an empty cell".to_owned() } else { format!("`{}`", excerpt(cell)) };
    let refusal = || fault!("has {} in its matrix, which is no number; put 0 where there is no edge", shown());
    value(cell).or_else(|| is_no_edge().then_some(0.0)).ok_or_else(refusal)
}

/// Gives the nodes' names, and puts the columns in the order of the rows.
fn align(header: Vec<String>, beside: Vec<String>, entries: &mut [((u32, u32), f64)]) -> Result<(Labels, Vec<String>)> {
    // R turns `New York` into `New.York` in a header, and `7` into `X7`.
    let plain =
        |name: &str| name.trim_start_matches('X').replace(|letter: char| !letter.is_alphanumeric(), "").to_lowercase();
    let rows: HashMap<_, _> = beside.iter().zip(0..).collect();
    let places: Option<Vec<u32>> = header.iter().map(|name| rows.get(name).copied()).collect();
    if let Some(places) = places.filter(|places| places.iter().collect::<HashSet<_>>().len() == beside.len()) {
        for ((_, column), _) in entries.iter_mut() {
            *column = places[*column as usize];
        }
        entries.sort_unstable_by_key(|&(place, _)| place);
        Ok((Labels::Matching, beside))
    } else if header.iter().zip(&beside).all(|(column, row)| plain(column) == plain(row)) {
        Ok((Labels::Matching, beside))
    } else if is_numbering(&header) {
        Ok((Labels::Numbered, beside))
    } else if is_numbering(&beside) {
        Ok((Labels::Numbered, header))
    } else {
        let remedy = "name the same nodes on both sides, or save one edge on each line";
        Err(fault!("is a matrix whose rows and columns have different names; {remedy}"))
    }
}
