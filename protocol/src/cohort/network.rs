//! What an imperfect network adds to the ticks of a cohort.

use super::{Cohort, Stop};
use crate::network::{NetworkState, later};
use crate::{Arrival, Message, NetworkLog, NetworkModel, State, Tally};

/// A message that is charged to a slot's column, from one agent id to another.
#[derive(Clone, Copy)]
pub(crate) struct Charge {
    pub(crate) slot: usize,
    pub(crate) ends: (usize, usize),
    pub(crate) column: usize,
    pub(crate) bits: u64,
}

/// An arc of the simulator's graph, with its slot.
#[derive(Clone, Copy)]
pub(crate) struct Hop {
    pub(crate) from: u32,
    pub(crate) to: u32,
    pub(crate) slot: u32,
}

impl Cohort {
    /// `arcs` has the ids at the two ends of each of the cohort's slots. Call it before the first window.
    pub(crate) fn join_network(
        &mut self,
        model: &NetworkModel,
        arcs: impl Iterator<Item = (usize, usize)>,
    ) -> Result<(), String> {
        let agents = self.state.oracle_bits.len();
        let mut network = NetworkState::initial(model, &self.rules, self.first_agent..self.first_agent + agents, arcs);
        if !model.fits(agents, network.links.len()) {
            return Err("the network has a value out of range, or a list of the wrong length".to_owned());
        } else if !self.state.fits_under(&self.rules, Some(model), agents, network.links.len()) {
            return Err("the state is not that of a run on this network".to_owned());
        }
        network.take_from(&mut self.state);
        self.network = Some(Box::new(network));
        Ok(())
    }

    /// What the last window has logged of the network.
    pub fn network_log(&self) -> NetworkLog {
        self.network.as_ref().map(|network| network.log.clone()).unwrap_or_default()
    }

    /// Whether an agent is away in this tick.
    #[inline]
    pub(crate) fn is_away(&self, row: usize) -> bool {
        self.network.as_ref().is_some_and(|network| network.presence.is_away[row])
    }

    /// Whether some messages never arrive.
    #[inline]
    pub(crate) fn drops(&self) -> bool {
        self.network.as_ref().is_some_and(|network| network.medium.drops)
    }

    /// Sends a message that is ready at `now_ms`, and charges every copy of it.
    #[inline(always)]
    pub(crate) fn transmit(&mut self, charge: Charge, now_ms: f64) -> Arrival {
        let (arrival, losses) = self.enqueue(charge.slot, now_ms, charge.bits);
        self.charge_copies(charge, losses);
        arrival
    }

    /// Does what [`transmit`](Self::transmit) does over many arcs, in a tight loop, and has each receiver wait. It
    /// needs every agent in the cohort, and writes no log. `ready_ms` goes by sender.
    #[inline(always)]
    pub(crate) fn transmit_each(
        &mut self,
        hops: &[Hop],
        (column, bits): (usize, u64),
        ready_ms: &[f64],
        mut on_arrival: impl FnMut(Hop, Arrival),
    ) {
        let Some(network) = &mut self.network else { return };
        let medium = network.medium;
        let columns = self.kinds.len();
        let links = &mut network.links[..];
        let clocks_ms = &mut network.clocks_ms[..];
        let sent = &mut self.state.sent[..];
        let lost = &mut network.lost[..];
        let mut all_copies = 0;
        for &hop in hops {
            let (arrival, losses) = links[hop.slot as usize].send(medium, ready_ms[hop.from as usize], bits);
            let copies = if medium.drops { 1 } else { 1 + losses };
            let account = hop.slot as usize * columns + column;
            sent[account] += Tally { messages: copies, bits: copies * bits };
            if let Some(lost) = lost.get_mut(account) {
                *lost += Tally { messages: losses, bits: losses * bits };
            }
            all_copies += copies;
            clocks_ms[hop.to as usize] = later(clocks_ms[hop.to as usize], arrival.at_ms);
            on_arrival(hop, arrival);
        }
        self.charge_total(all_copies * bits);
    }

