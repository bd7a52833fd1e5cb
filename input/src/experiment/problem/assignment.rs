//! An agent's function, as it travels to the agent.

use std::sync::Arc;

use dissent_model::Objective;
use dissent_model::data::{Examples, Scaling};
use dissent_model::objective::{Constant, Estimation, Fit, Median, Risk};
use serde::{Deserialize, Serialize};

/// What one agent needs to know, beside what it brings itself, to own its function.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Assignment {
    Constant,
    Estimation { measurement: Vec<f64>, precision: f64 },
    Median { measurement: Vec<f64> },
    Fit { risk: Risk, weight: f64, batch: Option<usize>, scalings: Arc<[Scaling]> },
    External,
}

impl Assignment {
    /// Gives nothing if the assignment does not suit the dimension, or what the agent has brought.
    pub fn objective(
        self,
        dimension: usize,
        share: Option<Arc<Examples>>,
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
            Self::Fit { risk, weight, batch, scalings } => Arc::new(Fit {
                risk,
                weight,
                batch,
                shares: vec![share?.adapted(dimension.checked_sub(1)?, &scalings)?],
            }),
            Self::External => external?,
        })
    }
}
