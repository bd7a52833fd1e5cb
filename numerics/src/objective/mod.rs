//! The functions that agents own.

mod batches;
mod curvature;
mod estimation;
mod fit;
mod median;
mod network;
mod own;
mod spec;

use std::ops::Range;
use std::sync::Arc;

pub use crate::data::Risk;
pub use batches::{Batches, Occasion};
pub use curvature::Curvature;
pub use estimation::Estimation;
pub use fit::Fit;
pub use median::Median;
pub use network::Network;
pub use own::{BuildError, Function, Instance, OwnObjective, Turn};
use rayon::prelude::*;
pub use spec::{Labels, ObjectiveSpec};

pub use crate::score::Score;
use crate::vector::{norm, squared_distance, sum_rows};
use crate::{Pooled, Rescale, Rescaling};

/// Below this much work, waking another thread costs more than it saves.
const WORTH_THREADS: usize = 200_000;

/// An agent's function gave no usable answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error, serde::Serialize, serde::Deserialize)]
#[error("the function of agent {agent} failed: {reason}")]
pub struct FunctionError {
    /// The agent's id.
    pub agent: usize,
    /// What went wrong.
    pub reason: String,
}

/// The functions f_i of consecutive agents. Matrices have one row per agent.
///
/// What an agent gets must not depend on which other agents share the objective with it.
#[allow(unused_variables, reason = "the defaults name their arguments for the documentation")]
pub trait Objective: Send + Sync {
    /// Sets each row of `out` to `scale` times a subgradient of that agent's function, at its row of `points`.
    fn subgradients(
        &self,
        occasion: Occasion,
        scale: f64,
        points: &[f64],
        out: &mut [f64],
    ) -> Result<(), FunctionError>;

    /// One agent's subgradient at one point. The agent is `row`, out of `rows`.
    ///
    /// By default it finds those of all agents there, which is right but slow.
    fn subgradient_of(
        &self,
        occasion: Occasion,
        (row, rows): (usize, usize),
        point: &[f64],
        out: &mut [f64],
    ) -> Result<(), FunctionError> {
        let mut all = vec![0.0; rows * point.len()];
        self.subgradients(occasion, 1.0, &point.repeat(rows), &mut all)?;
        out.copy_from_slice(&all[row * point.len()..][..point.len()]);
        Ok(())
    }

    /// Writes the x that minimizes f(x) + weight |x|² / 2 - linear · x for the agent in `row`, if a formula gives it.
    /// Gives whether one does.
    fn solve_exactly(&self, row: usize, weight: f64, linear: &[f64], x: &mut [f64]) -> bool {
        false
    }

    /// The finest relative tolerance that the rounding of its gradients allows a local solve, if that is coarser than
    /// f64's.
    fn finest_tolerance(&self) -> f64 {
        0.0
    }

    /// Whether it is a built-in loss in rescaled weights. Its gradients then round at the size of the columns' offsets,
    /// which may be far above their own.
    fn is_rescaled(&self) -> bool {
        false
    }

    /// The curvature of the function of the agent in `row`, if that is known. The agent starts at `start`.
    fn curvature(&self, row: usize, start: &[f64]) -> Result<Option<Curvature>, FunctionError> {
        Ok(None)
    }

    /// If every function has the term l1 |w|_1: the functions without it, and its weight on each value.
    fn without_l1(&self) -> Option<(Arc<dyn Objective>, Vec<f64>)> {
        None
    }

    /// If subgradients are drawn from batches: the same functions with those of all their rows.
    fn without_batches(&self) -> Option<Arc<dyn Objective>> {
        None
    }

    /// The same functions, told of these batches, if they are served by another process.
    fn in_batches(&self, batches: &[Batches]) -> Option<Arc<dyn Objective>> {
        None
    }

    /// The same functions of rescaled weights, if they fit rows.
    fn rescaled(&self, rescaling: &Arc<Rescaling>) -> Option<Arc<dyn Objective>> {
        None
    }

    /// What these agents pool for a rescaling, if they fit rows.
    fn pooled(&self, rescale: Rescale) -> Option<Pooled> {
        None
    }

