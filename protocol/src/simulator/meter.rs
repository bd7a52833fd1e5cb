//! Counts the simulator's messages as they are sent.
//!
//! On a dense graph, counting would cost more than gossiping. So where no message log is kept, what an agent sends to
//! or gets from all its neighbours is counted once, and spread over its edges when the window ends.

use dissent_numerics::Graph;

use super::slots::Slots;
use crate::algorithm::Route;
use crate::driver::Driver;
use crate::mail::{Arcs, Mailbox, Scene};
use crate::rules::{Phase, Step};
use crate::wire::Format;
use crate::{Cohort, MessageKind, Plan, Tally};

pub(super) struct Meter {
    /// By phase: the accounts of its message from a lower id, of that from a higher id, and of the tracker.
    phases: Vec<[Option<usize>; 3]>,
    accounts: Vec<Account>,
    slots: Slots,
}

/// One kind of message, with the counts that have not been spread over the slots yet.
#[derive(Default)]
struct Account {
    column: usize,
    bits: u64,
    agents: usize,
    defers: bool,
    over_every_arc: u64,
    /// By agent. These two are empty until they are used.
    to_all: Vec<u64>,
    from_all: Vec<u64>,
    /// By receiver and then sender: most signals go to a few agents, so they are counted close together.
    /// Empty for a sparse graph.
    by_pair: Vec<u64>,
}

impl Meter {
    pub(super) fn new(plan: &Plan, cohort: &Cohort, phases: &[Phase]) -> Self {
        let defers = !plan.rules.log_messages && !plan.changes.any();
        let mut accounts = Vec::new();
        let slots = Slots::new(&plan.graph);
        let agents = plan.graph.nodes();
        let mut open = |kind: Option<MessageKind>, bits, has_pairs: bool| {
            let column = cohort.column(kind?);
            let by_pair = vec![0; if defers && has_pairs { slots.table_len() } else { 0 }];
            accounts.push(Account { column, bits, agents, defers, by_pair, ..Account::default() });
            Some(accounts.len() - 1)
        };
        let of_phase = |phase: &Phase| {
            let tracker = MessageKind::Tracker;
            let has_pairs =
                phase.is_chosen() || phase.step == Step::Reply || matches!(phase.route, Route::Mutual | Route::Oracle);
            let kind = |from, to| phase.kind_between(from, to).filter(|_| phase.format != Format::Adaptive);
            let upward = open(kind(0, 1), phase.format.bits(), has_pairs);
            let is_alike = kind(0, 1) == kind(1, 0);
            [
                upward,
                if is_alike { upward } else { open(kind(1, 0), phase.format.bits(), has_pairs) },
                open(phase.has_tracker.then_some(tracker), plan.rules.form(tracker).bits(), has_pairs),
            ]
        };
        Self { phases: phases.iter().map(of_phase).collect(), accounts, slots }
    }

    /// Counts what the driver has just sent in the phase of this index.
    #[inline]
    pub(super) fn charge(&mut self, driver: &mut Driver, index: usize, phase: &Phase, scene: &Scene) {
        if !driver.encoded.is_empty() {
            self.charge_encoded(driver, phase, scene);
        }
        let [upward, downward, tracker] = self.phases[index];
        if upward.is_none() && tracker.is_none() {
            return;
        }
        let Driver { cohort, mail, mailboxes, .. } = driver;
        let Self { accounts, slots, .. } = self;
        let sent = &mailboxes[phase.round].arcs;
        let arcs = match (phase.step, phase.route) {
            (Step::Offer | Step::Reply, _) => sent,
            (Step::Exchange, Route::Mutual | Route::Oracle) => &mail.chosen[phase.round],
            (Step::Own, _) => {
                if let Some(account) = upward {
                    accounts[account].send_each(cohort, slots, scene, sent);
                    if mailboxes[phase.round].broadcast_count() > 0 {
                        accounts[account].broadcast(cohort, slots, scene, &mailboxes[phase.round]);
                    }
                }
                return;
            }
            (_, route) => {
                if let Some(account) = upward {
                    accounts[account].send_along(cohort, slots, scene, route);
                }
                if let Some(account) = tracker {
                    accounts[account].send_along(cohort, slots, scene, route);
                }
                return;
            }
        };
        for (from, to) in arcs.iter() {
            let (from, to) = match phase.step {
                Step::Reply if arcs.len() > 1 && arcs.find(to, from).is_some() => continue,
                Step::Reply => (to, from),
                _ => (from, to),
            };
            if let Some(account) = if from < to { upward } else { downward } {
                accounts[account].send(cohort, slots, scene.whole, (from, to));
            }
            if let Some(account) = tracker {
                accounts[account].send(cohort, slots, scene.whole, (from, to));
            }
        }
    }

