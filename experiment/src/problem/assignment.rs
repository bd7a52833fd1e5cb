//! An agent's function, as it travels to the agent.

use std::sync::Arc;

use dissent_numerics::Objective;
use dissent_numerics::data::{Examples, Loss, Scaling};
use dissent_numerics::objective::{Batches, Constant, Estimation, Fit, Median, Risk};
use serde::{Deserialize, Serialize};

use super::network::NetworkRecipe;
use super::registered::RegisteredFunction;

/// The parameters of one agent's function. The agent adds its own data or external function, if one is needed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Assignment {
    Constant,
    Estimation {
        measurement: Vec<f64>,
        precision: f64,
    },
    Median {
        measurement: Vec<f64>,
    },
    Fit {
        risk: Risk,
        /// The factor on each row's loss: the number of agents divided by the total number of rows.
        weight: f64,
        batch: Option<usize>,
        scalings: Arc<[Scaling]>,
    },
    Network(NetworkRecipe),
    /// A function that another process serves, with any batches that it is told.
    External(Option<Batches>),
    Registered(RegisteredFunction),
}

impl Assignment {
    /// Builds a function that needs no registry. `None` if it does not fit `dimension`, or if it needs a `share` or an
    /// `external` function that is missing or does not fit. `held_out` are its own test rows, if it has any.
    pub fn objective(
        self,
        dimension: usize,
        share: Option<Arc<Examples>>,
        held_out: Option<Arc<Examples>>,
        external: Option<Arc<dyn Objective>>,
    ) -> Option<Arc<dyn Objective>> {
        Some(match self {
            Self::Constant => Arc::new(Constant),
            Self::Estimation { measurement, .. } | Self::Median { measurement } if measurement.len() != dimension => {
                return None;
            }
            Self::Estimation { measurement, precision } => {
                Arc::new(Estimation { measurements: measurement, precisions: vec![precision] })
            }
            Self::Median { measurement } => Arc::new(Median { dimension, measurements: measurement }),
            Self::Fit { risk, weight, batch, scalings } => {
                let adapt = |rows: Arc<Examples>| rows.adapted(features(risk.loss, dimension)?, &scalings);
                let held_out = held_out.into_iter().map(adapt).collect::<Option<_>>()?;
                Arc::new(Fit { batch, held_out, ..Fit::new(risk, weight, vec![adapt(share?)?]) })
            }
            Self::Network(recipe) => recipe.of_agent(dimension, share?, held_out)?,
            Self::External(None) => external?,
            Self::External(Some(batches)) => external?.in_batches(&[batches])?,
            Self::Registered(_) => return None,
        })
    }
}

fn features(loss: Loss, dimension: usize) -> Option<usize> {
    dimension.checked_div(loss.outputs())?.checked_sub(1).filter(|&features| loss.dimension(features) == dimension)
}
