//! Rebuilds a run's logs in memory, to check those on disk.

use std::sync::Arc;

use crc32fast::Hasher;
use dissent_analysis::Metrics;
use dissent_protocol::{Message, Plan};

use crate::extras::ExtraColumn;
use crate::log::lines;
use crate::{Extras, results};

/// The logs of ticks that are run a second time.
#[doc(hidden)]
pub struct Replay {
    plan: Arc<Plan>,
    /// The text of `metrics.csv`.
    metrics: Vec<u8>,
    /// Of `messages.csv`, if it is kept.
    messages: Option<Hasher>,
}

impl Replay {
    /// Starts with empty logs, which follow the logging settings of `plan`.
    pub fn new(plan: Arc<Plan>) -> Self {
        let mut messages = Hasher::new();
        messages.update(format!("{}\n", results::messages_header(&plan)).as_bytes());
        Self {
            metrics: format!("{}\n", results::metrics_header(&plan)).into_bytes(),
            messages: plan.rules.log_messages.then_some(messages),
            plan,
        }
    }

    /// Adds the next window.
    pub fn record(&mut self, rows: &[Metrics], extras: &[Extras], messages: &[Message], lost: &[Message]) {
        let columns = ExtraColumn::of(&self.plan);
        let due = results::due_rows(rows, extras, &self.plan.logged_ticks());
        self.metrics.extend(lines(due, |out, row| results::whole_row(out, &columns, row)));
        if let Some(checksum) = &mut self.messages {
            checksum.update(&lines(results::marked_messages(&self.plan, messages, lost), results::message_row));
        }
    }

    /// The checksums of `metrics.csv` and `messages.csv`.
    pub(crate) fn checksums(&self) -> (Option<u32>, Option<u32>) {
        (Some(crc32fast::hash(&self.metrics)), self.messages.clone().map(Hasher::finalize))
    }
}
