//! Matrix Market: a square matrix, whose entries are the edges.

use super::attributes::UNNAMED;
use super::{GraphBuilder, each_line, filled_lines, whole_numbers};
use crate::error::{Cause, Result};
use crate::wording::excerpt;

pub(super) fn recognizes(text: &str) -> bool {
    let banner = text.trim_start().trim_start_matches('%').trim_start();
    banner.get(..12).is_some_and(|word| word.eq_ignore_ascii_case("matrixmarket"))
}

pub(super) fn read(text: &str, builder: &mut GraphBuilder) -> Result<()> {
    let banner = text.trim_start().lines().next().unwrap_or_default().to_lowercase();
    let is_array = banner.contains("array");
    let is_general = !banner.contains("symmetric") && !banner.contains("hermitian");
    let has_values = !banner.contains("pattern") && !banner.contains("complex");
    let keeps_values = has_values && builder.attributes.holds_values(UNNAMED);
    let mut lines = filled_lines(text).filter(|(_, line)| !line.starts_with('%'));
    let (number, line) = lines.next().ok_or(Cause::CutShort)?;
    let (nodes, entries) = declare(line, is_array, builder).map_err(|fault| fault.at(number))?;

    // An array goes column by column. A symmetric one has only its lower triangle, and a skew one no diagonal.
    let first_row = |column| if is_general { 0 } else { column + usize::from(banner.contains("skew")) };
    let mut places: Box<dyn Iterator<Item = _>> = match is_array {
        true => Box::new((0..nodes).flat_map(|column| (first_row(column)..nodes).map(move |row| Some((row, column))))),
        false => Box::new(std::iter::repeat_n(None, entries)),
    };
    each_line(lines, |_, line| {
        let Some(place) = places.next() else {
            bail!("is one entry more than the file declares; correct its size line")
        };
        let mut words = line.split_whitespace();
        let mut index = || words.next()?.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < nodes);
        let is_filled = |any, value: &str| Some(any | (value.parse::<f64>().ok()? != 0.0));
        let entry = match place {
            Some(place) => line.split_whitespace().try_fold(false, is_filled).map(|is_edge| (place, is_edge)),
            // A sparse matrix may store a 0.
            None => index().zip(index()).map(|place| {
                (place, words.clone().next().is_none() || words.clone().try_fold(false, is_filled) != Some(false))
            }),
        };
        let Some(((row, column), is_edge)) = entry else {
            bail!("`{}` is not an entry, whose indices go from 1 to {nodes}; correct it", excerpt(line));
        };
        let weight = if keeps_values { words.next() } else { None };
        if is_edge { builder.weighted_edge(row as u32, column as u32, is_general, weight) } else { Ok(()) }
    })?;
    ensure!(places.next().is_none(), Cause::CutShort);
    Ok(())
}

/// Adds the nodes that the size line gives. Returns their number, and that of the entries unless it is an array.
fn declare(line: &str, is_array: bool, builder: &mut GraphBuilder) -> Result<(usize, usize)> {
    let (rows, columns, entries) = match (whole_numbers(line, 3).as_deref(), is_array) {
        (Some(&[rows, columns, entries]), false) => (rows, columns, entries),
        (Some(&[rows, columns]), true) => (rows, columns, 0),
        _ => {
            let remedy = "add a line with the numbers of rows, columns and entries, with no `%` before it";
            bail!("`{}` stands where the size line belongs, so that is missing; {remedy}", excerpt(line))
        }
    };
    let remedy = "export its adjacency matrix, or add the size line if that is missing";
    ensure!(rows == columns, "gives a matrix of {rows} by {columns}, but a graph's is square; {remedy}");
    builder.check_room_for(entries)?;
    builder.number_nodes(1, rows).map(|()| (rows, entries))
}
