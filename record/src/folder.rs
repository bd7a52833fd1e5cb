//! Locks a folder and replaces its files atomically. It knows nothing of their contents.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use serde::Serialize;

use crate::json::write_json;
use crate::{RecordError, Result};

/// The hidden file that gives a folder one writer at a time.
pub(crate) const LOCK: &str = ".lock";
/// The bytes of disk that the lock file reserves. They are released at the end, so that the summary can be written even
/// on a full disk.
const RESERVE: usize = 8192;

/// A folder that this process has locked for writing, until the value is dropped.
///
/// Use [`create`](Self::create) for a new run and [`open`](Self::open) to resume one.
pub struct Folder {
    path: PathBuf,
    lock: File,
    /// Whether to delete the lock file on unlocking. True for a new one until the folder is first written to, so that a
    /// refused command leaves nothing behind.
    is_lock_temporary: AtomicBool,
}

impl Folder {
    /// Makes `parent/name`, or the first of `name-2`, `name-3`, ... that does not exist.
    pub fn create_new(parent: &Path, name: &str) -> Result<Self> {
        fs::create_dir_all(parent).map_err(|error| RecordError::unusable(parent, error))?;
        let mut path = parent.join(name);
        for count in 2.. {
            match fs::create_dir(&path) {
                Ok(()) => break,
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                    path = parent.join(format!("{name}-{count}"))
                }
                Err(error) => return Err(RecordError::unusable(&path, error)),
            }
        }
        Self::claim(&path)
    }

    /// Locks a folder without checking what it holds, and creates it if it does not exist.
    pub fn claim(path: &Path) -> Result<Self> {
        let unusable = |error| RecordError::unusable(path, error);
        fs::create_dir_all(path).map_err(unusable)?;
        let lock_path = path.join(LOCK);
        let is_new = lock_path.symlink_metadata().is_err();
        let is_ours = is_new || (lock_path.is_file() && holds_only_the_reserve(&lock_path).map_err(unusable)?);
        if !is_ours {
            return Err(RecordError::NotOurs(lock_path));
        }
        let mut lock = File::options().create(true).write(true).truncate(false).open(&lock_path).map_err(unusable)?;
        // If the file has vanished, it was another process's temporary one, and locking it protects nothing.
        if is_held_for_long(&lock) || !lock_path.exists() {
            return Err(RecordError::Locked(path.into()));
        }
        lock.write_all(&[b'\n'; RESERVE]).map_err(|error| RecordError::Unwritable(path.into(), error))?;
        Ok(Self { path: path.into(), lock, is_lock_temporary: is_new.into() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn has(&self, name: &str) -> bool {
        self.path.join(name).exists()
    }

    /// A reader sees either the old content or the new.
    pub fn replace(&self, name: &str, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result {
        self.is_lock_temporary.store(false, Ordering::Relaxed);
        replace_file(&self.path, name, false, write)
    }

    /// Syncs the content to disk first, so that a power cut leaves no partial file.
    pub fn replace_durably(&self, name: &str, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result {
        self.is_lock_temporary.store(false, Ordering::Relaxed);
        replace_file(&self.path, name, true, write)
    }

    pub(crate) fn replace_json(&self, name: &str, value: &impl Serialize) -> Result {
        self.replace(name, |file| write_json(file, value))
    }

    pub(crate) fn remove(&self, name: &str) -> Result {
        remove_file(&self.path, name)
    }

    /// Unlocks the folder, and removes it if it is then empty.
    pub fn discard(self) {
        let path = self.path.clone();
        self.is_lock_temporary.store(true, Ordering::Relaxed);
        drop(self);
        let _ = fs::remove_dir(path);
    }

    pub(crate) fn release_reserve(&self) {
        let _ = self.lock.set_len(0);
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.release_reserve();
        if *self.is_lock_temporary.get_mut() {
            let _ = self.remove(LOCK);
        }
    }
}

/// A watcher holds the lock for an instant, to see whether anyone else does. Some network file systems have no locks,
/// so only `WouldBlock` counts as a conflict.
fn is_held_for_long(lock: &File) -> bool {
    for _ in 0..25 {
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(10)),
            _ => return false,
        }
    }
    true
}

/// Whether it is certain that no process is writing to the folder. Changes nothing.
pub(crate) fn is_unlocked(folder: &Path) -> bool {
    let path = folder.join(LOCK);
    !path.is_file() || File::open(path).is_ok_and(|file| file.try_lock_shared().is_ok())
}

fn holds_only_the_reserve(path: &Path) -> io::Result<bool> {
    let mut content = Vec::new();
    File::open(path)?.take(RESERVE as u64).read_to_end(&mut content)?;
    Ok(content.iter().all(u8::is_ascii_whitespace))
}

/// The last part of the real path.
pub(crate) fn name_of(folder: &Path) -> Option<String> {
    Some(folder.canonicalize().ok()?.file_name()?.to_string_lossy().into_owned())
}

pub(crate) fn replace_file(
    folder: &Path,
    name: &str,
    durably: bool,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result {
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
        RecordError::Unwritable(path, error)
    })
}

pub(crate) fn remove_file(folder: &Path, name: &str) -> Result {
    let path = folder.join(name);
    match fs::remove_file(&path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(RecordError::Unwritable(path, error)),
        _ => Ok(()),
    }
}
