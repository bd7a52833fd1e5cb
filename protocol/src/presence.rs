//! Which agents are away at each tick.
//!
//! Each agent takes turns at being there and being away, for spells of geometric length. Everyone is there at tick 1,
//! in which algorithms set up what they keep. From tick 2 on, an agent is away with the probability `offline`.

use std::ops::Range;

use dissent_numerics::draws::CountedDraws;

use crate::NetworkModel;

const FIRST_DRAWN_TICK: u64 = 2;
/// Spells are drawn afresh after about so many absences, so that any tick can be found with few draws. That shortens
/// the mean absence by less than a thousandth.
const ABSENCES_PER_EPOCH: f64 = 256.0;
const LONGEST_EPOCH: f64 = 1e15;

/// Follows consecutive agents through rising ticks. Within it an agent is a row, counted from 0.
pub(crate) struct Presence {
    seed: u64,
    first_agent: usize,
    offline: f64,
    epoch_ticks: u64,
    /// The logarithm of the probability that a spell goes on: for an agent that is there, and for one that is away.
    log_stay: [f64; 2],
    spells: Vec<Spell>,
    next_change: u64,
    /// By row.
    pub(crate) is_away: Vec<bool>,
    /// The rows that are away, rising.
    pub(crate) away: Vec<u32>,
    /// It rises whenever those may have changed.
    pub(crate) version: u64,
}

#[derive(Clone, Copy)]
struct Spell {
    /// The first tick of the next spell.
    end: u64,
    draws: CountedDraws,
}

impl Presence {
    pub(crate) fn new(model: Option<&NetworkModel>, seed: u64, agents: Range<usize>) -> Self {
        let model = model.filter(|model| model.has_absences());
        let (offline, mean) = model.map_or((0.0, 1.0), |model| (model.offline, model.offline_ticks));
        let leaving = (offline / ((1.0 - offline) * mean)).min(1.0);
        let first = Spell { end: FIRST_DRAWN_TICK, draws: CountedDraws::default() };
        Self {
            seed,
            first_agent: agents.start,
            offline,
            epoch_ticks: (ABSENCES_PER_EPOCH * mean / offline).min(LONGEST_EPOCH) as u64,
            log_stay: [leaving, 1.0 / mean].map(|change| libm::log1p(-change)),
            spells: vec![first; model.map_or(0, |_| agents.len())],
            next_change: model.map_or(u64::MAX, |_| FIRST_DRAWN_TICK),
            is_away: vec![false; agents.len()],
            away: Vec::new(),
            version: 0,
        }
    }

    /// Gives whether anyone may have left or returned.
    #[inline]
    pub(crate) fn go_to(&mut self, tick: u64) -> bool {
        let is_due = tick >= self.next_change;
        if is_due {
            self.change(tick);
        }
        is_due
    }

    #[inline(never)]
    fn change(&mut self, tick: u64) {
        self.version += 1;
        self.next_change = u64::MAX;
        self.away.clear();
        for row in 0..self.spells.len() {
            while self.spells[row].end <= tick {
                self.begin_spell(row, tick);
            }
            self.next_change = self.next_change.min(self.spells[row].end);
            if self.is_away[row] {
                self.away.push(row as u32);
            }
        }
    }

    /// Passes over any epochs before that of `tick`.
    fn begin_spell(&mut self, row: usize, tick: u64) {
        let epoch = (tick - FIRST_DRAWN_TICK) / self.epoch_ticks;
        let epoch_start = FIRST_DRAWN_TICK + epoch * self.epoch_ticks;
        let spell = &mut self.spells[row];
        let is_away = &mut self.is_away[row];
        if spell.end <= epoch_start {
            *spell =
                Spell { end: epoch_start, draws: CountedDraws::of_absences(self.seed, epoch, self.first_agent + row) };
            *is_away = spell.draws.unit() < self.offline;
        } else {
            *is_away = !*is_away;
        }
        let further_ticks = (libm::log(spell.draws.unit()) / self.log_stay[usize::from(*is_away)]) as u64;
        spell.end = (spell.end + 1).saturating_add(further_ticks).min(epoch_start + self.epoch_ticks);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn presence(offline: f64, offline_ticks: f64, agents: Range<usize>) -> Presence {
        Presence::new(Some(&NetworkModel { offline, offline_ticks, ..NetworkModel::default() }), 5, agents)
    }

    #[test]
    fn the_share_and_the_mean_length_of_absences_are_as_set() {
        for (offline, offline_ticks) in [(0.1, 100.0), (0.5, 1.0), (0.3, 1.0), (0.8, 4.5), (0.02, 10.0)] {
            let mut presence = presence(offline, offline_ticks, 0..50);
            let ticks = (2000.0 * offline_ticks / offline) as u64;
            let mut ticks_away = 0.0;
            let mut absences = 0.0;
            let mut was_away = presence.is_away.clone();
            for tick in 1..=ticks {
                if presence.go_to(tick) {
                    absences += presence.away.iter().filter(|&&row| !was_away[row as usize]).count() as f64;
                    was_away.clone_from(&presence.is_away);
                }
                ticks_away += presence.away.len() as f64;
            }
            let ratios = [ticks_away / (50 * ticks) as f64 / offline, ticks_away / absences / offline_ticks];
            assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.015), "{offline} {offline_ticks}: {ratios:?}");
        }
    }

    #[test]
    fn one_agent_at_any_tick_finds_what_all_find_by_going_through_every_tick() {
        let mut all = presence(0.4, 3.0, 0..4);
        for tick in 1..6000 {
            all.go_to(tick);
            let agent = tick as usize % 4;
            let mut one = presence(0.4, 3.0, agent..agent + 1);
            one.go_to(tick);
            assert_eq!(one.is_away[0], all.is_away[agent], "{tick}");
            assert!(tick > 1 || all.away.is_empty());
        }
    }
}
