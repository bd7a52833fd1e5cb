//! The agent's own function.

use std::sync::Arc;

use dissent_experiment::Assignment;
use dissent_numerics::data::Examples;
use dissent_numerics::objective::curvatures;
use dissent_numerics::{MAX_DIMENSION, Objective, Rescale, Rescaling};
use dissent_proto::{Malformed, from_json, pack, v1};
use dissent_protocol::Registry;

use crate::AgentError;

/// What the agent adds to its assignment.
pub(crate) struct FunctionSource {
    pub(crate) share: Option<Arc<Examples>>,
    pub(crate) held_out: Option<Arc<Examples>>,
    pub(crate) external: Option<Arc<dyn Objective>>,
    pub(crate) registry: Registry,
}

impl FunctionSource {
    pub(crate) fn build(self, assignment: &str, dimension: usize) -> Result<Arc<dyn Objective>, AgentError> {
        match from_json(assignment)? {
            Assignment::Registered(registered) => registered
                .objective(dimension, [self.share, self.held_out], &self.registry)
                .map_err(|error| AgentError::Setup(error.to_string())),
            assignment => assignment
                .objective(dimension, self.share, self.held_out, self.external)
                .ok_or_else(|| Malformed::Impossible("settings that do not fit together").into()),
        }
    }

    /// The shape of its rows.
    pub(crate) fn pool(self, order: &v1::Pool) -> Result<Vec<u8>, AgentError> {
        let rescale = if order.whitens { Rescale::Whiten } else { Rescale::Diagonal };
        let dimension = order.dimension.min(MAX_DIMENSION as u64) as usize;
        let objective = self.build(&order.assignment, dimension)?;
        let pooled = objective.pooled(rescale);
        Ok(pack(&pooled.ok_or(Malformed::Impossible("an order to pool what it cannot"))?))
    }

    pub(crate) fn measure(self, id: u32, order: &v1::Measure) -> Result<Vec<u8>, AgentError> {
        let dimension = order.start.len();
        if dimension == 0 {
            return Err(Malformed::Impossible("a start with no values").into());
        }
        let objective = self.build(&order.assignment, dimension)?;
        let rescaling: Option<Arc<Rescaling>> = from_json(&order.rescaling)?;
        if rescaling.as_ref().is_some_and(|rescaling| !rescaling.fits(dimension)) {
            return Err(Malformed::Impossible("a rescaling that does not fit its estimate").into());
        }
        let objective = rescaling.and_then(|rescaling| objective.rescaled(&rescaling)).unwrap_or(objective);
        let found = curvatures(&*objective, id as usize, &order.start, dimension, order.is_smooth);
        Ok(pack(&found.map(|curvatures| curvatures[0])))
    }
}
