//! The states after an agent's last two windows. The coordinator may not have heard of the second yet.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dissent_proto::pack;
use dissent_protocol::agent_driver::Snapshot;

/// They outlive an epoch.
#[derive(Clone, Default)]
pub(crate) struct Held(Arc<Mutex<Vec<Snapshot>>>);

impl Held {
    /// Takes the snapshot of the window that followed tick `after`.
    pub(crate) fn hold(&self, after: u64, snapshot: Snapshot) {
        let mut held = self.lock();
        held.retain(|earlier| earlier.state.tick == after);
        held.truncate(1);
        held.push(snapshot);
    }

    /// The answer to a `Recall`.
    pub(crate) fn recall(&self, tick: u64, with_sample: bool) -> Vec<u8> {
        let held = self.lock();
        let found = held.iter().find(|held| held.state.tick == tick);
        // To postcard, a tuple and a struct with the same fields are the same.
        pack(&found.map(|Snapshot { state, sample }| (state, sample.as_ref().filter(|_| with_sample))))
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Snapshot>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
