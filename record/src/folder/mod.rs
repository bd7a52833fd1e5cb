//! A folder that one process at a time may write to.

mod lock;
mod ownership;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use lock::Lock;
use ownership::Ownership;
pub use ownership::refuse_input;
use serde::Serialize;

use crate::RecordError;
use crate::json::write_json;

/// The names of the files in a run folder.
pub mod files {
    pub const CHECKPOINT: &str = "checkpoint.bin";
    pub const EXPERIMENT: &str = "experiment.toml";
    pub const SUMMARY: &str = "summary.json";
    pub const METRICS: &str = "metrics.csv";
    pub const MESSAGES: &str = "messages.csv";
    pub const TIMING: &str = "timing.csv";
    pub const BITS: &str = "bits.csv";
    pub const ESTIMATES: &str = "estimates.csv";
    pub const AVERAGES: &str = "averages.csv";
    pub const TRAFFIC: &str = "traffic.csv";
    pub const AGENTS: &str = "agents.csv";
    pub const GRAPH: &str = "agents.graphml";
    pub const FEATURES: &str = "weights.csv";
    pub const PROVENANCE: &str = "provenance.json";
    pub const ADDRESS: &str = "address.txt";
    pub const MANIFEST: &str = "comparison.json";
    pub const COMPARISON: &str = "comparison.csv";
    pub const REPORT: &str = "report.html";
    pub const FIGURES: &str = "figures";

    /// The experiment comes early, so that a folder that is half cleared cannot be resumed. What shows the other files
    /// to be a run's comes last, so that it can be cleared again.
    pub(crate) const ALL: &[&str] = &[
        GRAPH, EXPERIMENT, CHECKPOINT, METRICS, MESSAGES, TIMING, BITS, ESTIMATES, AVERAGES, TRAFFIC, AGENTS, FEATURES,
        ADDRESS, COMPARISON, REPORT, MANIFEST, SUMMARY, PROVENANCE,
    ];
}

/// What a folder is made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    Run,
    Comparison,
}

impl Contents {
    /// The names that it writes, or would take for its own when it reads the folder.
    fn names(self) -> Vec<&'static str> {
        match self {
            Self::Run => {
                files::ALL.iter().copied().filter(|name| ![files::COMPARISON, files::REPORT].contains(name)).collect()
            }
            Self::Comparison => vec![files::MANIFEST, files::COMPARISON],
        }
    }
}

/// The files that a run replaces as it goes on.
const RESULTS: &[&str] = &[
    files::SUMMARY,
    files::METRICS,
    files::MESSAGES,
    files::TIMING,
    files::BITS,
    files::ESTIMATES,
    files::AVERAGES,
    files::TRAFFIC,
];

pub struct Folder {
    path: PathBuf,
    lock: Lock,
}

impl Folder {
    /// Makes a folder for a new run. One that holds a run is cleared only if `overwrite` is set.
    pub fn create(path: &Path, overwrite: bool) -> Result<Self, RecordError> {
        Self::create_for(Contents::Run, path, overwrite, &[])
    }

    /// As [`create`](Self::create). Only files that dissent wrote are cleared, and never one of `inputs`.
    pub fn create_for(
        contents: Contents,
        path: &Path,
        overwrite: bool,
        inputs: &[PathBuf],
    ) -> Result<Self, RecordError> {
        // Looking before the folder is locked keeps the lock from passing for a sign of a run.
        let earlier = Self::replaced_files(contents, path, overwrite, inputs)?;
        let folder = Self::claim(path)?;
        if Self::replaced_files(contents, path, overwrite, inputs)? != earlier {
            return Err(RecordError::invalid(path, "another dissent has just written to it; try again"));
        }
        if earlier.contains(&files::REPORT) {
            crate::report::remove_figures(path);
        }
        earlier.iter().try_for_each(|name| folder.remove(name))?;
        Ok(folder)
    }

