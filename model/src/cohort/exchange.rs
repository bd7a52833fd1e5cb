//! What an agent tells its neighbours, and what it makes of their answers.

use std::ops::Range;

use super::Cohort;
use crate::{Draws, Payload, Precision, Purpose, Quantized};

/// The share of the difference by which each of a pair moves.
const HALF: f64 = 0.5;

/// Both ends go by the values as they travelled, so what one gains the other loses, whatever was rounded away.
#[inline(always)]
fn pull(own: &mut [f64], weight: f64, told: &[f64], heard: &[f64]) {
    for ((value, told), heard) in own.iter_mut().zip(told).zip(heard) {
        *value += (heard - told) * weight;
    }
}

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

    /// Writes the values of the [`probe`](Self::probe) of each of `rows`.
    #[inline(always)]
    pub(crate) fn write_probes(&mut self, rows: Range<usize>, probes: &mut [f64]) {
        let (wire, dimension) = (self.rules.wire, self.rules.dimension);
        let estimates = &self.state.estimates[rows.start * dimension..rows.end * dimension];
        if wire.sketch == 0 {
            return wire.precision.round(estimates, probes);
        }
        for (estimate, sketch) in estimates.chunks_exact(dimension).zip(probes.chunks_exact_mut(wire.sketch)) {
            self.sketcher.sketch(self.rules.seed, self.state.tick, estimate, sketch);
        }
    }

    /// What an agent tells the partner at the other end of `slot`. It must then [`average`](Self::average).
    pub fn tell(&mut self, row: usize, slot: usize) -> Payload {
        let estimate = &self.state.estimates[self.span(row)];
        match self.rules.wire.quantize {
            0 => Payload::rounded(self.rules.wire.precision, estimate),
            bits => {
                let draws = Draws::new(self.rules.seed, Purpose::Quantize, self.state.tick, self.first_agent + row);
                Payload::Quantized(Quantized::difference(
                    bits,
                    estimate,
                    &self.state.memories[self.span(2 * slot)],
                    draws,
                ))
            }
        }
    }

    /// Moves an agent half way to the partner at the other end of `slot`.
    pub fn average(&mut self, row: usize, slot: usize, told: &Payload, heard: &Payload) {
        let (Payload::Quantized(told), Payload::Quantized(heard)) = (told, heard) else {
            return self.average_values(row, told.values(), heard.values());
        };
        let (span, dimension) = (self.span(row), self.rules.dimension);
        let (last_told, last_heard) =
            self.state.memories[2 * slot * dimension..][..2 * dimension].split_at_mut(dimension);
        told.add_to(last_told);
        heard.add_to(last_heard);
        pull(&mut self.state.estimates[span], HALF, last_told, last_heard);
    }

    #[inline]
    pub(crate) fn average_values(&mut self, row: usize, told: &[f64], heard: &[f64]) {
        self.mix(row, HALF, told, heard);
    }

    /// Moves an agent towards a neighbour, by `weight` times the difference of what the two told each other.
    #[inline]
    pub fn mix(&mut self, row: usize, weight: f64, told: &[f64], heard: &[f64]) {
        let span = self.span(row);
        pull(&mut self.state.estimates[span], weight, told, heard);
    }

    /// What an agent also tells its partner, under gradient tracking.
    #[inline]
    pub fn tracker(&self, row: usize) -> Option<Payload> {
        self.rules.tracks().then(|| Payload::rounded(self.rules.wire.precision, &self.state.trackers[self.span(row)]))
    }

    pub fn average_trackers(&mut self, row: usize, told: &Payload, heard: &Payload) {
        let span = self.span(row);
        pull(&mut self.state.trackers[span], HALF, told.values(), heard.values());
    }
}
