//! The agent's own function.

use std::sync::Arc;

use dissent_input::Assignment;
use dissent_model::Objective;
use dissent_model::data::Examples;
use dissent_model::objective::curvatures;
use dissent_proto::{Malformed, from_json, v1};

use crate::AgentError;

/// What the agent adds to its assignment.
pub(crate) struct FunctionSource {
    pub(crate) share: Option<Arc<Examples>>,
    pub(crate) external: Option<Arc<dyn Objective>>,
}

impl FunctionSource {
    pub(crate) fn build(self, assignment: &str, dimension: usize) -> Result<Arc<dyn Objective>, AgentError> {
        match from_json(assignment)? {
            Assignment::Registered(registered) => {
                registered.objective(dimension, self.share).map_err(AgentError::Setup)
            }
            assignment => assignment
                .objective(dimension, self.share, self.external)
                .ok_or_else(|| Malformed::new("settings that do not fit together").into()),
        }
    }

    /// This takes some tens of gradients, so it must not run on the thread of the sockets.
    pub(crate) fn measure(self, id: u32, order: &v1::Measure) -> Result<v1::Curvature, AgentError> {
        let dimension = order.start.len();
        if dimension == 0 {
            return Err(Malformed::new("a start with no values").into());
        }
        let objective = self.build(&order.assignment, dimension)?;
        let found = curvatures(&*objective, id as usize, &order.start, dimension, order.is_smooth);
        Ok(found.map(|curvatures| curvatures[0]).map_err(|error| error.reason).into())
    }
}
