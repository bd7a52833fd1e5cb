//! An imperfect network: the links over which some agents send, their clocks, and who is away.

use std::ops::Range;

use dissent_numerics::draws::CountedDraws;
use dissent_numerics::vector::add_scaled;

use super::link::{Line, Link, later};
use crate::NetworkModel;
use crate::gauge::{Gauge, OnGauge};
use crate::network::value_at;
use crate::presence::Presence;
use crate::state::{Keeper, Per};

pub(crate) struct Medium {
    pub(super) line: Line,
    /// By slot.
    pub(crate) links: Vec<Link>,
    /// By agent, as are the rest.
    pub(crate) clocks_ms: Vec<f64>,
    pub(crate) presence: Presence,
    pub(crate) ticks_away: Vec<u64>,
    compute_ms: Vec<f64>,
    /// The same, but 0 for an agent that is away.
    compute_now_ms: Vec<f64>,
    oracle_delay_ms: f64,
}

impl Medium {
    pub(super) fn new(model: &NetworkModel, seed: u64, agents: Range<usize>, arcs: &[(usize, usize)]) -> Self {
        let link = |(slot, &ends)| {
            let mut link = Link { delay_ms: value_at(&model.delays_ms, slot), ..Link::default() };
            if model.loses() {
                link.draws = CountedDraws::of_losses(seed, ends);
                // A burst may be under way at the start, so that even a short run loses its share.
                link.was_lost = link.draws.unit() < model.loss;
            }
            link
        };
        let rows = agents.len();
        let compute_ms: Vec<_> = (0..rows).map(|row| value_at(&model.compute_ms, row)).collect();
        Self {
            line: Line::of(model),
            links: arcs.iter().enumerate().map(link).collect(),
            clocks_ms: vec![0.0; rows],
            presence: Presence::new(Some(model), seed, agents),
            ticks_away: vec![0; rows],
            compute_now_ms: compute_ms.clone(),
            compute_ms,
            oracle_delay_ms: model.oracle_delay_ms,
        }
    }

    pub(super) fn keep(&mut self, keeper: &mut Keeper) {
        keeper.keep("medium.clock-ms", Per::Agent, &mut self.clocks_ms);
        keeper.keep("medium.ticks-away", Per::Agent, &mut self.ticks_away);
        keeper.keep("medium.free-at-ms", Per::Edge, self.links.iter_mut().map(|link| &mut link.free_at_ms));
        keeper.keep("medium.draws", Per::Edge, self.links.iter_mut().map(|link| &mut link.draws.count));
        keeper.keep("medium.was-lost", Per::Edge, self.links.iter_mut().map(|link| &mut link.was_lost));
    }

    pub(crate) fn gauges(&self, on_gauge: OnGauge) {
        on_gauge("network_seconds", true, Gauge::Greatest(self.clocks_ms.iter().copied().fold(0.0, later) / 1000.0));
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
    pub(super) fn probes_arrival_ms(&self, bits: u64) -> f64 {
        let present = self.clocks_ms.iter().zip(&self.presence.is_away).filter(|(_, is_away)| !**is_away);
        let latest = present.map(|(clock, _)| *clock).reduce(later);
        latest.map_or(0.0, |clock| clock + self.line.duration_ms(bits) + self.oracle_delay_ms)
    }

    /// Every agent that is there waits for the verdict that the oracle has sent at this time.
    #[inline]
    pub(crate) fn wait_for_verdict(&mut self, sent_at_ms: f64) {
        for (clock, &is_away) in self.clocks_ms.iter_mut().zip(&self.presence.is_away) {
            *clock = if is_away { *clock } else { sent_at_ms + self.oracle_delay_ms };
        }
    }
}
