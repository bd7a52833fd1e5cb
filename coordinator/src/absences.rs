//! Who is missing, for another thread to read while the coordinator waits.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// What keeps a run from going on just now.
#[derive(Clone, Default)]
pub struct Absences(Arc<Mutex<Current>>);

#[derive(Default)]
struct Current {
    by_agent: BTreeMap<usize, String>,
    trouble: Option<String>,
}

impl Absences {
    /// Each missing agent, with words that complete the sentence "agent 3 ...".
    pub fn agents(&self) -> Vec<(usize, String)> {
        self.current().by_agent.iter().map(|(&agent, reason)| (agent, reason.clone())).collect()
    }

    /// What an agent has reported since the network was last whole, such as an edge that is down.
    pub fn trouble(&self) -> Option<String> {
        self.current().trouble.clone()
    }

    pub(crate) fn note(&self, agent: usize, reason: Option<&str>) {
        let by_agent = &mut self.current().by_agent;
        match reason {
            Some(reason) => by_agent.insert(agent, reason.to_owned()),
            None => by_agent.remove(&agent),
        };
    }

    pub(crate) fn note_trouble(&self, trouble: Option<&str>) {
        self.current().trouble = trouble.map(str::to_owned);
    }

    fn current(&self) -> MutexGuard<'_, Current> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
