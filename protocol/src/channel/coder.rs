//! Estimates in a code that needs the history of their edge, of which both ends keep a copy.

use dissent_numerics::Draws;

use crate::state::{Keeper, Per};
use crate::wire::{History, Quantized};
use crate::{Code, Precision, Rules};

pub(crate) const HISTORY: [&str; 4] = ["code.told", "code.heard", "code.told-change", "code.heard-change"];

pub(crate) struct Coder {
    code: Code,
    dimension: usize,
    /// By slot: what was last told and last heard, and in the adaptive code how each of those last changed.
    history: [Vec<f64>; 4],
    /// By slot: the message of this tick, if its bytes are needed.
    messages: Vec<Vec<u8>>,
}

impl Coder {
    pub(super) fn new(rules: &Rules, slots: usize) -> Self {
        let Rules { wire, dimension, .. } = *rules;
        let slots = if rules.quantizes_estimates() { slots } else { 0 };
        let adaptive_slots = if wire.code == Code::Adaptive { slots } else { 0 };
        let history = [slots, slots, adaptive_slots, adaptive_slots].map(|rows| vec![0.0; rows * dimension]);
        Self { code: wire.code, dimension, history, messages: vec![Vec::new(); slots] }
    }

    pub(super) fn keep(&mut self, keeper: &mut Keeper) {
        for (name, matrix) in HISTORY.into_iter().zip(&mut self.history) {
            keeper.keep(name, Per::Edge, matrix);
        }
    }

    /// Writes to `read` what the other end of `slot` will read.
    pub(crate) fn encode(
        &mut self,
        slot: usize,
        estimate: &[f64],
        draws: impl FnOnce() -> Draws,
        read: &mut [f64],
        wants_bytes: bool,
    ) {
        let [sender, receiver, sender_change, receiver_change] = self.history(slot);
        let Code::Quantized(bits) = self.code else {
            self.messages[slot] = History { sender, receiver, sender_change, receiver_change }.encode(estimate, read);
            return;
        };
        let quantized = Quantized::difference(bits, estimate, sender, draws());
        read.copy_from_slice(sender);
        quantized.add_to(read);
        if wants_bytes {
            self.messages[slot] = quantized.pack();
        }
    }

    pub(crate) fn message(&self, slot: usize) -> &[u8] {
        &self.messages[slot]
    }

    /// The estimate that the other end of `slot` has encoded.
    pub(crate) fn decode(&self, slot: usize, bytes: &[u8]) -> Option<Vec<f64>> {
        let [receiver, sender, receiver_change, sender_change] = self.history(slot);
        let Code::Quantized(bits) = self.code else {
            return History { sender, receiver, sender_change, receiver_change }.decode(bytes, Precision::F64.limit());
        };
        let mut read = sender.to_vec();
        Quantized::unpack(bits, self.dimension, bytes)?.add_to(&mut read);
        Some(read)
    }

    /// The history changes only when an exchange is over, so that it does not depend on which end spoke first.
    pub(crate) fn remember(&mut self, slot: usize, told: &[f64], heard: &[f64]) {
        let span = slot * self.dimension..(slot + 1) * self.dimension;
        let (lasts, changes) = self.history.split_at_mut(2);
        for ((last, change), new) in lasts.iter_mut().zip(changes).zip([told, heard]) {
            let last = &mut last[span.clone()];
            for (change, (new, last)) in
                change.get_mut(span.clone()).unwrap_or_default().iter_mut().zip(new.iter().zip(&*last))
            {
                *change = new - last;
            }
            last.copy_from_slice(new);
        }
    }

    fn history(&self, slot: usize) -> [&[f64]; 4] {
        let span = slot * self.dimension..(slot + 1) * self.dimension;
        self.history.each_ref().map(|matrix| matrix.get(span.clone()).unwrap_or_default())
    }
}
