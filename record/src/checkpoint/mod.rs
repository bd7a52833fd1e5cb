//! `checkpoint.bin`: magic bytes, the version, the content, and its SHA-256.
//!
//! The content is MessagePack in which every field has its name, down to those of the agents' state. So a field can be
//! added, with a default, under the same version.

mod earlier;

use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use dissent_analysis::Metrics;
use dissent_numerics::Rescaling;
use dissent_protocol::{Chain, Plan};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::log::{ByLog, Extent, VerifiedLog};
use crate::{Folder, Progress, RecordError, Replay, files, results};

pub(crate) const MAGIC: &[u8] = b"dissent checkpoint\n";
const VERSION: u32 = 4;

/// Everything needed to resume a run.
#[derive(Debug, Serialize, Deserialize)]
pub struct Checkpoint<P = Progress> {
    /// The text of `experiment.toml` at the time.
    pub experiment: String,
    /// A hash of the graph and the data.
    pub fingerprint: String,
    /// Whether the run has ended here, and was found not to have diverged. Version 1 does not tell.
    pub is_finished: bool,
    /// How much of each log belongs to the ticks so far.
    logs: ByLog<Extent>,
    pub progress: P,
    /// That under which the state is held. A later run cannot work it out again once the data has changed.
    #[serde(default)]
    pub rescaling: Option<Arc<Rescaling>>,
    /// It is lacking unless the waits of all ticks were logged.
    #[serde(default)]
    pub(crate) chain: Option<Chain>,
    /// A text that is to replace `metrics.csv`. Version 2 stored one while an extension changed the rows.
    #[serde(skip)]
    new_metrics: Option<Vec<u8>>,
    #[serde(skip)]
    has_ended_messages: bool,
}

impl Checkpoint {
    /// `None` if the folder has none. `plan` says what the values of an earlier version are. If it is not that of the
    /// run, the state will not fit it.
    pub fn read(folder: &Path, plan: &Plan) -> Result<Option<Self>, RecordError> {
        read_with(folder, |version, content| match version {
            VERSION => rmp_serde::from_slice(content).ok().map(|checkpoint| earlier::completed(checkpoint, plan)),
            _ => earlier::read(version, content, plan),
        })
    }

    pub(crate) fn experiment_in(folder: &Path) -> Result<Option<String>, RecordError> {
        read_with(folder, |version, content| match version {
            VERSION => Some(rmp_serde::from_slice::<Self>(content).ok()?.experiment),
            _ => earlier::experiment(content),
        })
    }

    /// Reads only the file's header.
    pub fn is_of_version_1(folder: &Path) -> bool {
        let mut start = [0; MAGIC.len() + 4];
        let read = std::fs::File::open(folder.join(files::CHECKPOINT)).and_then(|mut file| file.read_exact(&mut start));
        read.is_ok() && start.strip_prefix(MAGIC) == Some(&1u32.to_le_bytes())
    }

    /// Version 1 stores only the lengths of the logs.
    pub fn has_checksums(&self) -> bool {
        self.logs.metrics.checksum.is_some()
    }

    /// Takes the expected checksums of the logs from a replay of the ticks so far.
    pub fn take_checksums_from(&mut self, replay: &Replay) {
        (self.logs.metrics.checksum, self.logs.messages.checksum) = replay.checksums();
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
        self.has_ended_messages = std::mem::take(&mut self.logs.messages).length > 0;
        self.has_ended_messages
    }

    /// Replaces `metrics.csv` if that is pending, and gives a message log that has ended another name.
    pub(crate) fn prepare_logs(&self, folder: &Folder) -> Result<(), RecordError> {
        if let Some(text) = &self.new_metrics {
            folder.replace_durably(files::METRICS, |file| file.write_all(text))?;
        }
        let [from, to] = [files::MESSAGES, files::EARLIER_MESSAGES].map(|name| folder.path().join(name));
        if self.has_ended_messages && from.exists() {
            std::fs::rename(from, &to).map_err(|error| RecordError::Unwritable(to, error))?;
        }
        Ok(())
    }
}

impl<P: Serialize> Checkpoint<P> {
    pub(crate) fn new(
        experiment: String,
        fingerprint: String,
        logs: ByLog<Extent>,
        progress: P,
        is_finished: bool,
    ) -> Self {
        Self {
            experiment,
            fingerprint,
            is_finished,
            logs,
            progress,
            rescaling: None,
            chain: None,
            new_metrics: None,
            has_ended_messages: false,
        }
    }

    pub(crate) fn write(&self, folder: &Folder) -> Result<(), RecordError> {
        folder.replace_durably(files::CHECKPOINT, |file| {
            let content = rmp_serde::to_vec_named(self).map_err(io::Error::other)?;
            [MAGIC, &VERSION.to_le_bytes(), &content, &Sha256::digest(&content)]
                .iter()
                .try_for_each(|it| file.write_all(it))
        })
    }
}

/// Fails if the file is damaged or too new.
fn read_with<T>(folder: &Path, parse: impl FnOnce(u32, &[u8]) -> Option<T>) -> Result<Option<T>, RecordError> {
    let path = folder.join(files::CHECKPOINT);
    let bytes = match std::fs::read(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        bytes => bytes.map_err(|error| RecordError::unreadable(&path, error))?,
    };
    let damaged = || RecordError::DamagedCheckpoint(path.clone());
    let (version, rest) = bytes.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk).ok_or_else(damaged)?;
    let version = u32::from_le_bytes(*version);
    if version > VERSION {
        return Err(RecordError::Newer { path, format: version, known: VERSION });
    }
    let whole = rest.split_last_chunk::<32>().filter(|(content, hash)| Sha256::digest(content)[..] == hash[..]);
    whole.and_then(|(content, _)| parse(version, content)).ok_or_else(damaged).map(Some)
}

/// With no checkpoint, no part of any log is kept.
pub(crate) fn verified_logs(folder: &Path, checkpoint: Option<&Checkpoint>) -> Result<ByLog<VerifiedLog>, RecordError> {
    let logs = checkpoint.map(|checkpoint| checkpoint.logs).unwrap_or_default();
    Ok(ByLog {
        metrics: verified_metrics(folder, checkpoint)?,
        timing: VerifiedLog::new(folder, files::TIMING, results::TIMING_HEADER, logs.timing)?,
        messages: VerifiedLog::new(folder, files::MESSAGES, results::MESSAGES_HEADER, logs.messages)?,
    })
}

fn verified_metrics(folder: &Path, checkpoint: Option<&Checkpoint>) -> Result<VerifiedLog, RecordError> {
    if let Some(text) = checkpoint.and_then(|checkpoint| checkpoint.new_metrics.as_ref()) {
        return Ok(VerifiedLog::from_pending_text(files::METRICS, text));
    }
    let extent = checkpoint.map(|checkpoint| checkpoint.logs.metrics).unwrap_or_default();
    VerifiedLog::new(folder, files::METRICS, Metrics::HEADER, extent)
}
