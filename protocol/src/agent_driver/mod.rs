//! The protocol of one networked agent, with no sockets and no clock.
//!
//! [`AgentDriver::next_action`] says what to send and what to wait for. Everyone takes its ticks and their phases in order,
//! and waits only for messages that a route promises. So the earliest unfinished phase can always finish, and no
//! algorithm can make the network deadlock.

mod packets;
mod surroundings;
mod wakes;

use std::collections::VecDeque;
use std::sync::Arc;

use dissent_numerics::Objective;

use crate::algorithm::{Clock, Spec};
use crate::driver::{Driver, Sending};
use crate::rules::{Phase, Step};
use crate::{Arrival, Cohort, Payload, Rules, State, TickError, Window};

use packets::Transfer;
pub use packets::{Expected, Outgoing, Packet};
use surroundings::Surroundings;
pub use surroundings::{Directions, Setup, TreeLinks, Turn};
use wakes::EarlyWakes;

/// What the agent has to do next.
#[derive(Debug)]
pub enum Action {
    /// Send this to a neighbour. It has been charged.
    Send(Outgoing),
    /// Wait for this from a neighbour, and [`deliver`](AgentDriver::deliver) it.
    Receive(Expected),
    /// Show the oracle this probe, and pass its answer to [`hear_oracle`](AgentDriver::hear_oracle).
    AskOracle(Payload, Arrival),
    /// The window is over.
    Report(Result<Window, TickError>),
}

/// An order or a message that breaks the protocol. The text completes the sentence "it sent ...".
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(pub String);

impl Malformed {
    /// Says what was sent.
    pub fn new(what: &str) -> Self {
        Self(what.to_owned())
    }

    /// Something that may be well formed, but is not what was due.
    pub fn out_of_turn() -> Self {
        Self::new("a message out of turn")
    }
}

/// Takes one agent through windows of ticks. A neighbour's *slot* is its place in the list of neighbours.
pub struct AgentDriver {
    driver: Driver,
    phases: Vec<Phase>,
    surroundings: Surroundings,
    wakes: EarlyWakes,
    last_tick: u64,
    turns: VecDeque<Turn>,
    halves: Vec<Half>,
    /// How many of the halves this tick has begun. Empty between ticks.
    begun: Option<usize>,
    /// What is left of the half that is under way.
    tasks: VecDeque<Task>,
    /// Whether the estimate was dropped that the next tracker belongs to.
    lacks_estimate: bool,
}

/// One half of the phase with this index.
#[derive(Clone, Copy)]
enum Half {
    Sending(usize),
    Receiving(usize),
}

#[derive(Clone, Copy)]
enum Task {
    Send(Transfer),
    Receive(Transfer),
    Pass { slot: usize },
    Wake { slot: usize, tick: u64 },
    AskOracle,
}

impl AgentDriver {
    /// `state` is this agent's alone.
    pub fn new(rules: Rules, setup: Setup, objective: Arc<dyn Objective>, state: State) -> Result<Self, Malformed> {
        if setup.constraint.as_ref().is_some_and(|constraint| !constraint.fits(rules.dimension)) {
            return Err(Malformed::new("a constraint that no estimate can meet"));
        }
        if setup.rescaling.as_ref().is_some_and(|rescaling| !rescaling.fits(rules.dimension)) {
            return Err(Malformed::new("a rescaling that does not fit its estimate"));
        }
        let mut cohort = Cohort::rescaled(rules, setup.id as usize, objective, state, setup.rescaling.clone());
        cohort.constraint.clone_from(&setup.constraint);
        cohort.logged_ticks.per_decade = setup.rows_per_decade;
        cohort.logged_ticks.earlier.clone_from(&setup.earlier_rows);
        let surroundings = Surroundings::new(&setup)?;
        let unsound = |cause| Malformed(format!("settings that cannot be followed: {cause}"));
        if let Some(network) = &setup.network {
            let arcs = setup.neighbours.iter().map(|&to| (setup.id as usize, to as usize));
            cohort.join_network(network, arcs).map_err(unsound)?;
        }
        let own = surroundings.own;
        let made = Driver::new(cohort, &setup.parameters, setup.top, setup.agents, &surroundings.whole, own..own + 1);
        let (driver, phases) = made.map_err(unsound)?;
        Ok(Self {
            last_tick: driver.cohort.tick(),
            wakes: EarlyWakes::new(&phases, setup.neighbours.len()),
            halves: halves(&phases, &driver.declared.spec),
            driver,
            phases,
            surroundings,
            turns: VecDeque::new(),
            begun: None,
            tasks: VecDeque::new(),
            lacks_estimate: false,
        })
    }

