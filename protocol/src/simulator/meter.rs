//! A faster way through a perfect network, for messages of fixed sizes that are not logged.
//!
//! On a dense graph, counting would cost more than gossiping. So on a fixed graph, what an agent sends to or gets from
//! all its neighbours is counted once, and spread over its edges when the window ends.

use dissent_numerics::Graph;

use crate::Plan;
use crate::algorithm::Route;
use crate::channel::Ledger;
use crate::driver::{Driver, Slots};
use crate::mail::{Arcs, Mailbox, Scene};
use crate::rules::{Parcel, Phase, Step};

pub(super) struct Meter {
    /// By phase: the accounts of its message from a lower id, of that from a higher id, and of the tracker.
    phases: Vec<[Option<usize>; 3]>,
    accounts: Vec<Account>,
}

/// One kind of message, with the counts that have not been spread over the slots yet.
struct Account {
    parcel: Parcel,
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
    /// Gives nothing where it does not apply.
    pub(super) fn new(plan: &Plan, slots: &Slots, phases: &[Phase]) -> Option<Self> {
        if plan.rules.network.is_some() || plan.rules.log_messages {
            return None;
        }
        let (agents, defers) = (plan.graph.nodes(), !plan.changes.any());
        let mut meter = Self { phases: Vec::new(), accounts: Vec::new() };
        for phase in phases {
            let has_pairs =
                phase.is_chosen() || phase.step == Step::Reply || matches!(phase.route, Route::Mutual | Route::Oracle);
            let mut open = |parcel| {
                let by_pair = vec![0; if defers && has_pairs { slots.table_len() } else { 0 }];
                let (to_all, from_all) = Default::default();
                meter.accounts.push(Account { parcel, agents, defers, over_every_arc: 0, to_all, from_all, by_pair });
                meter.accounts.len() - 1
            };
            let bits = phase.bits?;
            let upward = phase.columns.map(|[column, _]| open(Parcel { column, bits }));
            let downward =
                phase.columns.filter(|[up, down]| up != down).map(|[_, column]| open(Parcel { column, bits }));
            let tracker = phase.tracker.map(open);
            meter.phases.push([upward, downward.or(upward), tracker]);
        }
        Some(meter)
    }

    /// Counts what the driver has just sent.
    #[inline]
    pub(super) fn charge(&mut self, driver: &mut Driver, phase: &Phase, scene: &Scene) {
        let [upward, downward, tracker] = self.phases[phase.index];
        if upward.is_none() && tracker.is_none() {
            return;
        }
        let Driver { cohort, mail, mailboxes, slots, .. } = driver;
        let (accounts, ledger) = (&mut self.accounts, &mut cohort.channel.ledger);
        let sent = &mailboxes[phase.round].arcs;
        let arcs = match (phase.step, phase.route) {
            (Step::Offer | Step::Reply, _) => sent,
            (Step::Exchange, Route::Mutual | Route::Oracle) => &mail.chosen[phase.round],
            (Step::Own, _) => {
                if let Some(account) = upward {
                    accounts[account].send_each(ledger, slots, scene, sent);
                    if mailboxes[phase.round].broadcast_count() > 0 {
                        accounts[account].broadcast(ledger, slots, scene, &mailboxes[phase.round]);
                    }
                }
                return;
            }
            (_, route) => {
                if let Some(account) = upward {
                    accounts[account].send_along(ledger, slots, scene, route);
                }
                if let Some(account) = tracker {
                    accounts[account].send_along(ledger, slots, scene, route);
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
                accounts[account].send(ledger, slots, scene.whole, (from, to));
            }
            if let Some(account) = tracker {
                accounts[account].send(ledger, slots, scene.whole, (from, to));
            }
        }
    }

    /// Spreads the deferred counts over the slots.
    pub(super) fn settle(&mut self, ledger: &mut Ledger, graph: &Graph) {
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
                ledger.enter(slot, account.parcel, messages);
            }
        }
    }
}

impl Account {
    #[inline(always)]
    fn send(&mut self, ledger: &mut Ledger, slots: &Slots, whole: &Graph, (from, to): (u32, u32)) {
        match self.by_pair.get_mut(to as usize * self.agents + from as usize) {
            Some(count) => {
                *count += 1;
                ledger.bits += self.parcel.bits;
            }
            None => self.send_now(ledger, slots, whole, (from, to)),
        }
    }

    fn send_now(&self, ledger: &mut Ledger, slots: &Slots, whole: &Graph, (from, to): (u32, u32)) {
        ledger.enter(slots.find(whole, (from as usize, to as usize)), self.parcel, 1);
        ledger.bits += self.parcel.bits;
    }

    /// Over every arc of a route that the clock alone decides.
    #[inline(always)]
    fn send_along(&mut self, ledger: &mut Ledger, slots: &Slots, scene: &Scene, route: Route) {
        match scene.waker {
            None if route == Route::All => self.send_everywhere(ledger, slots, scene),
            None => {}
            Some(waker) if self.defers && scene.called.is_none() => {
                self.defer_neighbours(ledger, scene.graph, waker, route == Route::FromWaker);
            }
            Some(waker) => self.send_around(ledger, slots, scene, waker, route == Route::FromWaker),
        }
    }

    fn send_everywhere(&mut self, ledger: &mut Ledger, slots: &Slots, scene: &Scene) {
        if self.defers {
            self.over_every_arc += 1;
            ledger.bits += self.parcel.bits * scene.graph.slot_count() as u64;
            return;
        }
        for (from, to) in scene.graph.arcs() {
            self.send(ledger, slots, scene.whole, (from as u32, to as u32));
        }
    }

    fn send_around(&mut self, ledger: &mut Ledger, slots: &Slots, scene: &Scene, waker: u32, is_outward: bool) {
        for &other in scene.contacted() {
            self.send(ledger, slots, scene.whole, if is_outward { (waker, other) } else { (other, waker) });
        }
    }

    #[inline]
    fn defer_neighbours(&mut self, ledger: &mut Ledger, graph: &Graph, agent: u32, is_outward: bool) {
        let counts = if is_outward { &mut self.to_all } else { &mut self.from_all };
        if counts.is_empty() {
            counts.resize(graph.nodes(), 0);
        }
        counts[agent as usize] += 1;
        ledger.bits += self.parcel.bits * graph.receivers(agent as usize).len() as u64;
    }

    fn send_each(&mut self, ledger: &mut Ledger, slots: &Slots, scene: &Scene, sent: &Arcs) {
        if !self.by_pair.is_empty() {
            let counts = &mut self.by_pair[..];
            let agents = self.agents;
            for (from, to) in sent.iter() {
                counts[to as usize * agents + from as usize] += 1;
            }
            ledger.bits += self.parcel.bits * sent.len() as u64;
            return;
        }
        for arc in sent.iter() {
            self.send_now(ledger, slots, scene.whole, arc);
        }
    }

    fn broadcast(&mut self, ledger: &mut Ledger, slots: &Slots, scene: &Scene, mailbox: &Mailbox) {
        if mailbox.broadcast_count() == self.agents && !scene.graph.is_directed() {
            return self.send_everywhere(ledger, slots, scene);
        }
        for from in (0..self.agents as u32).filter(|&from| mailbox.has_broadcast(from)) {
            if self.defers {
                self.defer_neighbours(ledger, scene.graph, from, true);
                continue;
            }
            for &to in scene.graph.receivers(from as usize) {
                self.send(ledger, slots, scene.whole, (from, to));
            }
        }
    }
}