    /// Messages in the adaptive code have no account, since each has its own length.
    #[inline(never)]
    fn charge_encoded(&self, driver: &mut Driver, phase: &Phase, scene: &Scene) {
        for ((from, to), bytes) in driver.encoded.drain(..) {
            let ends = (from as usize, to as usize);
            let kind = phase.kind_between(from, to).expect("an encoded estimate is always sent");
            driver.cohort.charge(self.slots.find(scene.whole, ends), ends, kind, 8 * bytes.len() as u64);
        }
    }

    /// Spreads the deferred counts over the slots.
    pub(super) fn settle(&mut self, cohort: &mut Cohort, graph: &Graph) {
        for account in &mut self.accounts {
            let over_every_arc = std::mem::take(&mut account.over_every_arc);
            let [to_all, from_all] = [&mut account.to_all, &mut account.from_all].map(std::mem::take);
            let by_pair = &mut account.by_pair;
            if over_every_arc == 0 && to_all.len() + from_all.len() + by_pair.len() == 0 {
                continue;
            }
            for (slot, (from, to)) in graph.arcs().enumerate() {
                let of_pair = by_pair.get_mut(to * graph.nodes() + from).map_or(0, std::mem::take);
                let of_sender = to_all.get(from).filter(|_| graph.can_send(from, to)).unwrap_or(&0);
                let messages = over_every_arc + of_pair + of_sender + from_all.get(to).unwrap_or(&0);
                cohort.charge_slot(slot, account.column, Tally { messages, bits: messages * account.bits });
            }
        }
    }
}

impl Account {
    #[inline(always)]
    fn send(&mut self, cohort: &mut Cohort, slots: &Slots, whole: &Graph, (from, to): (u32, u32)) {
        match self.by_pair.get_mut(to as usize * self.agents + from as usize) {
            Some(count) => {
                *count += 1;
                cohort.charge_total(self.bits);
            }
            None => self.send_now(cohort, slots, whole, (from, to)),
        }
    }

    fn send_now(&self, cohort: &mut Cohort, slots: &Slots, whole: &Graph, (from, to): (u32, u32)) {
        let ends = (from as usize, to as usize);
        cohort.charge_column(slots.find(whole, ends), ends, self.column, self.bits);
    }

    /// Over every arc of a route that the clock alone decides.
    #[inline(always)]
    fn send_along(&mut self, cohort: &mut Cohort, slots: &Slots, scene: &Scene, route: Route) {
        match scene.waker {
            None if route == Route::All => self.send_everywhere(cohort, slots, scene),
            None => {}
            Some(waker) if self.defers && scene.called.is_none() => {
                self.defer_neighbours(cohort, scene.graph, waker, route == Route::FromWaker);
            }
            Some(waker) => self.send_around(cohort, slots, scene, waker, route == Route::FromWaker),
        }
    }

    fn send_everywhere(&mut self, cohort: &mut Cohort, slots: &Slots, scene: &Scene) {
        if self.defers {
            self.over_every_arc += 1;
            return cohort.charge_total(self.bits * scene.graph.slot_count() as u64);
        }
        for (from, to) in scene.graph.arcs() {
            self.send(cohort, slots, scene.whole, (from as u32, to as u32));
        }
    }

    fn send_around(&mut self, cohort: &mut Cohort, slots: &Slots, scene: &Scene, waker: u32, is_outward: bool) {
        for &other in scene.contacted() {
            self.send(cohort, slots, scene.whole, if is_outward { (waker, other) } else { (other, waker) });
        }
    }

    #[inline]
    fn defer_neighbours(&mut self, cohort: &mut Cohort, graph: &Graph, agent: u32, is_outward: bool) {
        let counts = if is_outward { &mut self.to_all } else { &mut self.from_all };
        if counts.is_empty() {
            counts.resize(graph.nodes(), 0);
        }
        counts[agent as usize] += 1;
        cohort.charge_total(self.bits * graph.receivers(agent as usize).len() as u64);
    }

    fn send_each(&mut self, cohort: &mut Cohort, slots: &Slots, scene: &Scene, sent: &Arcs) {
        if !self.by_pair.is_empty() {
            let counts = &mut self.by_pair[..];
            let agents = self.agents;
            for (from, to) in sent.iter() {
                counts[to as usize * agents + from as usize] += 1;
            }
            return cohort.charge_total(self.bits * sent.len() as u64);
        }
        for arc in sent.iter() {
            self.send_now(cohort, slots, scene.whole, arc);
        }
    }

    fn broadcast(&mut self, cohort: &mut Cohort, slots: &Slots, scene: &Scene, mailbox: &Mailbox) {
        if mailbox.broadcast_count() == self.agents && !scene.graph.is_directed() {
            return self.send_everywhere(cohort, slots, scene);
        }
        for from in (0..self.agents as u32).filter(|&from| mailbox.has_broadcast(from)) {
            if self.defers {
                self.defer_neighbours(cohort, scene.graph, from, true);
                continue;
            }
            for &to in scene.graph.receivers(from as usize) {
                self.send(cohort, slots, scene.whole, (from, to));
            }
        }
    }
}