    /// The agent's state and rules.
    pub fn cohort(&self) -> &Cohort {
        &self.driver.cohort
    }

    /// Begins a window. `turns` are by rising tick. They may leave out ticks at which nothing is other than usual.
    pub fn begin(&mut self, last_tick: u64, turns: Vec<Turn>) -> Result<(), Malformed> {
        let now = self.driver.cohort.tick();
        let ticks = [now].into_iter().chain(turns.iter().map(|turn| turn.tick));
        if last_tick <= now || !ticks.chain([last_tick.saturating_add(1)]).is_sorted_by(|a, b| a < b) {
            return Err(Malformed::new("ticks that do not rise"));
        }
        let clock = self.driver.declared.spec.clock();
        if self.wakes.is_used() {
            for turn in &turns {
                self.surroundings.enter(clock, Some(turn))?;
                self.wakes.expect(turn.tick, self.surroundings.is_waker(), self.surroundings.contacts());
            }
            for slot in 0..self.surroundings.degree() {
                self.tasks.extend(self.wakes.release(slot).map(|tick| Task::Wake { slot, tick }));
            }
        }
        self.driver.cohort.begin(last_tick);
        self.last_tick = last_tick;
        self.turns = turns.into();
        Ok(())
    }

    /// Works until a socket is needed, or the window is over.
    pub fn next_action(&mut self) -> Result<Action, Malformed> {
        loop {
            let tick = self.driver.cohort.tick();
            match (self.tasks.front().copied(), self.begun) {
                (Some(Task::Receive(transfer)), _) => return Ok(Action::Receive(self.expected(transfer))),
                (Some(Task::AskOracle), _) => return Ok(self.question_to_oracle()),
                (Some(Task::Send(transfer)), _) => {
                    self.tasks.pop_front();
                    return Ok(Action::Send(self.outgoing(transfer)));
                }
                (Some(Task::Pass { slot }), _) => {
                    self.tasks.pop_front();
                    return Ok(Action::Send(self.pass(slot)));
                }
                (Some(Task::Wake { slot, tick }), _) => {
                    self.tasks.pop_front();
                    let arrival = self.wakes.send(&mut self.driver.cohort, slot);
                    return Ok(Action::Send(Outgoing::wake(slot, tick, arrival)));
                }
                (None, None) if tick == self.last_tick => return Ok(Action::Report(self.driver.cohort.end())),
                (None, None) => self.open_tick()?,
                (None, Some(begun)) if begun < self.halves.len() => self.begin_half(begun),
                (None, Some(_)) => {
                    self.driver.close(&self.phases, &self.surroundings.scene());
                    self.begun = None;
                }
            }
        }
    }

    /// Takes the oracle's answer: the agent's partner, if it has one, and when the last probe got to the oracle.
    pub fn hear_oracle(&mut self, partner: Option<u32>, sent_at_ms: f64) -> Result<(), Malformed> {
        let half = self.begun.and_then(|begun| self.halves[..begun].last());
        let (Some(Task::AskOracle), Some(&Half::Sending(phase))) = (self.tasks.pop_front(), half) else {
            return Err(Malformed::out_of_turn());
        };
        let partner = partner.map(|id| self.surroundings.neighbour(id)).transpose()?;
        self.driver.hear_oracle(&self.phases[phase], partner.map(|node| (self.surroundings.own, node)));
        if let Some(network) = &mut self.driver.cohort.network {
            network.wait_for_verdict(sent_at_ms);
        }
        Ok(())
    }

