//! The one walk over the arcs of a phase: what each carries, and what the channel makes of it.
//!
//! A networked agent puts each [`Crossing`] on a socket. The simulator hands it straight to the receiver.

use super::Driver;
use crate::Arrival;
use crate::channel::Hop;
use crate::mail::Scene;
use crate::rules::{Parcel, Phase, Step};

/// All that goes from one node to another in a phase.
#[derive(Clone, Copy)]
pub(crate) struct Crossing {
    pub(crate) from: u32,
    pub(crate) to: u32,
    /// Whether it only tells the receiver that nothing comes.
    pub(crate) is_pass: bool,
    pub(crate) arrival: Arrival,
}

impl Driver {
    /// Whether the receiver waits for a message or a pass. It knows that before either comes.
    #[inline(always)]
    pub(crate) fn is_awaited(&self, phase: &Phase, (from, to): (u32, u32)) -> bool {
        let offers = &self.mailboxes[phase.round];
        phase.is_sent() && (phase.step != Step::Reply || (offers.has(to, from) && !offers.has(from, to)))
    }

    /// Whether what is awaited is a message. The phase must be in the mail.
    #[inline(always)]
    fn has_message(&self, phase: &Phase, waker: Option<u32>, (from, to): (u32, u32)) -> bool {
        match phase.is_chosen() {
            true => self.mailboxes[phase.round].has(from, to),
            false => self.knows_to_send(phase, waker, (from, to)),
        }
    }

    /// What a held node's clock shows.
    #[inline(always)]
    pub(crate) fn clock_ms(&self, node: u32) -> f64 {
        self.cohort
            .channel
            .medium
            .as_ref()
            .map_or(0.0, |medium| medium.clocks.now_ms[(node - self.held.start) as usize])
    }

    #[inline(always)]
    pub(crate) fn hop(&self, scene: &Scene, (from, to): (u32, u32)) -> Hop {
        let slot = self.slots.find(scene.whole, (from as usize, to as usize)) - self.first_slot;
        Hop { from: scene.id(from) as u32, to: scene.id(to) as u32, slot: slot as u32 }
    }

    /// Puts through the channel all that a held node sends in a phase, which is ready at `now_ms`.
    #[inline(always)]
    pub(crate) fn transmit(&mut self, phase: &Phase, scene: &Scene, from: u32, now_ms: f64, sent: &mut Vec<Crossing>) {
        // In the simulator, nobody waits on a perfect network.
        let is_waited_for = self.declared.is_networked || self.cohort.channel.medium.is_some();
        let mailbox = &self.mailboxes[phase.round];
        let receivers = match phase.is_chosen() && !is_waited_for && !mailbox.has_broadcast(from) {
            true => mailbox.arcs.from(from),
            false => self.mail.receivers(scene, phase.round, phase.route, from),
        };
        for &to in receivers {
            if !self.is_awaited(phase, (from, to)) {
                continue;
            }
            let hop = self.hop(scene, (from, to));
            let is_pass = !self.has_message(phase, scene.waker, (from, to));
            let channel = &mut self.cohort.channel;
            let mut arrival = if is_pass { channel.pass(hop, now_ms) } else { Arrival::default() };
            if let Some(columns) = phase.columns.filter(|_| !is_pass) {
                let bits = phase.bits.unwrap_or_else(|| 8 * channel.coder.message(hop.slot as usize).len() as u64);
                let parcel = Parcel { column: columns[usize::from(from > to)], bits };
                arrival = match phase.step {
                    Step::Wake => channel.send_wake(hop, parcel),
                    _ => channel.send(hop, parcel, now_ms),
                };
            }
            if let Some(tracker) = phase.tracker.filter(|_| !is_pass) {
                // Either is of no use without the other.
                let last = channel.send(hop, tracker, now_ms);
                arrival = Arrival { is_dropped: last.is_dropped | arrival.is_dropped, ..last };
            }
            if is_waited_for {
                sent.push(Crossing { from, to, is_pass, arrival });
            }
        }
        if is_waited_for && phase.frees_links(scene.waker == Some(from)) {
            self.hold_links(scene, from);
        }
    }

    /// The next wake cannot leave before its sender is done with this tick's.
    fn hold_links(&mut self, scene: &Scene, from: u32) {
        for &to in scene.contacts(from) {
            let slot = self.hop(scene, (from, to)).slot as usize;
            let Some(medium) = &mut self.cohort.channel.medium else { return };
            medium.hold_link((from - self.held.start) as usize, slot);
        }
    }

    /// Has a held node wait for what was sent to it. A node's senders must come by rising id.
    #[inline(always)]
    pub(crate) fn receive(&mut self, phase: &Phase, scene: &Scene, Crossing { from, to, is_pass, arrival }: Crossing) {
        if let Some(medium) = &mut self.cohort.channel.medium {
            medium.clocks.wait::<true>((to - self.held.start) as usize, phase.index, scene.id(from) as u32, arrival);
        }
        if let Some(delivery) = self.mail.delivery.as_mut().filter(|_| !is_pass) {
            delivery.note(phase.index, scene.waker, (from, to), !arrival.is_dropped);
        }
    }
}
