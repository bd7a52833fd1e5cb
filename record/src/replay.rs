//! Rebuilds a run's logs in memory, to check those on disk.

use std::sync::Arc;

use crc32fast::Hasher;
use dissent_analysis::Metrics;
use dissent_protocol::{Message, Plan};

use crate::results;

/// The logs of ticks that are run a second time.
pub struct Replay {
    plan: Arc<Plan>,
    columns: Vec<String>,
    /// The text of `metrics.csv`.
    metrics: Vec<u8>,
    /// Of `messages.csv`, if it is kept.
    messages: Option<Hasher>,
}

impl Replay {
    /// Starts with empty logs, which follow the logging settings of `plan`.
    pub fn new(plan: Arc<Plan>) -> Self {
        let columns = Metrics::columns(&plan);
        let mut messages = Hasher::new();
        messages.update(format!("{}\n", results::messages_header(&plan)).as_bytes());
        Self {
            metrics: format!("{}\n", columns.join(",")).into_bytes(),
            columns,
            messages: plan.rules.log_messages.then_some(messages),
            plan,
        }
    }

    /// Adds the next window.
    pub fn record(&mut self, rows: &[Metrics], messages: &[Message]) {
        self.metrics.extend(results::metrics_lines(&self.plan, &self.columns, rows));
        if let Some(checksum) = &mut self.messages {
            checksum.update(&results::message_lines(&self.plan, messages));
        }
    }

    /// The checksums of `metrics.csv` and `messages.csv`.
    pub(crate) fn checksums(&self) -> (Option<u32>, Option<u32>) {
        (Some(crc32fast::hash(&self.metrics)), self.messages.clone().map(Hasher::finalize))
    }
}
