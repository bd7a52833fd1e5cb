//! Errors in reading or writing a run folder.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::status::Status;

type Cause = Box<dyn Error + Send + Sync>;

pub(crate) type Result<T = (), E = RecordError> = std::result::Result<T, E>;

/// All but `Unwritable` say that a folder is not what the command needs, and that nothing was changed.
#[derive(Debug, thiserror::Error)]
pub enum RecordError {
    /// The last checkpoint is still whole.
    #[error("{0}: cannot write it: {1}; {remedy}", remedy = remedy(.1))]
    Unwritable(PathBuf, io::Error),
    #[error("{0}: cannot read it: {1}; name a folder that dissent wrote, with its files unchanged")]
    Unreadable(PathBuf, Cause),
    #[error("{0}: cannot use it as a folder: {1}; choose another with --out")]
    Unusable(PathBuf, io::Error),
    #[error("{path}: has format {format}, but this dissent reads up to {known}; upgrade it")]
    Newer { path: PathBuf, format: u32, known: u32 },
    #[error("{0}: another dissent is still writing to it; stop that one, or wait for it")]
    Locked(PathBuf),
    #[error("{0}: another dissent has just written to it; try again")]
    Overtaken(PathBuf),
    /// Such a file is not replaced even with `--force`.
    #[error(
        "{0}: would be replaced, but dissent did not write it, or it has been edited since; choose another --out, or \
         move the file away"
    )]
    NotOurs(PathBuf),
    #[error("{0}: is an input of this command, and would be replaced; choose another --out")]
    IsInput(PathBuf),
    #[error("{0}: is a file, but the report needs it as a folder; choose another --out")]
    NotAFolder(PathBuf),
    #[error(
        "{0}: already holds a run ({1}); choose another --out, pass --force to replace it, or go on with the command \
         `resume`"
    )]
    HoldsRun(PathBuf, &'static str),
    #[error("{0}: holds a whole run; choose another --out")]
    NotAnAgents(PathBuf),
    #[error("{0}: already holds a model; choose another --out, or pass --force to replace it")]
    HoldsModel(PathBuf),
    #[error(
        "{0}: holds no run: it has no experiment.toml that dissent wrote; name a run folder, or start the run anew"
    )]
    NoRun(PathBuf),
    #[error(
        "{0}: holds no estimates.csv; name the --out of a run or an agent that has ended, or one of a comparison's runs"
    )]
    NoEstimates(PathBuf),
    #[error("{0}: is {1}, and has no totals yet; they come within a second of its first ticks")]
    NoTotals(PathBuf, Status),
    #[error(
        "{0}: has not logged the messages that a window and the peak of each row need; run it again with \
         `telemetry.messages = true`"
    )]
    NoMessages(PathBuf),
    #[error("{0}: has no modelled time; give the window in ticks, or run it with a `[network]` table")]
    NoModelledTime(PathBuf),
    #[error("{0}: has no tick in that window, since {1}; choose another")]
    EmptyWindow(PathBuf, String),
    #[error("{0}: is a comparison; give it alone, or name the folders of its runs")]
    NotARun(PathBuf),
    #[error("{0}: has changed since the run wrote it, or is not the run's; restore it, or move it away")]
    ChangedResult(PathBuf),
    #[error("{0}: {1}; restore it, or delete checkpoint.bin to resume from tick 0")]
    ChangedLog(PathBuf, LogFault),
    #[error("{0}: is damaged; restore it, or delete it to resume from tick 0")]
    DamagedCheckpoint(PathBuf),
    /// A [`Planner`](crate::report::Planner) could not read a stored experiment.
    #[error("{0}")]
    Plan(Cause),
}

#[derive(Debug, thiserror::Error)]
pub enum LogFault {
    #[error("cannot read it: {0}")]
    Unreadable(#[from] io::Error),
    #[error("is shorter than it was at the last checkpoint")]
    Shorter,
    #[error("has changed since the last checkpoint")]
    Edited,
    #[error("has changed since the last checkpoint: it has a line at its end that is no row")]
    AddedText,
}

impl RecordError {
    pub fn not_ours(path: &Path) -> Self {
        Self::NotOurs(path.into())
    }

    pub(crate) fn unreadable(path: &Path, cause: impl Into<Cause>) -> Self {
        Self::Unreadable(path.into(), cause.into())
    }

    pub(crate) fn unusable(path: &Path, error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => Self::Unwritable(path.into(), error),
            _ => Self::Unusable(path.into(), error),
        }
    }
}

fn remedy(error: &io::Error) -> &'static str {
    match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "the disk is full, so free some space",
        ErrorKind::FileTooLarge => "raise the limit on file size, or free some space",
        _ => "check the path and its permissions",
    }
}
