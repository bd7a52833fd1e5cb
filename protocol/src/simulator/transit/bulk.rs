//! A faster way to the arrivals that [`carry`](super::carry) gives, for a phase whose messages are all alike.
//!
//! A message never arrives before a pass would. So passes are taken over every arc of the route, with no branch on
//! whether they were sent, and then the messages in one tight loop.

use super::Transit;
use crate::Cohort;
use crate::algorithm::Route;
use crate::cohort::Hop;
use crate::driver::Driver;
use crate::mail::Scene;
use crate::network::later;
use crate::rules::{LastToSend, Phase, Step};
use crate::wire::Format;

/// A phase that can be carried in bulk.
#[derive(Clone, Copy)]
pub(super) struct Bulk {
    index: usize,
    column: usize,
    bits: u64,
    /// Whether it is the last in which its senders use their links, so that the next wake may follow.
    frees_links: bool,
}

impl Bulk {
    /// Gives nothing where messages are logged, differ from each other, or may not be awaited.
    pub(super) fn of(index: usize, phase: &Phase, cohort: &Cohort, last: Option<LastToSend>) -> Option<Self> {
        let is_alike = phase.format != Format::Adaptive && phase.kind_between(0, 1) == phase.kind_between(1, 0);
        let is_outward = phase.route == Route::FromWaker;
        let [of_senders, of_receivers] = last.map_or([false; 2], |last| {
            let [senders, receivers] = if is_outward { [last.waker, last.others] } else { [last.others, last.waker] };
            [senders == index, receivers == index]
        });
        let holds_other_links = of_receivers || (of_senders && phase.step == Step::Wake);
        let is_plain = !phase.has_tracker && phase.step != Step::Reply && !cohort.rules().log_messages;
        let kind = phase.kind.filter(|_| is_alike && is_plain && !holds_other_links)?;
        Some(Self { index, column: cohort.column(kind), bits: phase.format.bits(), frees_links: of_senders })
    }

    #[inline(always)]
    fn send(self, driver: &mut Driver, hops: &[Hop], ready_ms: &[f64], waker: Option<u32>) {
        let cost = (self.column, self.bits);
        let Some(delivery) = &mut driver.mail.delivery else {
            return driver.cohort.transmit_each(hops, cost, ready_ms, |_, _| {});
        };
        driver.cohort.transmit_each(hops, cost, ready_ms, |hop, arrival| {
            delivery.note(self.index, waker, (hop.from, hop.to), !arrival.is_dropped);
        });
    }
}

impl Transit {
    #[inline(never)]
    pub(super) fn carry_around_in_bulk(
        &mut self,
        driver: &mut Driver,
        phase: &Phase,
        bulk: Bulk,
        scene: &Scene,
        waker: u32,
    ) {
        let Self { used_arcs, slots, ready_ms, .. } = self;
        let Some(network) = &mut driver.cohort.network else { return };
        let links = &mut network.links[..];
        let clocks_ms = &mut network.clocks_ms[..];
        let others = scene.contacted();
        used_arcs.resize(used_arcs.len().max(others.len()), Hop { from: 0, to: 0, slot: 0 });
        let mut used = 0;
        for &other in others {
            let (from, to) = if phase.route == Route::FromWaker { (waker, other) } else { (other, waker) };
            let slot = slots.find(scene.whole, (from as usize, to as usize));
            let now_ms = if phase.step == Step::Wake { 0.0 } else { clocks_ms[from as usize] };
            ready_ms[from as usize] = now_ms;
            if bulk.frees_links {
                links[slot].hold_until(now_ms);
            }
            clocks_ms[to as usize] = later(clocks_ms[to as usize], links[slot].pass(now_ms).at_ms);
            used_arcs[used] = Hop { from, to, slot: slot as u32 };
            used += usize::from(match phase.is_chosen() {
                true => driver.mailboxes[phase.round].has(from, to),
                false => driver.mail.delivery.as_ref().is_none_or(|delivery| !delivery.is_asleep(from, scene.waker)),
            });
        }
        bulk.send(driver, &used_arcs[..used], ready_ms, scene.waker);
    }

    /// Gives whether it could take the phase.
    #[inline(never)]
    pub(super) fn carry_both_ways_in_bulk(
        &mut self,
        driver: &mut Driver,
        phase: &Phase,
        bulk: Bulk,
        scene: &Scene,
    ) -> bool {
        let Self { every_arc, used_arcs, slots, ready_ms, .. } = self;
        let mailbox = &driver.mailboxes[phase.round];
        if phase.route == Route::All && (!phase.is_chosen() || mailbox.broadcast_count() == scene.graph.nodes()) {
            bulk.send(driver, every_arc, ready_ms, None);
            return true;
        }
        let Some(network) = &mut driver.cohort.network else { return false };
        let links = &network.links[..];
        let clocks_ms = &mut network.clocks_ms[..];
        let hop = |(from, to)| Hop { from, to, slot: slots.find(scene.whole, (from as usize, to as usize)) as u32 };
        let pass = |Hop { from, to, slot }| {
            let arrival = links[slot as usize].pass(ready_ms[from as usize]);
            clocks_ms[to as usize] = later(clocks_ms[to as usize], arrival.at_ms);
        };
        match phase.route {
            Route::All if mailbox.broadcast_count() == 0 => every_arc.iter().copied().for_each(pass),
            Route::Mutual if phase.is_chosen() => driver.mail.chosen[phase.round].iter().map(hop).for_each(pass),
            _ => return false,
        }
        used_arcs.clear();
        used_arcs.extend(mailbox.arcs.iter().map(hop));
        bulk.send(driver, used_arcs, ready_ms, None);
        true
    }
}
