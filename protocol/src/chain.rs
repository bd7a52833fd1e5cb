//! The chain of waits that ends a run, which is its critical path.
//!
//! From the latest clock it goes back through that agent's gradients to the last arrival that it waited for, over that
//! link to the sender, and so on to time 0. Every moment of the run lies on it once.
//!
//! Which clock will be the latest is not known until the end, so the chains of all are kept. They soon merge, and a
//! stretch from which none branches off is summed up. Times are whole picoseconds there, so that no sum depends on where
//! the windows fell.

use std::cell::Cell;

use serde::{Deserialize, Serialize};

use crate::{NetworkModel, Plan, Quality, Wait, Waits};

/// So many waits are tried one by one, before all are searched.
const NEAR: usize = 32;

/// What a stretch of the chain was spent on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holdup {
    Delay,
    /// Bits were leaving, those of the messages ahead in the queue included.
    Bandwidth,
    /// Lost messages were sent again.
    Loss,
    Compute,
    OracleDelay,
    OracleBandwidth,
}

/// The time on the chain, by what it was spent on.
pub struct CriticalTime {
    picoseconds: Vec<u128>,
    slots: usize,
}

impl CriticalTime {
    fn none(plan: &Plan) -> Self {
        let slots = plan.graph.slot_count();
        Self { picoseconds: vec![0; 3 * (slots + plan.graph.nodes())], slots }
    }

    /// `place` is a slot for the first three holdups, and an agent for the others.
    fn account(&self, holdup: Holdup, place: usize) -> usize {
        3 * (holdup as usize / 3 * self.slots + place) + holdup as usize % 3
    }

    /// The sum over some holdups at one slot, or at one agent.
    pub fn seconds(&self, holdups: &[Holdup], place: usize) -> f64 {
        holdups.iter().map(|&holdup| self.picoseconds[self.account(holdup, place)]).sum::<u128>() as f64 / 1e12
    }
}

/// All that is kept of the waits so far.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Chain {
    /// By agent, and then by rising time.
    stretches: Vec<Vec<Stretch>>,
    /// The agent whose clock is the latest, and what that shows.
    end: (u32, f64),
}

/// A part of a chain that ends with a wait.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Stretch {
    at_ms: f64,
    /// The agent and the time at which the stretch before it ends. There is none if it begins at time 0.
    after: Option<(u32, f64)>,
    /// Accounts of a [`CriticalTime`], each with its picoseconds.
    spent: Vec<(u32, u128)>,
}

/// An agent, and a place among its stretches and then its new waits.
type Step = (usize, usize);

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Unreached,
    /// Only one chain leads back to it.
    Passed,
    /// A chain ends there, or several meet.
    Kept,
}

impl Chain {
    /// Takes in the waits of the next window.
    pub fn extend(&mut self, plan: &Plan, waits: &[Waits]) {
        let Some(network) = plan.rules.network.as_ref().filter(|_| !waits.is_empty()) else { return };
        self.stretches.resize(waits.len(), Vec::new());
        let history =
            History { plan, network, stretches: &self.stretches, waits, found: vec![Cell::new(0); waits.len()] };
        let marks = history.marks();
        let mut sum = Sum { time: CriticalTime::none(plan), used: Vec::new() };
        let stretches_of = |(agent, own): (usize, &Vec<Mark>)| {
            let kept = own.iter().enumerate().filter(|(_, mark)| **mark == Mark::Kept);
            kept.map(|(place, _)| history.stretch_to((agent, place), &marks, &mut sum)).collect()
        };
        self.stretches = marks.iter().enumerate().map(stretches_of).collect();
        let clocks = (0..).zip(waits.iter().map(|own| own.clock_ms));
        self.end = clocks.fold((0, 0.0), |latest, next| if next.1 > latest.1 { next } else { latest });
    }

    /// What the chain to the latest clock was spent on. The lowest id wins a tie, here and at each wait.
    pub fn critical_time(&self, plan: &Plan) -> CriticalTime {
        let mut time = CriticalTime::none(plan);
        let find = |(agent, time_ms): (u32, f64)| {
            self.stretches.get(agent as usize)?.iter().rfind(|stretch| stretch.at_ms <= time_ms)
        };
        let last = find(self.end);
        let computing = time.account(Holdup::Compute, self.end.0 as usize);
        time.picoseconds[computing] = between(last.map_or(0.0, |last| last.at_ms), self.end.1);
        // Only the logs of a faulty agent could close a circle.
        let count = self.stretches.iter().map(Vec::len).sum();
        for stretch in std::iter::successors(last, |stretch| find(stretch.after?)).take(count) {
            for &(account, spent) in &stretch.spent {
                time.picoseconds[account as usize] = time.picoseconds[account as usize].saturating_add(spent);
            }
        }
        time
    }
}

/// The stretches so far, and the waits that follow them.
struct History<'a> {
    plan: &'a Plan,
    network: &'a NetworkModel,
    stretches: &'a [Vec<Stretch>],
    waits: &'a [Waits],
    /// By agent: how many of its new waits were up to the time that was last looked for.
    found: Vec<Cell<usize>>,
}

