//! Which process is connected as each agent, and what it says. A *place* is an agent's id, taken or vacant.

mod admission;
mod gathering;
mod silence;
mod sites;

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};
use std::net::IpAddr;
use std::time::Duration;

use dissent_experiment::Experiment;
use dissent_experiment::data::Survey;
use dissent_numerics::graph::Site;
use dissent_proto::net::{ByteCount, Certificate, Patience};
use dissent_proto::v1::{Join, Order, Recall, Update, order, update};
use dissent_proto::{Malformed, unpack};
use dissent_protocol::{RunError, Traffic};
use dissent_record::events::Kind;
use serde::de::DeserializeOwned;
use tokio::sync::{mpsc, watch};
use tokio::task::AbortHandle;
use tokio::time::{Instant, sleep_until};
use tonic::Status;

use crate::attendance::Attendance;
use crate::outage::AttemptError;
use crate::service::{Applicant, Event, News, Outbox};
use crate::{Roster, Settings};

pub use gathering::Farewell;

pub(crate) struct Membership {
    settings: Settings,
    patience: Patience,
    run_id: String,
    roster: Roster,
    pub(crate) attendance: Attendance,
    /// Whether agents are still telling what their own files hold, and not being checked against it.
    is_surveying: bool,
    places: Vec<Place>,
    vacant: BTreeSet<usize>,
    /// The place of the member that has each stream.
    by_stream: HashMap<u64, usize>,
    /// How many replicas there are said to be, and the processes among them that have called.
    replicas: (usize, HashSet<u64>),
    /// The certificates that members have shown.
    seen: HashSet<String>,
    /// The members that have stopped answering, each with the time at which that was noticed.
    silent: BTreeSet<(Instant, usize)>,
    /// How many members have read their data.
    ready: usize,
    /// Applicants whose place is taken, each with the time at which it is refused.
    queue: VecDeque<(Instant, Applicant)>,
    /// Whether everyone has been present at some time.
    has_gathered: bool,
    /// How often a place has gone to another process than the one that had it last.
    newcomers: u64,
    is_winding_down: bool,
    epoch: u64,
    events: mpsc::Receiver<Event>,
    stop: watch::Receiver<Option<RunError>>,
    written: ByteCount,
    traffic: Traffic,
}

#[derive(Default)]
struct Place {
    member: Option<Member>,
    /// The process that had it last.
    instance: Option<u64>,
    /// The last that was ready there.
    last_ready: Option<u64>,
    /// How its last member was lost.
    loss: Option<String>,
    /// What its member must find in its data.
    survey: Option<Survey>,
}

struct Member {
    join: Join,
    /// Where it has called from.
    host: IpAddr,
    certificate: Option<Certificate>,
    /// How many welcomes it has yet to answer. Only the last counts.
    unanswered: u32,
    stream: u64,
    outbox: Outbox,
    reader: AbortHandle,
    is_ready: bool,
    silent_since: Option<Instant>,
}

impl Drop for Member {
    fn drop(&mut self) {
        self.reader.abort();
    }
}

impl Membership {
    pub(crate) fn new(
        settings: Settings,
        patience: Patience,
        run_id: &str,
        roster: Roster,
        events: mpsc::Receiver<Event>,
        stop: watch::Receiver<Option<RunError>>,
    ) -> Self {
        let agents = patience.agents;
        let attendance = Attendance::default();
        for agent in 0..agents {
            attendance.note(agent, Some("has not joined"));
        }
        Self {
            settings,
            patience,
            run_id: run_id.to_owned(),
            roster,
            attendance,
            is_surveying: true,
            places: (0..agents).map(|_| Place::default()).collect(),
            vacant: (0..agents).collect(),
            by_stream: HashMap::new(),
            replicas: Default::default(),
            seen: HashSet::new(),
            silent: BTreeSet::new(),
            ready: 0,
            queue: VecDeque::new(),
            has_gathered: false,
            newcomers: 0,
            is_winding_down: false,
            epoch: 0,
            events,
            stop,
            written: ByteCount::default(),
            traffic: Traffic::none(agents),
        }
    }

    /// Waits for everyone, and gives what each has found in its data.
    pub(crate) async fn surveys(&mut self) -> Result<Vec<Survey>, RunError> {
        self.gather(Instant::now()).await?;
        let silent = || RunError::Failed("an agent says nothing of its data".to_owned());
        self.places.iter().map(|place| place.survey.clone().ok_or_else(silent)).collect()
    }

    /// From here on, an agent is refused if its data or its code is not the experiment's.
    pub(crate) fn expect(&mut self, experiment: &Experiment) {
        self.roster.requirements = experiment.requirements();
        self.roster.files = experiment.site_digests();
        self.is_surveying = false;
        for (agent, place) in self.places.iter_mut().enumerate() {
            place.survey = experiment.survey_of(agent).cloned();
        }
    }

