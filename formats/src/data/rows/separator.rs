//! What separates the cells of a table.

use super::shape::is_marked_id;
use crate::number::{is_missing, is_number};
use crate::text::{self, Grid, Row, SAMPLE, SEPARATORS};

/// How well a separator fits. The fields are in the order of their weight.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    splits_most_rows: bool,
    /// A tab, a semicolon or a pipe that gives even rows with numbers. Those are seldom in a cell, as a comma may be.
    is_sure: bool,
    /// Of two: a header as wide as the rows, and cells that are not cut out of a date or a name.
    signs: usize,
    /// Of a thousand cells.
    numbers: usize,
}

pub(super) fn likeliest(text: &str) -> u8 {
    let text = text::beginning(text.trim_start());
    SEPARATORS.into_iter().rev().max_by_key(|&separator| fit(text, separator)).unwrap_or(b',')
}

fn fit(text: &str, separator: u8) -> Fit {
    let sample = Grid::of_text(text, separator, 0).first_rows(SAMPLE);
    let (top, rows) = sample.split_at(sample.len() / 2);
    let cells = || rows.iter().flat_map(|row| &row.cells).filter(|cell| !is_missing(cell));
    let numbers = cells().filter(|cell| is_numeric(cell)).count();
    let has_numbers = numbers >= rows.len();
    let width = rows.iter().map(|row| row.len()).max().unwrap_or(0);
    let splits_most_rows = 2 * rows.iter().filter(|row| row.len() > 1).count() > rows.len();
    let is_even = rows.iter().all(|row| row.len() == width);
    let mut above_numbers = top.iter().take_while(|row| !row.iter().any(is_numeric));
    let has_header = above_numbers.any(|row| row.len() == width);
    let is_cut_wrongly = 2 * rows.iter().filter(|row| holds_other_cells(row, separator)).count() > rows.len();
    Fit {
        splits_most_rows,
        is_sure: splits_most_rows && has_numbers && is_even && b"\t;|".contains(&separator),
        signs: if has_numbers { usize::from(has_header) + usize::from(!is_cut_wrongly) } else { 0 },
        numbers: 1000 * numbers / cells().count().max(1),
    }
}

/// Were `# 7` no number, cutting it at its space would fit better than the true separator.
fn is_numeric(cell: &str) -> bool {
    is_number(cell) || is_marked_id(cell)
}

/// Cutting `Jan 1 2000,39.8` at its spaces, or `12:30,39` at its colon, gives more numbers than the comma does.
fn holds_other_cells(row: &Row, separator: u8) -> bool {
    let mut with_commas = row.iter().filter(|cell| cell.contains(','));
    match separator {
        // A cell that still has a space was in quotes.
        b' ' => with_commas.any(|cell| !is_numeric(cell) && !cell.contains(' ')),
        b':' => with_commas.next().is_some(),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    /// Text that holds other separators, and numbers between them.
    fn text(kind: usize, n: u32) -> String {
        let (day, hour) = (1 + n % 28, n % 24);
        match kind {
            0 => format!("Jan {day} 2000"),
            1 => format!("2010/01/{day:02} {hour:02}:00:00"),
            2 => format!("{hour:02}:{day:02}"),
            3 => format!("{day} Elm Road"),
            4 => format!("Ash, {day}"),
            _ => ["red", "dark blue", "ward 3 B"][n as usize % 3].to_owned(),
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn text_that_holds_other_separators_does_not_mislead(
            separator in prop::sample::select(vec![",", ";", "\t", "|", " "]),
            rows in prop::collection::vec(prop::array::uniform5(0..100u32), 4..30),
            (kind, width, place) in (0..6usize, 2..6usize, 0..5usize),
            (has_header, has_fractions, has_commas) in any::<(bool, bool, bool)>(),
        ) {
            // With no header, `1 Jan 2000,39` has two readings.
            prop_assume!(has_header || (has_fractions && !(has_commas && separator == " ")));
            let cell = |(column, &n): (usize, &u32)| match column == place % width {
                true if text(kind, n).contains(separator) => format!("\"{}\"", text(kind, n)),
                true => text(kind, n),
                false if !has_fractions => n.to_string(),
                false if has_commas && separator != "," => format!("{n},5"),
                false => format!("{n}.5"),
            };
            let header = has_header.then(|| ["a", "b", "c", "d", "e"][..width].join(separator));
            let rows = rows.iter().map(|row| row[..width].iter().enumerate().map(cell).collect::<Vec<_>>());
            let table = header.into_iter().chain(rows.map(|row| row.join(separator))).collect::<Vec<_>>().join("\n");
            prop_assert_eq!(char::from(super::likeliest(&table)).to_string(), separator, "\n{}", table);
        }
    }
}
