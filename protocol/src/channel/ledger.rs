//! Who has sent what to whom.

use std::borrow::Borrow;
use std::iter::Sum;
use std::ops::AddAssign;

use dissent_numerics::Graph;
use serde::{Deserialize, Serialize};

use super::{Fate, Hop};
use crate::rules::Parcel;
use crate::state::{Keeper, Per};
use crate::{Rules, State};

const SENT: [&str; 2] = ["ledger.messages", "ledger.bits"];
const LOST: [&str; 2] = ["ledger.lost-messages", "ledger.lost-bits"];
const ORACLE: &str = "ledger.oracle-bits";

/// One charged copy of a message. The order of the fields is the order of the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Message {
    pub tick: u64,
    /// Its index among the [kinds](Rules::kinds).
    pub kind: u16,
    pub from: u32,
    pub to: u32,
    pub bits: u64,
    pub has_arrived: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    pub messages: u64,
    pub bits: u64,
}

impl Tally {
    /// So many messages, of so many bits each.
    #[inline(always)]
    pub(crate) fn of(messages: u64, bits: u64) -> Self {
        Self { messages, bits: messages * bits }
    }
}

impl AddAssign for Tally {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.messages = self.messages.wrapping_add(other.messages);
        self.bits = self.bits.wrapping_add(other.bits);
    }
}

impl<T: Borrow<Self>> Sum<T> for Tally {
    fn sum<I: Iterator<Item = T>>(tallies: I) -> Self {
        let mut total = Self::default();
        tallies.for_each(|tally| total += *tally.borrow());
        total
    }
}

/// What some agents have been charged up to a tick.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    pub tick: u64,
    /// By slot, and then by [kind](Rules::kinds). It may be empty at tick 0.
    pub sent: Vec<Tally>,
    /// What has been lost of that. It is empty unless messages are lost.
    pub lost: Vec<Tally>,
    /// What the oracle has read.
    pub oracle_bits: u64,
}

impl Totals {
    pub fn of(state: &State) -> Self {
        let tallies = |[messages, bits]: [&str; 2]| {
            state.get(messages).iter().zip(state.get(bits)).map(|(&messages, &bits)| Tally { messages, bits }).collect()
        };
        Self { tick: state.tick, sent: tallies(SENT), lost: tallies(LOST), oracle_bits: state.get(ORACLE).iter().sum() }
    }

    /// All the bits that agents have sent each other.
    pub fn bits(&self) -> u64 {
        self.sent.iter().sum::<Tally>().bits
    }

    /// What each agent has been sent.
    pub fn received(&self, graph: &Graph) -> Vec<Tally> {
        let mut received = vec![Tally::default(); graph.nodes()];
        let kinds = self.sent.len() / graph.slot_count();
        for ((_, to), sent) in graph.arcs().zip(self.sent.chunks_exact(kinds.max(1))) {
            received[to] += sent.iter().sum();
        }
        received
    }
}

pub(crate) struct Ledger {
    /// The tick under way.
    pub(crate) tick: u64,
    /// All that has been sent so far, which the simulator's meter may not have entered by slot yet.
    pub(crate) bits: u64,
    /// The messages of the window under way, if they are logged.
    pub(crate) log: Option<Vec<Message>>,
    kinds: usize,
    sent: Vec<Tally>,
    lost: Vec<Tally>,
    /// By agent.
    oracle_bits: Vec<u64>,
}

/// The tallies of one kind of message.
pub(super) struct Accounts<'a> {
    sent: &'a mut [Tally],
    lost: &'a mut [Tally],
    kinds: usize,
    parcel: Parcel,
}

impl Accounts<'_> {
    /// Gives how many copies were sent.
    #[inline(always)]
    pub(super) fn enter(&mut self, slot: usize, fate: Fate) -> u64 {
        let account = slot * self.kinds + self.parcel.column;
        let copies = fate.losses + u64::from(!fate.arrival.is_dropped);
        self.sent[account] += Tally::of(copies, self.parcel.bits);
        if let Some(lost) = self.lost.get_mut(account) {
            *lost += Tally::of(fate.losses, self.parcel.bits);
        }
        copies
    }
}

impl Ledger {
    pub(super) fn new(rules: &Rules, agents: usize, slots: usize) -> Self {
        let kinds = rules.kinds().len();
        let sent = vec![Tally::default(); slots * kinds];
        let lost = if rules.loses_messages() { sent.clone() } else { Vec::new() };
        let log = rules.log_messages.then(Vec::new);
        Self { tick: 0, bits: 0, log, kinds, sent, lost, oracle_bits: vec![0; agents] }
    }

    pub(super) fn keep(&mut self, keeper: &mut Keeper) {
        for ([messages, bits], tallies) in [(SENT, &mut self.sent), (LOST, &mut self.lost)] {
            keeper.keep(messages, Per::Edge, tallies.iter_mut().map(|tally| &mut tally.messages));
            keeper.keep(bits, Per::Edge, tallies.iter_mut().map(|tally| &mut tally.bits));
        }
        keeper.keep(ORACLE, Per::Agent, &mut self.oracle_bits);
        self.bits = self.sent().bits;
    }

    #[inline(always)]
    pub(super) fn accounts(&mut self, parcel: Parcel) -> Accounts<'_> {
        Accounts { sent: &mut self.sent, lost: &mut self.lost, kinds: self.kinds, parcel }
    }

    #[inline(always)]
    pub(super) fn charge(&mut self, Hop { from, to, slot }: Hop, parcel: Parcel, fate: Fate) {
        let copies = self.accounts(parcel).enter(slot as usize, fate);
        self.bits += copies * parcel.bits;
        let Some(log) = &mut self.log else { return };
        for copy in 0..copies {
            let has_arrived = copy == fate.losses;
            log.push(Message { tick: self.tick, kind: parcel.column as u16, from, to, bits: parcel.bits, has_arrived });
        }
    }

    /// Enters messages that have all arrived, and that [`bits`](Self::bits) counts already.
    #[inline(always)]
    pub(crate) fn enter(&mut self, slot: usize, parcel: Parcel, messages: u64) {
        self.sent[slot * self.kinds + parcel.column] += Tally::of(messages, parcel.bits);
    }

    #[inline]
    pub(super) fn charge_oracle(&mut self, bits: u64, away: &[u32]) {
        self.oracle_bits.iter_mut().for_each(|total| *total += bits);
        away.iter().for_each(|&row| self.oracle_bits[row as usize] -= bits);
    }

    pub(crate) fn sent(&self) -> Tally {
        self.sent.iter().sum()
    }

    pub(crate) fn oracle_bits(&self) -> u64 {
        self.oracle_bits.iter().sum()
    }

    pub(crate) fn totals(&self) -> Totals {
        Totals { tick: self.tick, sent: self.sent.clone(), lost: self.lost.clone(), oracle_bits: self.oracle_bits() }
    }
}
