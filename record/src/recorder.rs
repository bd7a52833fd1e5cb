//! Keeps a run folder current, and resumable whenever the process dies.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use dissent_model::{Message, Metrics, Plan, RunError};

use crate::checkpoint::{ByLog, verified_logs};
use crate::extras::ExtraColumn;
use crate::log::{Extent, Log};
use crate::{About, Checkpoint, Extras, Folder, Progress, RecordError, Summary, files, results};

const SUMMARY_INTERVAL: Duration = Duration::from_millis(200);
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);
/// The gap between checkpoints is at least this many times as long as the last one took to write.
const CHECKPOINT_SHARE: u32 = 20;

/// The description of the run that a [`Recorder`] records.
pub struct Subject {
    /// The facts that go into every summary.
    pub about: About,
    /// The graph and the rules of the run.
    pub plan: Arc<Plan>,
    /// The experiment as TOML, with every default filled in.
    pub experiment: String,
    /// A hash of the graph and the data, which checkpoints store to detect changed inputs.
    pub fingerprint: String,
}

impl Subject {
    fn write_summary(
        &self,
        folder: &Folder,
        ending: Option<&Result<(), RunError>>,
        progress: Option<&Progress>,
        worst_gap: Option<f64>,
    ) -> Result<Summary, RecordError> {
        let summary = Summary::new(&self.about, ending, progress);
        let unbegun = Extras { gradients: Some(0), ..Extras::default() };
        let extras = progress.map_or(unbegun, |progress| Extras::of_state(&self.plan, &progress.state, worst_gap));
        summary.write(folder, extras).map(|()| summary)
    }
}

/// Writes a run's logs, checkpoints and summary as the run goes on.
///
/// Call [`open`](Self::open), then [`record`](Self::record) for each window, then [`close`](Self::close).
pub struct Recorder {
    folder: Folder,
    subject: Subject,
    metrics: Log,
    timing: Log,
    messages: Option<Log>,
    /// That of the last progress that was recorded.
    worst_gap: Option<f64>,
    /// Whether the logs agree with the last progress that was recorded.
    logs_match_progress: bool,
    next_summary: Instant,
    next_checkpoint: Instant,
}

impl Recorder {
    /// Drops whatever was logged after `checkpoint`, or everything if there is none. Logs that have changed
    /// since are refused, and then nothing is written.
    pub fn open(folder: Folder, subject: Subject, checkpoint: Option<&Checkpoint>) -> Result<Self, RecordError> {
        let logs = verified_logs(folder.path(), checkpoint)?;
        let progress = checkpoint.map(|checkpoint| &checkpoint.progress);
        let worst_gap = checkpoint.and_then(Checkpoint::worst_gap);
        subject.write_summary(&folder, None, progress, worst_gap)?;
        folder.remove(files::ESTIMATES)?;
        folder.remove(files::AVERAGES)?;
        let mut timing = logs.timing.open(&folder, results::TIMING_HEADER)?;
        if let Some(checkpoint) = checkpoint.filter(|checkpoint| checkpoint.has_new_metrics()) {
            checkpoint.write_new_metrics(&folder, &subject.experiment)?;
            // The new rows may reach past the last reading of the clock.
            timing.append([&checkpoint.progress], results::timing_row)?;
        }
        Ok(Self {
            metrics: logs.metrics.open(&folder, &results::metrics_header(&subject.plan))?,
            timing,
            messages: subject
                .plan
                .rules
                .log_messages
                .then(|| logs.messages.open(&folder, results::messages_header(&subject.plan)))
                .transpose()?,
            folder,
            subject,
            worst_gap,
            logs_match_progress: true,
            next_summary: Instant::now(),
            next_checkpoint: Instant::now() + CHECKPOINT_INTERVAL,
        })
    }

    /// The path of the run folder.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// The gap of the worst agent at the last tick that was recorded, if the run logs that.
    pub fn worst_gap(&self) -> Option<f64> {
        self.worst_gap
    }

    /// Logs a window that has led to `progress`.
    pub fn record(&mut self, rows: &[Metrics], messages: &[Message], progress: &Progress) -> Result<(), RecordError> {
        self.record_with(rows, &[], messages, &[], progress)
    }

