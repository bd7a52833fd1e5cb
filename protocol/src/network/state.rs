//! The clocks of some agents, and the links over which they send.

use std::ops::Range;

use dissent_numerics::draws::CountedDraws;
use dissent_numerics::vector::add_scaled;

use super::link::{Link, Medium, later};
use super::settings::value_at;
use super::{NetworkLog, NetworkModel, NetworkSample, Presence};
use crate::{Rules, Tally};

pub(crate) struct NetworkState {
    pub(crate) medium: Medium,
    /// By slot.
    pub(crate) links: Vec<Link>,
    /// By slot and then by kind of message. Empty unless messages are lost.
    pub(crate) lost: Vec<Tally>,
    /// By agent.
    pub(crate) clocks_ms: Vec<f64>,
    /// By agent: how far its estimate has moved, other than by its steps. It may have no values.
    pub(crate) drift: Vec<f64>,
    /// X(t - 1), where the drift is kept.
    pub(crate) before: Vec<f64>,
    pub(crate) presence: Presence,
    /// By agent.
    pub(super) ticks_away: Vec<u64>,
    compute_ms: Vec<f64>,
    /// The same, but 0 for an agent that is away.
    compute_now_ms: Vec<f64>,
    oracle_delay_ms: f64,
    /// That of the window under way, or of the last one.
    pub(crate) log: NetworkLog,
}

impl NetworkState {
    /// The state before tick 1. `arcs` has the ids at the two ends of each slot.
    pub(crate) fn initial(
        model: &NetworkModel,
        rules: &Rules,
        agents: Range<usize>,
        arcs: impl Iterator<Item = (usize, usize)>,
    ) -> Self {
        let link = |(slot, ends)| {
            let mut link = Link { delay_ms: value_at(&model.delays_ms, slot), ..Link::default() };
            if model.loses() {
                link.draws = CountedDraws::of_losses(rules.seed, ends);
                // A burst may be under way at the start, so that even a short run loses its share.
                link.was_lost = link.draws.unit() < model.loss;
            }
            link
        };
        let links: Vec<_> = arcs.enumerate().map(link).collect();
        let rows = agents.len();
        let compute_ms: Vec<_> = (0..rows).map(|row| value_at(&model.compute_ms, row)).collect();
        Self {
            presence: Presence::new(Some(model), rules.seed, agents),
            ticks_away: vec![0; rows],
            medium: Medium::of(model),
            lost: vec![Tally::default(); links.len() * model.counted_kinds(rules)],
            links,
            clocks_ms: vec![0.0; rows],
            drift: vec![0.0; rows * model.drift_values(rules)],
            before: Vec::new(),
            compute_now_ms: compute_ms.clone(),
            compute_ms,
            oracle_delay_ms: model.oracle_delay_ms,
            log: NetworkLog::default(),
        }
    }

    /// Finds who is away in a tick.
    #[inline]
    pub(crate) fn open(&mut self, tick: u64) {
        if self.presence.go_to(tick) {
            self.compute_now_ms.copy_from_slice(&self.compute_ms);
            for &row in &self.presence.away {
                self.compute_now_ms[row as usize] = 0.0;
            }
        }
        for &row in &self.presence.away {
            self.ticks_away[row as usize] += 1;
        }
    }

    #[inline(always)]
    pub(crate) fn wait_until(&mut self, row: usize, time_ms: f64) {
        self.clocks_ms[row] = later(self.clocks_ms[row], time_ms);
    }

    /// Nothing more leaves over one of an agent's slots before the time that its clock shows now.
    #[inline(always)]
    pub(crate) fn hold_link(&mut self, row: usize, slot: usize) {
        self.links[slot].hold_until(self.clocks_ms[row]);
    }

    /// Every agent that is there evaluates one gradient.
    #[inline]
    pub(crate) fn compute(&mut self) {
        add_scaled(&mut self.clocks_ms, 1.0, &self.compute_now_ms);
    }

    pub(crate) fn compute_several(&mut self, row: usize, gradients: u64) {
        self.clocks_ms[row] += gradients as f64 * self.compute_ms[row];
    }

    /// When the oracle has the probes of those that are there. It is 0 if nobody is.
    #[inline]
    pub(crate) fn probes_arrival_ms(&self, bits: u64) -> f64 {
        let present = self.clocks_ms.iter().zip(&self.presence.is_away).filter(|(_, is_away)| !**is_away);
        let latest = present.map(|(clock, _)| *clock).reduce(later);
        latest.map_or(0.0, |clock| clock + self.medium.duration_ms(bits) + self.oracle_delay_ms)
    }

    /// Every agent that is there waits for the verdict that the oracle has sent at this time.
    #[inline]
    pub(crate) fn wait_for_verdict(&mut self, sent_at_ms: f64) {
        for (clock, &is_away) in self.clocks_ms.iter_mut().zip(&self.presence.is_away) {
            *clock = if is_away { *clock } else { sent_at_ms + self.oracle_delay_ms };
        }
    }

    pub(super) fn drift_span(&self, row: usize) -> Range<usize> {
        let width = self.drift.len() / self.clocks_ms.len();
        row * width..(row + 1) * width
    }

    pub(crate) fn sample(&mut self) {
        let mut sample = NetworkSample::default();
        for (row, &clock) in self.clocks_ms.iter().enumerate() {
            sample.include(clock, self.ticks_away[row], &self.drift[self.drift_span(row)]);
        }
        self.log.samples.push(sample);
    }
}
