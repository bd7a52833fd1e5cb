//! What a run needs to go on: a mark, the format, the content in postcard, and its SHA-256.

use std::io;

use dissent_model::{Metrics, State, Traffic};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::{FORMAT, Folder, RecordError, files};

const MARK: &[u8] = b"dissent checkpoint\n";

/// Where a run stands after a window.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub state: State,
    /// W at the state's tick.
    pub mixed: Vec<f64>,
    pub metrics: Metrics,
    pub seconds: f64,
    pub traffic: Option<Traffic>,
}

/// How much of each log belongs to the ticks up to a checkpoint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lengths {
    pub(crate) metrics: u64,
    pub(crate) timing: u64,
    pub(crate) messages: u64,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Checkpoint {
    /// The text of `experiment.toml` at the time.
    pub experiment: String,
    /// A hash of the graph and the data.
    pub fingerprint: String,
    pub(crate) lengths: Lengths,
    pub progress: Progress,
}

impl Checkpoint {
    pub fn read(folder: &Folder) -> Result<Option<Self>, RecordError> {
        let path = folder.path().join(files::CHECKPOINT);
        let bytes = match std::fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            bytes => bytes.map_err(|error| RecordError::unreadable(&path, error))?,
        };
        let damaged = || RecordError::invalid(&path, "is damaged; restore it, or delete it to resume from tick 0");
        let (format, rest) = bytes.strip_prefix(MARK).and_then(<[u8]>::split_first_chunk).ok_or_else(damaged)?;
        if u32::from_le_bytes(*format) != FORMAT {
            return Err(RecordError::newer(&path, u32::from_le_bytes(*format)));
        }
        let whole = rest.split_last_chunk::<32>().filter(|(content, hash)| Sha256::digest(content)[..] == hash[..]);
        whole.and_then(|(content, _)| postcard::from_bytes(content).ok()).map(Some).ok_or_else(damaged)
    }

    pub(crate) fn write(
        folder: &Folder,
        experiment: &str,
        fingerprint: &str,
        lengths: Lengths,
        progress: &Progress,
    ) -> Result<(), RecordError> {
        folder.replace_durably(files::CHECKPOINT, |file| {
            // To postcard, a tuple and a struct with the same fields are the same.
            let content =
                postcard::to_stdvec(&(experiment, fingerprint, lengths, progress)).map_err(io::Error::other)?;
            [MARK, &FORMAT.to_le_bytes(), &content, &Sha256::digest(&content)]
                .iter()
                .try_for_each(|part| file.write_all(part))
        })
    }
}
