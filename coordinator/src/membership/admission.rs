//! Who is let in.

use std::time::Duration;

use dissent_experiment::node_named;
use dissent_proto::to_json;
use dissent_proto::v1::{Join, Order, Welcome, order};
use dissent_record::events::Kind;
use tokio::time::Instant;

use super::{Member, Membership};
use crate::outage::AttemptError;
use crate::service::Applicant;

/// How many applicants may wait, beyond one per agent.
const SPARE_PLACES: usize = 64;
/// No more replicas than this are waited for.
const MOST_REPLICAS: usize = 1 << 16;

impl Membership {
    /// A stranger never costs a working agent its place.
    pub(super) fn consider(&mut self, mut applicant: Applicant) -> Result<(), AttemptError> {
        if let Err(reason) = self.check_application(&mut applicant.join) {
            self.refuse(applicant, &reason);
            return Ok(());
        }
        let (count, called) = &mut self.replicas;
        *count = (*count).max(applicant.join.replicas as usize);
        if applicant.join.replicas > 0 && called.len() < (*count).min(MOST_REPLICAS) {
            called.insert(applicant.join.instance);
        }
        let former_place = applicant.join.id.map(|id| id as usize).filter(|&id| {
            let member = self.places.get(id).and_then(|place| place.member.as_ref());
            member.is_some_and(|member| member.join.instance == applicant.join.instance)
        });
        let outcome = former_place.map_or(Ok(()), |agent| Err(self.lose(agent, "it had to connect again")));
        if let Some(applicant) = self.try_to_admit(applicant) {
            // The member may be dead without our knowing yet, as when its host has just restarted.
            let due = Instant::now() + self.patience.with_agent().blind_spot() + Duration::from_secs(1);
            self.queue.push_back((due, applicant));
            if self.queue.len() > self.places.len() + SPARE_PLACES {
                self.refuse_longest_waiting();
            }
        }
        outcome.and_then(|()| self.replace_a_silent_member())
    }

    /// Also turns a name into an id.
    fn check_application(&self, join: &mut Join) -> Result<(), String> {
        let agents = self.places.len();
        if join.run_id.is_empty() && self.settings.require_run_id {
            return Err("it gave no run id; pass it the coordinator's --run-id".to_owned());
        } else if !join.run_id.is_empty() && join.run_id != self.run_id {
            return Err(format!(
                "it belongs to another run: its run id is {}; start it anew for this one",
                join.run_id
            ));
        } else if !join.name.is_empty() {
            let id = node_named(&join.name, &self.roster.names);
            join.id = Some(id.map_err(|cause| format!("its name is `{:.80}`, but {cause}", join.name))? as u32);
        }
        let Some(id) = join.id.filter(|&id| id as usize >= agents) else { return Ok(()) };
        let named =
            node_named(&id.to_string(), &self.roster.names).map(|own| format!("; the node `{id}` has the id {own}"));
        Err(format!(
            "its id is {id}, but the graph has {agents} nodes, with ids 0 to {}{}",
            agents - 1,
            named.unwrap_or_default()
        ))
    }

    fn refuse(&self, applicant: Applicant, reason: &str) {
        let detail = format!("a caller at {} was refused: {reason}", applicant.caller.remote.ip());
        self.attendance.record(Kind::Refusal, None, &detail);
        applicant.refuse(reason);
    }

    /// Whether there are replicas that have yet to call, and would then find nobody.
    pub(super) fn awaits_replicas(&self) -> bool {
        self.replicas.1.len() < self.replicas.0.min(MOST_REPLICAS)
    }

    pub(super) fn admit_queued(&mut self) {
        for (due, applicant) in std::mem::take(&mut self.queue) {
            if !applicant.outbox.is_closed()
                && let Some(applicant) = self.try_to_admit(applicant)
            {
                self.queue.push_back((due, applicant));
            }
        }
    }

    pub(super) fn refuse_longest_waiting(&mut self) {
        let Some((_, applicant)) = self.queue.pop_front() else { return };
        let reason = match applicant.join.id.filter(|_| !applicant.join.any_id) {
            Some(id) => {
                let (site, address) = (self.site(id as usize), self.address(id as usize));
                let name = if site.is_named() { format!(" ({})", site.name) } else { String::new() };
                format!("id {id}{name} is already taken, by the agent at {address}; give each its own --id")
            }
            None if applicant.join.replicas > 0 => return applicant.send_home(),
            None => format!("the run is full: it already has all its {} agents", self.places.len()),
        };
        self.refuse(applicant, &reason);
    }

    /// Hands the applicant back if there is no place for it.
    fn try_to_admit(&mut self, applicant: Applicant) -> Option<Applicant> {
        let is_within_reach =
            |&&agent: &&usize| applicant.join.replicas == 0 || agent < applicant.join.replicas as usize;
        let Some(&first_vacant) = self.vacant.first().filter(is_within_reach) else { return Some(applicant) };
        let wanted = applicant.join.id.map_or(first_vacant, |id| id as usize);
        let agent = match &self.places[wanted].member {
            None => wanted,
            Some(_) if applicant.join.any_id => first_vacant,
            // The member dials again and takes a vacant place, so start order does not matter.
            Some(member) if member.join.any_id => wanted,
            Some(_) => return Some(applicant),
        };
        self.vacate(agent);
        let (join, stream, outbox) = (applicant.join.clone(), applicant.stream, applicant.outbox.clone());
        let host = applicant.caller.remote.ip().to_canonical();
        let certificate = applicant.caller.certificate(&self.settings.security);
        let reader = applicant.admit(&self.written);
        let member = Member {
            join,
            host,
            certificate,
            unanswered: 0,
            stream,
            outbox,
            reader,
            is_ready: false,
            silent_since: None,
        };
        self.seat(agent, member);
        None
    }

    /// Gives a vacant place to a member, and tells it so.
    pub(super) fn seat(&mut self, agent: usize, mut member: Member) {
        tracing::debug!("{} joined, and listens on {}", self.site(agent), member.join.address);
        let welcome = Welcome {
            id: agent as u32,
            name: self.site(agent).name.to_owned(),
            run_id: self.run_id.clone(),
            needs: to_json(&self.roster.needs),
            requirements: to_json(&self.roster.requirements),
            patience_ms: self.patience.silence.as_millis() as u64,
            agents: self.places.len() as u32,
        };
        // If this fails, the reader will tell.
        let _ = member.outbox.try_send(Ok(Order { epoch: self.epoch, body: Some(order::Body::Welcome(welcome)) }));
        (member.is_ready, member.unanswered) = (false, member.unanswered + 1);
        let instance = member.join.instance;
        self.newcomers += u64::from(self.places[agent].instance.replace(instance) != Some(instance));
        self.vacant.remove(&agent);
        self.by_stream.insert(member.stream, agent);
        self.silent.extend(member.silent_since.map(|since| (since, agent)));
        self.places[agent].member = Some(member);
        self.note_presence(agent);
    }
}
