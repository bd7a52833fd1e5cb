//! A faster way through an imperfect network, for a phase whose messages are all alike and are not logged.
//!
//! A message never arrives before a pass would. So passes are taken over every arc of the route, with no branch on
//! whether they were sent, and then the messages in one tight loop. That is compiled with and without `LOGS` of waits.

use crate::Rules;
use crate::algorithm::{Clock, Route};
use crate::channel::Hop;
use crate::driver::Driver;
use crate::mail::Scene;
use crate::rules::{Parcel, Phase, Step};

pub(super) struct Bulk {
    /// By phase, if it can be carried in bulk.
    parcels: Vec<Option<Parcel>>,
    /// The arcs of [`Route::All`] in this tick.
    every_arc: Vec<Hop>,
    /// Those that carry a message in a phase. It only saves allocations.
    used_arcs: Vec<Hop>,
}

impl Bulk {
    pub(super) fn new(rules: &Rules, phases: &[Phase]) -> Self {
        let applies = rules.network.is_some() && !rules.log_messages && rules.scheme.spec().clock() != Clock::OneEdge;
        let parcel = |phase: &Phase| {
            let [column, other] = phase.columns?;
            let is_outward = phase.route == Route::FromWaker;
            let holds_other_links =
                phase.frees_links(!is_outward) || (phase.is_wakers_last && phase.step == Step::Wake);
            let is_plain = column == other && phase.tracker.is_none() && phase.step != Step::Reply;
            (applies && is_plain && !holds_other_links).then_some(Parcel { column, bits: phase.bits? })
        };
        Self { parcels: phases.iter().map(parcel).collect(), every_arc: Vec::new(), used_arcs: Vec::new() }
    }

    pub(super) fn list_arcs(&mut self, driver: &Driver, scene: &Scene) {
        self.every_arc.clear();
        if driver.declared.spec.clock() == Clock::Everyone && self.parcels.iter().any(Option::is_some) {
            for from in 0..scene.graph.nodes() as u32 {
                self.every_arc
                    .extend(scene.graph.receivers(from as usize).iter().map(|&to| driver.hop(scene, (from, to))));
            }
        }
    }

    /// Between the waker and its neighbours. Gives whether it could take the phase.
    #[inline]
    pub(super) fn carry_around<const LOGS: bool>(
        &mut self,
        driver: &mut Driver,
        phase: &Phase,
        scene: &Scene,
        waker: u32,
        ready_ms: &mut [f64],
    ) -> bool {
        let (Some(parcel), Some(medium)) = (self.parcels[phase.index], &mut driver.cohort.channel.medium) else {
            return false;
        };
        let (links, clocks) = (&mut medium.links[..], &mut medium.clocks);
        let is_outward = phase.route == Route::FromWaker;
        let others = scene.contacted();
        self.used_arcs.resize(self.used_arcs.len().max(others.len()), Hop::default());
        let mut used = 0;
        for &other in others {
            let (from, to) = if is_outward { (waker, other) } else { (other, waker) };
            let slot = driver.slots.find(scene.whole, (from as usize, to as usize));
            let now_ms = if phase.step == Step::Wake { 0.0 } else { clocks.now_ms[from as usize] };
            ready_ms[from as usize] = now_ms;
            if phase.frees_links(is_outward) {
                links[slot].hold_until::<LOGS>(now_ms);
            }
            clocks.wait::<LOGS>(to as usize, phase.index, from, links[slot].pass(now_ms));
            self.used_arcs[used] = Hop { from, to, slot: slot as u32 };
            used += usize::from(match phase.is_chosen() {
                true => driver.mailboxes[phase.round].has(from, to),
                false => driver.mail.delivery.as_ref().is_none_or(|delivery| !delivery.is_asleep(from, scene.waker)),
            });
        }
        send::<LOGS>(driver, phase, parcel, &self.used_arcs[..used], ready_ms, scene.waker);
        true
    }

    /// Gives whether it could take the phase.
    #[inline(never)]
    pub(super) fn carry_both_ways<const LOGS: bool>(
        &mut self,
        driver: &mut Driver,
        phase: &Phase,
        scene: &Scene,
        ready_ms: &[f64],
    ) -> bool {
        let (Some(parcel), Some(medium)) = (self.parcels[phase.index], &mut driver.cohort.channel.medium) else {
            return false;
        };
        let mailbox = &driver.mailboxes[phase.round];
        if phase.route == Route::All && (!phase.is_chosen() || mailbox.broadcast_count() == scene.graph.nodes()) {
            send::<LOGS>(driver, phase, parcel, &self.every_arc, ready_ms, None);
            return true;
        }
        let (links, clocks) = (&medium.links[..], &mut medium.clocks);
        let hop =
            |(from, to)| Hop { from, to, slot: driver.slots.find(scene.whole, (from as usize, to as usize)) as u32 };
        let pass = |Hop { from, to, slot }| {
            clocks.wait::<LOGS>(to as usize, phase.index, from, links[slot as usize].pass(ready_ms[from as usize]));
        };
        match phase.route {
            Route::All if mailbox.broadcast_count() == 0 => self.every_arc.iter().copied().for_each(pass),
            Route::Mutual if phase.is_chosen() => driver.mail.chosen[phase.round].iter().map(hop).for_each(pass),
            _ => return false,
        }
        self.used_arcs.clear();
        self.used_arcs.extend(mailbox.arcs.iter().map(hop));
        send::<LOGS>(driver, phase, parcel, &self.used_arcs, ready_ms, None);
        true
    }
}

#[inline(always)]
fn send<const LOGS: bool>(
    driver: &mut Driver,
    phase: &Phase,
    parcel: Parcel,
    hops: &[Hop],
    ready_ms: &[f64],
    waker: Option<u32>,
) {
    let Some(delivery) = &mut driver.mail.delivery else {
        return driver.cohort.channel.send_in_bulk::<LOGS>(hops, (phase.index, parcel), ready_ms, |_, _| {});
    };
    driver.cohort.channel.send_in_bulk::<LOGS>(hops, (phase.index, parcel), ready_ms, |hop, arrival| {
        delivery.note(phase.index, waker, (hop.from, hop.to), !arrival.is_dropped);
    });
}
