//! What a table's rows of data look like, and which rows are unlike them.

use crate::data::options::Options;
use crate::number::{any_number, flag, is_missing, is_number};
use crate::text::Row;

/// What the rows of data look like, judged by the later half of a sample.
pub(super) struct Shape {
    pub(super) width: usize,
    pub(super) is_numeric: Vec<bool>,
    is_spaced: bool,
}

impl Shape {
    pub(super) fn of(sample: &[Row], separator: u8) -> Self {
        let rows = &sample[sample.len() / 2..];
        let mut widths: Vec<_> = rows.iter().map(|row| row.len()).collect();
        widths.sort_unstable();
        // Where the last cell is mostly empty, the widest rows tell. One row that is too wide must not.
        let width = widths[(widths.len() - 1) - usize::from(widths.len() > 2)];
        let count = |column: usize, holds: fn(&str) -> bool| {
            rows.iter().filter_map(|row| row.get(column)).filter(|cell| holds(cell)).count()
        };
        let is_numeric = (0..width).map(|column| count(column, is_number) > count(column, is_text)).collect();
        Self { width, is_numeric, is_spaced: separator == b' ' }
    }

    /// How many texts and how many numbers a row has in the columns of numbers.
    pub(super) fn tally(&self, row: &Row) -> (usize, usize) {
        let cells = || row.iter().zip(&self.is_numeric).filter_map(|(cell, &is_numeric)| is_numeric.then_some(cell));
        (cells().filter(|cell| is_text(cell)).count(), cells().filter(|cell| is_number(cell)).count())
    }

    pub(super) fn is_mostly_text(&self, row: &Row) -> bool {
        let (texts, numbers) = self.tally(row);
        texts > numbers
    }

    /// Whether the row is either data whose first cell begins with `#`, or data that was commented out.
    /// After an id such as `# 7` a cell may be bad or missing, which must be reported as in any other row.
    pub(super) fn is_marked_data(&self, row: &Row) -> bool {
        if !is_comment(row) || row.len() > self.width {
            return false;
        }
        let rest = || row.iter().zip(&self.is_numeric).skip(1);
        let is_full = row.len() == self.width;
        let has_number = rest().any(|(cell, _)| any_number(cell).or_else(|| flag(cell)).is_some());
        if is_marked_id(&row[0]) {
            return has_number || (is_full && self.width > 1);
        }
        is_full && has_number && rest().all(|(cell, &is_numeric)| !is_numeric || !is_text(cell))
    }

    pub(super) fn is_title(&self, row: &Row, next: Option<&Row>, options: &Options) -> bool {
        let filled = |row: &Row| row.iter().filter(|cell| !cell.is_empty()).count();
        let is_above_words =
            next.is_some_and(|next| self.is_mostly_text(next) || (is_comment(next) && !self.is_marked_data(next)));
        let is_narrow = filled(row) < self.width && row.iter().any(is_text);
        let is_prose = filled(row) == 1
            && row.iter().any(is_text)
            && (self.width > 2 || is_above_words || options.header == Some(false));
        let is_far_too_narrow = 2 * row.len() <= self.width && !row.iter().any(is_number) && is_narrow;
        let is_remark = is_comment(row)
            && (is_above_words || row.len() != self.width + usize::from(self.is_spaced && &row[0] == "#"));
        let is_too_wide = row.len() > self.width && self.is_mostly_text(row) && is_above_words;
        is_prose || is_far_too_narrow || is_remark || is_too_wide || (is_narrow && is_above_words)
    }
}

pub(super) fn is_text(cell: &str) -> bool {
    !is_missing(cell) && !is_number(cell)
}

/// A spreadsheet makes a cell of a comment, and quotes it if it has a comma. With more cells, such a row is data.
pub(super) fn is_comment(row: &Row) -> bool {
    let first = &row[0];
    match row.len() {
        _ if !first.starts_with('#') => false,
        1 if row.is_text(0) => !is_marked_id(first),
        cells => !row.is_text(0) && row.typed.is_empty() && (cells == 1 || first.starts_with("# ") || first == "#"),
    }
}

pub(super) fn is_marked_id(cell: &str) -> bool {
    cell.strip_prefix("# ").is_some_and(is_number)
}
