//! Locks a folder and replaces its files atomically. It knows nothing of their contents.

mod lock;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use lock::Lock;
pub(crate) use lock::{LOCK, is_unlocked};
use serde::Serialize;

use crate::RecordError;
use crate::json::write_json;

/// A folder that this process has locked for writing, until the value is dropped.
///
/// Use [`create`](Self::create) for a new run and [`open`](Self::open) to resume one.
pub struct Folder {
    path: PathBuf,
    lock: Lock,
}

impl Folder {
    /// Makes `parent/name`, or the first of `name-2`, `name-3`, ... that does not exist.
    pub fn create_new(parent: &Path, name: &str) -> Result<Self, RecordError> {
        fs::create_dir_all(parent).map_err(|error| unusable(parent, &error))?;
        let mut path = parent.join(name);
        let mut count = 1;
        loop {
            match fs::create_dir(&path) {
                Ok(()) => return Self::claim(&path),
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => count += 1,
                Err(error) => return Err(unusable(&path, &error)),
            }
            path = parent.join(format!("{name}-{count}"));
        }
    }

    /// Locks a folder without checking what it holds, and creates it if it does not exist.
    pub fn claim(path: &Path) -> Result<Self, RecordError> {
        fs::create_dir_all(path).map_err(|error| unusable(path, &error))?;
        Ok(Self { path: path.to_owned(), lock: Lock::take(path)? })
    }

    /// The folder's path, as it was given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether the folder contains a file with this name.
    pub fn has(&self, name: &str) -> bool {
        self.path.join(name).exists()
    }

    /// Replaces a file atomically: a reader sees either the old content or the new.
    pub fn replace(&self, name: &str, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), RecordError> {
        self.write(name, false, write)
    }

    pub(crate) fn replace_json(&self, name: &str, value: &impl Serialize) -> Result<(), RecordError> {
        self.replace(name, |file| write_json(file, value))
    }

    /// Unlocks the folder, and removes it if it is then empty.
    pub fn discard(self) {
        let Self { path, lock } = self;
        lock.set_temporary(true);
        drop(lock);
        let _ = fs::remove_dir(path);
    }

    /// Like [`replace`](Self::replace), but syncs the content to disk first, so that a power cut leaves no partial
    /// file.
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
        self.lock.set_temporary(false);
        replace_file(&self.path, name, durably, write)
    }

    pub(crate) fn remove(&self, name: &str) -> Result<(), RecordError> {
        remove_file(&self.path, name)
    }

    pub(crate) fn release_reserve(&self) {
        self.lock.release_reserve();
    }
}

pub(crate) fn replace_file(
    folder: &Path,
    name: &str,
    durably: bool,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), RecordError> {
    let path = folder.join(name);
    let temporary = folder.join(format!(".{name}.partial"));
    let replace = || {
        let mut file = BufWriter::with_capacity(1 << 16, File::create(&temporary)?);
        write(&mut file)?;
        let file = file.into_inner()?;
        if durably {
            file.sync_data()?;
        }
        fs::rename(&temporary, &path)
    };
    replace().map_err(|error| {
        let _ = fs::remove_file(&temporary);
        RecordError::unwritable(&path, &error)
    })
}

pub(crate) fn remove_file(folder: &Path, name: &str) -> Result<(), RecordError> {
    let path = folder.join(name);
    match fs::remove_file(&path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(RecordError::unwritable(&path, &error)),
        _ => Ok(()),
    }
}

fn unusable(path: &Path, error: &io::Error) -> RecordError {
    match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => RecordError::unwritable(path, error),
        _ => RecordError::invalid(path, format_args!("cannot use it as a folder: {error}; choose another with --out")),
    }
}
