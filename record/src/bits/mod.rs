//! The messages, bits and bytes that a run or a comparison sent, as a table.

mod ledger;
mod rows;
mod tabulation;
mod window;

use std::cmp::Reverse;
use std::path::Path;

pub(crate) use ledger::{LEFT_OUT, Ledger};
pub use rows::Grouping;
use tabulation::Cells;
use window::Stretch;
pub use window::Window;

use crate::comparison::Manifest;
use crate::{Cell, RecordError, Result, Status, Summary, Table};

/// With no window and no peaks, the size of the message log does not matter.
#[derive(Default)]
pub struct Query {
    /// By default the kind, or in a comparison the scheme.
    pub by: Option<Grouping>,
    /// Keeps so many rows, those with the most bits first. In a comparison, so many of each scheme.
    pub top: Option<usize>,
    pub window: Option<Window>,
    /// Whether each row has its peak rate.
    pub with_peaks: bool,
}

pub struct Answer {
    pub table: Table,
    /// Labelled lines that go with it.
    pub totals: Vec<(&'static str, String)>,
    /// What a reader must know even of the table alone.
    pub warnings: Vec<String>,
}

impl Query {
    /// ```
    /// use dissent_record::bits::{Grouping, Query};
    ///
    /// # let folder = std::path::Path::new("../tests/fixtures/format-1/local-max-1");
    /// let busiest = Query { by: Some(Grouping::Link), top: Some(2), ..Query::default() }.answer(folder)?;
    /// assert_eq!(busiest.table.rows.len(), 2);
    /// # Ok::<(), dissent_record::RecordError>(())
    /// ```
    pub fn answer(&self, folder: &Path) -> Result<Answer> {
        if let Some(manifest) = Manifest::read(folder)? {
            return self.of_comparison(folder, &manifest);
        }
        let mut ledger = self.ledger(folder)?;
        if ledger.stretch.is_none() {
            // The totals stand even where the rows of metrics are not at hand.
            ledger.stretch = Stretch::of(folder, &ledger.summary, None).ok();
        }
        let (status, totals) = (ledger.summary.status, ledger.totals());
        let title = ledger.summary.about.title();
        let by = self.by.unwrap_or(Grouping::Kind);
        let labels = Vec::from_iter((by == Grouping::Scheme).then_some(("scheme", Cell::Text(title))));
        let warning = format!("the run has not finished ({status}), so these are its totals so far");
        let mut warnings = Vec::from_iter((status != Status::Finished).then_some(warning));
        let no_peak = "there is no peak, since the window does not reach from one logged row to the next";
        warnings.extend((self.with_peaks && ledger.by_span.is_empty()).then(|| no_peak.to_owned()));
        Ok(Answer { table: table(self.rows(&[ledger], by, &labels), by), totals, warnings })
    }

    fn of_comparison(&self, folder: &Path, manifest: &Manifest) -> Result<Answer> {
        let by = self.by.unwrap_or(Grouping::Scheme);
        let (mut rows, mut finished, mut outside) = (Vec::new(), 0, Vec::new());
        for repeats in manifest.runs.chunk_by(|a, b| (&a.case, a.scheme, &a.variant) == (&b.case, b.scheme, &b.variant))
        {
            let mut ledgers = Vec::new();
            for folder in repeats.iter().map(|entry| folder.join(&entry.folder)) {
                let summary = Summary::read_if_any(&folder)?.filter(|summary| Ledger::exists(&folder, summary));
                finished += usize::from(summary.as_ref().is_some_and(|summary| summary.status == Status::Finished));
                match summary.map(|_| self.ledger(&folder)).transpose() {
                    Err(error @ RecordError::EmptyWindow(..)) => outside.push(error),
                    ledger => ledgers.extend(ledger?),
                }
            }
            let text = |text: &str| Cell::from(Some(text).filter(|text| !text.is_empty()));
            let entry = &repeats[0];
            let labels = [
                ("case", text(&entry.case)),
                ("scheme", text(entry.scheme.as_str())),
                ("variant", text(&entry.variant)),
            ];
            if !ledgers.is_empty() {
                rows.extend(self.rows(&ledgers, by, &labels));
            }
        }
        if let Some(error) = outside.pop().filter(|_| rows.is_empty()) {
            return Err(error);
        }
        let note = match self.window {
            Some(_) => "each row sums over the window in each repeat that has a tick there",
            None => "each row sums over whole runs and their repeats; `compare` has the cost of a target",
        };
        let all = manifest.runs.len();
        let warning = format!("only {finished} of the {all} runs have finished, and the rest count as far as they got");
        Ok(Answer {
            table: table(if by == Grouping::Scheme { self.ranked(rows) } else { rows }, by),
            totals: vec![("note", note.to_owned())],
            warnings: Vec::from_iter((finished < all).then_some(warning)),
        })
    }

    fn ledger(&self, folder: &Path) -> Result<Ledger> {
        let ledger = Ledger::read(folder)?;
        if self.window.is_some() || self.with_peaks {
            ledger.by_ticks(folder, self.window.as_ref())
        } else {
            Ok(ledger)
        }
    }

    fn rows(&self, ledgers: &[Ledger], by: Grouping, labels: &[(&'static str, Cell)]) -> Vec<Cells> {
        let rows = self.ranked(tabulation::rows(ledgers, by, self.with_peaks));
        rows.into_iter().map(|cells| [labels, &cells].concat()).collect()
    }

    fn ranked(&self, mut rows: Vec<Cells>) -> Vec<Cells> {
        let bits = |cells: &Cells| {
            cells.iter().find_map(|cell| if let ("bits", Cell::Count(bits)) = cell { Some(*bits) } else { None })
        };
        if let Some(top) = self.top {
            rows.sort_by_key(|cells| Reverse(bits(cells)));
            rows.truncate(top);
        }
        rows
    }
}

/// With no rows, it has the columns that every grouping has.
fn table(rows: Vec<Cells>, by: Grouping) -> Table {
    let keys: &[_] = match by {
        Grouping::Scheme => &["scheme"],
        Grouping::Kind => &["kind"],
        Grouping::Agent => &["agent"],
        Grouping::Edge | Grouping::Link => &["from", "to"],
    };
    let named = |first: &Cells| first.iter().map(|(column, _)| *column).collect();
    let columns: Vec<_> = rows.first().map_or([keys, &["messages", "bits"]].concat(), named);
    Table::new(&columns, rows.into_iter().map(|cells| cells.into_iter().map(|(_, cell)| cell).collect()))
        .without_empty_columns()
}
