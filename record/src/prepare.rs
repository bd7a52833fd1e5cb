//! Prepares a folder for a new run or for resuming one, without harming files that dissent did not write.
//!
//! These methods of [`Folder`] must recognize every kind of file, so they sit above the modules that write those files.

use std::path::{Path, PathBuf};

use crate::ownership::Ownership;
use crate::{Folder, RecordError, Result, files, report};

/// What a folder is made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    Run,
    /// A comparison, which has one subfolder per run.
    Comparison,
}

impl Contents {
    /// Whether it writes a file of this name, or would take one for its own when it reads the folder.
    fn needs(self, name: &str) -> bool {
        match self {
            Self::Run => ![files::COMPARISON, files::REPORT].contains(&name) && !files::YIELDING.contains(&name),
            Self::Comparison => [files::MANIFEST, files::COMPARISON].contains(&name),
        }
    }
}

/// The files that a run replaces as it goes on.
const RESULTS: &[&str] = &[
    files::SUMMARY,
    files::METRICS,
    files::MESSAGES,
    files::EARLIER_MESSAGES,
    files::TIMING,
    files::BITS,
    files::ESTIMATES,
    files::AVERAGES,
    files::TRAFFIC,
    files::HELD_OUT,
];

impl Folder {
    /// Makes a folder for a new run. One that holds a run is cleared only if `overwrite` is set.
    pub fn create(path: &Path, overwrite: bool) -> Result<Self> {
        Self::create_for(Contents::Run, path, overwrite, &[])
    }

    /// Like [`create`](Self::create), for either kind of folder. It deletes only files that dissent wrote, and fails
    /// rather than delete one of `inputs`.
    pub fn create_for(contents: Contents, path: &Path, overwrite: bool, inputs: &[PathBuf]) -> Result<Self> {
        // Check before locking, since the lock file would itself look like evidence of a run.
        let earlier = Self::replaced_files(contents, path, overwrite, inputs)?;
        let folder = Self::claim(path)?;
        if Self::replaced_files(contents, path, overwrite, inputs)? != earlier {
            return Err(RecordError::Overtaken(path.into()));
        }
        if earlier.contains(&files::REPORT) {
            report::remove_figures(path);
        }
        for name in earlier {
            folder.remove(name)?;
        }
        Ok(folder)
    }

    /// A dry run of [`create_for`](Self::create_for): the files that it would delete, or the error that it would
    /// return.
    pub fn replaced_files(
        contents: Contents,
        path: &Path,
        overwrite: bool,
        inputs: &[PathBuf],
    ) -> Result<Vec<&'static str>> {
        let own = Ownership::of(path).own_files(|name| contents.needs(name), inputs)?;
        match own.iter().find(|&&name| ![files::ADDRESS, files::MISSING].contains(&name) && !overwrite) {
            Some(name) => Err(RecordError::HoldsRun(path.into(), name)),
            None => Ok(own),
        }
    }

    /// Locks a folder that holds a run, to resume it. Fails if a result file there was not written by the run.
    pub fn open(path: &Path) -> Result<Self> {
        let ownership = Ownership::of(path);
        if !path.join(files::EXPERIMENT).is_file() || !(ownership.has_run || ownership.has_stored_experiment()) {
            return Err(RecordError::NoRun(path.into()));
        }
        if let Some(name) = RESULTS.iter().find(|name| path.join(name).exists() && !ownership.is_ours(name)) {
            return Err(RecordError::ChangedResult(path.join(name)));
        }
        Self::claim(path)
    }

    /// Removes the folder's report with its figures, if dissent wrote one. Says whether it had.
    pub fn remove_report(&self) -> Result<bool> {
        let is_ours = report::is_page(&self.path().join(files::REPORT));
        if is_ours {
            report::remove_figures(self.path());
            self.remove(files::REPORT)?;
        }
        Ok(is_ours)
    }

    /// Fails if the folder has a file with this name that dissent did not write.
    pub fn check_replaceable(&self, name: &str) -> Result {
        Ownership::of(self.path()).own_files(|other| other == name, &[]).map(drop)
    }
}
