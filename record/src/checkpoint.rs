//! `checkpoint.bin`: magic bytes, the version, the content in postcard, and its SHA-256.
//!
//! The content of version 2 is that of version 1, followed by a [`Supplement`]. A run that logs the gap of the worst
//! agent adds that gap at the end. Version 3 has its [`Findings`] there instead, as JSON.

use std::io::{self, Read};
use std::path::Path;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::log::{Extent, VerifiedLog};
use crate::{Findings, Folder, Progress, RecordError, Replay, files, results};

pub(crate) const MAGIC: &[u8] = b"dissent checkpoint\n";
const VERSION: u32 = 3;

/// One value for each log.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ByLog<T> {
    pub(crate) metrics: T,
    pub(crate) timing: T,
    pub(crate) messages: T,
}

/// What version 2 adds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Supplement {
    pub(crate) checksums: ByLog<Option<u32>>,
    /// Whether the run has ended here, and was found not to have diverged.
    pub(crate) is_finished: bool,
    /// A text that is to replace `metrics.csv`. Version 2 stored one while an extension changed the rows.
    pub(crate) new_metrics: Option<Vec<u8>>,
}

/// Everything needed to resume a run, including how much of each log is valid.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Checkpoint {
    /// The text of `experiment.toml` at the time.
    pub experiment: String,
    /// A hash of the graph and the data.
    pub fingerprint: String,
    /// How much of each log belongs to the ticks so far.
    lengths: ByLog<u64>,
    /// Where the run stood when the checkpoint was taken.
    pub progress: Progress,
    #[serde(skip)]
    supplement: Supplement,
    #[serde(skip)]
    has_ended_messages: bool,
}

impl<T> ByLog<T> {
    fn map<U>(&self, convert: impl Fn(&T) -> U) -> ByLog<U> {
        ByLog { metrics: convert(&self.metrics), timing: convert(&self.timing), messages: convert(&self.messages) }
    }
}

impl Checkpoint {
    /// Reads the folder's checkpoint, or returns `None` if it has none. Fails if the file is damaged or too new.
    pub fn read(folder: &Folder) -> Result<Option<Self>, RecordError> {
        Self::read_from(folder.path())
    }

