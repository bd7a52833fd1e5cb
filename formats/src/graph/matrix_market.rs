//! Matrix Market: a square matrix, whose entries are the edges.

use super::attributes::UNNAMED;
use super::{CUT_SHORT, GraphBuilder, Layout, filled_lines};
use crate::error::TextError;
use crate::wording::excerpt;

pub(super) fn recognizes(text: &str) -> bool {
    let banner = text.trim_start().trim_start_matches('%').trim_start();
    banner.get(..12).is_some_and(|word| word.eq_ignore_ascii_case("matrixmarket"))
}

pub(super) fn read(text: &str, _: &Layout, builder: &mut GraphBuilder) -> Result<(), TextError> {
    let banner = text.trim_start().lines().next().unwrap_or_default().to_lowercase();
    let is_array = banner.contains("array");
    let is_general = !banner.contains("symmetric") && !banner.contains("hermitian");
    let has_values = !banner.contains("pattern") && !banner.contains("complex");
    let has_delays = has_values && builder.attributes.holds_delays(UNNAMED);
    let mut lines = filled_lines(text).filter(|(_, line)| !line.starts_with('%'));
    let (number, line) = lines.next().ok_or_else(|| TextError::whole(CUT_SHORT))?;
    let sizes: Option<Vec<usize>> = line.split_whitespace().take(4).map(|size| size.parse().ok()).collect();
    let (nodes, entries) = match (sizes.as_deref(), is_array) {
        (Some(&[rows, columns, entries]), false) if rows == columns => {
            builder.check_room_for(entries).map(|()| (rows, entries))
        }
        (Some(&[rows, columns]), true) if rows == columns => Ok((rows, 0)),
        (Some(&[rows, columns, _]), false) | (Some(&[rows, columns]), true) => Err(format!(
            "gives a matrix of {rows} by {columns}, but a graph's is square; export its adjacency matrix, or add the \
             size line if that is missing"
        )),
        _ => Err(format!(
            "`{}` stands where the size line belongs, so that is missing; add a line with the numbers of rows, columns \
             and entries, with no `%` before it",
            excerpt(line)
        )),
    }
    .map_err(|cause| TextError::at(number, cause))?;
    builder.number_nodes(1, nodes).map_err(|cause| TextError::at(number, cause))?;

    // An array goes column by column. A symmetric one has only its lower triangle, and a skew one no diagonal.
    let first_row = |column| if is_general { 0 } else { column + usize::from(banner.contains("skew")) };
    let mut places: Box<dyn Iterator<Item = _>> = match is_array {
        true => Box::new((0..nodes).flat_map(|column| (first_row(column)..nodes).map(move |row| Some((row, column))))),
        false => Box::new(std::iter::repeat_n(None, entries)),
    };
    for (number, line) in lines {
        let place = places
            .next()
            .ok_or_else(|| TextError::at(number, "is one entry more than the file declares; correct its size line"))?;
        let mut words = line.split_whitespace();
        let mut index =
            || words.next()?.parse::<usize>().ok().filter(|index| (1..=nodes).contains(index)).map(|index| index - 1);
        let edge = match place {
            Some(place) => line
                .split_whitespace()
                .try_fold(false, |any, value| Some(any | (value.parse::<f64>().ok()? != 0.0)))
                .map(|any| any.then_some(place)),
            None => index().zip(index()).map(Some),
        };
        let bad = || {
            TextError::at(
                number,
                format_args!("`{}` is not an entry, whose indices go from 1 to {nodes}; correct it", excerpt(line)),
            )
        };
        if let Some((row, column)) = edge.ok_or_else(bad)? {
            let (from, to) = (row as u32, column as u32);
            let fault = |cause| TextError::at(number, cause);
            builder.edge(from, to, Some(is_general)).map_err(fault)?;
            if has_delays && let Some(cell) = words.next() {
                builder.attributes.add_delay((from, to), Some(is_general), cell).map_err(fault)?;
            }
        }
    }
    places.next().map_or(Ok(()), |_| Err(TextError::whole(CUT_SHORT)))
}
