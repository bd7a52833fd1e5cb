//! What the paper guarantees for a scheme on a graph.

use crate::dissent::metropolis_weight;
use crate::{Graph, Plan, Scheme};

/// In expectation, one tick's averaging leaves at most lambda of the variance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Theory {
    /// The least expected weight of the edge of most dissent, in A'A.
    pub delta: f64,
    /// 1 - lambda, which is kept because lambda itself can round to 1.
    pub margin: f64,
}

impl Theory {
    /// The theorems do not cover sketches or quantization.
    pub fn of(plan: &Plan) -> Option<Self> {
        if plan.rules.wire.compresses() {
            return None;
        }
        let (graph, agents) = (&plan.graph, plan.graph.nodes() as f64);
        let delta = match plan.rules.scheme {
            Scheme::Randomized if plan.probabilities.is_empty() => 1.0 / graph.max_degree() as f64 / agents,
            Scheme::Randomized => plan.probabilities.iter().copied().fold(1.0, f64::min) / agents,
            Scheme::LocalMax => 1.0 / agents,
            Scheme::GlobalMax => 0.5,
            Scheme::LoadBalancing => 0.5 / (agents - 1.0).powi(2),
            Scheme::Metropolis if plan.changes.any() => 2.0 * metropolis_weight(graph.max_degree(), 0).powi(2),
            Scheme::Metropolis => metropolis_delta(graph),
        };
        let diameter = match &plan.changes.sequence[..] {
            _ if plan.changes.drop > 0.0 => agents - 1.0,
            [] => graph.diameter().at_most.into(),
            sequence => sequence.iter().map(|graph| graph.diameter().at_most.into()).fold(0.0, f64::max),
        };
        Some(Self { delta, margin: 2.0 * delta / ((agents - 1.0) * diameter * diameter) })
    }

    pub fn lambda(self) -> f64 {
        1.0 - self.margin
    }

    /// sqrt(lambda) / (1 - sqrt(lambda)), the constant of the rate theorem, in a form that cancels no digits.
    pub fn k(self) -> f64 {
        let root = self.lambda().sqrt();
        root * (1.0 + root) / self.margin
    }
}

/// The paper gives none. Of the terms of (A'A)_ij, two are always there: a_ij (a_ii + a_jj).
fn metropolis_delta(graph: &Graph) -> f64 {
    let weight = |i, j| metropolis_weight(graph.degree(i), graph.degree(j));
    let own_weight = |i| 1.0 - graph.neighbours(i).iter().map(|&j| weight(i, j as usize)).sum::<f64>();
    let own: Vec<_> = (0..graph.nodes()).map(own_weight).collect();
    graph.edges().map(|(i, j)| weight(i, j) * (own[i] + own[j])).fold(1.0, f64::min)
}
