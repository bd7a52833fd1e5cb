//! The wire, applied to agents' values: how each is written as it will travel.

use std::ops::Range;

use super::Cohort;
use crate::{Draws, Purpose, Quantized};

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

    /// What was last told over `slot`, and what was last heard, under quantization.
    pub(crate) fn quantizer_memories(&mut self, slot: usize) -> (&mut [f64], &mut [f64]) {
        let dimension = self.rules.dimension;
        self.state.memories[slot * self.layout.per_edge.width..][..2 * dimension].split_at_mut(dimension)
    }
}
