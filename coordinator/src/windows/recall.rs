//! Fetches the whole state from the agents, who hold it back until it is needed.

use dissent_proto::v1::order::Body as Order;
use dissent_proto::v1::update::Body as Update;
use dissent_proto::{HeldStates, Part, v1};
use dissent_protocol::{RunError, State, Window};

use super::WindowRunner;
use super::orders::due_report;
use crate::outage::{AttemptError, Outage};

impl WindowRunner {
    /// The state after `tick`. If an agent no longer has it, the ticks since `earlier` are taken again.
    pub(crate) async fn recall(&mut self, earlier: State, tick: u64, with_sample: bool) -> Result<Window, RunError> {
        let mut outage = Outage::default();
        loop {
            self.membership.gather(outage.down_since()).await?;
            let outcome = match self.try_to_recall(tick, with_sample).await {
                Ok(Some(part)) => return Ok(self.keep_logs_of(part).window),
                Ok(None) if self.membership.is_winding_down() => return Err(RunError::Interrupted),
                Ok(None) => {
                    // A state does not hold the sample of its own tick.
                    self.save_if_nearer(&earlier, tick - 1);
                    self.replay(tick, &mut outage).await
                }
                Err(error) => Err(error),
            };
            if let Err(error) = outcome {
                self.recover(error, &mut outage).await?;
            }
        }
    }

    /// Saves the state after `tick`, if every agent holds it.
    pub(super) async fn try_to_recall(&mut self, tick: u64, with_sample: bool) -> Result<Option<Part>, AttemptError> {
        if self.newcomers != Some(self.membership.newcomers()) {
            return Ok(None);
        }
        if self.ready_at != Some(tick) {
            // The order cuts short whatever the agents are doing.
            self.ready_at = None;
            self.membership.begin_epoch();
        }
        let holders: Vec<_> = (0..self.held.len()).map(|agent| self.membership.holds_state(agent)).collect();
        for agent in (0..holders.len()).filter(|&agent| holders[agent]) {
            self.membership.order(agent, Order::Recall(v1::Recall { tick, with_sample }))?;
        }
        let plan = self.plan.clone();
        let read = |agent, update| {
            let Update::Recalled(v1::Recalled { report }) = update else { return None };
            let due = due_report(&plan, agent, tick - 1, tick);
            Some(report.map(|report| due.check_recalled(report, with_sample)).transpose())
        };
        let mut answers = self.membership.collect_from(|agent| holders[agent], read).await?.into_iter();
        let part_of = |(held, &is_holder): (&HeldStates, &bool)| {
            if is_holder { answers.next().flatten() } else { held.recall(tick, with_sample) }
        };
        let whole = self.held.iter().zip(&holders).map(part_of).collect::<Option<_>>().map(Part::join);
        if let Some(whole) = &whole {
            self.save(&whole.window.state);
        }
        Ok(whole)
    }
}
