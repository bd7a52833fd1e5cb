//! Rows that begin with `#` and otherwise look like data. An id such as `# 7` and a row that was commented out are
//! written alike, so the use of the first column decides.

use super::ColumnRoles;
use super::shape::is_comment;
use crate::data::options::Options;
use crate::error::TextError;
use crate::text::Row;
use crate::wording::excerpt;

pub(super) struct Comments {
    /// Whether such rows are comments. `None` if that is ambiguous, because the first column is the label or the group.
    are_comments: Option<bool>,
    is_stated: bool,
    first_line: usize,
    count: usize,
}

impl Comments {
    pub(super) fn new(options: &Options, roles: &ColumnRoles) -> Self {
        let is_key = roles.label == 0 || roles.group == Some(0);
        let likely = (!is_key).then(|| roles.features.contains(&0));
        Self {
            are_comments: options.comments.or(likely),
            is_stated: options.comments.is_some(),
            first_line: 0,
            count: 0,
        }
    }

    pub(super) fn should_skip(&self, row: &Row) -> bool {
        self.are_comments == Some(true) && is_comment(row)
    }

    /// Counts the row if it is one of these, or refuses it.
    pub(super) fn record(&mut self, row: &Row) -> Result<(), TextError> {
        if !is_comment(row) {
            return Ok(());
        }
        if self.are_comments.is_none() {
            let cell = excerpt(&row.cells[0]);
            let remedy = "set `data.comments` to true or false";
            return Err(TextError::at(row.line, format_args!("`{cell}` may begin a comment or be data; {remedy}")));
        }
        if self.count == 0 {
            self.first_line = row.line;
        }
        self.count += 1;
        Ok(())
    }

    pub(super) fn note(&self) -> Option<TextError> {
        let (taken, other) = if self.are_comments? { ("comments", false) } else { ("data", true) };
        let note = format!(
            "is the first of {} row(s) that begin with `#` and are taken for {taken}; \
             if that is wrong, set `data.comments = {other}`",
            self.count
        );
        (self.count > 0 && !self.is_stated).then(|| TextError::at(self.first_line, note))
    }
}
