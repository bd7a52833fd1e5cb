//! The vocabulary of the bit logs.

use std::ops::AddAssign;

use dissent_numerics::Name;
use serde::{Deserialize, Serialize};

/// The part that a message plays in a handshake, in the order in which they occur within a tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum MessageKind {
    /// The waker's signal that it has woken.
    Wake,
    /// An estimate sent to a neighbour that may not become a partner.
    Probe,
    /// What is sent in its place under `wire.sketch`.
    Sketch,
    /// A message of an algorithm's own.
    Named {
        /// The index of its round, which orders the log.
        round: u8,
        /// Its `kind` in the logs.
        name: Name,
    },
    /// A signal that asks to pair.
    Request,
    /// A signal that accepts a request.
    Ack,
    /// An estimate sent to a chosen partner.
    Offer,
    /// An estimate sent in answer to an offer.
    Reply,
    /// y_i, under gradient tracking.
    Tracker,
}

impl MessageKind {
    /// The kinds that have no name of an algorithm's own.
    pub const ALL: [Self; 8] =
        [Self::Wake, Self::Probe, Self::Sketch, Self::Request, Self::Ack, Self::Offer, Self::Reply, Self::Tracker];

    /// The `kind` column of the logs.
    pub fn kind(self) -> &'static str {
        match self {
            Self::Wake => "wake",
            Self::Probe | Self::Reply => "estimate",
            Self::Request => "request",
            Self::Ack => "ack",
            Self::Offer => "offer",
            Self::Sketch => "sketch",
            Self::Tracker => "tracker",
            Self::Named { name, .. } => name.as_str(),
        }
    }
}

/// One charged message. The order of the fields is the order of the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Message {
    /// The tick that it belongs to.
    pub tick: u64,
    /// Its kind.
    pub act: MessageKind,
    /// The sender's id.
    pub from: u32,
    /// The receiver's id.
    pub to: u32,
    /// What it is charged.
    pub bits: u64,
}

/// A count of messages and of their bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    /// How many messages.
    pub messages: u64,
    /// What they are charged together.
    pub bits: u64,
}

impl Tally {
    /// One message of so many bits.
    pub fn one(bits: u64) -> Self {
        Self { messages: 1, bits }
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.messages = self.messages.wrapping_add(other.messages);
        self.bits = self.bits.wrapping_add(other.bits);
    }
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), |mut total, tally| {
            total += tally;
            total
        })
    }
}
