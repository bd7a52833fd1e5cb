//! A folder that one process at a time may write to.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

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

    /// The checkpoint comes first, so that a folder that is half cleared cannot be resumed.
    pub(crate) const ALL: &[&str] = &[
        CHECKPOINT, EXPERIMENT, SUMMARY, METRICS, MESSAGES, TIMING, BITS, ESTIMATES, AVERAGES, TRAFFIC, AGENTS, GRAPH,
        FEATURES, PROVENANCE, ADDRESS, MANIFEST, COMPARISON, REPORT,
    ];
}

const LOCK: &str = ".lock";
/// The lock file holds this much, to be given up when the disk is full and the summary has to say so.
const RESERVE: usize = 8192;

pub struct Folder {
    path: PathBuf,
    lock: File,
}

impl Folder {
    /// Makes a folder for a new run. One that holds a run is cleared only if `overwrite` is set.
    pub fn create(path: &Path, overwrite: bool) -> Result<Self, RecordError> {
        let folder = Self::claim(path)?;
        if let Some(name) = files::ALL.iter().find(|name| folder.has(name) && **name != files::ADDRESS && !overwrite) {
            let remedy = "choose another --out, pass --force to replace it, or go on with `dissent resume`";
            return Err(RecordError::invalid(path, format_args!("already holds a run ({name}); {remedy}")));
        }
        if folder.has(files::REPORT) {
            crate::report::remove_figures(path);
        }
        files::ALL.iter().try_for_each(|name| folder.remove(name))?;
        Ok(folder)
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
        if !path.join(files::EXPERIMENT).is_file() {
            let cause =
                format_args!("holds no run: it has no {}; name a run folder, or start the run anew", files::EXPERIMENT);
            return Err(RecordError::invalid(path, cause));
        }
        Self::claim(path)
    }

    /// Takes over a folder, whatever it holds, and makes it if need be.
    pub fn claim(path: &Path) -> Result<Self, RecordError> {
        let open = || {
            fs::create_dir_all(path)
                .and_then(|()| File::options().create(true).write(true).truncate(false).open(path.join(LOCK)))
        };
        let mut lock = open().map_err(|error| unusable(path, &error))?;
        // Some network file systems have no locks. There, the user has to take care.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(RecordError::invalid(
                path,
                "another dissent is still writing to it; stop that one, or wait for it",
            ));
        }
        lock.write_all(&[b'\n'; RESERVE]).map_err(|error| RecordError::unwritable(path, &error))?;
        Ok(Self { path: path.to_owned(), lock })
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
        let _ = fs::remove_file(self.path.join(LOCK)).and_then(|()| fs::remove_dir(&self.path));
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
        let _ = self.lock.set_len(0);
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.give_up_reserve();
    }
}

fn unusable(path: &Path, error: &io::Error) -> RecordError {
    match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => RecordError::unwritable(path, error),
        _ => RecordError::invalid(path, format_args!("cannot use it as a folder: {error}; choose another with --out")),
    }
}
