//! The protocol of one networked agent, with no sockets and no clock.
//!
//! [`AgentDriver::next_action`] says what to send and what to wait for. Everyone takes its ticks and their phases in
//! order, and waits only for messages that a route promises. So the earliest unfinished phase can always finish, and no
//! algorithm can make the network deadlock.

mod packets;
mod report;
mod surroundings;
mod turns;

use std::collections::VecDeque;
use std::sync::Arc;

use dissent_numerics::Objective;
pub use packets::Packet;
pub use report::{Report, ReportCheck, Snapshot};
use surroundings::Surroundings;
pub use turns::{Neighbourhood, Turn};

use crate::algorithm::Clock;
use crate::driver::{Crossing, Driver};
use crate::rules::{Phase, Step};
use crate::{LastProbe, Malformed, Rules, Sample, State, Tally, TickError};

/// What the agent has to do next. A neighbour's *slot* is its place in the list of neighbours.
#[derive(Debug)]
pub enum Action {
    /// Send this over a slot. It has been charged.
    Send(usize, Packet),
    /// Wait for the next packet from a slot, and [`deliver`](AgentDriver::deliver) it.
    Receive(usize),
    /// Show the oracle this probe, and pass its answer to [`hear_oracle`](AgentDriver::hear_oracle).
    AskOracle(Packet),
    /// The window is over.
    Report(Result<Report, TickError>),
}

/// Takes one agent through windows of ticks.
pub struct AgentDriver {
    driver: Driver,
    phases: Vec<Phase>,
    surroundings: Surroundings,
    last_tick: u64,
    turns: VecDeque<Turn>,
    /// By slot, one entry for each tick of the window that is still to use the edge: that tick, if this agent wakes in
    /// it. A wake leaves as soon as it is the next thing to cross, mostly in one packet with the message before it.
    wakes_ahead: Vec<VecDeque<Option<u64>>>,
    halves: Vec<Half>,
    /// How many of the halves this tick has begun. Empty between ticks.
    begun: Option<usize>,
    /// What is left of the half that is under way.
    tasks: VecDeque<Task>,
    samples: Vec<Sample<'static>>,
    /// What has come from the neighbours.
    pub received: Tally,
}

/// One half of the phase with this index.
#[derive(Clone, Copy)]
enum Half {
    Sending(usize),
    Receiving(usize),
}

#[derive(Clone, Copy)]
enum Task {
    Send { phase: usize, tick: u64, crossing: Crossing },
    Receive { phase: usize, from: u32 },
    AskOracle { phase: usize },
}

impl AgentDriver {
    /// `rules` and `state` are this agent's alone.
    pub fn new(
        id: u32,
        rules: Rules,
        neighbourhood: &Neighbourhood,
        objective: Arc<dyn Objective>,
        state: &State,
    ) -> Result<Self, Malformed> {
        let surroundings = Surroundings::new(id, neighbourhood)?;
        let (scene, own) = (surroundings.scene(), surroundings.own);
        let driver = Driver::new(rules, (scene.whole, scene.ids), own..own + 1, objective, state);
        let driver = driver.map_err(|unsound| Malformed::Unsound(unsound.to_string()))?;
        let phases = driver.cohort.rules.phases();
        Ok(Self {
            last_tick: state.tick,
            wakes_ahead: vec![VecDeque::new(); neighbourhood.neighbours.len()],
            halves: halves(&phases),
            driver,
            phases,
            surroundings,
            turns: VecDeque::new(),
            begun: None,
            tasks: VecDeque::new(),
            samples: Vec::new(),
            received: Tally::default(),
        })
    }

    pub fn rules(&self) -> &Rules {
        &self.driver.cohort.rules
    }

    pub fn tick(&self) -> u64 {
        self.driver.cohort.tick()
    }

    pub fn sent(&self) -> Tally {
        self.driver.cohort.channel.ledger.sent()
    }

    /// Where it stands after the window that it has just reported.
    pub fn snapshot(&mut self) -> Snapshot {
        Snapshot { sample: Some(report::owned(self.driver.cohort.last_sample())), state: self.driver.cohort.save() }
    }

    /// Begins a window. `turns` are by rising tick. They may leave out ticks at which nothing is other than usual.
    pub fn begin(&mut self, last_tick: u64, turns: Vec<Turn>) -> Result<(), Malformed> {
        let ticks = [self.tick()].into_iter().chain(turns.iter().map(|turn| turn.tick));
        let rise = last_tick > self.tick() && ticks.chain([last_tick.saturating_add(1)]).is_sorted_by(|a, b| a < b);
        Malformed::unless(rise, "ticks that do not rise")?;
        if self.phases[0].step == Step::Wake {
            for turn in &turns {
                self.surroundings.enter(self.driver.declared.spec.clock(), Some(turn))?;
                let wake = self.surroundings.is_waker().then_some(turn.tick);
                self.surroundings.contacts().into_iter().for_each(|slot| self.wakes_ahead[slot].push_back(wake));
            }
            (0..self.wakes_ahead.len()).for_each(|slot| self.release(slot));
        }
        self.driver.cohort.begin(last_tick);
        self.last_tick = last_tick;
        self.turns = turns.into();
        Ok(())
    }