    /// As [`record`](Self::record), with the extras of each row, and those of the messages that were lost. A run that
    /// has such columns needs this.
    pub fn record_with(
        &mut self,
        rows: &[Metrics],
        extras: &[Extras],
        messages: &[Message],
        lost: &[Message],
        progress: &Progress,
    ) -> Result<(), RecordError> {
        self.logs_match_progress = false;
        self.worst_gap = extras.last().and_then(|extras| extras.worst_gap);
        let due = results::due_rows(rows, extras, self.subject.plan.logged_ticks());
        if !due.is_empty() {
            self.log_rows(due, progress)?;
        }
        if let Some(log) = &mut self.messages {
            log.append(results::marked_messages(&self.subject.plan, messages, lost), results::message_row)?;
        }
        if Instant::now() >= self.next_checkpoint {
            self.checkpoint(progress, false)?;
        }
        if Instant::now() >= self.next_summary {
            self.subject.write_summary(&self.folder, None, Some(progress), self.worst_gap)?;
            self.next_summary = Instant::now() + SUMMARY_INTERVAL;
        }
        self.logs_match_progress = true;
        Ok(())
    }

    /// Writes the last of the files. If one cannot be written, the summary says that the run failed.
    pub fn close(
        mut self,
        mut ending: Result<(), RunError>,
        progress: Option<&Progress>,
    ) -> Result<Summary, RecordError> {
        if let Some(progress) = progress.filter(|_| self.logs_match_progress)
            && let Err(error) = self.write_results(progress, &ending)
        {
            ending = Err(RunError::Failed(error.to_string()));
        }
        self.folder.release_reserve();
        self.subject.write_summary(&self.folder, Some(&ending), progress, self.worst_gap)
    }

    fn write_results(&mut self, progress: &Progress, ending: &Result<(), RunError>) -> Result<(), RecordError> {
        self.checkpoint(progress, ending.is_ok())?;
        let has_result = matches!(ending, Ok(()) | Err(RunError::Interrupted));
        let has_last_row = has_result || matches!(ending, Err(RunError::Diverged(_)));
        let is_finite = progress.metrics.is_finite() && self.worst_gap.is_none_or(f64::is_finite);
        // This row comes after the checkpoint, because a run that is extended must not have it.
        if has_last_row && !self.is_due(&progress.metrics) && is_finite {
            let extras = Extras::of_state(&self.subject.plan, &progress.state, self.worst_gap);
            self.log_rows(vec![(&progress.metrics, extras)], progress)?;
        }
        if !has_result {
            return Ok(());
        }
        let dimension = self.subject.plan.rules.dimension;
        let matrices = [(files::ESTIMATES, &progress.mixed), (files::AVERAGES, &progress.state.averages)];
        for (name, matrix) in matrices {
            if !matrix.is_empty() {
                self.folder.replace(name, |file| results::estimates(file, matrix, dimension))?;
            }
        }
        Ok(())
    }

    fn is_due(&self, row: &Metrics) -> bool {
        self.subject.plan.logged_ticks().contains(row.tick)
    }

    fn log_rows(&mut self, rows: Vec<(&Metrics, Extras)>, progress: &Progress) -> Result<(), RecordError> {
        let columns = ExtraColumn::of(&self.subject.plan);
        self.metrics.append(rows, |out, row| results::whole_row(out, &columns, row))?;
        self.timing.append([progress], results::timing_row)
    }

    fn checkpoint(&mut self, progress: &Progress, is_finished: bool) -> Result<(), RecordError> {
        let began = Instant::now();
        let Subject { plan, experiment, fingerprint, .. } = &self.subject;
        let messages = self.messages.as_ref().map_or(Ok(Extent::default()), Log::sync)?;
        let logs = ByLog { metrics: self.metrics.sync()?, timing: self.timing.sync()?, messages };
        Checkpoint::write(&self.folder, experiment, fingerprint, logs, (progress, self.worst_gap), is_finished)?;
        self.folder.replace(files::BITS, |file| results::bits(file, plan, &progress.state))?;
        match &progress.traffic {
            Some(traffic) => self.folder.replace(files::TRAFFIC, |file| results::traffic(file, traffic))?,
            None => self.folder.remove(files::TRAFFIC)?,
        }
        self.next_checkpoint = Instant::now() + CHECKPOINT_INTERVAL.max(began.elapsed() * CHECKPOINT_SHARE);
        Ok(())
    }
}
