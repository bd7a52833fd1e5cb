//! The modelled clocks of some agents, and what each has waited for.

use serde::{Deserialize, Serialize};

use super::link::{Arrival, later};

/// An arrival that has moved an agent's clock on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wait {
    /// The sender's id. Through the oracle, that of the agent whose probe came last.
    pub(crate) from: u32,
    pub(crate) is_through_oracle: bool,
    /// As in the [`Arrival`].
    pub(crate) at_ms: f64,
    pub(crate) since_ms: f64,
    pub(crate) resending_ms: f64,
}

/// What one agent has waited for in a window.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Waits {
    /// By rising time.
    pub list: Vec<Wait>,
    pub(crate) clock_ms: f64,
    /// The earlier readings of its clock that messages still to come may go back to.
    pub(crate) busy_since_ms: Vec<f64>,
}

pub(crate) struct Clocks {
    /// By agent.
    pub(crate) now_ms: Vec<f64>,
    /// By agent, and empty unless waits are logged.
    pub(crate) logs: Vec<WaitLog>,
    pub(super) tick: u64,
}

#[derive(Clone, Default)]
pub(crate) struct WaitLog {
    pub(super) waits: Vec<Wait>,
    /// The tick and the phase of the last.
    turn: (u64, usize),
}

impl Clocks {
    pub(super) fn new(rows: usize, logs_waits: bool) -> Self {
        Self { now_ms: vec![0.0; rows], logs: vec![WaitLog::default(); if logs_waits { rows } else { 0 }], tick: 0 }
    }

    #[inline(always)]
    pub(crate) fn are_logged(&self) -> bool {
        !self.logs.is_empty()
    }

    /// Has an agent wait for what the agent `from` has sent it in a phase. Without `LOGS`, no log is looked for.
    ///
    /// Of one phase only the last arrival is logged. The lowest id wins a tie, so their order does not matter.
    #[inline(always)]
    pub(crate) fn wait<const LOGS: bool>(&mut self, row: usize, phase: usize, from: u32, arrival: Arrival) {
        let Arrival { at_ms, since_ms, resending_ms, .. } = arrival;
        let before_ms = self.now_ms[row];
        self.now_ms[row] = later(before_ms, at_ms);
        let Some(log) = self.logs.get_mut(row).filter(|_| LOGS && at_ms >= before_ms) else { return };
        let wait = Wait { from, is_through_oracle: false, at_ms, since_ms, resending_ms };
        match log.waits.last_mut().filter(|_| log.turn == (self.tick, phase)) {
            Some(last) if at_ms > before_ms || from < last.from => *last = wait,
            None if at_ms > before_ms => {
                log.turn = (self.tick, phase);
                log.waits.push(wait);
            }
            _ => {}
        }
    }

    /// Has all that are there wait for a verdict, before which no clock can be. The probe of `from` came last.
    #[inline]
    pub(super) fn wait_for_oracle(&mut self, is_away: &[bool], from: u32, Arrival { at_ms, since_ms, .. }: Arrival) {
        for ((log, &now_ms), &is_away) in self.logs.iter_mut().zip(&self.now_ms).zip(is_away) {
            if !is_away && at_ms > now_ms {
                log.waits.push(Wait { from, is_through_oracle: true, at_ms, since_ms, resending_ms: 0.0 });
            }
        }
        for (now_ms, &is_away) in self.now_ms.iter_mut().zip(is_away) {
            *now_ms = if is_away { *now_ms } else { at_ms };
        }
    }
}
