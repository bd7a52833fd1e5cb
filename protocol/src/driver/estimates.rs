//! The rounds that the driver takes by itself: probes, and the estimates that partners tell each other.

use dissent_numerics::simd::widest;

use super::Driver;
use crate::algorithm::{Route, Shape};
use crate::mail::Scene;
use crate::rules::Phase;

/// One sweep over all scalars is quicker than picking out more than one in so many.
const SWEEP: usize = 16;

impl Driver {
    pub(super) fn show_probes(&mut self, route: Route, scene: &Scene) {
        let Self { cohort, mail, held, .. } = self;
        let probes = mail.probes_mut();
        let is_sweep_quicker = || cohort.rules().dimension == 1 && held.len() < SWEEP * scene.contacted().len();
        if route == Route::All || is_sweep_quicker() {
            let rows = &mut probes.values[held.start as usize * probes.width..held.end as usize * probes.width];
            widest(
                #[inline(always)]
                || cohort.write_probes(0..held.len(), rows),
            );
        } else {
            for &node in scene.contacted().iter().chain(&scene.waker).filter(|node| held.contains(node)) {
                let row = (node - held.start) as usize;
                cohort.write_probes(row..row + 1, probes.row_mut(node));
            }
        }
        if let Some(ranking) = &mut mail.ranking {
            ranking.update(if mail.sketches.width > 0 { &mail.sketches.values } else { &mail.estimates.values });
        }
    }

    #[inline]
    pub(super) fn offer(&mut self, round: usize, scene: &Scene) {
        if self.has_more_to_tell() {
            for index in 0..self.mailboxes[round].arcs.len() {
                self.tell(self.mailboxes[round].arcs.get(index), scene);
            }
        }
    }

    /// Two agents that have offered to each other need no reply.
    #[inline]
    pub(super) fn reply(&mut self, round: usize, scene: &Scene) {
        let offers = &self.mailboxes[round].arcs;
        if offers.len() != 1 {
            return self.reply_to_several(round, scene);
        }
        let (from, to) = offers.get(0);
        self.mail.pairs.set_edge(from, to);
        if self.has_more_to_tell() {
            self.tell((to, from), scene);
        }
    }

    #[inline(never)]
    fn reply_to_several(&mut self, round: usize, scene: &Scene) {
        self.links.clear();
        for (from, to) in self.mailboxes[round].arcs.iter() {
            self.links.push((from.min(to), from.max(to)));
            self.links.push((from.max(to), from.min(to)));
        }
        self.links.sort_unstable();
        self.mail.pairs.clear();
        for index in 0..self.links.len() {
            let (from, to) = self.links[index];
            self.mail.pairs.insert(from, to);
            if self.has_more_to_tell() && self.mailboxes[round].arcs.find(from, to).is_none() {
                self.tell((from, to), scene);
            }
        }
    }

    #[inline]
    pub(super) fn exchange(&mut self, phase: &Phase, scene: &Scene) {
        if !self.has_more_to_tell() {
            return;
        }
        if phase.route == Route::All {
            return self.tell_all(scene);
        }
        for index in 0..self.mail.chosen[phase.round].len() {
            self.tell(self.mail.chosen[phase.round].get(index), scene);
        }
    }

    #[inline]
    fn has_more_to_tell(&self) -> bool {
        !self.probes_are_estimates || self.mail.decoded.width + self.mail.trackers.width > 0
    }

    #[inline(always)]
    fn tell(&mut self, (from, to): (u32, u32), scene: &Scene) {
        if !self.held.contains(&from) {
            return;
        }
        let row = (from - self.held.start) as usize;
        if self.declared.shape == Shape::SCALAR {
            self.mail.estimates.values[from as usize] = self.cohort.rounded_scalar(row);
            return;
        }
        self.tell_vector(row, (from, to), scene);
    }

    fn tell_vector(&mut self, row: usize, (from, to): (u32, u32), scene: &Scene) {
        if self.mail.decoded.width > 0 {
            self.quantize((from, to), scene);
        } else if !self.probes_are_estimates {
            self.cohort.write_estimates(row..row + 1, self.mail.estimates.row_mut(from));
        }
        if self.mail.trackers.width > 0 {
            self.cohort.write_tracker(row, self.mail.trackers.row_mut(from));
        }
    }

    fn tell_all(&mut self, scene: &Scene) {
        if self.mail.decoded.width > 0 {
            for from in self.held.clone() {
                for &to in scene.graph.neighbours(from as usize) {
                    self.quantize((from, to), scene);
                }
            }
        } else if !self.probes_are_estimates {
            let estimates = &mut self.mail.estimates;
            let rows = &mut estimates.values[self.held.start as usize * estimates.width..];
            let rows = &mut rows[..self.held.len() * estimates.width];
            widest(
                #[inline(always)]
                || self.cohort.write_estimates(0..self.held.len(), rows),
            );
        }
        if self.mail.trackers.width > 0 {
            for (row, node) in self.held.clone().enumerate() {
                self.cohort.write_tracker(row, self.mail.trackers.row_mut(node));
            }
        }
    }

    /// The adaptive code's histories change only now, so that they do not depend on which end of an edge spoke first.
    #[inline(never)]
    pub(super) fn remember_exchanges(&mut self, scene: &Scene) {
        for (from, to) in self.exchanged.drain(..) {
            let [slot, back] = [(from, to), (to, from)].map(|(i, j)| scene.whole.slot(i as usize, j as usize));
            let decoded = &self.mail.decoded;
            self.cohort.remember(slot - self.first_slot, decoded.row(slot as u32), decoded.row(back as u32));
        }
    }

    /// Both ends add the quantized difference to their memory of the sender, which is then what was told.
    fn quantize(&mut self, (from, to): (u32, u32), scene: &Scene) {
        let slot = scene.whole.slot(from as usize, to as usize);
        if self.cohort.rules().wire.is_adaptive() {
            let read = self.mail.decoded.row_mut(slot as u32);
            let bytes = self.cohort.encode((from - self.held.start) as usize, slot - self.first_slot, read);
            self.encoded.push_back(((from, to), bytes));
            self.exchanged.push((from, to));
            return;
        }
        let quantized = self.cohort.quantize((from - self.held.start) as usize, slot - self.first_slot);
        let (last_told, _) = self.cohort.quantizer_memories(slot - self.first_slot);
        quantized.add_to(last_told);
        let decoded = self.mail.decoded.row_mut(slot as u32);
        decoded.copy_from_slice(last_told);
        if self.held.contains(&to) {
            let back = scene.whole.slot(to as usize, from as usize);
            let (_, last_heard) = self.cohort.quantizer_memories(back - self.first_slot);
            last_heard.copy_from_slice(decoded);
        } else {
            self.quantized[slot - self.first_slot] = Some(quantized);
        }
    }
}
