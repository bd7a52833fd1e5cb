//! What a member has found in its data, and whether that suits its place.

use dissent_experiment::data::Survey;
use dissent_proto::from_json;
use dissent_proto::net::Certificate;
use dissent_record::events::Kind;

use super::Membership;
use crate::outage::AttemptError;

impl Membership {
    pub(super) fn accept_survey(&mut self, agent: usize, survey: &str) -> Result<(), AttemptError> {
        let survey =
            from_json::<Option<Survey>>(survey).map_err(|what| self.expel(agent, &format!("it sent {what}")))?;
        let owners = self.owners_of(agent, survey.as_ref());
        let may_move = self.places[agent].member.as_ref().is_some_and(|member| member.join.any_id);
        if let Some(&place) = owners.iter().find(|&&place| may_move && self.would_yield(place)) {
            self.swap(agent, place);
            return Ok(());
        }
        let expected = &self.places[agent].survey;
        let is_same = survey.as_ref().zip(expected.as_ref()).map_or(survey == *expected, |(a, b)| a.is_same_data(b));
        if !self.is_surveying && !is_same {
            let [found, expected] =
                [&survey, expected].map(|it| it.as_ref().map_or("none".to_owned(), Survey::to_string));
            let reason = match owners.first().map(|&owner| self.site(owner)) {
                Some(owner) if may_move => {
                    format!("it has the file of {owner}, whose place is taken; start each site once")
                }
                Some(owner) => format!("its data ({found}) is that of {owner}; start it with that --id, or with none"),
                None => format!(
                    "its data ({found}) differs from what the run has for it ({expected}); copy the right files to its \
                     host, or start a new run from this one, with `problem.start` as its folder"
                ),
            };
            return Err(self.expel(agent, &reason));
        }
        if self.is_surveying {
            self.places[agent].survey = survey;
        }
        self.note_readiness(agent);
        Ok(())
    }

    /// The other places whose private file is the one that the member of `agent` has, unless that is its own.
    fn owners_of(&self, agent: usize, survey: Option<&Survey>) -> Vec<usize> {
        let is_owner = |&place: &usize| survey.is_some_and(|it| self.roster.files.get(place) == Some(&it.fingerprint));
        if is_owner(&agent) {
            Vec::new()
        } else {
            (0..self.places.len().min(self.roster.files.len())).filter(is_owner).collect()
        }
    }

    /// Whether a place is vacant, or has a member that may as well be elsewhere.
    fn would_yield(&self, agent: usize) -> bool {
        let place = &self.places[agent];
        let has_own_file = place.survey.as_ref().map(|survey| &survey.fingerprint) == self.roster.files.get(agent);
        place.member.as_ref().is_none_or(|member| member.join.any_id && !(member.is_ready && has_own_file))
    }

    fn swap(&mut self, agent: usize, place: usize) {
        let [mover, other] = [agent, place].map(|place| self.vacate(place));
        self.attendance.note(agent, Some("has not joined"));
        other.into_iter().for_each(|member| self.seat(agent, member));
        mover.into_iter().for_each(|member| self.seat(place, member));
        self.admit_queued();
    }

    fn note_readiness(&mut self, agent: usize) {
        let place = &mut self.places[agent];
        let Some(member) = place.member.as_mut().filter(|member| !member.is_ready) else { return };
        member.is_ready = true;
        self.ready += 1;
        let (kind, who) = match place.last_ready.replace(member.join.instance) {
            None => (Kind::Arrival, ""),
            Some(instance) if instance == member.join.instance => (Kind::Return, "the same process, "),
            Some(_) => (Kind::Return, "replaced by a new process, "),
        };
        let mut detail = format!("{who}from {}, listening on {}", member.host, member.join.address);
        // An agent that shares a table reports all of it.
        let rows = self.roster.rows.get(agent).copied().or(place.survey.as_ref().map(|survey| survey.rows));
        detail.extend(rows.map(|rows| format!(", with {rows} rows")));
        detail.extend(member.certificate.as_ref().map(|certificate| format!(", under {certificate}")));
        // Agents mostly share a certificate, and one warning is enough.
        let certificate = member.certificate.as_ref().filter(|certificate| self.seen.insert(certificate.to_string()));
        if let Some(warning) = certificate.and_then(Certificate::warning) {
            tracing::warn!("the certificate of {} {warning}", self.site(agent));
        }
        self.attendance.record(kind, Some(agent), &detail);
        self.note_presence(agent);
    }
}
