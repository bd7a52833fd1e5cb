//! Rows that cannot be used, and are refused or counted.

use crate::error::{Fault, Place, Result};
use crate::wording::excerpt;

/// Rows with a cell that is missing or no number.
pub(super) struct IncompleteRows {
    may_drop: bool,
    pub(super) dropped: RowCount,
}

/// The rows of some kind, for a note about them all.
#[derive(Default)]
pub(super) struct RowCount {
    rows: usize,
    first: Option<Place>,
}

impl RowCount {
    pub(super) fn add(&mut self, place: Place) {
        self.first.get_or_insert(place);
        self.rows += 1;
    }

    pub(super) fn note(&self, kind: &str) -> Option<Fault> {
        Some(fault!(self.first?, "is the first of {} {kind}", self.rows))
    }
}

impl IncompleteRows {
    pub(super) fn new(may_drop: bool) -> Self {
        Self { may_drop, dropped: RowCount::default() }
    }

    /// Either counts the row as dropped, or refuses it. `remedy` is a further way out.
    pub(super) fn record(&mut self, place: Place, what: &str, cell: &str, remedy: &str) -> Result<()> {
        if !self.may_drop {
            let found = match cell {
                "" => "is empty".to_owned(),
                _ => format!("holds `{}`, which is not a usable value", excerpt(cell)),
            };
            bail!(place, "{what} {found}; correct it, or drop such rows with `data.drop_incomplete = true`{remedy}");
        }
        self.dropped.add(place);
        Ok(())
    }
}
