//! Errors in reading or writing a run folder.

use std::fmt::Display;
use std::io;
use std::path::Path;

/// Why a run folder could not be read or written. The message names the path and suggests a remedy.
#[derive(Clone, Debug, thiserror::Error)]
pub enum RecordError {
    /// The folder is not what the command needs. Nothing was changed.
    #[error("{0}")]
    Invalid(String),
    /// A write failed. The last checkpoint is still whole.
    #[error("{0}")]
    Write(String),
}

impl RecordError {
    pub(crate) fn invalid(path: &Path, message: impl Display) -> Self {
        Self::Invalid(format!("{}: {message}", path.display()))
    }

    pub(crate) fn unreadable(path: &Path, cause: impl Display) -> Self {
        Self::invalid(
            path,
            format_args!("cannot read it: {cause}; name a folder that dissent wrote, with its files unchanged"),
        )
    }

    /// The error for a file that dissent did not write and so will not replace, even with `--force`.
    pub fn not_ours(path: &Path) -> Self {
        let cause = "would be replaced, but dissent did not write it, or it has been edited since";
        Self::invalid(path, format_args!("{cause}; choose another --out, or move the file away"))
    }

    pub(crate) fn newer(path: &Path, format: u32, known: u32) -> Self {
        Self::invalid(path, format_args!("has format {format}, but this dissent reads up to {known}; upgrade it"))
    }

    pub(crate) fn unwritable(path: &Path, error: &io::Error) -> Self {
        let remedy = match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "the disk is full, so free some space",
            io::ErrorKind::FileTooLarge => "raise the limit on file size, or free some space",
            _ => "check the path and its permissions",
        };
        Self::Write(format!("{}: cannot write it: {error}; {remedy}", path.display()))
    }
}
