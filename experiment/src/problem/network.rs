//! `problem.kind = "mlp"`.

use std::sync::Arc;

use dissent_numerics::Objective;
use dissent_numerics::data::{Examples, Scaling};
use dissent_numerics::mlp::Mlp;
use dissent_numerics::objective::Network;
use serde::{Deserialize, Serialize};

use crate::data::Dataset;
use crate::error::{KeyError, Result};
use crate::spec::ProblemSpec;

pub(super) const USUAL_HIDDEN: [usize; 1] = [100];
pub(super) const MOST_LAYERS: usize = 100;

/// All that the functions are made of, but for the rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NetworkRecipe {
    mlp: Mlp,
    l2: f64,
    /// The number of agents over that of all rows.
    weight: f64,
    batch: usize,
    scalings: Arc<[Scaling]>,
}

impl NetworkRecipe {
    pub(super) fn new(mlp: Mlp, spec: &mut ProblemSpec, agents: usize, data: &Dataset) -> Self {
        let (l2, batch) = (*spec.l2.get_or_insert(0.0), spec.batch.unwrap_or(usize::MAX));
        Self {
            mlp,
            l2,
            weight: agents as f64 / data.survey.rows as f64,
            batch,
            scalings: data.scalings.as_slice().into(),
        }
    }

    pub(super) fn objective(&self, shares: &[Arc<Examples>], held_out: &[Arc<Examples>]) -> Arc<dyn Objective> {
        Arc::new(Network::new(self.mlp.clone(), self.l2, self.weight, self.batch, [shares, held_out]))
    }

    /// The function of one agent, from its rows as it has read them. `None` if they or the dimension do not fit.
    pub(super) fn of_agent(
        &self,
        dimension: usize,
        share: Arc<Examples>,
        held_out: Option<Arc<Examples>>,
    ) -> Option<Arc<dyn Objective>> {
        let adapt = |rows: Arc<Examples>| rows.adapted(self.mlp.features(), &self.scalings);
        let held_out = held_out.into_iter().map(adapt).collect::<Option<Vec<_>>>()?;
        Some(self.objective(&[adapt(share)?], &held_out)).filter(|_| self.mlp.dimension() == dimension)
    }
}

impl ProblemSpec {
    /// The shape of the built-in network, if the problem is that.
    pub(crate) fn network_on(&self, data: &Dataset) -> Result<Option<Mlp>> {
        let Some(hidden) = &self.hidden else { return Ok(None) };
        let mlp = Mlp::try_from([&[data.survey.features], &hidden[..], &[data.classes.len()]].concat());
        mlp.map(Some).map_err(|error| KeyError::new("problem.hidden", format_args!("will not do: {error}")))
    }
}