    /// Sends a message that is charged later. Gives its arrival, and how many copies of it were lost.
    #[inline(always)]
    pub(crate) fn enqueue(&mut self, slot: usize, now_ms: f64, bits: u64) -> (Arrival, u64) {
        let Some(network) = &mut self.network else { return Default::default() };
        network.links[slot].send(network.medium, now_ms, bits)
    }

    #[inline(always)]
    pub(crate) fn charge_copies(&mut self, charge: Charge, losses: u64) {
        self.charge_column(charge.slot, charge.ends, charge.column, charge.bits);
        if losses > 0 {
            self.charge_losses(charge, losses);
        }
    }

    fn charge_losses(&mut self, Charge { slot, ends, column, bits }: Charge, losses: u64) {
        let resent = if self.drops() { 0 } else { losses };
        for _ in 0..resent {
            self.charge_column(slot, ends, column, bits);
        }
        let Some(network) = &mut self.network else { return };
        network.lost[slot * self.kinds.len() + column] += Tally { messages: losses, bits: losses * bits };
        if self.rules.log_messages {
            let [from, to] = [ends.0 as u32, ends.1 as u32];
            let message = Message { tick: self.state.tick, act: self.kinds[column], from, to, bits };
            network.log.lost.extend((0..losses).map(|_| message));
        }
    }

    /// Takes the time of the gradients that are found before any message. A local solve counts its own.
    #[inline(never)]
    pub(super) fn open_on_network(&mut self) {
        let Some(network) = &mut self.network else { return };
        network.open(self.state.tick);
        let starts_tracker = self.rules.tracks() && self.state.tick == 1;
        if starts_tracker || (self.takes_gradients && !self.layout.counts_gradients) {
            network.compute();
        }
        if !network.drift.is_empty() {
            network.before.clone_from(&self.state.estimates);
        }
    }

    /// Takes the time of the method's step, which a sample counts though its estimates are from before that step.
    #[inline(never)]
    pub(super) fn close_on_network(&mut self, alpha: f64) {
        let Some(network) = &mut self.network else { return };
        if !self.has_own_step {
            network.compute();
        }
        if self.has_own_step && !network.drift.is_empty() {
            for &row in &network.presence.away {
                self.descent[row as usize * self.rules.dimension..][..self.rules.dimension].fill(0.0);
            }
        }
        // An algorithm with its own step has taken it already, and that is no drift.
        let step = if self.has_own_step { alpha } else { 0.0 };
        let moves = self.state.estimates.iter().zip(&network.before).zip(&self.descent);
        for (drift, ((now, before), gradient)) in network.drift.iter_mut().zip(moves) {
            *drift += (now - before) + step * gradient;
        }
        if self.state.tick == self.next_sample {
            network.sample();
        }
    }

    /// All agents step in one batch, and those that are away are then put back. So no method need know of absence.
    #[inline(never)]
    pub(super) fn step_those_present(&mut self, alpha: f64) -> Result<(), Stop> {
        let mut saved = std::mem::take(&mut self.saved);
        saved.clear();
        self.for_values_of_absent(|value| saved.push(*value));
        let stepped = self.step(alpha);
        let mut values = saved.iter();
        self.for_values_of_absent(|value| *value = *values.next().expect("the same agents are away"));
        self.saved = saved;
        stepped
    }

    /// Visits all that the method's step can change.
    #[inline(always)]
    fn for_values_of_absent(&mut self, mut visit: impl FnMut(&mut f64)) {
        let Some(network) = self.network.as_ref().filter(|_| !self.has_own_step) else { return };
        let State { estimates, trackers, gradients, .. } = &mut self.state;
        let widths = [self.rules.dimension, self.layout.per_agent.width, self.layout.tracker];
        for (matrix, width) in [estimates, trackers, gradients].into_iter().zip(widths).filter(|(_, width)| *width > 0)
        {
            for &row in &network.presence.away {
                for value in &mut matrix[row as usize * width..][..width] {
                    visit(value);
                }
            }
        }
    }
}
