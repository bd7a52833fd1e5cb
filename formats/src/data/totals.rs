//! Last rows that sum up the others, as spreadsheets have them.

use crate::error::Fault;
use crate::table::{Cells, Table};

const TOTALS: &str = "total|totals|grand total|sum|summe|gesamt|totale|totaal|suma|razem|итого|合计|总计|合計";
const MEANS: &str = "average|mean|avg";
/// A total may be of values that were then rounded.
const ROUNDING: f64 = 1e-3;

fn is_among(words: &str, text: &str) -> bool {
    let text = if text.len() < 16 { text.trim_end_matches(':').to_lowercase() } else { String::new() };
    words.split('|').any(|word| word == text)
}

pub(super) fn is_heading(text: &str) -> bool {
    !text.ends_with(|letter: char| letter.is_ascii_digit()) && (is_among(TOTALS, text) || is_among(MEANS, text))
}

/// `stated` says whether the last row is such. If it is not said, the sums may be followed by the means.
pub(super) fn leave_out(table: &mut Table, stated: Option<bool>, needs_heading: bool, notes: &mut Vec<Fault>) {
    for _ in 0..if stated.is_some() { 1 } else { 2 } {
        let Some(place) = stated.unwrap_or_else(|| ends(table, needs_heading)).then(|| table.places.pop()).flatten()
        else {
            return;
        };
        let note = "is taken for a row of totals, and left out; if it is data, set `data.totals = false`";
        notes.extend(stated.is_none().then(|| fault!(place, "{note}")));
        let rows = table.rows();
        table.gaps.push((rows, place));
        table.columns.iter_mut().filter(|cells| cells.codes.is_none()).for_each(|cells| cells.values.truncate(rows));
    }
}

/// Whether the last row has a heading of its own, or sums in all of several columns.
fn ends(table: &Table, needs_heading: bool) -> bool {
    let Some(last) = table.rows().checked_sub(1).filter(|&last| last > 1) else { return false };
    let is_headed = |words: &str, row: usize| {
        let is_own = |cells: &Cells| (0..row).all(|above| cells.get(above) != cells.get(row));
        table.columns.iter().any(|cells| is_among(words, cells.get(row).spelling()) && is_own(cells))
    };
    let is_sum = |cells: &Cells, times: usize| {
        let terms = (0..last).map(|row| cells.number(row)).filter(|term| term.is_finite() && *term != 0.0);
        let (count, sum) = terms.fold((0, 0.0), |(count, sum), term| (count + 1, sum + term));
        count > 2 && (sum - times as f64 * cells.number(last)).abs() <= ROUNDING * sum.abs()
    };
    let mut filled = table.columns.iter().filter(|cells| cells.number(last).abs() > 0.0);
    // `average` is also a grade.
    let has_means = || is_headed(TOTALS, last - 1) || filled.clone().any(|cells| is_sum(cells, last));
    let is_summary = is_headed(TOTALS, last) || (is_headed(MEANS, last) && has_means());
    is_summary || (!needs_heading && filled.clone().count() > 1 && filled.all(|cells| is_sum(cells, 1)))
}
