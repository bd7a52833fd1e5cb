//! The engine that runs every agent in one process.

mod meter;
mod ranking;
mod schemes;

use std::sync::Arc;

use crate::{Cohort, Engine, Objective, Plan, RunError, Score, State, Window};
use schemes::Gossip;

pub struct Simulator {
    plan: Arc<Plan>,
    objective: Arc<dyn Objective>,
    gossip: Option<Gossip>,
}

impl Simulator {
    /// `objective` holds the functions of all agents.
    pub fn new(plan: Arc<Plan>, objective: Arc<dyn Objective>) -> Self {
        Self { plan, objective, gossip: None }
    }
}

impl Engine for Simulator {
    fn advance(&mut self, from: &State, last: u64) -> Result<Window, RunError> {
        let mut gossip = self.gossip.take().filter(|gossip| gossip.cohort.tick() == from.tick).unwrap_or_else(|| {
            let cohort = Cohort::new(self.plan.rules.clone(), 0, self.objective.clone(), from.clone());
            Gossip::new(self.plan.clone(), cohort)
        });
        gossip.cohort.begin(last);
        while gossip.cohort.tick() < last && !gossip.cohort.has_fault() {
            gossip.cohort.open();
            let graph = self.plan.graph_at(gossip.cohort.tick());
            gossip.average(&graph, self.plan.cue(&graph, gossip.cohort.tick()));
            gossip.cohort.close();
        }
        gossip.settle();
        let window = gossip.cohort.end()?;
        self.gossip = Some(gossip);
        Ok(window)
    }

    fn evaluate(&mut self, _at: &State, points: &[f64]) -> Result<Vec<Score>, RunError> {
        self.objective.totals(points, self.plan.rules.dimension).map_err(|error| RunError::Failed(error.to_string()))
    }
}
