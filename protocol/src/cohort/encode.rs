//! The wire, applied to agents' values: how each is written as it will travel.

use std::ops::Range;

use dissent_numerics::{Draws, Purpose};

use super::Cohort;
use crate::wire::History;
use crate::{Precision, Quantized};

impl Cohort {
    /// Writes what each of `rows` shows so that a partner can be chosen.
    #[inline(always)]
    pub(crate) fn write_probes(&mut self, rows: Range<usize>, probes: &mut [f64]) {
        let width = self.rules.wire.sketch;
        if width == 0 {
            return self.write_estimates(rows, probes);
        }
        let dimension = self.rules.dimension;
        let estimates = &self.state.estimates[rows.start * dimension..rows.end * dimension];
        for (estimate, sketch) in estimates.chunks_exact(dimension).zip(probes.chunks_exact_mut(width)) {
            self.sketcher.sketch(self.rules.seed, self.state.tick, estimate, sketch);
        }
    }

    #[inline(always)]
    pub(crate) fn write_estimates(&self, rows: Range<usize>, out: &mut [f64]) {
        let dimension = self.rules.dimension;
        self.rules.wire.precision.round(&self.state.estimates[rows.start * dimension..rows.end * dimension], out);
    }

    /// An estimate of one value.
    #[inline(always)]
    pub(crate) fn rounded_scalar(&self, row: usize) -> f64 {
        let mut rounded = [0.0];
        self.rules.wire.precision.round(&[self.state.estimates[row]], &mut rounded);
        rounded[0]
    }

    #[inline]
    pub(crate) fn write_tracker(&self, row: usize, out: &mut [f64]) {
        self.rules.wire.precision.round(&self.state.trackers[self.tracker_span(row)], out);
    }

    /// The difference between an agent's estimate and what it last told over `slot`.
    pub(crate) fn quantize(&self, row: usize, slot: usize) -> Quantized {
        let draws = Draws::new(self.rules.seed, Purpose::Quantize, self.state.tick, self.first_agent + row);
        let last_told = &self.state.memories[slot * self.layout.per_edge.width..][..self.rules.dimension];
        Quantized::difference(self.rules.wire.quantize, &self.state.estimates[self.span(row)], last_told, draws)
    }

    /// An agent's estimate in the adaptive code, for `slot`. It writes to `read` what the other end will read.
    pub(crate) fn encode(&self, row: usize, slot: usize, read: &mut [f64]) -> Vec<u8> {
        let [sender, receiver, sender_change, receiver_change] = self.history(slot);
        History { sender, receiver, sender_change, receiver_change }.encode(&self.state.estimates[self.span(row)], read)
    }

    /// The estimate that the other end of `slot` has encoded.
    pub(crate) fn decode(&self, slot: usize, bytes: &[u8]) -> Option<Vec<f64>> {
        let [receiver, sender, receiver_change, sender_change] = self.history(slot);
        History { sender, receiver, sender_change, receiver_change }.decode(bytes, Precision::F64.limit())
    }

    /// Adds an exchange in the adaptive code to the history of `slot`.
    pub(crate) fn remember(&mut self, slot: usize, told: &[f64], heard: &[f64]) {
        let memory = &mut self.state.memories[slot * self.layout.per_edge.width..];
        let (lasts, changes) = memory.split_at_mut(2 * self.rules.dimension);
        for ((last, change), &new) in lasts.iter_mut().zip(changes).zip(told.iter().chain(heard)) {
            *change = new - std::mem::replace(last, new);
        }
    }

    /// What was last told and last heard, and how each of those last changed.
    fn history(&self, slot: usize) -> [&[f64]; 4] {
        let dimension = self.rules.dimension;
        std::array::from_fn(|part| {
            &self.state.memories[slot * self.layout.per_edge.width + part * dimension..][..dimension]
        })
    }

    /// What was last told over `slot`, and what was last heard, under quantization.
    pub(crate) fn quantizer_memories(&mut self, slot: usize) -> (&mut [f64], &mut [f64]) {
        let dimension = self.rules.dimension;
        self.state.memories[slot * self.layout.per_edge.width..][..2 * dimension].split_at_mut(dimension)
    }
}