    /// Like [`read`](Self::read), without needing the folder's lock.
    pub fn read_from(folder: &Path) -> Result<Option<Self>, RecordError> {
        let path = folder.join(files::CHECKPOINT);
        let bytes = match std::fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            bytes => bytes.map_err(|error| RecordError::unreadable(&path, error))?,
        };
        let damaged = || RecordError::invalid(&path, "is damaged; restore it, or delete it to resume from tick 0");
        let (version, rest) = bytes.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk).ok_or_else(damaged)?;
        let version = u32::from_le_bytes(*version);
        if version > VERSION {
            return Err(RecordError::newer(&path, version, VERSION));
        }
        let whole = rest.split_last_chunk::<32>().filter(|(content, hash)| Sha256::digest(content)[..] == hash[..]);
        let (content, _) = whole.ok_or_else(damaged)?;
        let (mut checkpoint, rest) = postcard::take_from_bytes::<Self>(content).map_err(|_| damaged())?;
        let (supplement, rest) = match version {
            1 => (Supplement::default(), rest),
            _ => postcard::take_from_bytes(rest).map_err(|_| damaged())?,
        };
        match version {
            ..3 => checkpoint.progress.findings.worst.gap = rest.first_chunk().copied().map(f64::from_le_bytes),
            _ => checkpoint.progress.findings = serde_json::from_slice(rest).map_err(|_| damaged())?,
        }
        Ok(Some(Self { supplement, ..checkpoint }))
    }

    /// Whether the folder has a checkpoint of version 1. Reads only the file's header.
    #[doc(hidden)]
    pub fn is_of_version_1(folder: &Path) -> bool {
        let mut start = [0; MAGIC.len() + 4];
        let read = std::fs::File::open(folder.join(files::CHECKPOINT)).and_then(|mut file| file.read_exact(&mut start));
        read.is_ok() && start.strip_prefix(MAGIC) == Some(&1u32.to_le_bytes())
    }

    /// Whether the run has ended here, and was found not to have diverged. Version 1 does not tell.
    pub fn is_finished(&self) -> bool {
        self.supplement.is_finished
    }

    /// Whether it has checksums of the logs. Version 1 stores only their lengths.
    #[doc(hidden)]
    pub fn has_checksums(&self) -> bool {
        self.supplement.checksums.metrics.is_some()
    }

    /// Takes the expected checksums of the logs from a replay of the ticks so far.
    #[doc(hidden)]
    pub fn take_checksums_from(&mut self, replay: &Replay) {
        (self.supplement.checksums.metrics, self.supplement.checksums.messages) = replay.checksums();
    }

    /// Fails if the logs have changed since the checkpoint was taken. Writes nothing.
    pub fn verify_logs(&self, folder: &Path) -> Result<(), RecordError> {
        verified_logs(folder, Some(self)).map(drop)
    }

    /// Like [`verify_logs`](Self::verify_logs), for `metrics.csv` only.
    pub fn verify_metrics(&self, folder: &Path) -> Result<(), RecordError> {
        verified_metrics(folder, Some(self)).map(drop)
    }

    /// For a run that goes on with no message log. What has been logged is set aside, and need not be verified.
    /// Tells whether there was a log.
    pub fn end_message_log(&mut self) -> bool {
        self.has_ended_messages = std::mem::take(&mut self.lengths.messages) > 0;
        self.supplement.checksums.messages = None;
        self.has_ended_messages
    }

    /// Gives a log that [has ended](Self::end_message_log) another name, since it no longer has every message.
    pub(crate) fn set_messages_aside(&self, folder: &Folder) -> Result<(), RecordError> {
        let [from, to] = [files::MESSAGES, files::EARLIER_MESSAGES].map(|name| folder.path().join(name));
        if !self.has_ended_messages || !from.exists() {
            return Ok(());
        }
        std::fs::rename(from, &to).map_err(|error| RecordError::unwritable(&to, &error))
    }

    pub(crate) fn write(
        folder: &Folder,
        experiment: &str,
        fingerprint: &str,
        logs: ByLog<Extent>,
        progress: &Progress,
        is_finished: bool,
    ) -> Result<(), RecordError> {
        let supplement = Supplement { checksums: logs.map(|log| log.checksum), is_finished, new_metrics: None };
        // To postcard, a tuple and a struct with the same fields are the same.
        write_fields(
            folder,
            &(experiment, fingerprint, logs.map(|log| log.length), progress, supplement),
            &progress.findings,
        )
    }

    /// Replaces `metrics.csv`, if a replacement is pending.
    pub(crate) fn write_new_metrics(&self, folder: &Folder) -> Result<(), RecordError> {
        let Some(text) = &self.supplement.new_metrics else { return Ok(()) };
        folder.replace_durably(files::METRICS, |file| file.write_all(text))
    }
}

fn write_fields(folder: &Folder, fields: &impl Serialize, findings: &Findings) -> Result<(), RecordError> {
    folder.replace_durably(files::CHECKPOINT, |file| {
        let mut content = postcard::to_stdvec(fields).map_err(io::Error::other)?;
        serde_json::to_writer(&mut content, findings)?;
        file.write_all(MAGIC)?;
        file.write_all(&VERSION.to_le_bytes())?;
        file.write_all(&content)?;
        file.write_all(&Sha256::digest(&content))
    })
}

/// With no checkpoint, no part of any log is kept.
pub(crate) fn verified_logs(folder: &Path, checkpoint: Option<&Checkpoint>) -> Result<ByLog<VerifiedLog>, RecordError> {
    let (lengths, checksums) =
        checkpoint.map(|checkpoint| (checkpoint.lengths, checkpoint.supplement.checksums)).unwrap_or_default();
    let verify = |name, header, length, checksum| VerifiedLog::new(folder, name, header, Extent { length, checksum });
    Ok(ByLog {
        metrics: verified_metrics(folder, checkpoint)?,
        timing: verify(files::TIMING, results::TIMING_HEADER, lengths.timing, checksums.timing)?,
        messages: verify(files::MESSAGES, results::MESSAGES_HEADER, lengths.messages, checksums.messages)?,
    })
}

fn verified_metrics(folder: &Path, checkpoint: Option<&Checkpoint>) -> Result<VerifiedLog, RecordError> {
    let extent = match checkpoint {
        Some(Checkpoint { supplement: Supplement { new_metrics: Some(text), .. }, .. }) => {
            return Ok(VerifiedLog::from_pending_text(files::METRICS, text));
        }
        Some(Checkpoint { lengths, supplement, .. }) => {
            Extent { length: lengths.metrics, checksum: supplement.checksums.metrics }
        }
        None => Extent::default(),
    };
    VerifiedLog::new(folder, files::METRICS, results::METRICS_HEADER, extent)
}
