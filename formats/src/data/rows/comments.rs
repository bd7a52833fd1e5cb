//! Rows that begin with `#` and otherwise look like data. An id such as `# 7` and a row that was commented out are
//! written alike, so the use of the first column decides.

use super::shape::is_comment;
use crate::data::incomplete::RowCount;
use crate::data::options::Options;
use crate::error::{Fault, Result};
use crate::text::Row;
use crate::wording::excerpt;

pub(super) struct Comments {
    /// Whether such rows are comments. `None` if that is ambiguous, because the first column is the label or the group.
    are_comments: Option<bool>,
    is_stated: bool,
    found: RowCount,
}

impl Comments {
    /// `is_key` tells whether the first column is the label or the group.
    pub(super) fn new(options: &Options, features: &[usize], is_key: bool) -> Self {
        let are_comments = options.comments.or((!is_key).then(|| features.contains(&0)));
        Self { are_comments, is_stated: options.comments.is_some(), found: RowCount::default() }
    }

    pub(super) fn should_skip(&self, row: &Row) -> bool {
        self.are_comments == Some(true) && is_comment(row)
    }

    /// Whether the row is data. One that begins with `#` is counted, or refused.
    pub(super) fn admits(&mut self, row: &Row) -> Result<bool> {
        if is_comment(row) {
            let remedy = "set `data.comments` to true or false";
            let is_known = self.are_comments.is_some();
            ensure!(is_known, row.line, "`{}` may begin a comment or be data; {remedy}", excerpt(&row[0]));
            self.found.add(row.line.into());
        }
        Ok(!self.should_skip(row))
    }

    pub(super) fn note(&self) -> Option<Fault> {
        let (taken, other) = if self.are_comments? { ("comments", false) } else { ("data", true) };
        let remedy = format!("if that is wrong, set `data.comments = {other}`");
        self.found
            .note(&format!("row(s) that begin with `#` and are taken for {taken}; {remedy}"))
            .filter(|_| !self.is_stated)
    }
}