    /// Each agent's summed loss on the rows that it holds out, if agents hold any.
    fn tests(&self, point: &[f64]) -> Result<Vec<Score>, FunctionError> {
        Ok(Vec::new())
    }

    /// Each agent's score at one point.
    fn scores(&self, point: &[f64]) -> Result<Vec<Score>, FunctionError>;

    /// Roughly how many operations one call takes, so that a caller can move long ones off its thread.
    fn work(&self) -> usize;

    /// The sum of the agents' scores, at each of several points.
    fn totals(&self, points: &[f64], dimension: usize) -> Result<Vec<Score>, FunctionError> {
        points.chunks_exact(dimension).map(|point| self.scores(point).map(Score::total)).collect()
    }
}

/// The sum of the values and that of the subgradients at one point, over the functions of these agents.
pub fn value_and_gradient(
    objective: &dyn Objective,
    agents: Range<usize>,
    point: &[f64],
) -> Result<(f64, Vec<f64>), FunctionError> {
    let value = objective.totals(point, point.len())?[0].value;
    let mut each = vec![0.0; agents.len() * point.len()];
    let occasion = Occasion::apart(agents.start);
    let whole = objective.without_batches();
    whole.as_deref().unwrap_or(objective).subgradients(occasion, 1.0, &point.repeat(agents.len()), &mut each)?;
    Ok((value, sum_rows(&each, point.len())))
}

/// The curvature of each agent's function: as the function states it, or else estimated from about 100 gradients.
///
/// `starts` has a row for each agent from `first_agent` on. No result depends on the run's seed.
pub fn curvatures(
    objective: &dyn Objective,
    first_agent: usize,
    starts: &[f64],
    dimension: usize,
    is_smooth: bool,
) -> Result<Vec<Curvature>, FunctionError> {
    let rows = starts.len() / dimension;
    let of_agent = |(row, start): (usize, &[f64])| {
        let gradient = |point: &[f64]| {
            let mut gradient = vec![0.0; dimension];
            let occasion = Occasion::apart(first_agent);
            objective.subgradient_of(occasion, (row, rows), point, &mut gradient).map(|()| gradient)
        };
        let curvature = match objective.curvature(row, start)? {
            Some(stated) => stated,
            None if is_noisy(&gradient(start)?, &gradient(start)?) => {
                let reason = "it gives different gradients at the same point, so its curvature cannot be estimated; \
                              state its curvature, or set step.scale to a number";
                return Err(FunctionError { agent: first_agent + row, reason: reason.to_owned() });
            }
            None => Curvature::estimate(start, is_smooth, &gradient)?,
        };
        if curvature.is_possible() {
            return Ok(curvature);
        }
        let Curvature { least, greatest } = curvature;
        let reason = format!(
            "its curvature is from {least} to {greatest}, which is not that of a convex function; correct it, or set \
             step.scale to a number"
        );
        Err(FunctionError { agent: first_agent + row, reason })
    };
    let found: Vec<_> = if rows > 1 {
        starts.par_chunks_exact(dimension).enumerate().map(of_agent).collect()
    } else {
        vec![of_agent((0, starts))]
    };
    found.into_iter().collect()
}

/// An estimate of the curvature would take noise for a sharp bend, and give a tiny step. Sums in f32 whose order varies
/// stay well below this share.
fn is_noisy(gradient: &[f64], again: &[f64]) -> bool {
    const SHARE: f64 = 1e-4;
    squared_distance(gradient, again).sqrt() > SHARE * norm(gradient)
}

/// f_i = 0, which leaves plain averaging.
pub struct Constant;

impl Objective for Constant {
    fn subgradients(&self, _: Occasion, _scale: f64, _points: &[f64], out: &mut [f64]) -> Result<(), FunctionError> {
        out.fill(0.0);
        Ok(())
    }

    fn curvature(&self, _row: usize, _start: &[f64]) -> Result<Option<Curvature>, FunctionError> {
        Ok(Some(Curvature::default()))
    }

    fn scores(&self, _point: &[f64]) -> Result<Vec<Score>, FunctionError> {
        Ok(Vec::new())
    }

    fn work(&self) -> usize {
        0
    }
}
