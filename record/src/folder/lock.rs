//! The hidden file that gives a folder one writer at a time.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::unusable;
use crate::RecordError;

pub(crate) const LOCK: &str = ".lock";
/// The bytes of disk that the lock file reserves. They are released at the end, so that the summary can be written even
/// on a full disk.
const RESERVE: usize = 8192;

pub(super) struct Lock {
    path: PathBuf,
    file: File,
    /// Whether to delete the file on unlocking. True for a new file until the folder is first written to, so that a
    /// refused command leaves nothing behind.
    is_temporary: AtomicBool,
}

impl Lock {
    pub(super) fn take(folder: &Path) -> Result<Self, RecordError> {
        let path = folder.join(LOCK);
        let is_new = path.symlink_metadata().is_err();
        if !is_new && !holds_only_the_reserve(&path).map_err(|error| unusable(folder, &error))? {
            return Err(RecordError::not_ours(&path));
        }
        let file = File::options().create(true).write(true).truncate(false).open(&path);
        let mut file = file.map_err(|error| unusable(folder, &error))?;
        // Some network file systems have no locks, so only `WouldBlock` counts as a conflict. If the file has
        // vanished, it was another process's temporary one, and locking it protects nothing.
        if is_held_for_long(&file) || !path.exists() {
            let cause = "another dissent is still writing to it; stop that one, or wait for it";
            return Err(RecordError::invalid(folder, cause));
        }
        file.write_all(&[b'\n'; RESERVE]).map_err(|error| RecordError::unwritable(folder, &error))?;
        Ok(Self { path, file, is_temporary: AtomicBool::new(is_new) })
    }

    pub(super) fn set_temporary(&self, is_temporary: bool) {
        self.is_temporary.store(is_temporary, Ordering::Relaxed);
    }

    pub(super) fn release_reserve(&self) {
        let _ = self.file.set_len(0);
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        self.release_reserve();
        if *self.is_temporary.get_mut() {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// A watcher holds the lock for an instant, to see whether anyone else does.
fn is_held_for_long(file: &File) -> bool {
    const TRIES: usize = 25;
    (0..TRIES).all(|_| {
        let is_held = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        if is_held {
            std::thread::sleep(Duration::from_millis(10));
        }
        is_held
    })
}

/// Whether it is certain that no process is writing to the folder. Changes nothing.
pub(crate) fn is_unlocked(folder: &Path) -> bool {
    let path = folder.join(LOCK);
    !path.is_file() || File::open(path).is_ok_and(|file| file.try_lock_shared().is_ok())
}

fn holds_only_the_reserve(path: &Path) -> io::Result<bool> {
    if !path.is_file() {
        return Ok(false);
    }
    let mut content = Vec::new();
    File::open(path)?.take(RESERVE as u64).read_to_end(&mut content)?;
    Ok(content.iter().all(u8::is_ascii_whitespace))
}
