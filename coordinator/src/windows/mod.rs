//! Leads the agents through a window.
//!
//! Whatever goes wrong, the remedy is the same: hand everyone the last whole state, link them anew, and take the ticks
//! since then again.

mod epoch;
mod evaluate;
mod orders;
mod recall;

use std::sync::Arc;

use dissent_experiment::Assignment;
use dissent_proto::v1::Reporting;
use dissent_proto::{HeldStates, Part};
use dissent_protocol::{Excerpt, NetworkLog, Plan, RunError, State, Totals, Window};
use tokio::time::Instant;

use crate::membership::Membership;
use crate::outage::{AttemptError, Outage};

pub(crate) struct WindowRunner {
    pub(crate) membership: Membership,
    /// For each sample that was last given, where the agents count them.
    pub(crate) gradient_counts: Vec<u64>,
    /// That of the last window.
    pub(crate) network_log: NetworkLog,
    plan: Arc<Plan>,
    assignments: Vec<Assignment>,
    /// The latest whole state, from which every epoch starts.
    saved: State,
    /// The tick after which everyone waits, linked.
    ready_at: Option<u64>,
    /// The membership's count of newcomers when the last window ended. A newcomer holds no state.
    newcomers: Option<u64>,
    /// The most ticks that a window has had, and so a length that the agents' memory can take.
    longest_window: u64,
    /// By agent. One that is too old to hold its state back sends it, and it is held here.
    held: Vec<HeldStates>,
}

impl WindowRunner {
    pub(crate) fn new(plan: Arc<Plan>, assignments: Vec<Assignment>, membership: Membership) -> Self {
        Self {
            membership,
            gradient_counts: Vec::new(),
            network_log: NetworkLog::default(),
            plan,
            held: assignments.iter().map(|_| HeldStates::default()).collect(),
            assignments,
            saved: State::default(),
            ready_at: None,
            newcomers: None,
            longest_window: 1,
        }
    }

    /// Starts any further epoch from `state`.
    pub(crate) fn save(&mut self, state: &State) {
        self.saved.clone_from(state);
    }

    /// Saves `state`, unless the one that it has is at least as near to `tick` and not past it.
    pub(crate) fn save_if_nearer(&mut self, state: &State, tick: u64) {
        if self.saved.estimates.is_empty() || !(state.tick..=tick).contains(&self.saved.tick) {
            self.save(state);
        }
    }

    pub(crate) async fn advance(&mut self, after: u64, last: u64) -> Result<Window, RunError> {
        Ok(self.take_until_done(after, last, Reporting::Whole).await?.0.window)
    }

    pub(crate) async fn advance_briefly(&mut self, after: u64, last: u64) -> Result<Excerpt, RunError> {
        let (part, was_delayed) = self.take_until_done(after, last, Reporting::Brief).await?;
        let Window { state, samples, messages } = part.window;
        let oracle_bits = state.oracle_bits.iter().fold(0, |total: u64, &bits| total.saturating_add(bits));
        let totals = Totals { tick: state.tick, sent: state.sent, lost: part.lost, oracle_bits };
        Ok(Excerpt { totals, samples, messages, was_delayed })
    }

    /// Also tells whether the agents had to be started anew on the way.
    async fn take_until_done(&mut self, after: u64, last: u64, reporting: Reporting) -> Result<(Part, bool), RunError> {
        let mut outage = Outage::default();
        let mut was_delayed = false;
        loop {
            was_delayed |= self.ready_at != Some(after);
            self.reach(after, &mut outage).await?;
            match self.take_window(after, last, reporting).await {
                Ok(part) => return Ok((self.keep_logs_of(part), was_delayed)),
                Err(error) => self.recover(error, &mut outage).await?,
            }
        }
    }

    fn keep_logs_of(&mut self, mut part: Part) -> Part {
        self.network_log = std::mem::take(&mut part.network);
        self.gradient_counts = std::mem::take(&mut part.gradient_counts);
        part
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
            self.take_window(after, last, Reporting::Nothing).await?;
            // Otherwise faults that come more often than checkpoints would keep the run from ever catching up.
            if outage.has_recurred() {
                self.try_to_recall(last, false).await?;
            }
            after = last;
        }
        Ok(())
    }
}
