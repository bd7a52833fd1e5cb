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

    /// Has an agent wait for what the agent `from` has sent it in a phase.
    #[inline(always)]
    pub(crate) fn wait(&mut self, row: usize, phase: usize, from: u32, arrival: Arrival) {
        self.wait_by(false, row, phase, from, arrival);
    }

    /// Of one phase only the last arrival is logged. The lowest id wins a tie, so their order does not matter.
    #[inline(always)]
    pub(super) fn wait_by(&mut self, is_through_oracle: bool, row: usize, phase: usize, from: u32, arrival: Arrival) {
        let Arrival { at_ms, since_ms, resending_ms, .. } = arrival;
        let before_ms = self.now_ms[row];
        self.now_ms[row] = later(before_ms, at_ms);
        let Some(log) = self.logs.get_mut(row).filter(|_| at_ms >= before_ms) else { return };
        let wait = Wait { from, is_through_oracle, at_ms, since_ms, resending_ms };
        match log.waits.last_mut().filter(|_| log.turn == (self.tick, phase)) {
            Some(last) if at_ms > before_ms || from < last.from => *last = wait,
            None if at_ms > before_ms => {
                log.turn = (self.tick, phase);
                log.waits.push(wait);
            }
            _ => {}
        }
    }
}
