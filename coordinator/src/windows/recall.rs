//! Fetches the whole state from the agents, who hold it back until it is needed.

use std::sync::Arc;

use dissent_proto::v1;
use dissent_proto::v1::order::Body as Order;
use dissent_protocol::agent_driver::Snapshot;
use dissent_protocol::{RunError, Sample, State};

use super::WindowRunner;
use crate::outage::{AttemptError, Outage};

type Recalled = (Arc<State>, Option<Sample<'static>>);

impl WindowRunner {
    /// The state after `tick`. If an agent no longer has it, the ticks since `earlier` are taken again.
    pub(crate) async fn recall(
        &mut self,
        earlier: Arc<State>,
        tick: u64,
        with_sample: bool,
    ) -> Result<Recalled, RunError> {
        let mut outage = Outage::default();
        loop {
            self.membership.gather(outage.down_since()).await?;
            let outcome = match self.try_to_recall(tick, with_sample).await {
                Ok(Some(recalled)) => return Ok(recalled),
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
    pub(super) async fn try_to_recall(
        &mut self,
        tick: u64,
        with_sample: bool,
    ) -> Result<Option<Recalled>, AttemptError> {
        if self.newcomers != Some(self.membership.newcomers()) {
            return Ok(None);
        }
        if self.ready_at != Some(tick) {
            // The order cuts short whatever the agents are doing.
            self.ready_at = None;
            self.membership.begin_epoch();
        }
        self.membership.order_all(&Order::Recall(v1::Recall { tick, with_sample }))?;
        let check = |agent, held: Option<Snapshot>| {
            held.map(|it| self.check.snapshot(agent, it, tick, with_sample)).transpose()
        };
        let Some(parts) = self.membership.answers(check).await?.into_iter().collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let Snapshot { state, sample } = Snapshot::join(parts);
        self.saved = Arc::new(state);
        Ok(Some((self.saved.clone(), sample)))
    }
}
