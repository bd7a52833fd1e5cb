//! Carries the simulator's messages over an imperfect network, one at a time, and charges them.
//!
//! A networked agent learns each arrival from the message itself. Here the same arrivals come from a walk over the arcs
//! of each phase.

mod bulk;

use bulk::Bulk;

use dissent_numerics::Graph;

use super::slots::Slots;
use crate::MessageKind;
use crate::algorithm::Route;
use crate::cohort::{Charge, Hop};
use crate::driver::{Driver, Sending};
use crate::mail::Scene;
use crate::network::NetworkState;
use crate::rules::{LastToSend, Phase, Step};
use crate::wire::Format;

pub(super) struct Transit {
    /// By phase.
    costs: Vec<Costs>,
    last_to_send: Option<LastToSend>,
    slots: Slots,
    /// The arcs of [`Route::All`] in this tick.
    every_arc: Vec<Hop>,
    /// Those that carry a message in a phase. It only saves allocations.
    used_arcs: Vec<Hop>,
    /// By agent: its clock when the phase began. Agents send before they wait.
    ready_ms: Vec<f64>,
}

/// What a phase sends over each arc.
#[derive(Clone, Copy)]
struct Costs {
    index: usize,
    /// The columns of its message from a lower id, and of that from a higher id.
    columns: [Option<usize>; 2],
    /// Empty in the adaptive code, where each message has its own length.
    bits: Option<u64>,
    /// The column and the bits of the tracker that follows.
    tracker: Option<(usize, u64)>,
    joins_previous: bool,
    bulk: Option<Bulk>,
}

impl Transit {
    pub(super) fn new(whole: &Graph, driver: &Driver, phases: &[Phase]) -> Self {
        let cohort = &driver.cohort;
        let last_to_send = LastToSend::of(phases);
        let tracker = || (cohort.column(MessageKind::Tracker), cohort.rules().form(MessageKind::Tracker).bits());
        let costs = |(index, phase): (usize, &Phase)| Costs {
            bulk: Bulk::of(index, phase, cohort, last_to_send),
            index,
            columns: [phase.kind_between(0, 1), phase.kind_between(1, 0)].map(|kind| Some(cohort.column(kind?))),
            bits: (phase.format != Format::Adaptive).then(|| phase.format.bits()),
            tracker: phase.has_tracker.then(tracker),
            joins_previous: phase.joins_previous(&driver.declared.spec),
        };
        Self {
            costs: phases.iter().enumerate().map(costs).collect(),
            last_to_send,
            slots: Slots::new(whole),
            every_arc: Vec::new(),
            used_arcs: Vec::new(),
            ready_ms: vec![0.0; whole.nodes()],
        }
    }

    /// Call it whenever the graph has changed.
    pub(super) fn list_arcs(&mut self, scene: &Scene) {
        self.every_arc.clear();
        for from in 0..scene.graph.nodes() as u32 {
            for &to in scene.graph.receivers(from as usize) {
                self.every_arc.push(self.hop(scene, from, to));
            }
        }
    }

    /// Has the driver send the phase of this index, and moves the clocks of those who wait for it.
    #[inline]
    pub(super) fn take_phase(&mut self, driver: &mut Driver, index: usize, phase: &Phase, scene: &Scene) {
        let costs = self.costs[index];
        if phase.route.is_on_tree() {
            return driver.send_along_tree(phase, scene, |driver, from| {
                let now_ms = network(driver).clocks_ms[from as usize];
                let tree = scene.tree;
                let is_upward = phase.route == Route::UpTree;
                for &to in if is_upward { tree.parent(from as usize) } else { tree.children(from as usize) } {
                    carry(driver, phase, costs, scene.waker, self.hop(scene, from, to), now_ms);
                    if let Some(delivery) = &mut driver.mail.delivery {
                        delivery.heard[index].sort(to);
                    }
                }
            });
        }
        driver.send(phase, scene);
        if phase.step == Step::Oracle {
            let network = network(driver);
            network.wait_for_verdict(network.probes_arrival_ms(phase.format.bits()));
        } else if let Some(waker) = scene.waker {
            match costs.bulk.filter(|_| scene.called.is_none()) {
                Some(bulk) => self.carry_around_in_bulk(driver, phase, bulk, scene, waker),
                None => self.carry_around(driver, index, phase, scene, waker),
            }
        } else if phase.is_sent() {
            self.carry_both_ways(driver, phase, costs, scene);
        }
    }