    /// Steps alone through the ticks in which the agent has no part, and opens the next one in which it has.
    fn open_tick(&mut self) -> Result<(), Malformed> {
        let Driver { cohort, declared, .. } = &mut self.driver;
        let clock = declared.spec.clock();
        if clock != Clock::Everyone && !declared.spec.has_own_step() {
            cohort.coast(self.turns.front().map_or(self.last_tick, |turn| turn.tick - 1));
            if self.turns.is_empty() {
                return Ok(());
            }
        }
        self.driver.open();
        let is_listed = self.turns.front().is_some_and(|turn| turn.tick == self.driver.cohort.tick());
        let turn = if is_listed { self.turns.pop_front() } else { None };
        self.surroundings.enter(clock, turn.as_ref())?;
        self.driver.prepare(&self.surroundings.scene());
        self.begun = Some(0);
        Ok(())
    }

    fn begin_half(&mut self, half: usize) {
        self.begun = Some(half + 1);
        match self.halves[half] {
            Half::Sending(phase) => self.queue_sending(phase),
            Half::Receiving(phase) => self.queue_receiving(phase),
        }
    }

    fn queue_sending(&mut self, index: usize) {
        let phase = &self.phases[index];
        let scene = self.surroundings.scene();
        let own = self.surroundings.own;
        self.driver.send(phase, &scene);
        if phase.step == Step::Oracle {
            return self.tasks.push_back(Task::AskOracle);
        }
        for &to in self.driver.mail.receivers(&scene, phase.round, phase.route, own) {
            let slot = self.surroundings.slot(to);
            match self.driver.sending(phase, scene.waker, (own, to)) {
                _ if phase.step == Step::Wake => {
                    self.wakes.charge(&mut self.driver.cohort, slot, (scene.id(own), scene.id(to)));
                }
                Sending::Message => self.tasks.extend(Transfer::of(phase, index, (own, to), to).map(Task::Send)),
                Sending::Pass => self.tasks.push_back(Task::Pass { slot }),
                Sending::Nothing => {}
            }
        }
        if self.wakes.is_last_to_send(index, self.surroundings.is_waker()) {
            for slot in self.surroundings.contacts() {
                if let Some(network) = &mut self.driver.cohort.network {
                    network.hold_link(0, slot);
                }
                self.tasks.extend(self.wakes.release(slot).map(|tick| Task::Wake { slot, tick }));
            }
        }
    }

    fn queue_receiving(&mut self, index: usize) {
        let phase = &self.phases[index];
        let scene = self.surroundings.scene();
        let own = self.surroundings.own;
        for &from in self.driver.mail.senders(&scene, phase.round, phase.route, own) {
            if self.driver.is_awaited(phase, (from, own)) {
                self.tasks.extend(Transfer::of(phase, index, (from, own), from).map(Task::Receive));
            }
        }
    }
}

/// An agent sends all the phases that travel at once, and then receives them. On a tree it receives first.
fn halves(phases: &[Phase], spec: &Spec) -> Vec<Half> {
    let indices: Vec<_> = (0..phases.len()).collect();
    let mut halves = Vec::new();
    for joined in indices.chunk_by(|_, &next| phases[next].joins_previous(spec)) {
        let is_on_tree = phases[joined[0]].route.is_on_tree();
        for half in if is_on_tree { [Half::Receiving, Half::Sending] } else { [Half::Sending, Half::Receiving] } {
            halves.extend(joined.iter().copied().map(half));
        }
    }
    halves
}
