//! Members that have stopped answering.
//!
//! Such a member is reported, but keeps its place and its connection. If it was only slow, the run loses nothing.

use dissent_proto::net::SILENT;
use dissent_protocol::RunError;
use dissent_record::events::Kind;
use tokio::time::Instant;

use super::Membership;
use crate::outage::AttemptError;

/// When more are silent at once, the cause is a common one, and the log need not name them all.
const MOST_NAMED: usize = 20;

impl Membership {
    pub(super) fn note_silence(&mut self, agent: usize, is_silent: bool) -> Result<(), AttemptError> {
        let Some(member) = &mut self.places[agent].member else { return Ok(()) };
        match (member.silent_since, is_silent) {
            (None, true) => {
                self.silent.insert((*member.silent_since.insert(Instant::now()), agent));
                self.attendance.record(Kind::Silence, Some(agent), SILENT);
                if self.silent.len() <= MOST_NAMED {
                    tracing::warn!("{}", self.silence_of(agent));
                }
            }
            (Some(since), false) => {
                member.silent_since = None;
                self.silent.remove(&(since, agent));
                self.attendance.record(Kind::Return, Some(agent), "it answers again");
                if self.silent.is_empty() && self.vacant.is_empty() {
                    tracing::info!("{} answers, so the network is whole again", self.site(agent));
                }
            }
            _ => {}
        }
        self.note_presence(agent);
        self.replace_a_silent_member()
    }

    fn silence_of(&self, agent: usize) -> String {
        format!("{} at {} is missing: {SILENT}", self.site(agent), self.address(agent))
    }

    /// Gives the place of a silent member to an applicant that waits for it.
    pub(super) fn replace_a_silent_member(&mut self) -> Result<(), AttemptError> {
        let is_wanted = |agent: &usize| {
            self.queue.iter().any(|(_, applicant)| applicant.join.any_id || applicant.join.id == Some(*agent as u32))
        };
        match self.silent.iter().map(|&(_, agent)| agent).find(is_wanted) {
            Some(agent) => Err(self.lose(agent, SILENT)),
            None => Ok(()),
        }
    }

    /// When the run fails, unless the member that fell silent first has answered. Before the run, `--wait` applies.
    pub(super) fn silence_deadline(&self) -> Option<Instant> {
        self.silent.first().filter(|_| self.has_gathered).map(|(since, _)| *since + self.settings.timeout)
    }

    pub(super) fn give_up_on_silent(&mut self) -> AttemptError {
        let mut agents: Vec<_> = self.silent.iter().map(|&(_, agent)| agent).collect();
        agents.sort_unstable();
        let reason = format!(
            "gave up after {} s (--timeout) of waiting for {} ({} of {} missing); {}; if it is only slow, raise \
             --patience",
            self.settings.timeout.as_secs_f64(),
            self.name(&agents),
            agents.len(),
            self.places.len(),
            self.silence_of(agents[0]),
        );
        for agent in agents {
            self.lose(agent, SILENT);
        }
        AttemptError::Fatal(RunError::Failed(reason))
    }
}
