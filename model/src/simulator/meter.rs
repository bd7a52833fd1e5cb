//! Counts the simulator's messages as they are sent.
//!
//! On a dense graph, counting would cost more than gossiping. So where no message log is kept, what an agent sends to
//! or gets from all its neighbours is counted once, and spread over its edges when the window ends.

use crate::algorithm::Route;
use crate::driver::Driver;
use crate::mail::{Arcs, EVERY_NEIGHBOUR, Scene};
use crate::rules::{Phase, Step};
use crate::{Cohort, Graph, MessageKind, Plan, Tally};

/// A graph gets a table of its slots if that takes at most so many entries per slot.
const SPARSEST_TABLE: usize = 8;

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
    defers: bool,
    over_every_arc: u64,
    /// These three are empty until they are used. The first two are by agent.
    to_all: Vec<u64>,
    from_all: Vec<u64>,
    /// By receiver and then sender: most signals go to a few agents, so they are counted close together.
    by_pair: Vec<u64>,
}

/// By sender and then receiver. Empty for a sparse graph, whose lists are quick to search.
struct Slots(Vec<u32>);

impl Meter {
    pub(super) fn new(plan: &Plan, cohort: &Cohort, phases: &[Phase]) -> Self {
        let defers = !plan.rules.log_messages && !plan.changes.any();
        let mut accounts = Vec::new();
        let mut open = |kind: Option<MessageKind>, bits| {
            accounts.push(Account { column: cohort.column(kind?), bits, defers, ..Account::default() });
            Some(accounts.len() - 1)
        };
        let of_phase = |phase: &Phase| {
            let tracker = MessageKind::Tracker;
            [
                open(phase.kind_between(0, 1), phase.format.bits()),
                open(phase.kind_between(1, 0), phase.format.bits()),
                open(phase.has_tracker.then_some(tracker), plan.rules.form(tracker).bits()),
            ]
        };
        Self { phases: phases.iter().map(of_phase).collect(), accounts, slots: Slots::new(&plan.graph) }
    }

    /// Counts what the driver has just sent in the phase of this index.
    #[inline]
    pub(super) fn charge(&mut self, driver: &mut Driver, index: usize, phase: &Phase, scene: &Scene) {
        let [upward, downward, tracker] = self.phases[index];
        if upward.is_none() && tracker.is_none() {
            return;
        }
        let Driver { cohort, mail, mailboxes, .. } = driver;
        let Self { accounts, slots, .. } = self;
        let send = |cohort: &mut Cohort, (from, to): (u32, u32)| {
            for account in [if from < to { upward } else { downward }, tracker].into_iter().flatten() {
                accounts[account].send(cohort, slots, scene.whole, (from, to));
            }
        };
        let sent = &mailboxes[phase.round].arcs;
        match (phase.step, phase.route) {
            (Step::Offer, _) => {
                for arc in sent.iter() {
                    send(cohort, arc);
                }
            }
            (Step::Reply, _) => {
                for (from, to) in sent.iter().filter(|&(from, to)| sent.find(to, from).is_none()) {
                    send(cohort, (to, from));
                }
            }
            (Step::Exchange, Route::Mutual | Route::Oracle) => {
                for arc in mail.chosen[phase.round].iter() {
                    send(cohort, arc);
                }
            }
            (step, route) => {
                for account in [upward, tracker].into_iter().flatten() {
                    let account = &mut accounts[account];
                    match (step, route) {
                        (Step::Own, _) => account.send_each(cohort, slots, scene, sent),
                        (_, Route::All) => account.send_everywhere(cohort, slots, scene),
                        _ => account.send_around_waker(cohort, slots, scene, route),
                    }
                }
            }
        }
    }

    /// Spreads the deferred counts over the slots.
    pub(super) fn settle(&mut self, cohort: &mut Cohort, graph: &Graph) {
        for account in &mut self.accounts {
            let over_every_arc = std::mem::take(&mut account.over_every_arc);
            let [to_all, from_all, by_pair] =
                [&mut account.to_all, &mut account.from_all, &mut account.by_pair].map(std::mem::take);
            if over_every_arc == 0 && to_all.len() + from_all.len() + by_pair.len() == 0 {
                continue;
            }
            for (slot, (from, to)) in graph.arcs().enumerate() {
                let parts = [to_all.get(from), from_all.get(to), by_pair.get(to * graph.nodes() + from)];
                let messages = over_every_arc + parts.into_iter().flatten().sum::<u64>();
                cohort.charge_slot(slot, account.column, Tally { messages, bits: messages * account.bits });
            }
        }
    }
}

impl Account {
    #[inline]
    fn send(&self, cohort: &mut Cohort, slots: &Slots, whole: &Graph, (from, to): (u32, u32)) {
        let ends = (from as usize, to as usize);
        cohort.charge_column(slots.find(whole, ends), ends, self.column, self.bits);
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

    #[inline]
    fn send_around_waker(&mut self, cohort: &mut Cohort, slots: &Slots, scene: &Scene, route: Route) {
        let Some(waker) = scene.waker else { return };
        let is_outward = route == Route::FromWaker;
        if self.defers && scene.called.is_none() {
            return self.defer_neighbours(cohort, scene.graph, waker, is_outward);
        }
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
        cohort.charge_total(self.bits * graph.degree(agent as usize) as u64);
    }

    fn send_each(&mut self, cohort: &mut Cohort, slots: &Slots, scene: &Scene, sent: &Arcs) {
        let has_table = self.defers && !slots.0.is_empty();
        if has_table && self.by_pair.is_empty() {
            self.by_pair.resize(slots.0.len(), 0);
        }
        let nodes = scene.graph.nodes();
        let mut in_table = 0;
        for (from, to) in sent.iter() {
            if to == EVERY_NEIGHBOUR {
                self.send_to_all(cohort, slots, scene, from);
            } else if has_table {
                self.by_pair[to as usize * nodes + from as usize] += 1;
                in_table += 1;
            } else {
                self.send(cohort, slots, scene.whole, (from, to));
            }
        }
        cohort.charge_total(self.bits * in_table);
    }

    fn send_to_all(&mut self, cohort: &mut Cohort, slots: &Slots, scene: &Scene, from: u32) {
        if self.defers {
            return self.defer_neighbours(cohort, scene.graph, from, true);
        }
        for &to in scene.graph.neighbours(from as usize) {
            self.send(cohort, slots, scene.whole, (from, to));
        }
    }
}

impl Slots {
    fn new(graph: &Graph) -> Self {
        let pairs = graph.nodes() * graph.nodes();
        if pairs > SPARSEST_TABLE * graph.slot_count() {
            return Self(Vec::new());
        }
        let mut slots = vec![0; pairs];
        for (slot, (from, to)) in (0..).zip(graph.arcs()) {
            slots[from * graph.nodes() + to] = slot;
        }
        Self(slots)
    }

    #[inline]
    fn find(&self, graph: &Graph, (from, to): (usize, usize)) -> usize {
        self.0.get(from * graph.nodes() + to).map_or_else(|| graph.slot(from, to), |&slot| slot as usize)
    }
}
