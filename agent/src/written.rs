//! The bytes that an agent has written to its sockets.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dissent_proto::net::ByteCount;

#[derive(Clone, Default)]
pub(crate) struct Written {
    /// By neighbour. A count outlives the connections that add to it.
    to_peers: Arc<Mutex<BTreeMap<u32, ByteCount>>>,
    pub(crate) to_coordinator: ByteCount,
}

impl Written {
    pub(crate) fn to_peer(&self, neighbour: u32) -> ByteCount {
        self.peers().entry(neighbour).or_default().clone()
    }

    pub(crate) fn total_to_peers(&self) -> u64 {
        self.peers().values().map(ByteCount::total).sum()
    }

    /// By neighbour: what was written since the last call.
    pub(crate) fn take_to_peers(&self) -> HashMap<u32, u64> {
        self.peers()
            .iter()
            .map(|(&neighbour, count)| (neighbour, count.take()))
            .filter(|(_, bytes)| *bytes > 0)
            .collect()
    }

    fn peers(&self) -> MutexGuard<'_, BTreeMap<u32, ByteCount>> {
        self.to_peers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
