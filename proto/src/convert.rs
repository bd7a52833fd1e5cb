//! Between the drivers' values and the wire's.

use dissent_protocol::agent_driver::Packet;
use dissent_protocol::{Arrival, LastProbe, Malformed};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::v1;

/// Settings, as they travel.
pub fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("settings hold no map with a key that is not text")
}

pub fn from_json<T: DeserializeOwned>(text: &str) -> Result<T, Malformed> {
    serde_json::from_str(text).map_err(|error| Malformed::Unreadable(error.to_string()))
}

/// Numbers in bulk, as they travel: in postcard, which is compact and keeps every bit.
pub fn pack(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("every list knows its length")
}

pub fn unpack<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Malformed> {
    postcard::from_bytes(bytes).map_err(|error| Malformed::Unreadable(error.to_string()))
}

impl From<Packet> for v1::Note {
    fn from(Packet { tick, phase, content, arrival }: Packet) -> Self {
        let Arrival { at_ms, is_dropped, since_ms, resending_ms } = arrival;
        Self { tick, phase, content, arrival_ms: at_ms, is_dropped, since_ms, resending_ms }
    }
}

impl From<v1::Note> for Packet {
    fn from(v1::Note { tick, phase, content, arrival_ms, is_dropped, since_ms, resending_ms }: v1::Note) -> Self {
        Self { tick, phase, content, arrival: Arrival { at_ms: arrival_ms, is_dropped, since_ms, resending_ms } }
    }
}

impl v1::Verdict {
    pub fn new(partner: Option<u32>, LastProbe { from, arrival }: LastProbe) -> Self {
        Self { partner, last_sender: from, arrival_ms: arrival.at_ms, since_ms: arrival.since_ms }
    }

    pub fn last_probe(&self) -> LastProbe {
        let arrival = Arrival { at_ms: self.arrival_ms, since_ms: self.since_ms, ..Arrival::default() };
        LastProbe { from: self.last_sender, arrival }
    }
}
