//! Rebuilds a run's logs in memory, to check or replace those on disk.

use crc32fast::Hasher;
use dissent_model::{Message, Metrics, Plan};

use crate::log::lines;
use crate::{Extras, results};

/// The logs of ticks that are run a second time.
#[doc(hidden)]
pub struct Replay {
    sample_every: u64,
    /// The text of `metrics.csv`.
    metrics: Vec<u8>,
    /// Of `messages.csv`, if it is kept.
    messages: Option<Hasher>,
}

impl Replay {
    /// Starts with empty logs, which follow the logging settings of `plan`.
    pub fn new(plan: &Plan) -> Self {
        let rules = &plan.rules;
        let mut messages = Hasher::new();
        messages.update(format!("{}\n", results::MESSAGES_HEADER).as_bytes());
        Self {
            sample_every: rules.sample_every,
            metrics: format!("{}\n", results::metrics_header(plan)).into_bytes(),
            messages: rules.log_messages.then_some(messages),
        }
    }

    /// Adds the next window.
    pub fn record(&mut self, rows: &[Metrics], extras: &[Extras], messages: &[Message]) {
        self.metrics.extend(lines(results::due_rows(rows, extras, self.sample_every), results::whole_row));
        if let Some(checksum) = &mut self.messages {
            checksum.update(&lines(messages, results::message_row));
        }
    }

    pub(crate) fn into_metrics(self) -> Vec<u8> {
        self.metrics
    }

    /// The checksums of `metrics.csv` and `messages.csv`.
    pub(crate) fn checksums(&self) -> (Option<u32>, Option<u32>) {
        (Some(crc32fast::hash(&self.metrics)), self.messages.clone().map(Hasher::finalize))
    }
}
