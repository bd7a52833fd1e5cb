//! Asks the agents for what the automatic step needs of functions that only they have.

use dissent_experiment::Experiment;
use dissent_numerics::graph::Site;
use dissent_numerics::objective::{Curvature, FunctionError};
use dissent_numerics::{Pooled, Rescale};
use dissent_proto::v1::order::Body as Order;
use dissent_proto::{Malformed, to_json, v1};
use dissent_protocol::RunError;
use tokio::time::Instant;

use crate::membership::Membership;
use crate::outage::{AttemptError, Outage};

/// Waits for everyone, and asks again if an agent is lost meanwhile.
pub(crate) async fn until_answered<T>(
    membership: &mut Membership,
    experiment: &Experiment,
    ask: impl AsyncFn(&mut Membership, &Experiment) -> Result<T, AttemptError>,
) -> Result<T, RunError> {
    membership.expect(experiment);
    let mut outage = Outage::default();
    loop {
        membership.gather(outage.down_since()).await?;
        membership.begin_epoch();
        match ask(membership, experiment).await {
            Ok(answer) => return Ok(answer),
            Err(error) => {
                let pause = outage.note_failure(error, Instant::now(), membership.timeout())?;
                membership.pause(pause).await?;
            }
        }
    }
}

pub(crate) async fn pool(membership: &mut Membership, experiment: &Experiment) -> Result<Pooled, AttemptError> {
    let problem = &experiment.problem;
    let rescale = experiment.rescale();
    let features = experiment.survey().map_or(0, |survey| survey.features);
    for agent in 0..experiment.plan.graph.nodes() {
        let assignment = to_json(&problem.assignment(agent));
        let pool = v1::Pool { assignment, dimension: problem.dimension as u64, whitens: rescale == Rescale::Whiten };
        membership.order(agent, Order::Pool(pool))?;
    }
    let check = |_, part: Pooled| {
        Malformed::unless(part.fits(rescale, features), "the shape of other rows than it has").map(|()| part)
    };
    let parts = membership.answers(check).await?;
    Ok(parts.into_iter().reduce(|all, part| all.merged(&part)).expect("a run has agents"))
}

pub(crate) async fn measure(
    membership: &mut Membership,
    experiment: &Experiment,
) -> Result<Vec<Curvature>, AttemptError> {
    let problem = &experiment.problem;
    let is_smooth = experiment.has_smooth_gradients();
    for (agent, start) in problem.start.chunks_exact(problem.dimension).enumerate() {
        let measure = v1::Measure {
            assignment: to_json(&problem.assignment(agent)),
            start: start.to_vec(),
            is_smooth,
            rescaling: to_json(&experiment.plan.rules.rescaling),
        };
        membership.order(agent, Order::Measure(measure))?;
    }
    let check = |agent, found: Result<Curvature, FunctionError>| {
        Malformed::unless(found.iter().all(|it| it.is_possible()), "a curvature that no convex function has")?;
        let failure = |error| Site::among(experiment.names(), agent).named_in(&FunctionError { agent, ..error });
        Ok(found.map_err(|error| RunError::Failed(format!("cannot choose the step: {}", failure(error)))))
    };
    Ok(membership.answers(check).await?.into_iter().collect::<Result<_, RunError>>()?)
}
