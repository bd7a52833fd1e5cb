//! What separates the cells of a graph's rows.

use std::collections::HashSet;

use crate::number::is_number;
use crate::text::{self, Grid, Row, SAMPLE, SEPARATORS};

/// Gives the separator. Where tabs and spaces are mixed, the text is changed so that one of them will do.
pub(super) fn settle(text: &mut String) -> u8 {
    let separator = likeliest(text);
    if !b"\t ".contains(&separator) || !text.contains('\t') || !text.contains(' ') {
        return separator;
    }
    let mended = with_tabs_for_spaces(text);
    let has_tabs_throughout = mended.lines().all(|line| line.trim().is_empty() || line.trim().contains('\t'));
    if separator == b' ' && !(has_tabs_throughout && likeliest(&mended) == b'\t') {
        return separator;
    }
    *text = mended;
    b'\t'
}

/// The first separator under which most rows have two ends. Names may hold that character, as `Ash,+N1` does, so spaces
/// outrank it if they fit better.
fn likeliest(text: &str) -> u8 {
    let sample = |separator| Grid::of_text(text::beginning(text.trim_start()), separator, 0).first_rows(SAMPLE);
    let fits = |rows: &[Row], separator| {
        let body = later_half(rows);
        2 * body.iter().filter(|row| is_edge(row, separator)).count() > body.len()
    };
    let Some(first) = SEPARATORS.into_iter().find(|&separator| fits(&sample(separator), separator)) else {
        return b' ';
    };
    let [rows, spaced] = [first, b' '].map(sample);
    let is_even = later_half(&spaced).windows(2).all(|pair| pair[0].len() == pair[1].len());
    if fits(&spaced, b' ') && is_even && shared_ends(&spaced) > shared_ends(&rows) { b' ' } else { first }
}

/// The first rows may be a title.
fn later_half(rows: &[Row]) -> &[Row] {
    &rows[rows.len().saturating_sub(1) / 2..]
}

fn is_edge(row: &Row, separator: u8) -> bool {
    let is_split_wrongly = || (separator != b' ' && is_spaced(row)) || (separator == b',' && is_rocketfuel_name(row));
    row.len() > 1 && !is_split_wrongly() && !row[0].contains("\"(") && !row[0].ends_with(':')
}

/// Whether a row was split within a number, as `1 2 0,5` and `0,5 0,25 0` are at their commas.
fn is_spaced(row: &Row) -> bool {
    let numbers = |cell: &str| cell.split_whitespace().take(4).map(is_number).collect::<Vec<_>>();
    let [first, second] = [&row[0], &row[1]].map(numbers);
    matches!((&first[..], &second[..]), ([true, true, ..], _) | ([_, _, true], [true]) | ([true], [true, true, ..]))
}

/// Rocketfuel writes a plus for a space, as in `San+Jose,+CA4062`.
fn is_rocketfuel_name(row: &Row) -> bool {
    row[1].strip_prefix('+').is_some_and(|rest| rest.starts_with(char::is_alphabetic) && rest.contains(' '))
}

/// How many cells stand in both of the first two columns, as the nodes of a graph do.
fn shared_ends(rows: &[Row]) -> usize {
    let column = |index| rows.iter().filter_map(|row| row.get(index)).collect::<HashSet<_>>();
    column(0).intersection(&column(1)).count()
}

/// Mends the lines of a file with tabs in which someone typed spaces instead. A space within a name stays.
fn with_tabs_for_spaces(text: &str) -> String {
    let cells = |line| str::split(line, '\t').map(str::trim).filter(|cell| !cell.is_empty());
    let mut widths: Vec<_> = text::beginning(text.trim_start()).lines().map(|line| cells(line).count()).collect();
    widths.retain(|&width| width > 1);
    widths.sort_unstable();
    let usual_width = widths.get(widths.len() / 2).copied().unwrap_or(2);
    let full_lines = text.lines().filter(|line| cells(line).count() >= usual_width);
    let nodes: HashSet<_> = full_lines.flat_map(|line| cells(line).take(2)).collect();
    let is_numbered = 2 * nodes.iter().filter(|node| node.parse::<u64>().is_ok()).count() > nodes.len();
    let has_spaced_names = nodes.iter().any(|node| node.contains(' '));

    let mut is_below_titles = false;
    let mut mended = String::with_capacity(text.len());
    for line in text.lines() {
        let has_spaced_end = cells(line).take(2).any(|cell| cell.contains(' ')) && !line.contains('"');
        let words: Vec<_> = if has_spaced_end { line.split_whitespace().collect() } else { Vec::new() };
        let is_edge = match words[..] {
            [from, to, ..] if is_numbered && from.parse::<u64>().is_ok() && to.parse::<u64>().is_ok() => true,
            [from, to, ..] => {
                cells(line).count() < usual_width
                    && words.len() == usual_width
                    && (nodes.contains(from) || nodes.contains(to) || (is_below_titles && !has_spaced_names))
                    && !cells(line).any(|cell| cell.contains(' ') && nodes.contains(cell))
            }
            _ => false,
        };
        if is_edge {
            mended += &words.join("\t")
        } else {
            mended += line
        }
        mended.push('\n');
        is_below_titles |= cells(line).count() >= usual_width;
    }
    mended
}
