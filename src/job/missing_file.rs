//! Keeps the folder's list of missing agents current, while the run's own thread waits for them.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::Duration;

use dissent_coordinator::Absences;
use dissent_record::Missing;

const INTERVAL: Duration = Duration::from_millis(250);

/// Dropping it removes the file.
pub(super) struct MissingFile {
    /// Ends the thread, and tells it whether the file stays.
    stays: mpsc::Sender<bool>,
    thread: Option<JoinHandle<()>>,
}

impl MissingFile {
    pub(super) fn start(folder: &Path, nodes: usize, absences: Absences) -> Self {
        let (stays, ending) = mpsc::channel();
        let folder = folder.to_owned();
        let current = move || Missing::new(nodes, absences.agents(), absences.trouble());
        Self { stays, thread: Some(std::thread::spawn(move || keep_current(folder, current, &ending))) }
    }

    /// Leaves the file as things stand now, to show why the run has failed.
    pub(super) fn leave(self) {
        let _ = self.stays.send(true);
    }
}

impl Drop for MissingFile {
    fn drop(&mut self) {
        let _ = self.stays.send(false);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// The file only informs, so a run does not fail for it.
fn keep_current(folder: PathBuf, current: impl Fn() -> Option<Missing>, ending: &mpsc::Receiver<bool>) {
    let mut stored = None;
    let stays = loop {
        match ending.recv_timeout(INTERVAL) {
            Err(RecvTimeoutError::Timeout) => {}
            stays => break stays.unwrap_or(false),
        }
        let missing = current();
        if stored.as_ref() != Some(&missing) && Missing::store(missing.as_ref(), &folder).is_ok() {
            stored = Some(missing);
        }
    };
    let _ = Missing::store(current().filter(|_| stays).as_ref(), &folder);
}
