//! An imperfect network: the links over which some agents send, their clocks, and who is away.

use std::ops::Range;

use dissent_numerics::draws::CountedDraws;
use dissent_numerics::vector::add_scaled;

use super::clocks::{Clocks, Waits};
use super::link::{Arrival, Link, later};
use crate::gauge::{Gauge, OnGauge};
use crate::presence::Presence;
use crate::state::{Keeper, Per};
use crate::{NetworkModel, Quality};

pub(crate) struct Medium {
    /// By slot.
    pub(crate) links: Vec<Link>,
    pub(crate) clocks: Clocks,
    /// By agent, as are the rest.
    pub(crate) presence: Presence,
    pub(crate) ticks_away: Vec<u64>,
    compute_ms: Vec<f64>,
    /// The same, but 0 for an agent that is away.
    compute_now_ms: Vec<f64>,
    to_oracle: Quality,
    first_agent: usize,
    /// By slot: the row of its sender.
    senders: Vec<u32>,
}

/// The probe that gets to the oracle last. The lowest id wins a tie.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LastProbe {
    pub from: u32,
    pub arrival: Arrival,
}

impl LastProbe {
    /// The probes come by rising id.
    #[inline]
    pub fn among(probes: impl Iterator<Item = Self>) -> Self {
        let times = |probe: &Self| (probe.arrival.at_ms, probe.arrival.since_ms);
        probes.reduce(|last, next| if times(&next) > times(&last) { next } else { last }).unwrap_or_default()
    }
}

impl Medium {
    pub(super) fn new(model: &NetworkModel, seed: u64, agents: Range<usize>, arcs: &[(usize, usize)]) -> Self {
        let link = |(slot, &ends)| Link::new(model, slot, || CountedDraws::of_losses(seed, ends));
        let rows = agents.len();
        let compute_ms: Vec<_> = (0..rows).map(|row| model.compute_ms_of(row)).collect();
        Self {
            links: arcs.iter().enumerate().map(link).collect(),
            clocks: Clocks::new(rows, model.logs_waits),
            first_agent: agents.start,
            senders: arcs.iter().map(|&(from, _)| (from - agents.start) as u32).collect(),
            presence: Presence::new(Some(model), seed, agents),
            ticks_away: vec![0; rows],
            compute_now_ms: compute_ms.clone(),
            compute_ms,
            to_oracle: model.to_oracle(),
        }
    }

    pub(super) fn keep(&mut self, keeper: &mut Keeper) {
        keeper.keep("medium.clock-ms", Per::Agent, &mut self.clocks.now_ms);
        keeper.keep("medium.ticks-away", Per::Agent, &mut self.ticks_away);
        keeper.keep("medium.free-at-ms", Per::Edge, self.links.iter_mut().map(|link| &mut link.free_at_ms));
        if self.clocks.are_logged() {
            keeper.keep("medium.since-ms", Per::Edge, self.links.iter_mut().map(|link| &mut link.since_ms));
            keeper.keep("medium.resending-ms", Per::Edge, self.links.iter_mut().map(|link| &mut link.resending_ms));
        }
        keeper.keep("medium.draws", Per::Edge, self.links.iter_mut().map(|link| &mut link.draws.count));
        keeper.keep("medium.was-lost", Per::Edge, self.links.iter_mut().map(|link| &mut link.was_lost));
    }

    pub(crate) fn gauges(&self, on_gauge: OnGauge) {
        on_gauge(
            "network_seconds",
            true,
            Gauge::Greatest(self.clocks.now_ms.iter().copied().fold(0.0, later) / 1000.0),
        );
    }

    /// By agent: the waits since the last call, if they are logged.
    pub(crate) fn take_waits(&mut self) -> Vec<Waits> {
        let mut all = Vec::new();
        for (log, &clock_ms) in self.clocks.logs.iter_mut().zip(&self.clocks.now_ms) {
            let room = Vec::with_capacity(log.waits.len());
            all.push(Waits { list: std::mem::replace(&mut log.waits, room), clock_ms, busy_since_ms: Vec::new() });
        }
        for (link, &row) in self.links.iter().zip(&self.senders) {
            let Some(Waits { busy_since_ms, .. }) = all.get_mut(row as usize) else { break };
            busy_since_ms.extend(Some(link.since_ms).filter(|since| busy_since_ms.last() != Some(since)));
        }
        all
    }

    /// Finds who is away in a tick.
    #[inline]
    pub(crate) fn open(&mut self, tick: u64) {
        self.clocks.tick = tick;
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

    /// Nothing more leaves over one of an agent's slots before the time that its clock shows now.
    #[inline(always)]
    pub(crate) fn hold_link(&mut self, row: usize, slot: usize) {
        self.links[slot].hold_until::<true>(self.clocks.now_ms[row]);
    }

    /// Every agent that is there evaluates one gradient.
    #[inline]
    pub(crate) fn compute(&mut self) {
        add_scaled(&mut self.clocks.now_ms, 1.0, &self.compute_now_ms);
    }

    pub(crate) fn compute_several(&mut self, row: usize, gradients: u64) {
        self.clocks.now_ms[row] += gradients as f64 * self.compute_ms[row];
    }

    /// Among the probes of those that are there. It comes at time 0 if nobody is.
    #[inline]
    pub(super) fn last_probe(&self, bits: u64) -> LastProbe {
        let present = || self.clocks.now_ms.iter().zip(&self.presence.is_away).enumerate().filter(|(_, it)| !it.1);
        let Some(since_ms) = present().map(|(_, (clock, _))| *clock).reduce(later) else { return LastProbe::default() };
        let row = self.clocks.are_logged().then(|| present().find(|(_, (clock, _))| **clock == since_ms));
        let at_ms = since_ms + bits as i64 as f64 * self.to_oracle.ms_per_bit() + self.to_oracle.delay_ms;
        LastProbe {
            from: (self.first_agent + row.flatten().map_or(0, |(row, _)| row)) as u32,
            arrival: Arrival { at_ms, since_ms, ..Arrival::default() },
        }
    }

    /// Every agent that is there waits for the verdict, which the oracle has sent as the last probe came.
    #[inline]
    pub(crate) fn wait_for_verdict(&mut self, LastProbe { from, arrival }: LastProbe) {
        let arrival = Arrival { at_ms: arrival.at_ms + self.to_oracle.delay_ms, ..arrival };
        self.clocks.wait_for_oracle(&self.presence.is_away, from, arrival);
    }
}