    /// Works until a socket is needed, or the window is over.
    pub fn next_action(&mut self) -> Result<Action, Malformed> {
        loop {
            match (self.tasks.front().copied(), self.begun) {
                (Some(Task::Receive { from, .. }), _) => return Ok(Action::Receive(self.surroundings.slot(from))),
                (Some(Task::AskOracle { phase }), _) => return Ok(Action::AskOracle(self.probe(phase))),
                (Some(Task::Send { phase, tick, crossing }), _) => {
                    self.tasks.pop_front();
                    return Ok(Action::Send(self.surroundings.slot(crossing.to), self.pack(phase, tick, crossing)));
                }
                (None, None) if self.tick() == self.last_tick => {
                    let samples = std::mem::take(&mut self.samples);
                    return Ok(Action::Report(self.driver.cohort.end().map(|window| Report { window, samples })));
                }
                (None, None) => self.open_tick()?,
                (None, Some(begun)) if begun < self.halves.len() => {
                    self.begun = Some(begun + 1);
                    match self.halves[begun] {
                        Half::Sending(phase) => self.queue_sending(phase),
                        Half::Receiving(phase) => self.queue_receiving(phase),
                    }
                }
                (None, Some(_)) => {
                    let on_sample = &mut |sample: Sample| self.samples.push(report::owned(sample));
                    self.driver.close(&self.phases, &self.surroundings.scene(), on_sample);
                    self.begun = None;
                }
            }
        }
    }

    /// Takes the oracle's answer: the agent's partner, if it has one, and the probe that got to the oracle last.
    pub fn hear_oracle(&mut self, partner: Option<u32>, last_probe: LastProbe) -> Result<(), Malformed> {
        let Some(Task::AskOracle { phase }) = self.tasks.pop_front() else { return Err(Malformed::OutOfTurn) };
        last_probe.arrival.checked()?;
        let partner = partner.map(|id| self.surroundings.neighbour(id)).transpose()?;
        self.driver.hear_oracle(&self.phases[phase], partner.map(|node| (self.surroundings.own, node)), last_probe);
        Ok(())
    }

    /// Steps alone through the ticks in which the agent has no part, and opens the next one in which it has.
    fn open_tick(&mut self) -> Result<(), Malformed> {
        let Driver { cohort, declared, .. } = &mut self.driver;
        let clock = declared.spec.clock();
        if clock != Clock::Everyone && !declared.spec.has_own_step() {
            let last_alone = self.turns.front().map_or(self.last_tick, |turn| turn.tick - 1);
            while cohort.tick() < last_alone {
                cohort.open();
                cohort.close(&mut |sample| self.samples.push(report::owned(sample)));
            }
            if self.turns.is_empty() {
                return Ok(());
            }
        }
        self.driver.open();
        let is_listed = self.turns.front().is_some_and(|turn| turn.tick == self.tick());
        let turn = if is_listed { self.turns.pop_front() } else { None };
        self.surroundings.enter(clock, turn.as_ref())?;
        self.driver.prepare(&self.surroundings.scene());
        self.begun = Some(0);
        Ok(())
    }

    fn queue_sending(&mut self, index: usize) {
        let (phase, scene, own) = (&self.phases[index], self.surroundings.scene(), self.surroundings.own);
        self.driver.send(phase, &scene);
        if phase.step == Step::Oracle {
            return self.tasks.push_back(Task::AskOracle { phase: index });
        }
        let (tick, mut crossings) = (self.tick(), Vec::new());
        self.driver.transmit(phase, &scene, own, self.driver.clock_ms(own), &mut crossings);
        // Wakes have left already.
        if phase.step != Step::Wake {
            self.tasks.extend(crossings.into_iter().map(|crossing| Task::Send { phase: index, tick, crossing }));
        }
        if phase.frees_links(self.surroundings.is_waker()) {
            self.surroundings.contacts().into_iter().for_each(|slot| self.release(slot));
        }
    }

    /// The agent has nothing more to send over an edge before the next tick that uses it.
    fn release(&mut self, slot: usize) {
        let Some(tick) = self.wakes_ahead[slot].pop_front().flatten() else { return };
        let arrival = self.driver.cohort.channel.launch_wake(slot, self.phases[0].bits.unwrap_or(0));
        let crossing =
            Crossing { from: self.surroundings.own, to: self.surroundings.node(slot), is_pass: false, arrival };
        self.tasks.push_back(Task::Send { phase: 0, tick, crossing });
    }

    fn queue_receiving(&mut self, index: usize) {
        let (phase, scene, own) = (&self.phases[index], self.surroundings.scene(), self.surroundings.own);
        for &from in self.driver.mail.senders(&scene, phase.round, phase.route, own) {
            if self.driver.is_awaited(phase, (from, own)) {
                self.tasks.push_back(Task::Receive { phase: index, from });
            }
        }
    }
}

/// An agent sends all the phases that travel at once, and then receives them. On a tree it receives first.
fn halves(phases: &[Phase]) -> Vec<Half> {
    let mut halves = Vec::new();
    for joined in phases.chunk_by(|_, next| next.joins_previous) {
        let is_on_tree = joined[0].route.is_on_tree();
        for half in if is_on_tree { [Half::Receiving, Half::Sending] } else { [Half::Sending, Half::Receiving] } {
            halves.extend(joined.iter().map(|phase| half(phase.index)));
        }
    }
    halves
}