    /// Between the waker and those that it talks to. Nobody both sends and waits in such a phase.
    #[inline(always)]
    fn carry_around(&self, driver: &mut Driver, index: usize, phase: &Phase, scene: &Scene, waker: u32) {
        let costs = self.costs[index];
        let ends_for_waker = self.last_to_send.is_some_and(|last| last.waker == index);
        let ends_for_others = self.last_to_send.is_some_and(|last| last.others == index);
        for &other in scene.contacted() {
            if ends_for_others {
                network(driver).hold_link(other as usize, self.hop(scene, other, waker).slot as usize);
            }
            let (from, to) = if phase.route == Route::FromWaker { (waker, other) } else { (other, waker) };
            let hop = self.hop(scene, from, to);
            // A wake leaves as soon as its link is free.
            let now_ms = if phase.step == Step::Wake { 0.0 } else { network(driver).clocks_ms[from as usize] };
            carry(driver, phase, costs, scene.waker, hop, now_ms);
            if ends_for_waker {
                network(driver).hold_link(waker as usize, hop.slot as usize);
            }
        }
    }

    fn carry_both_ways(&mut self, driver: &mut Driver, phase: &Phase, costs: Costs, scene: &Scene) {
        if !costs.joins_previous {
            self.ready_ms.copy_from_slice(&network(driver).clocks_ms);
        }
        if costs.bulk.is_some_and(|bulk| self.carry_both_ways_in_bulk(driver, phase, bulk, scene)) {
            return;
        }
        match phase.route {
            Route::All => {
                for &hop in &self.every_arc {
                    carry(driver, phase, costs, scene.waker, hop, self.ready_ms[hop.from as usize]);
                }
            }
            Route::Mutual | Route::Oracle => {
                for place in 0..driver.mail.chosen[phase.round].len() {
                    let (from, to) = driver.mail.chosen[phase.round].get(place);
                    carry(driver, phase, costs, scene.waker, self.hop(scene, from, to), self.ready_ms[from as usize]);
                }
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn hop(&self, scene: &Scene, from: u32, to: u32) -> Hop {
        Hop { from, to, slot: self.slots.find(scene.whole, (from as usize, to as usize)) as u32 }
    }
}

/// Sends whatever crosses an arc, and has its receiver wait for it.
#[inline(always)]
fn carry(
    driver: &mut Driver,
    phase: &Phase,
    costs: Costs,
    waker: Option<u32>,
    Hop { from, to, slot }: Hop,
    now_ms: f64,
) {
    let slot = slot as usize;
    let ends = (from as usize, to as usize);
    let mut arrival = Default::default();
    match driver.sending(phase, waker, (from, to)) {
        Sending::Nothing => return,
        Sending::Pass => arrival = network(driver).links[slot].pass(now_ms),
        Sending::Message => {
            let mut is_dropped = false;
            if let Some(column) = costs.columns[usize::from(from > to)] {
                let bits = costs.bits.unwrap_or_else(|| 8 * driver.take_encoded((from, to)).len() as u64);
                arrival = driver.cohort.transmit(Charge { slot, ends, column, bits }, now_ms);
                is_dropped = arrival.is_dropped;
            }
            if let Some((column, bits)) = costs.tracker {
                arrival = driver.cohort.transmit(Charge { slot, ends, column, bits }, now_ms);
            }
            driver.note_delivery(costs.index, waker, (from, to), !(is_dropped | arrival.is_dropped));
        }
    }
    network(driver).wait_until(to as usize, arrival.at_ms);
}

#[inline(always)]
fn network(driver: &mut Driver) -> &mut NetworkState {
    driver.cohort.network.as_mut().expect("a transit is made only for a cohort on a network")
}
