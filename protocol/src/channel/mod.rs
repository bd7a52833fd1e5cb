//! What a message costs, and what becomes of it. Every message of either engine takes this path:
//!
//! ```text
//! scheme -> code -> medium -> ledger -> scheme
//! ```
//!
//! The code settles its bits and what the other end will read. The medium says when it arrives, and how many copies
//! were lost. The ledger charges those. A stage that is off costs nothing.

mod clocks;
mod coder;
mod ledger;
mod link;
mod medium;

use std::ops::Range;

pub use clocks::{Wait, Waits};
use coder::Coder;
pub(crate) use coder::remembered_estimates;
pub(crate) use ledger::Ledger;
pub use ledger::{Message, Tally, Totals};
pub use link::Arrival;
use link::Fate;
pub use medium::LastProbe;
pub(crate) use medium::Medium;

use crate::Rules;
use crate::rules::Parcel;
use crate::state::Keeper;

/// The ends of some consecutive agents' edges, at which they send.
pub(crate) struct Channel {
    pub(crate) coder: Coder,
    /// Empty on a perfect network.
    pub(crate) medium: Option<Box<Medium>>,
    pub(crate) ledger: Ledger,
    /// By slot: what became of a wake that has left ahead of its tick.
    early_wakes: Vec<Option<Fate>>,
}

/// An arc from one id to another, with its place among the channel's slots.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hop {
    pub(crate) from: u32,
    pub(crate) to: u32,
    pub(crate) slot: u32,
}

impl Channel {
    /// `arcs` has the ids at the two ends of each slot.
    pub(crate) fn new(rules: &Rules, agents: Range<usize>, arcs: &[(usize, usize)]) -> Self {
        Self {
            coder: Coder::new(rules, arcs.len()),
            ledger: Ledger::new(rules, agents.len(), arcs.len()),
            medium: rules.network.as_ref().map(|model| Box::new(Medium::new(model, rules.seed, agents, arcs))),
            early_wakes: Vec::new(),
        }
    }

    pub(crate) fn keep(&mut self, keeper: &mut Keeper) {
        self.coder.keep(keeper);
        self.medium.iter_mut().for_each(|medium| medium.keep(keeper));
        self.ledger.keep(keeper);
    }

    /// Sends a message that is ready at `now_ms`, and charges every copy of it.
    #[inline(always)]
    pub(crate) fn send(&mut self, hop: Hop, parcel: Parcel, now_ms: f64) -> Arrival {
        let fate = self.launch(hop.slot as usize, parcel.bits, now_ms);
        self.ledger.charge(hop, parcel, fate);
        fate.arrival
    }

    /// A wake depends on nothing, so it leaves as soon as its link is free. It is charged in its own tick.
    #[inline(always)]
    pub(crate) fn send_wake(&mut self, hop: Hop, parcel: Parcel) -> Arrival {
        let early = self.early_wakes.get_mut(hop.slot as usize).and_then(Option::take);
        let fate = early.unwrap_or_else(|| self.launch(hop.slot as usize, parcel.bits, 0.0));
        self.ledger.charge(hop, parcel, fate);
        fate.arrival
    }

    /// Lets the next wake over a slot leave now, for a socket that would otherwise wait for its tick.
    pub(crate) fn launch_wake(&mut self, slot: usize, bits: u64) -> Arrival {
        let fate = self.launch(slot, bits, 0.0);
        self.early_wakes.resize(self.early_wakes.len().max(slot + 1), None);
        self.early_wakes[slot] = Some(fate);
        fate.arrival
    }

    #[inline(always)]
    fn launch(&mut self, slot: usize, bits: u64, now_ms: f64) -> Fate {
        let Some(medium) = &mut self.medium else { return Fate::default() };
        medium.links[slot].send::<true>(now_ms, bits)
    }

    /// Tells a waiting neighbour that nothing comes. That is not charged.
    #[inline(always)]
    pub(crate) fn pass(&self, hop: Hop, now_ms: f64) -> Arrival {
        self.medium.as_ref().map_or(Arrival::default(), |medium| medium.links[hop.slot as usize].pass(now_ms))
    }

    /// Does what [`send`](Self::send) does over many arcs, in a tight loop, and has each receiver wait. It needs a
    /// medium with every agent, and writes no log. `ready_ms` goes by sender.
    #[inline(always)]
    pub(crate) fn send_in_bulk<const LOGS: bool>(
        &mut self,
        hops: &[Hop],
        (phase, parcel): (usize, Parcel),
        ready_ms: &[f64],
        mut on_arrival: impl FnMut(Hop, Arrival),
    ) {
        let Some(medium) = &mut self.medium else { return };
        let (links, clocks) = (&mut medium.links[..], &mut medium.clocks);
        let mut accounts = self.ledger.accounts(parcel);
        let mut copies = 0;
        for &hop in hops {
            let fate = links[hop.slot as usize].send::<LOGS>(ready_ms[hop.from as usize], parcel.bits);
            copies += accounts.enter(hop.slot as usize, fate);
            clocks.wait::<LOGS>(hop.to as usize, phase, hop.from, fate.arrival);
            on_arrival(hop, fate.arrival);
        }
        self.ledger.bits += copies * parcel.bits;
    }

    /// Each agent that is there shows the oracle a probe of so many bits.
    #[inline]
    pub(crate) fn show_oracle(&mut self, bits: u64) -> LastProbe {
        let away = self.medium.as_ref().map_or(&[][..], |medium| &medium.presence.away);
        self.ledger.charge_oracle(bits, away);
        self.medium.as_ref().map_or_else(LastProbe::default, |medium| medium.last_probe(bits))
    }
}
