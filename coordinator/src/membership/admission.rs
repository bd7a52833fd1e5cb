//! Who is let in.

use std::time::Duration;

use dissent_experiment::data::Survey;
use dissent_proto::v1::{Order, Welcome, order};
use dissent_proto::{from_json, to_json};
use tokio::time::Instant;

use super::{Member, Membership};
use crate::outage::AttemptError;
use crate::service::Applicant;

/// How many applicants may wait, beyond one per agent.
const SPARE_PLACES: usize = 64;

impl Membership {
    /// A stranger never costs a working agent its place.
    pub(super) fn consider(&mut self, applicant: Applicant) -> Result<(), AttemptError> {
        if let Some(reason) = self.objection(&applicant) {
            applicant.refuse(&reason);
            return Ok(());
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

    fn objection(&self, applicant: &Applicant) -> Option<String> {
        let join = &applicant.join;
        let agents = self.places.len();
        if join.run_id.is_empty() && self.settings.require_run_id {
            Some("it gave no run id; pass it the coordinator's --run-id".to_owned())
        } else if !join.run_id.is_empty() && join.run_id != self.run_id {
            Some(format!("it belongs to another run: its run id is {}; start it anew for this one", join.run_id))
        } else {
            let id = join.id.filter(|&id| id as usize >= agents)?;
            Some(format!("its id is {id}, but the graph has {agents} nodes, with ids 0 to {}", agents - 1))
        }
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
            Some(id) => format!(
                "id {id} is already taken, by the agent at {}; give each its own --id",
                self.address(id as usize)
            ),
            None => format!("the run is full: it already has all its {} agents", self.places.len()),
        };
        applicant.refuse(&reason);
    }

    /// Hands the applicant back if there is no place for it.
    fn try_to_admit(&mut self, applicant: Applicant) -> Option<Applicant> {
        let Some(&first_vacant) = self.vacant.first() else { return Some(applicant) };
        let wanted = applicant.join.id.map_or(first_vacant, |id| id as usize);
        let agent = match &self.places[wanted].member {
            None => wanted,
            Some(_) if applicant.join.any_id => first_vacant,
            // The member dials again and takes a vacant place, so start order does not matter.
            Some(member) if member.join.any_id => wanted,
            Some(_) => return Some(applicant),
        };
        self.vacate(agent);
        self.vacant.remove(&agent);
        tracing::debug!("agent {agent} joined, and listens on {}", applicant.join.address);

        let join = applicant.join.clone();
        let stream = applicant.stream;
        self.newcomers += u64::from(self.places[agent].instance.replace(join.instance) != Some(join.instance));
        let outbox = applicant.outbox.clone();

        let welcome = Welcome {
            id: agent as u32,
            run_id: self.run_id.clone(),
            needs: to_json(&self.needs),
            requirements: to_json(&self.requirements),
            patience_ms: self.patience.silence.as_millis() as u64,
            agents: self.places.len() as u32,
        };
        // If this fails, the reader will tell.
        let _ = outbox.try_send(Ok(Order { epoch: self.epoch, body: Some(order::Body::Welcome(welcome)) }));
        let reader = applicant.admit(agent, &self.written);
        self.places[agent].member = Some(Member { join, stream, outbox, reader, is_ready: false, silent_since: None });
        self.note_presence(agent);
        None
    }

    pub(super) fn accept_survey(&mut self, agent: usize, survey: &str) -> Result<(), AttemptError> {
        let objection = match from_json::<Option<Survey>>(survey) {
            Err(what) => Some(format!("it sent {what}")),

            Ok(survey) if self.is_surveying => {
                self.places[agent].survey = survey;
                None
            }
            Ok(survey) => {
                let expected = &self.places[agent].survey;
                let is_same =
                    survey.as_ref().zip(expected.as_ref()).map_or(survey == *expected, |(a, b)| a.is_same_data(b));
                let [found, expected] =
                    [&survey, expected].map(|survey| survey.as_ref().map_or("none".to_owned(), Survey::to_string));
                (!is_same).then(|| format!("its data ({found}) differs from what the run has for it ({expected}); copy the right files to its host"))
            }
        };
        if let Some(reason) = objection {
            return Err(self.expel(agent, &reason));
        }
        if let Some(member) = &mut self.places[agent].member {
            self.ready += usize::from(!std::mem::replace(&mut member.is_ready, true));
        }
        self.note_presence(agent);
        Ok(())
    }
}
