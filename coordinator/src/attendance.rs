//! Who is missing, and who has come and gone. Another thread reads it while the coordinator works.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dissent_record::events::{Event, Kind};

/// Callers that are refused can come without end, so only this many are recorded.
const MOST_REFUSALS: usize = 1000;

#[derive(Clone, Default)]
pub struct Attendance(Arc<Mutex<Current>>);

#[derive(Default)]
struct Current {
    by_agent: BTreeMap<usize, String>,
    trouble: Option<String>,
    events: Vec<Event>,
    refusals: usize,
    /// The last that was completed.
    tick: Option<u64>,
}

impl Attendance {
    /// Each missing agent, with words that complete the sentence "agent 3 ...".
    pub fn agents(&self) -> Vec<(usize, String)> {
        self.current().by_agent.iter().map(|(&agent, reason)| (agent, reason.clone())).collect()
    }

    /// What an agent has reported since the network was last whole, such as an edge that is down.
    pub fn trouble(&self) -> Option<String> {
        self.current().trouble.clone()
    }

    /// Those since the last call.
    pub fn take_events(&self) -> Vec<Event> {
        std::mem::take(&mut self.current().events)
    }

    pub fn record(&self, kind: Kind, agent: Option<usize>, detail: &str) {
        let mut current = self.current();
        current.refusals += usize::from(kind == Kind::Refusal);
        if kind != Kind::Refusal || current.refusals <= MOST_REFUSALS {
            let mut event = Event::now(kind, agent, detail);
            event.tick = current.tick;
            current.events.push(event);
        }
    }

    pub(crate) fn note_tick(&self, tick: u64) {
        self.current().tick = Some(tick);
    }

    pub(crate) fn note(&self, agent: usize, reason: Option<&str>) {
        let by_agent = &mut self.current().by_agent;
        match reason {
            Some(reason) => by_agent.insert(agent, reason.to_owned()),
            None => by_agent.remove(&agent),
        };
    }

    pub(crate) fn note_trouble(&self, trouble: Option<(usize, &str)>) {
        let earlier = std::mem::replace(&mut self.current().trouble, trouble.map(|(_, text)| text.to_owned()));
        match (earlier, trouble) {
            (None, Some((agent, text))) => self.record(Kind::Trouble, Some(agent), text),
            (Some(_), None) => self.record(Kind::Recovery, None, "every edge is up again"),
            _ => {}
        }
    }

    fn current(&self) -> MutexGuard<'_, Current> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