    pub(crate) fn address(&self, agent: usize) -> &str {
        self.places[agent].member.as_ref().map_or("", |member| &member.join.address)
    }

    pub(crate) fn site(&self, agent: usize) -> Site<'_> {
        Site::among(&self.roster.names, agent)
    }

    pub(crate) fn newcomers(&self) -> u64 {
        self.newcomers
    }

    /// From here on, the stop signal is not heard, and nobody who is missing is waited for.
    pub(crate) fn wind_down(&mut self) {
        self.stop = watch::channel(None).1;
        self.is_winding_down = true;
        self.settings.timeout = Duration::ZERO;
        self.settings.wait = Duration::ZERO;
    }

    pub(crate) fn is_winding_down(&self) -> bool {
        self.is_winding_down
    }

    /// How long a lost agent or a broken edge has to come back.
    pub(crate) fn timeout(&self) -> Duration {
        self.settings.timeout
    }

    /// From here on, answers to earlier orders are dropped.
    pub(crate) fn begin_epoch(&mut self) {
        self.epoch += 1;
    }

    pub(crate) fn take_traffic(&mut self) -> Traffic {
        let traffic = std::mem::replace(&mut self.traffic, Traffic::none(self.places.len()));
        Traffic { from_coordinator: self.written.take(), ..traffic }
    }

    pub(crate) fn order(&mut self, agent: usize, body: order::Body) -> Result<(), AttemptError> {
        let order = Order { epoch: self.epoch, body: Some(body) };
        match &self.places[agent].member {
            Some(member) if member.outbox.try_send(Ok(order)).is_ok() => Ok(()),
            Some(member) if !member.outbox.is_closed() => Err(self.lose(agent, "it stopped reading")),
            _ => Err(self.lose(agent, "its connection closed")),
        }
    }

    pub(crate) fn order_all(&mut self, body: &order::Body) -> Result<(), AttemptError> {
        for agent in 0..self.places.len() {
            self.order(agent, body.clone())?;
        }
        Ok(())
    }

    /// Waits for one answer from everyone. `read` gives `None` for an answer of the wrong kind.
    pub(crate) async fn collect<T>(
        &mut self,
        read: impl Fn(usize, update::Body) -> Option<Result<T, Malformed>>,
    ) -> Result<Vec<T>, AttemptError> {
        let mut answers: Vec<_> = self.places.iter().map(|_| None).collect();
        let mut missing = answers.len();
        while missing > 0 {
            let Some((agent, body)) = self.attend().await? else { continue };
            if let update::Body::Trouble(trouble) = body {
                let trouble = format!("{} {trouble}", self.site(agent));
                self.call_roll().await?;
                self.attendance.note_trouble(Some((agent, &trouble)));
                return Err(AttemptError::Transient(trouble));
            }
            match read(agent, body).filter(|_| answers[agent].is_none()) {
                Some(Ok(answer)) => answers[agent] = Some(answer),
                Some(Err(what)) => return Err(self.expel(agent, &format!("it sent {what}"))),
                None => return Err(self.expel(agent, "it sent a message out of turn")),
            }
            missing -= 1;
        }
        Ok(answers.into_iter().flatten().collect())
    }

    /// Waits until everyone has done what it was ordered to.
    pub(crate) async fn await_done(&mut self) -> Result<(), AttemptError> {
        self.collect(|_, update| matches!(update, update::Body::Done(_)).then_some(Ok(()))).await.map(drop)
    }

    /// Waits for everyone's answer to an order, which must pass `check`.
    pub(crate) async fn answers<A: DeserializeOwned, T>(
        &mut self,
        check: impl Fn(usize, A) -> Result<T, Malformed>,
    ) -> Result<Vec<T>, AttemptError> {
        self.collect(|agent, update| {
            let update::Body::Answer(bytes) = update else { return None };
            Some(unpack(&bytes).and_then(|answer| check(agent, answer)))
        })
        .await
    }

    /// Hears from everyone. A neighbour may notice that an agent has died before the coordinator does, so an edge is
    /// blamed only once all agents have answered.
    async fn call_roll(&mut self) -> Result<(), AttemptError> {
        self.begin_epoch();
        // No agent holds the state of this tick, so each answers at once and sends nothing.
        self.order_all(&order::Body::Recall(Recall { tick: u64::MAX, with_sample: false }))?;
        let mut unheard: BTreeSet<_> = (0..self.places.len()).collect();
        while !unheard.is_empty() {
            if let Some((agent, _)) = self.attend().await? {
                unheard.remove(&agent);
            }
        }
        Ok(())
    }

    /// Deals with the next thing that happens, and returns it if it is an answer in this epoch. Safe to cancel.
    async fn attend(&mut self) -> Result<Option<(usize, update::Body)>, AttemptError> {
        let refusal_due = self.queue.front().map(|(due, _)| *due);
        let silence_ends = self.silence_deadline();
        let due = refusal_due.into_iter().chain(silence_ends).min();
        let event = tokio::select! {
            biased;
            Ok(raised) = self.stop.wait_for(Option::is_some) => {
                return Err(AttemptError::Fatal(raised.clone().unwrap_or(RunError::Interrupted)));
            }
            event = self.events.recv() => event,
            Some(()) = async { due.map(sleep_until)?.await; Some(()) } => None,
        };
        match event {
            None if due.is_some() && due == silence_ends => return Err(self.give_up_on_silent()),
            None => self.refuse_longest_waiting(),
            Some(Event::Applied(applicant)) => self.consider(*applicant)?,
            Some(Event::From(stream, news)) => match (self.by_stream.get(&stream).copied(), news) {
                (Some(agent), News::Left(cause)) => return Err(self.lose(agent, &cause)),
                (Some(agent), News::Silent(is_silent)) => self.note_silence(agent, is_silent)?,
                (Some(agent), News::Said(update)) => return self.hear(agent, update),
                (None, _) => {}
            },
        }
        Ok(None)
    }

    /// Notes why an agent that has a member is missing, or that it is not.
    fn note_presence(&self, agent: usize) {
        let Some(member) = &self.places[agent].member else { return };
        let reason = match member {
            Member { silent_since: Some(_), .. } => Some("has stopped answering"),
            Member { is_ready: false, .. } => Some("is reading its data"),
            _ => None,
        };
        self.attendance.note(agent, reason);
    }

    fn hear(&mut self, agent: usize, update: Update) -> Result<Option<(usize, update::Body)>, AttemptError> {
        let Traffic { to_peers, by_neighbour, to_coordinator, .. } = &mut self.traffic;
        for (neighbour, bytes) in update.peer_bytes.into_iter().filter(|(id, _)| (*id as usize) < self.places.len()) {
            for total in [&mut to_peers[agent], by_neighbour[agent].entry(neighbour).or_default()] {
                *total = total.saturating_add(bytes);
            }
        }
        to_coordinator[agent] = to_coordinator[agent].saturating_add(update.coordinator_bytes);
        if let (Some(update::Body::Survey(_) | update::Body::Unfit(_)), Some(member)) =
            (&update.body, &mut self.places[agent].member)
        {
            member.unanswered = member.unanswered.saturating_sub(1);
            if member.unanswered > 0 {
                return Ok(None);
            }
        }
        match update.body {
            Some(update::Body::Survey(survey)) => self.accept_survey(agent, &survey).map(|()| None),
            Some(update::Body::Unfit(reason)) => Err(self.expel(agent, &reason)),
            Some(body) => Ok((update.epoch == self.epoch).then_some((agent, body))),
            None => Err(self.expel(agent, "it sent an empty message")),
        }
    }

    /// Sends an agent away for good.
    fn expel(&mut self, agent: usize, reason: &str) -> AttemptError {
        if let Some(member) = &self.places[agent].member {
            let _ = member.outbox.try_send(Err(Status::failed_precondition(reason)));
        }
        self.remove(agent, &format!("was refused: {reason}"))
    }

    fn lose(&mut self, agent: usize, cause: &str) -> AttemptError {
        self.remove(agent, &format!("was lost: {cause}"))
    }

    fn remove(&mut self, agent: usize, how: &str) -> AttemptError {
        let loss = format!("{} at {} {how}", self.site(agent), self.address(agent));
        if let Some(member) = &self.places[agent].member {
            let kind = if member.is_ready { Kind::Loss } else { Kind::Refusal };
            self.attendance.record(kind, Some(agent), &format!("the agent at {} {how}", member.join.address));
        }
        self.vacate(agent);
        self.attendance.note(agent, Some(how));
        self.places[agent].loss = Some(loss.clone());
        self.admit_queued();
        AttemptError::Transient(loss)
    }

    /// Dropping the member ends its connection.
    fn vacate(&mut self, agent: usize) -> Option<Member> {
        let member = self.places[agent].member.take()?;
        self.ready -= usize::from(member.is_ready);
        self.vacant.insert(agent);
        self.by_stream.remove(&member.stream);
        if let Some(since) = member.silent_since {
            self.silent.remove(&(since, agent));
        }
        Some(member)
    }
}
