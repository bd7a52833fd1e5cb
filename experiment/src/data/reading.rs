//! Errors and warnings about the rows of one file.

use std::fmt::Display;
use std::path::Path;

use crate::InputError;

/// A file that is being read. Each `cause` completes a sentence about it.
pub(super) struct Reading<'a> {
    pub path: &'a Path,
    pub warnings: &'a mut Vec<String>,
}

impl Reading<'_> {
    pub(super) fn fault(&self, cause: impl Display) -> InputError {
        InputError::Content(self.path.to_owned(), cause.to_string())
    }

    pub(super) fn require(&self, holds: bool, cause: impl Display) -> Result<(), InputError> {
        if holds { Ok(()) } else { Err(self.fault(cause)) }
    }

    pub(super) fn warn(&mut self, cause: impl Display) {
        self.warnings.push(self.fault(cause).to_string());
    }
}

/// The first few of some labels or groups, for a message.
pub(super) fn shown(values: impl IntoIterator<Item = impl ToString>) -> String {
    dissent_formats::list(&values.into_iter().take(20).map(|value| value.to_string()).collect::<Vec<_>>())
}