impl History<'_> {
    /// The last wait of an agent up to a time.
    fn find(&self, agent: u32, time_ms: f64) -> Option<Step> {
        let (old, new) = (&self.stretches[agent as usize], &self.waits[agent as usize].list);
        let (found, is_before) = (&self.found[agent as usize], |wait: &Wait| wait.at_ms <= time_ms);
        // A chain goes back in time, so its next wait is mostly just before its last.
        let is_bounded = !new.get(found.get()).is_some_and(is_before);
        let near = (0..if is_bounded { found.get() } else { 0 }).rev().take(NEAR).find(|&place| is_before(&new[place]));
        found.set(near.map_or_else(|| new.partition_point(is_before), |place| place + 1));
        let count = match found.get() {
            0 => old.partition_point(|stretch| stretch.at_ms <= time_ms),
            count => old.len() + count,
        };
        Some((agent as usize, count.checked_sub(1)?))
    }

    #[inline]
    fn get(&self, (agent, place): Step) -> Result<&Stretch, &Wait> {
        self.stretches[agent].get(place).ok_or_else(|| &self.waits[agent].list[place - self.stretches[agent].len()])
    }

    fn at_ms(&self, step: Step) -> f64 {
        self.get(step).map_or_else(|wait| wait.at_ms, |stretch| stretch.at_ms)
    }

    #[inline]
    fn before(&self, step: Step) -> Option<Step> {
        let (agent, time_ms) = self.get(step).map_or_else(|wait| Some((wait.from, wait.since_ms)), |it| it.after)?;
        self.find(agent, time_ms)
    }

    /// Follows the chains back from all that a later wait could lead to.
    fn marks(&self) -> Vec<Vec<Mark>> {
        let unreached = |(old, new): (&Vec<_>, &Waits)| vec![Mark::Unreached; old.len() + new.list.len()];
        let mut marks: Vec<_> = self.stretches.iter().zip(self.waits).map(unreached).collect();
        for (agent, own) in (0..).zip(self.waits) {
            for &time_ms in own.busy_since_ms.iter().chain([&own.clock_ms]) {
                let (mut next, mut mark) = (self.find(agent, time_ms), Mark::Kept);
                while let Some(step @ (agent, place)) = next {
                    let is_new = marks[agent][place] == Mark::Unreached;
                    marks[agent][place] = if is_new { mark } else { Mark::Kept };
                    (next, mark) = (is_new.then(|| self.before(step)).flatten(), Mark::Passed);
                }
            }
        }
        marks
    }

    /// Sums up all from the last step that is kept before this one.
    fn stretch_to(&self, last: Step, marks: &[Vec<Mark>], sum: &mut Sum) -> Stretch {
        let mut step = last;
        loop {
            let before = self.before(step);
            match self.get(step) {
                Ok(stretch) => stretch.spent.iter().for_each(|&(account, spent)| sum.add(account as usize, spent)),
                Err(wait) => self.spend(step.0, wait, before.map_or(0.0, |before| self.at_ms(before)), sum),
            }
            match before {
                Some((agent, place)) if marks[agent][place] == Mark::Passed => step = (agent, place),
                _ => {
                    let after = before.map(|before| (before.0 as u32, self.at_ms(before)));
                    return Stretch { at_ms: self.at_ms(last), after, spent: sum.take() };
                }
            }
        }
    }

    /// `resumed_ms` is when the sender had last waited itself.
    fn spend(&self, receiver: usize, wait: &Wait, resumed_ms: f64, sum: &mut Sum) {
        let sender = wait.from as usize;
        sum.spend(Holdup::Compute, sender, between(resumed_ms, wait.since_ms));
        let (place, [delay, bandwidth], quality) = if wait.is_through_oracle {
            let one_way = self.network.to_oracle();
            let there_and_back = Quality { delay_ms: 2.0 * one_way.delay_ms, ..one_way };
            (sender, [Holdup::OracleDelay, Holdup::OracleBandwidth], there_and_back)
        } else {
            let slot = self.plan.graph.slot(sender, receiver);
            (slot, [Holdup::Delay, Holdup::Bandwidth], self.network.arc(slot))
        };
        let whole = between(wait.since_ms, wait.at_ms);
        let resending = if wait.is_through_oracle { 0 } else { between(0.0, wait.resending_ms).min(whole) };
        let rest = whole - resending;
        let travelling = quality.bandwidth_mbps.map_or(rest, |_| between(0.0, quality.delay_ms).min(rest));
        sum.spend(Holdup::Loss, place, resending);
        sum.spend(delay, place, travelling);
        sum.spend(bandwidth, place, rest - travelling);
    }
}

/// A [`CriticalTime`] of which few accounts are used.
struct Sum {
    time: CriticalTime,
    used: Vec<u32>,
}

impl Sum {
    fn spend(&mut self, holdup: Holdup, place: usize, spent: u128) {
        self.add(self.time.account(holdup, place), spent);
    }

    fn add(&mut self, account: usize, spent: u128) {
        let total = &mut self.time.picoseconds[account];
        if *total == 0 && spent > 0 {
            self.used.push(account as u32);
        }
        *total = total.saturating_add(spent);
    }

    fn take(&mut self) -> Vec<(u32, u128)> {
        let totals = &mut self.time.picoseconds;
        self.used.drain(..).map(|account| (account, std::mem::take(&mut totals[account as usize]))).collect()
    }
}

/// In picoseconds. Each time is rounded alone, so that the parts of a span add up to it.
fn between(earlier_ms: f64, later_ms: f64) -> u128 {
    let whole = |time_ms: f64| match time_ms * 1e9 + 0.5 {
        // The processor converts these itself.
        picoseconds @ 0.0..9e18 => picoseconds as i64 as u128,
        picoseconds => picoseconds as u128,
    };
    whole(later_ms).saturating_sub(whole(earlier_ms))
}
