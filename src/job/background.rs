//! A thread that works beside a run, and never outlives it.

use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::JoinHandle;

/// Dropping it closes the thread's channel, and waits for the thread.
pub(super) struct Background<T>(Option<(Sender<T>, JoinHandle<()>)>);

impl<T: Send + 'static> Background<T> {
    pub(super) fn start(work: impl FnOnce(Receiver<T>) + Send + 'static) -> Self {
        let (sender, receiver) = mpsc::channel();
        Self(Some((sender, std::thread::spawn(|| work(receiver)))))
    }

    pub(super) fn tell(&self, message: T) {
        let _ = self.0.as_ref().map(|(sender, _)| sender.send(message));
    }
}

impl<T> Drop for Background<T> {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.0.take() {
            drop(sender);
            let _ = thread.join();
        }
    }
}
