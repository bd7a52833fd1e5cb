//! Whether the sums that leave a site give away one of its rows. docs/privacy.md lists those sums.

use dissent_numerics::data::Examples;

use super::{Request, Share};

/// The means and the variances of fewer rows can be solved for the rows.
pub(super) const FEWEST_ROWS: usize = 3;

/// The first two values that were seen among some rows, with their counts.
#[derive(Clone, Default)]
struct Values {
    counts: [(f64, usize); 2],
    has_more: bool,
}

impl Values {
    fn add(&mut self, value: f64, rows: usize) {
        match self.counts.iter_mut().find(|(known, count)| *known == value || *count == 0) {
            Some(entry) => *entry = (value, entry.1 + rows),
            None => self.has_more |= rows > 0,
        }
    }

    /// Whether all rows but one have the same value. Those that have not been added have 0.
    fn singles_out_a_row(mut self, rows: usize) -> bool {
        self.add(0.0, rows - self.counts[0].1 - self.counts[1].1);
        !self.has_more && self.counts.iter().any(|&(_, count)| count == 1)
    }
}

impl Request {
    /// Why a private share would give away a row, if it would. It completes a sentence about the file.
    pub fn disclosure(&self, Share { survey, rows, .. }: &Share) -> Option<String> {
        if !self.is_private() {
            None
        } else if survey.rows < FEWEST_ROWS {
            Some(format!("has only {} row(s) to train on, which their sums give away", survey.rows))
        } else if (1..FEWEST_ROWS).contains(&survey.test_rows) {
            Some(format!("has only {} test row(s), which their losses give away", survey.test_rows))
        } else if self.classifies() && has_lone_label(rows) {
            Some("has a class with only one row, which the first gradient gives away".to_owned())
        } else {
            let name = survey.feature_name(lone_column(rows)?);
            Some(format!("has one row that differs from all the others in {name}, so that sums give that row away"))
        }
    }
}

fn has_lone_label(rows: &Examples) -> bool {
    let mut labels = rows.labels.clone();
    labels.sort_by(f64::total_cmp);
    labels.chunk_by(|a, b| a == b).any(|class| class.len() == 1)
}

/// The covariances of such a column with the others are that row's values, and its gradient is that row's alone.
fn lone_column(rows: &Examples) -> Option<usize> {
    let mut columns = vec![Values::default(); rows.features() + 1];
    rows.for_each_row(|_, entries| entries.iter().for_each(|&(column, value)| columns[column].add(value, 1)));
    columns.into_iter().position(|values| values.singles_out_a_row(rows.labels.len()))
}
