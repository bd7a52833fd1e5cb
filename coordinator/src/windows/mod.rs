//! Leads the agents through a window.
//!
//! Whatever goes wrong, the remedy is the same: hand everyone the last whole state, link them anew, and take the ticks
//! since then again.

mod epoch;
mod evaluate;
mod orders;
mod recall;

use std::sync::Arc;

use dissent_experiment::{Assignment, Experiment};
use dissent_protocol::agent_driver::{Report, ReportCheck};
use dissent_protocol::{Plan, RunError, State, Window};
use tokio::time::Instant;

use crate::membership::Membership;
use crate::outage::{AttemptError, Outage};

pub(crate) struct WindowRunner {
    pub(crate) membership: Membership,
    check: ReportCheck,
    plan: Arc<Plan>,
    assignments: Vec<Assignment>,
    /// The latest whole state, from which every epoch starts.
    saved: Arc<State>,
    /// The tick after which everyone waits, linked.
    ready_at: Option<u64>,
    /// The membership's count of newcomers when the last window ended. A newcomer holds no state.
    newcomers: Option<u64>,
    /// The most ticks that a window has had, and so a length that the agents' memory can take.
    longest_window: u64,
}

impl WindowRunner {
    pub(crate) fn new(experiment: &Experiment, membership: Membership, saved: Arc<State>) -> Self {
        let plan = experiment.plan.clone();
        let assignments = (0..plan.graph.nodes()).map(|agent| experiment.problem.assignment(agent)).collect();
        let check = ReportCheck::new(plan.clone());
        Self { membership, check, plan, assignments, saved, ready_at: None, newcomers: None, longest_window: 1 }
    }

    /// Starts any further epoch from `state`, unless the one that it has is at least as near to `tick` and not past it.
    fn save_if_nearer(&mut self, state: &Arc<State>, tick: u64) {
        if !(state.tick..=tick).contains(&self.saved.tick) {
            self.saved = state.clone();
        }
    }

    pub(crate) async fn advance(&mut self, saved: Arc<State>, after: u64, last: u64) -> Result<Report, RunError> {
        self.save_if_nearer(&saved, after);
        let mut outage = Outage::default();
        let mut was_delayed = false;
        loop {
            was_delayed |= self.ready_at != Some(after);
            self.reach(after, &mut outage).await?;
            match self.take_window(after, last, false).await {
                Ok(Report { window, samples }) => {
                    self.membership.attendance.note_tick(last);
                    return Ok(Report { window: Window { was_delayed, ..window }, samples });
                }
                Err(error) => self.recover(error, &mut outage).await?,
            }
        }
    }

    async fn recover(&mut self, error: AttemptError, outage: &mut Outage) -> Result<(), RunError> {
        self.ready_at = None;
        let pause = outage.note_failure(error, Instant::now(), self.membership.timeout())?;
        self.membership.pause(pause).await
    }

    /// Returns when everyone waits after `tick`, which is not before that of the saved state.
    async fn reach(&mut self, tick: u64, outage: &mut Outage) -> Result<(), RunError> {
        while self.ready_at != Some(tick) {
            self.membership.gather(outage.down_since()).await?;
            if let Err(error) = self.start_and_replay(tick, outage).await {
                self.recover(error, outage).await?;
            }
        }
        Ok(())
    }

    async fn start_and_replay(&mut self, tick: u64, outage: &mut Outage) -> Result<(), AttemptError> {
        // If only a connection broke, the agents still hold their states, and no tick need be taken again.
        if self.saved.tick < tick {
            let began = Instant::now();
            let recalled = self.try_to_recall(tick, false).await;
            outage.excuse(began.elapsed());
            recalled?;
        }
        self.replay(tick, outage).await
    }

    /// Starts an epoch, and takes the ticks from the saved state up to `tick`. They have been logged already.
    async fn replay(&mut self, tick: u64, outage: &mut Outage) -> Result<(), AttemptError> {
        let began = Instant::now();
        let handed_out = self.hand_out_states().await;
        outage.excuse(began.elapsed());
        handed_out?;
        self.link().await?;
        let mut after = self.saved.tick;
        outage.note_recovery(after);
        while after < tick {
            let last = (after + self.longest_window).min(tick);
            self.take_window(after, last, true).await?;
            // Otherwise faults that come more often than checkpoints would keep the run from ever catching up.
            if outage.has_recurred() {
                self.try_to_recall(last, false).await?;
            }
            after = last;
        }
        Ok(())
    }
}
