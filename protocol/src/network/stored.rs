//! The network's part of a [`State`], so that it is reported, checkpointed and restored with the rest.
//!
//! From tick 1 on, it follows each agent's row of `gradients`, and each slot's row of `memories`:
//!
//! ```text
//! an agent: its clock, its ticks away, and its part of the drift
//! a slot:   when it is free, its count of draws, whether it lost the last message,
//!           and for each kind of message the number and the bits of those that it lost
//! ```

use super::{NetworkModel, NetworkSample, NetworkState};
use crate::{Rules, State, Tally};

const OF_AGENT: usize = 2;
const OF_LINK: usize = 3;

impl NetworkModel {
    /// For how many kinds of message each slot counts its losses.
    pub(super) fn counted_kinds(&self, rules: &Rules) -> usize {
        if self.loses() { rules.acts().len() } else { 0 }
    }

    /// How many values it adds for each agent, and for each slot.
    fn widths(&self, rules: &Rules) -> [usize; 2] {
        [OF_AGENT + self.drift_values(rules), OF_LINK + 2 * self.counted_kinds(rules)]
    }

    /// Where the agents of a state stand.
    pub fn sample_of(&self, rules: &Rules, state: &State) -> NetworkSample {
        let [width, _] = self.widths(rules);
        let mut sample = NetworkSample { drift: vec![0.0; width - OF_AGENT], ..NetworkSample::default() };
        for values in tails(&state.gradients, state.oracle_bits.len(), width).filter(|_| state.tick > 0) {
            sample.include(values[0], values[1] as u64, &values[OF_AGENT..]);
        }
        sample
    }

    /// What has been lost of [`State::sent`], in the same order. It is empty unless messages are lost.
    pub fn lost_in(&self, rules: &Rules, state: &State) -> Vec<Tally> {
        if !self.loses() {
            return Vec::new();
        } else if state.tick == 0 {
            return vec![Tally::default(); state.sent.len()];
        }
        let [_, width] = self.widths(rules);
        tails(&state.memories, state.sent.len() / self.counted_kinds(rules), width).flat_map(tallies).collect()
    }
}

impl State {
    /// As [`fits`](Self::fits), for a run that may have an imperfect network.
    pub fn fits_under(&self, rules: &Rules, network: Option<&NetworkModel>, agents: usize, slots: usize) -> bool {
        let widths = network.filter(|_| self.tick > 0).map(|network| network.widths(rules));
        self.fits_with(rules, agents, slots, widths.unwrap_or_default())
    }
}

impl NetworkState {
    /// Moves its part out of a state that [fits](State::fits_under).
    pub(crate) fn take_from(&mut self, state: &mut State) {
        if state.tick == 0 {
            return;
        }
        let width = OF_AGENT + self.drift_span(0).len();
        let of_agents = take_tails(&mut state.gradients, self.clocks_ms.len(), width);
        for (row, values) in of_agents.chunks_exact(width).enumerate() {
            self.clocks_ms[row] = values[0];
            self.ticks_away[row] = values[1] as u64;
        }
        self.drift = of_agents.chunks_exact(width).flat_map(|values| &values[OF_AGENT..]).copied().collect();
        let width = OF_LINK + 2 * self.lost.len() / self.links.len();
        let of_slots = take_tails(&mut state.memories, self.links.len(), width);
        for (link, values) in self.links.iter_mut().zip(of_slots.chunks_exact(width)) {
            link.free_at_ms = values[0];
            link.draws.count = values[1] as u64;
            link.was_lost = values[2] != 0.0;
        }
        self.lost = of_slots.chunks_exact(width).flat_map(tallies).collect();
    }

    /// The reverse of [`take_from`](Self::take_from).
    pub(crate) fn add_to(&self, state: &mut State) {
        add_tails(&mut state.gradients, self.clocks_ms.len(), |row, values| {
            values.extend([self.clocks_ms[row], self.ticks_away[row] as f64]);
            values.extend(&self.drift[self.drift_span(row)]);
        });
        let kinds = self.lost.len() / self.links.len();
        add_tails(&mut state.memories, self.links.len(), |slot, values| {
            let link = &self.links[slot];
            values.extend([link.free_at_ms, link.draws.count as f64, f64::from(link.was_lost)]);
            let lost = &self.lost[slot * kinds..][..kinds];
            values.extend(lost.iter().flat_map(|tally| [tally.messages as f64, tally.bits as f64]));
        });
    }
}

fn tallies(of_slot: &[f64]) -> impl Iterator<Item = Tally> {
    of_slot[OF_LINK..].chunks_exact(2).map(|pair| Tally { messages: pair[0] as u64, bits: pair[1] as u64 })
}

/// The last `width` values of each row, if the rows are that long.
fn tails(matrix: &[f64], rows: usize, width: usize) -> impl Iterator<Item = &[f64]> {
    matrix.chunks_exact((matrix.len() / rows).max(width)).map(move |row| &row[row.len() - width..])
}

fn take_tails(matrix: &mut Vec<f64>, rows: usize, width: usize) -> Vec<f64> {
    let taken = tails(matrix, rows, width).flatten().copied().collect();
    *matrix = matrix.chunks_exact(matrix.len() / rows).flat_map(|row| &row[..row.len() - width]).copied().collect();
    taken
}

fn add_tails(matrix: &mut Vec<f64>, rows: usize, add_tail: impl Fn(usize, &mut Vec<f64>)) {
    let width = matrix.len() / rows;
    let mut longer = Vec::new();
    for row in 0..rows {
        longer.extend(&matrix[row * width..][..width]);
        add_tail(row, &mut longer);
    }
    *matrix = longer;
}