    /// The files that [`create_for`](Self::create_for) would clear, or its refusal. It changes nothing.
    pub fn replaced_files(
        contents: Contents,
        path: &Path,
        overwrite: bool,
        inputs: &[PathBuf],
    ) -> Result<Vec<&'static str>, RecordError> {
        let own = Ownership::of(path).own_files(&contents.names(), inputs)?;
        match own.iter().find(|&&name| name != files::ADDRESS && !overwrite) {
            Some(name) => {
                let remedy = "choose another --out, pass --force to replace it, or go on with the command `resume`";
                Err(RecordError::invalid(path, format_args!("already holds a run ({name}); {remedy}")))
            }
            None => Ok(own),
        }
    }

    /// Makes `parent/name`, or the first of `name-2`, `name-3`, ... that does not exist.
    pub fn create_new(parent: &Path, name: &str) -> Result<Self, RecordError> {
        fs::create_dir_all(parent).map_err(|error| unusable(parent, &error))?;
        let (mut path, mut count) = (parent.join(name), 1);
        loop {
            match fs::create_dir(&path) {
                Ok(()) => return Self::claim(&path),
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => count += 1,
                Err(error) => return Err(unusable(&path, &error)),
            }
            path = parent.join(format!("{name}-{count}"));
        }
    }

    /// Takes over a folder that holds a run.
    pub fn open(path: &Path) -> Result<Self, RecordError> {
        let ownership = Ownership::of(path);
        if !path.join(files::EXPERIMENT).is_file() || !(ownership.has_run() || ownership.has_stored_experiment()) {
            let cause =
                "holds no run: it has no experiment.toml that dissent wrote; name a run folder, or start the run anew";
            return Err(RecordError::invalid(path, cause));
        }
        if let Some(name) = RESULTS.iter().find(|name| path.join(name).exists() && !ownership.is_ours(name)) {
            let cause = "has changed since the run wrote it, or is not the run's; restore it, or move it away";
            return Err(RecordError::invalid(&path.join(name), cause));
        }
        Self::claim(path)
    }

    /// Takes over a folder, whatever it holds, and makes it if need be.
    pub fn claim(path: &Path) -> Result<Self, RecordError> {
        fs::create_dir_all(path).map_err(|error| unusable(path, &error))?;
        Ok(Self { path: path.to_owned(), lock: Lock::take(path)? })
    }

    /// Refuses if there is a file of this name that dissent did not write.
    pub fn check_replaceable(&self, name: &str) -> Result<(), RecordError> {
        Ownership::of(&self.path).own_files(&[name], &[]).map(drop)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn has(&self, name: &str) -> bool {
        self.path.join(name).exists()
    }

    /// Replaces a file in one step: a reader finds the old or the new, whole.
    pub fn replace(&self, name: &str, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), RecordError> {
        self.write(name, false, write)
    }

    pub(crate) fn replace_json(&self, name: &str, value: &impl Serialize) -> Result<(), RecordError> {
        self.replace(name, |file| write_json(file, value))
    }

    /// Removes a folder that is cleared, unless the user keeps files of their own in it.
    pub fn discard(self) {
        let Self { path, lock } = self;
        lock.set_temporary(true);
        drop(lock);
        let _ = fs::remove_dir(path);
    }

    /// As [`replace`](Self::replace), and that holds through a power cut too.
    pub fn replace_durably(
        &self,
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), RecordError> {
        self.write(name, true, write)
    }

    fn write(
        &self,
        name: &str,
        durably: bool,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), RecordError> {
        let (path, draft) = (self.path.join(name), self.path.join(format!(".{name}.partial")));
        self.lock.set_temporary(false);
        let replace = || {
            let mut file = BufWriter::with_capacity(1 << 16, File::create(&draft)?);
            write(&mut file)?;
            let file = file.into_inner()?;
            if durably {
                file.sync_data()?;
            }
            fs::rename(&draft, &path)
        };
        replace().map_err(|error| {
            let _ = fs::remove_file(&draft);
            RecordError::unwritable(&path, &error)
        })
    }

    pub(crate) fn remove(&self, name: &str) -> Result<(), RecordError> {
        let path = self.path.join(name);
        match fs::remove_file(&path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(RecordError::unwritable(&path, &error)),
            _ => Ok(()),
        }
    }

    pub(crate) fn give_up_reserve(&self) {
        self.lock.give_up_reserve();
    }
}

fn unusable(path: &Path, error: &io::Error) -> RecordError {
    match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => RecordError::unwritable(path, error),
        _ => RecordError::invalid(path, format_args!("cannot use it as a folder: {error}; choose another with --out")),
    }
}
