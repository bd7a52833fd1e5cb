//! Messages and bits by sender, receiver and kind, and the ways to sum them.

use std::collections::BTreeMap;
use std::ops::AddAssign;

use dissent_protocol::Tally;
use serde::Deserialize;

/// What each row of a table sums over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Grouping {
    Scheme,
    Kind,
    /// The sender.
    Agent,
    /// One direction of an edge.
    Edge,
    /// Both directions.
    Link,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Key {
    All,
    Kind(String),
    Agent(u32),
    Ends(u32, u32),
}

impl Key {
    pub(super) fn ends(&self) -> Option<(u32, u32)> {
        if let Self::Ends(from, to) = *self { Some((from, to)) } else { None }
    }
}

impl Grouping {
    pub const ALL: [(&str, Self); 5] = [
        ("kind", Self::Kind),
        ("agent", Self::Agent),
        ("edge", Self::Edge),
        ("link", Self::Link),
        ("scheme", Self::Scheme),
    ];

    pub fn named(name: &str) -> Result<Self, &'static str> {
        Self::ALL
            .iter()
            .find(|(known, _)| *known == name)
            .map(|it| it.1)
            .ok_or("choose kind, agent, edge, link or scheme")
    }

    pub(super) fn key(self, from: u32, to: u32, kind: &str) -> Key {
        match self {
            Self::Scheme => Key::All,
            Self::Kind => Key::Kind(kind.to_owned()),
            Self::Agent => Key::Agent(from),
            Self::Edge => Key::Ends(from, to),
            Self::Link => Key::Ends(from.min(to), from.max(to)),
        }
    }

    pub(crate) fn sums(self, rows: &[Row]) -> BTreeMap<Key, Counts> {
        let mut sums = BTreeMap::<_, Counts>::new();
        for row in rows {
            *sums.entry(self.key(row.from, row.to, &row.kind)).or_default() += row.counts();
        }
        sums
    }
}

/// A row of `bits.csv`.
#[derive(Clone, Deserialize)]
pub(crate) struct Row {
    pub(super) from: u32,
    pub(super) to: u32,
    pub(super) kind: String,
    pub(super) messages: u64,
    pub(super) bits: u64,
    pub(super) lost_messages: Option<u64>,
    pub(super) lost_bits: Option<u64>,
    pub(super) resent_messages: Option<u64>,
    pub(super) resent_bits: Option<u64>,
}

impl Row {
    pub(super) fn counts(&self) -> Counts {
        let tally = |messages: Option<u64>, bits: Option<u64>| Tally {
            messages: messages.unwrap_or(0),
            bits: bits.unwrap_or(0),
        };
        Counts {
            sent: Tally { messages: self.messages, bits: self.bits },
            lost: tally(self.lost_messages, self.lost_bits),
            resent: tally(self.resent_messages, self.resent_bits),
        }
    }
}

/// What was sent, and how much of that was lost, or was a second try.
#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
    pub(crate) sent: Tally,
    pub(crate) lost: Tally,
    pub(crate) resent: Tally,
}

impl Counts {
    pub(super) fn of(rows: &[Row]) -> Self {
        Grouping::Scheme.sums(rows).remove(&Key::All).unwrap_or_default()
    }
}

impl AddAssign for Counts {
    fn add_assign(&mut self, more: Self) {
        self.sent += more.sent;
        self.lost += more.lost;
        self.resent += more.resent;
    }
}
