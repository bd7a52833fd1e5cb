//! Calls with which a program can take a cohort through a tick by hand. The first release exported them. The engines
//! drive an [`Algorithm`](crate::algorithm::Algorithm) instead, on the same arithmetic.

use super::Cohort;
use crate::vector::pull;
use crate::{Payload, Precision};

#[doc(hidden)]
impl Cohort {
    /// What an agent shows so that a partner can be chosen.
    pub fn probe(&mut self, row: usize) -> Payload {
        let (precision, width) = match self.rules.wire.sketch {
            0 => (self.rules.wire.precision, self.rules.dimension),
            width => (Precision::F32, width),
        };
        let mut values = vec![0.0; width];
        self.write_probes(row..row + 1, &mut values);
        Payload::Values(precision, values)
    }

    /// What an agent tells the partner at the other end of `slot`. It must then [`average`](Self::average).
    pub fn tell(&mut self, row: usize, slot: usize) -> Payload {
        match self.rules.wire.quantize {
            0 => Payload::rounded(self.rules.wire.precision, &self.state.estimates[self.span(row)]),
            _ => Payload::Quantized(self.quantize(row, slot)),
        }
    }

    /// Moves an agent half way to the partner at the other end of `slot`.
    pub fn average(&mut self, row: usize, slot: usize, told: &Payload, heard: &Payload) {
        let (Payload::Quantized(told), Payload::Quantized(heard)) = (told, heard) else {
            return self.mix(row, 0.5, told.values(), heard.values());
        };
        let (last_told, last_heard) = self.quantizer_memories(slot);
        told.add_to(last_told);
        heard.add_to(last_heard);
        let [told, heard] = [last_told.to_vec(), last_heard.to_vec()];
        self.mix(row, 0.5, &told, &heard);
    }

    /// Moves an agent towards a neighbour, by `weight` times the difference of what the two told each other.
    pub fn mix(&mut self, row: usize, weight: f64, told: &[f64], heard: &[f64]) {
        let span = self.span(row);
        pull(&mut self.state.estimates[span], weight, told, heard);
    }

    /// What an agent also tells its partner, under gradient tracking.
    pub fn tracker(&self, row: usize) -> Option<Payload> {
        let tracker = &self.state.trackers[self.tracker_span(row)];
        self.rules.tracks().then(|| Payload::rounded(self.rules.wire.precision, tracker))
    }

    /// Moves an agent's tracker half way to its partner's.
    pub fn average_trackers(&mut self, row: usize, told: &Payload, heard: &Payload) {
        let span = self.tracker_span(row);
        pull(&mut self.state.trackers[span], 0.5, told.values(), heard.values());
    }
}
