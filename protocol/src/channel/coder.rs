//! Estimates in a code that needs the history of their edge, of which both ends keep a copy.

use dissent_numerics::Draws;
use dissent_numerics::vector::{add_scaled, difference};

use crate::state::{Keeper, Per};
use crate::wire::{Compressor, History, Quantized, Top};
use crate::{Code, Precision, Rules};

const HISTORY: [&str; 4] = ["code.told", "code.heard", "code.told-change", "code.heard-change"];

/// The fields of a run's history that hold estimates.
pub(crate) fn remembered_estimates(rules: &Rules) -> &'static [&'static str] {
    &HISTORY[..history_count(rules).min(2)]
}

fn history_count(rules: &Rules) -> usize {
    match rules.wire.code {
        _ if !rules.codes_estimates() => 0,
        Code::Top(_) => 1,
        Code::Adaptive => 4,
        _ => 2,
    }
}

pub(crate) struct Coder {
    code: Code,
    dimension: usize,
    precision: Precision,
    /// By slot: what was last told and last heard, and in the adaptive code how each of those last changed. Under
    /// `wire.top` there is only the point midway between the two.
    history: [Vec<f64>; 4],
    /// By slot: the message of this tick, if its bytes are needed.
    messages: Vec<Vec<u8>>,
}

impl Coder {
    pub(super) fn new(rules: &Rules, slots: usize) -> Self {
        let Rules { wire, dimension, .. } = *rules;
        let count = history_count(rules);
        let history = std::array::from_fn(|index| vec![0.0; if index < count { slots * dimension } else { 0 }]);
        let messages = vec![Vec::new(); if count > 0 { slots } else { 0 }];
        Self { code: wire.code, dimension, precision: wire.precision, history, messages }
    }

    fn top(&self) -> Option<Compressor> {
        let Code::Top(count) = self.code else { return None };
        Some(Compressor::Top(Top::new(count, self.dimension, self.precision)))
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
        if let Some(top) = self.top() {
            let limit = top.limit();
            let mut residue = difference(estimate, sender);
            residue.iter_mut().for_each(|value| *value = value.clamp(-limit, limit));
            let bytes = top.compress(&residue, draws, read, wants_bytes);
            add_scaled(read, 1.0, sender);
            self.messages[slot] = bytes.unwrap_or_default();
            return;
        }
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
        if let Some(top) = self.top() {
            let mut read = top.unpack(bytes)?;
            add_scaled(&mut read, 1.0, receiver);
            return Some(read);
        }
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
        if self.top().is_some() {
            // Each end's distance from this point is then just what it has not sent. With a memory for each end, the
            // stale values would pull at every exchange, and the run would diverge.
            for (point, (told, heard)) in self.history[0][span].iter_mut().zip(told.iter().zip(heard)) {
                *point = (told + heard) / 2.0;
            }
            return;
        }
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
