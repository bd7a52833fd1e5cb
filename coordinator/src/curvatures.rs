//! Asks the agents for the curvatures of functions that only they have.

use dissent_input::Experiment;
use dissent_model::RunError;
use dissent_model::objective::{Curvature, FunctionError};
use dissent_proto::v1::order::Body as Order;
use dissent_proto::v1::update::Body as Update;
use dissent_proto::{to_json, v1};
use tokio::time::Instant;

use crate::membership::Membership;
use crate::outage::{AttemptError, Outage};

/// Waits for everyone, and asks again if an agent is lost meanwhile.
pub(crate) async fn collect(membership: &mut Membership, experiment: &Experiment) -> Result<Vec<Curvature>, RunError> {
    let mut outage = Outage::default();
    loop {
        membership.gather(outage.down_since()).await?;
        match ask(membership, experiment).await {
            Ok(curvatures) => return Ok(curvatures),
            Err(error) => {
                let pause = outage.note_failure(error, Instant::now(), membership.timeout())?;
                membership.pause(pause).await?;
            }
        }
    }
}

async fn ask(membership: &mut Membership, experiment: &Experiment) -> Result<Vec<Curvature>, AttemptError> {
    let problem = &experiment.problem;
    let is_smooth = experiment.has_smooth_gradients();
    membership.begin_epoch();
    for (agent, start) in problem.start.chunks_exact(problem.dimension).enumerate() {
        let measure = v1::Measure { assignment: to_json(&problem.assignment(agent)), start: start.to_vec(), is_smooth };
        membership.order(agent, Order::Measure(measure))?;
    }
    let read = |_, update| if let Update::Curvature(found) = update { Some(found.checked()) } else { None };
    let mut curvatures = Vec::new();
    for (agent, found) in membership.collect(read).await?.into_iter().enumerate() {
        let failure = |reason| RunError::Failed(format!("cannot choose the step: {}", FunctionError { agent, reason }));
        curvatures.push(found.map_err(failure)?);
    }
    Ok(curvatures)
}
