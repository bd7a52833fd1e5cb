//! Asks the agents about their functions. No answer depends on the tick at which an agent stands.

use std::time::Duration;

use dissent_numerics::Score;
use dissent_numerics::objective::FunctionError;
use dissent_numerics::vector::add_scaled;
use dissent_proto::Malformed;
use dissent_proto::v1::{self, Quantity};
use dissent_protocol::RunError;
use serde::de::DeserializeOwned;
use tokio::time::timeout;

use super::WindowRunner;
use crate::outage::Outage;

/// How long the agents' functions get, once the run is ending early.
const LAST_EVALUATION: Duration = Duration::from_secs(10);

impl WindowRunner {
    pub(crate) async fn gradient(&mut self, point: &[f64]) -> Result<Option<(f64, Vec<f64>)>, RunError> {
        let check = |_, found: Option<(f64, Vec<f64>)>| {
            let fits = found.iter().all(|(_, gradient)| gradient.len() == point.len());
            Malformed::unless(fits, "a gradient of the wrong length").map(|()| found)
        };
        let answers = self.answers(Quantity::Gradient, point, check).await?;
        Ok(answers.into_iter().try_fold((0.0, vec![0.0; point.len()]), |(total, mut sum), answer| {
            let (value, gradient) = answer?;
            add_scaled(&mut sum, 1.0, &gradient);
            Some((total + value, sum))
        }))
    }

    /// By point, and then by agent.
    pub(crate) async fn scores(&mut self, quantity: Quantity, points: &[f64]) -> Result<Vec<Vec<Score>>, RunError> {
        let count = points.len() / self.plan.rules.dimension;
        let mut by_point = vec![Vec::new(); count];
        let check = |agent, found: Result<Vec<Score>, FunctionError>| {
            Malformed::unless(found.iter().all(|scores| scores.len() == count), "the wrong number of scores")?;
            Ok(found.map_err(|error| FunctionError { agent, ..error }))
        };
        for scores in self.answers(quantity, points, check).await? {
            by_point.iter_mut().zip(scores?).for_each(|(all, score)| all.push(score));
        }
        Ok(by_point)
    }

    async fn answers<A: DeserializeOwned, T>(
        &mut self,
        quantity: Quantity,
        points: &[f64],
        checked: impl Fn(usize, A) -> Result<T, Malformed> + Sync,
    ) -> Result<Vec<T>, RunError> {
        let order = v1::Evaluate { points: points.to_vec(), quantity: quantity.into() };
        if !self.membership.is_winding_down() {
            return self.ask_until_answered(&order, checked).await;
        }
        // The function may be what the user has grown tired of.
        timeout(LAST_EVALUATION, self.ask_until_answered(&order, checked)).await.unwrap_or(Err(RunError::Interrupted))
    }

    async fn ask_until_answered<A: DeserializeOwned, T>(
        &mut self,
        order: &v1::Evaluate,
        checked: impl Fn(usize, A) -> Result<T, Malformed> + Sync,
    ) -> Result<Vec<T>, RunError> {
        let mut outage = Outage::default();
        loop {
            if self.ready_at.is_none() {
                self.reach(self.saved.tick, &mut outage).await?;
                // With no points, the only purpose is to hear from everyone, and linking them has done that.
                if order.points.is_empty() {
                    return Ok(Vec::new());
                }
            }
            let asked = async {
                self.membership.order_all(&v1::order::Body::Evaluate(order.clone()))?;
                self.membership.answers(&checked).await
            };
            match asked.await {
                Ok(answers) => return Ok(answers),
                Err(error) => self.recover(error, &mut outage).await?,
            }
        }
    }
}
