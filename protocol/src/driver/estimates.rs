//! The rounds that the driver takes by itself: probes, and the estimates that partners tell each other.

use dissent_numerics::{Draws, Purpose};

use super::Driver;
use crate::algorithm::{Declared, Route, Shape};
use crate::mail::{Matrix, Scene};
use crate::rules::Phase;
use crate::threads::all_parts;
use crate::{Precision, Rules};

/// One sweep over all scalars is quicker than picking out more than one in so many.
const SWEEP: usize = 16;

impl Driver {
    pub(super) fn show_probes(&mut self, route: Route, scene: &Scene) {
        let Self { cohort, mail, held, sketcher, .. } = self;
        let Rules { dimension, seed, wire, .. } = cohort.rules;
        let probes = mail.probes_mut();
        let is_sweep_quicker = || dimension == 1 && held.len() < SWEEP * scene.contacted().len();
        if wire.sketch == 0 && (route == Route::All || is_sweep_quicker()) {
            round_all(wire.precision, &cohort.estimates, probes, held.start);
        } else {
            let mut show = |node: u32| {
                let estimate = cohort.estimate((node - held.start) as usize);
                match wire.sketch {
                    0 => wire.precision.round(estimate, probes.row_mut(node)),
                    _ => sketcher.sketch(seed, cohort.tick(), estimate, probes.row_mut(node)),
                }
            };
            match route {
                Route::All => held.clone().for_each(show),
                _ => {
                    scene.contacted().iter().chain(&scene.waker).filter(|it| held.contains(it)).for_each(|&it| show(it))
                }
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
            self.declared
                .precision
                .round(&[self.cohort.estimates[row]], &mut self.mail.estimates.values[from as usize..][..1]);
            return;
        }
        self.tell_vector(row, (from, to), scene);
    }

    fn tell_vector(&mut self, row: usize, (from, to): (u32, u32), scene: &Scene) {
        if self.mail.decoded.width > 0 {
            self.encode((from, to), scene);
        } else if !self.probes_are_estimates {
            self.declared.precision.round(self.cohort.estimate(row), self.mail.estimates.row_mut(from));
        }
        if self.mail.trackers.width > 0 {
            self.declared.precision.round(self.cohort.tracker(row), self.mail.trackers.row_mut(from));
        }
    }

    fn tell_all(&mut self, scene: &Scene) {
        if self.mail.decoded.width > 0 {
            for from in self.held.clone() {
                for &to in scene.graph.neighbours(from as usize) {
                    self.encode((from, to), scene);
                }
            }
        } else if !self.probes_are_estimates {
            round_all(self.declared.precision, &self.cohort.estimates, &mut self.mail.estimates, self.held.start);
        }
        if self.mail.trackers.width > 0 {
            for (row, node) in self.held.clone().enumerate() {
                self.declared.precision.round(self.cohort.tracker(row), self.mail.trackers.row_mut(node));
            }
        }
    }

    #[inline(never)]
    pub(super) fn remember_exchanges(&mut self, scene: &Scene) {
        for (from, to) in self.exchanged.drain(..) {
            let [slot, back] = [(from, to), (to, from)].map(|(i, j)| scene.whole.slot(i as usize, j as usize));
            let decoded = &self.mail.decoded;
            self.cohort.channel.coder.remember(
                slot - self.first_slot,
                decoded.row(slot as u32),
                decoded.row(back as u32),
            );
        }
    }

    fn encode(&mut self, (from, to): (u32, u32), scene: &Scene) {
        let slot = scene.whole.slot(from as usize, to as usize);
        let Declared { seed, shape, is_networked, .. } = self.declared;
        let tick = self.cohort.tick();
        let draws = || Draws::new(seed, Purpose::Quantize, tick, scene.id(from));
        let estimate = &self.cohort.estimates[(from - self.held.start) as usize * shape.dimension..][..shape.dimension];
        let read = self.mail.decoded.row_mut(slot as u32);
        self.cohort.channel.coder.encode(slot - self.first_slot, estimate, draws, read, is_networked);
        self.exchanged.push((from, to));
    }
}

/// Writes the estimates of consecutive nodes, as they travel, to their rows of `mail`.
#[inline(always)]
fn round_all(precision: Precision, estimates: &[f64], mail: &mut Matrix, first: u32) {
    let rows = &mut mail.values[first as usize * mail.width..][..estimates.len()];
    all_parts(
        rows,
        estimates,
        #[inline(always)]
        |rows, estimates| {
            precision.round(estimates, rows);
            true
        },
    );
}
