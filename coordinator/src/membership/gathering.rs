//! Waiting for everyone to come, and to go.

use std::time::Duration;

use dissent_proto::v1::{Finish, order, update};
use dissent_protocol::RunError;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::Membership;
use crate::outage::AttemptError;

const FIRST_REMINDER: Duration = Duration::from_secs(2);
const REMINDER: Duration = Duration::from_secs(10);
const LAST_WORDS: Duration = Duration::from_millis(200);

/// What agents are told when the run is over.
pub enum Farewell {
    Finished {
        /// By agent, its last estimate. It may be empty where no agent keeps the model.
        estimates: Vec<Vec<f64>>,
        /// The text of `predictor.json`, if the problem fits data.
        predictor: Option<String>,
    },
    Stopped(String),
}

impl Farewell {
    fn to(&self, agent: usize, keeps_model: bool) -> Finish {
        match self {
            Self::Stopped(reason) => Finish { setback: Some(reason.clone()), ..Finish::default() },
            Self::Finished { estimates, predictor } if keeps_model => Finish {
                setback: None,
                estimate: estimates.get(agent).cloned().unwrap_or_default(),
                predictor: predictor.clone(),
            },
            Self::Finished { .. } => Finish::default(),
        }
    }
}

impl Membership {
    /// Returns when every place holds an agent that has read its data. `since` is when the wait began.
    pub(crate) async fn gather(&mut self, since: Instant) -> Result<(), RunError> {
        let mut reminder = Instant::now() + FIRST_REMINDER;
        while self.ready < self.places.len() {
            let (patience, flag) = match self.has_gathered && !self.vacant.is_empty() {
                true => (self.settings.timeout, "--timeout"),
                false => (self.settings.wait, "--wait"),
            };
            let now = Instant::now();
            let deadline = since + patience;
            if now >= deadline {
                let absent = self.absentees();
                let seconds = patience.as_secs_f64();
                return Err(RunError::Failed(format!("gave up after {seconds} s ({flag}) of waiting for {absent}")));
            }
            if now >= reminder {
                tracing::info!("waiting for {}", self.absentees());
                reminder = now + REMINDER;
            }
            self.attend_until(deadline.min(reminder)).await?;
        }
        if !std::mem::replace(&mut self.has_gathered, true) {
            tracing::info!("all {} agents are here", self.places.len());
        }
        Ok(())
    }

    /// Lets time pass, while agents come and go.
    pub(crate) async fn pause(&mut self, length: Duration) -> Result<(), RunError> {
        let end = Instant::now() + length;
        while Instant::now() < end {
            self.attend_until(end).await?;
        }
        Ok(())
    }

    async fn attend_until(&mut self, deadline: Instant) -> Result<(), RunError> {
        match timeout_at(deadline, self.attend()).await {
            Ok(Err(AttemptError::Fatal(reason))) => return Err(reason),
            Ok(Err(AttemptError::Transient(loss))) => tracing::warn!("{loss}"),
            _ => {}
        }
        Ok(())
    }

    fn absentees(&self) -> String {
        let vacant: Vec<_> = self.vacant.iter().copied().collect();
        if vacant.is_empty() {
            let is_reading = |agent: &usize| self.places[*agent].member.as_ref().is_some_and(|member| !member.is_ready);
            return format!(
                "{} to read the data",
                self.name(&(0..self.places.len()).filter(is_reading).collect::<Vec<_>>())
            );
        }
        let losses = vacant.iter().filter_map(|&agent| self.places[agent].loss.as_ref()).take(3);
        let missing = format!("{} ({} of {} missing)", self.name(&vacant), vacant.len(), self.places.len());
        losses.fold(missing, |text, loss| format!("{text}; {loss}"))
    }

    pub(crate) async fn dismiss(&mut self, farewell: Farewell, linger: Duration) {
        self.wind_down();
        self.begin_epoch();
        self.tell_members(farewell, linger).await;
        // A run may be over before the last of the replicas has been started.
        while self.awaits_replicas() && !linger.is_zero() && timeout(linger, self.attend()).await.is_ok() {
            self.refuse_all_waiting();
        }
        // The last of them have yet to read their answers.
        if self.replicas.0 > self.places.len() {
            sleep(LAST_WORDS).await;
        }
    }

    fn refuse_all_waiting(&mut self) {
        while !self.queue.is_empty() {
            self.refuse_longest_waiting();
        }
    }

    async fn tell_members(&mut self, farewell: Farewell, linger: Duration) {
        let began = Instant::now();
        // By place: the stream that was last told, and whether the agent has answered.
        let mut told = vec![None; self.places.len()];
        let mut gone = vec![false; self.places.len()];
        let mut remaining = self.places.len();
        let mut has_newcomers = true;
        while remaining > 0 {
            self.refuse_all_waiting();
            for (agent, told) in told.iter_mut().enumerate().take_while(|_| has_newcomers) {
                let stream = self.places[agent].member.as_ref().map(|member| member.stream);
                if stream.is_some() && std::mem::replace(told, stream) != stream {
                    let keeps_model = self.places[agent].member.as_ref().is_some_and(|member| member.join.keeps_model);
                    let _ = self.order(agent, order::Body::Finish(farewell.to(agent, keeps_model)));
                }
            }
            let is_anyone_here = !self.by_stream.is_empty();
            let deadline =
                began + if is_anyone_here { self.patience.with_agent().blind_spot().max(linger) } else { linger };
            let Ok(heard) = timeout_at(deadline, self.attend()).await else { return };
            has_newcomers = !matches!(heard, Ok(Some(_)));
            if let Ok(Some((agent, update::Body::Done(_)))) = heard {
                remaining -= usize::from(!std::mem::replace(&mut gone[agent], true));
                self.vacate(agent);
                // Nobody else is to take the place.
                self.vacant.remove(&agent);
            }
        }
    }

    /// "agent 3", "agents 0-4, 7" or "agents 3 (Denver), 8 (Houston)".
    pub(super) fn name(&self, agents: &[usize]) -> String {
        const SHOWN: usize = 20;
        let is_unnamed = |agent: usize| !self.site(agent).is_named();
        let runs = agents.chunk_by(|&a, &b| a + 1 == b && is_unnamed(a) && is_unnamed(b)).map(|run| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => self.site(run[0]).to_string().replacen("agent ", "", 1),
        });
        let mut runs: Vec<_> = runs.take(SHOWN + 1).collect();
        if let Some(beyond) = runs.get_mut(SHOWN) {
            "...".clone_into(beyond);
        }
        format!("agent{} {}", if agents.len() == 1 { "" } else { "s" }, runs.join(", "))
    }
}
