//! What the paper guarantees for a scheme on a graph.

use dissent_protocol::algorithm::Network;
use dissent_protocol::{Code, Plan};

/// In expectation, one tick's averaging leaves at most lambda of the variance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Theory {
    /// The least expected weight of the edge of most dissent, in A'A.
    pub delta: f64,
    /// 1 - lambda, which is kept because lambda itself can round to 1.
    pub margin: f64,
}

impl Theory {
    /// Gives nothing if the scheme has no delta, or where the theorems do not apply: under compression, where
    /// messages are dropped or agents are away, and on a graph that is directed or at times disconnected.
    pub fn of(plan: &Plan) -> Option<Self> {
        let compresses = plan.rules.wire.sketch > 0 || plan.rules.wire.code != Code::Whole;
        if compresses || plan.graph.is_directed() || Self::objection(plan).is_some() {
            return None;
        }
        let graph = &plan.graph;
        let agents = graph.nodes() as f64;
        let least_given = plan.probabilities.iter().copied().reduce(f64::min);
        let least_call_probability = least_given.unwrap_or(1.0 / graph.max_degree() as f64);
        let network = Network { graph, varies: plan.changes.any(), least_call_probability };
        let delta = plan.rules.scheme.algorithm().delta(&network)?;
        let diameter = match &plan.changes.sequence[..] {
            _ if plan.changes.drop > 0.0 => agents - 1.0,
            [] => graph.diameter().at_most.into(),
            sequence => sequence.iter().map(|graph| graph.diameter().at_most.into()).fold(0.0, f64::max),
        };
        Some(Self { delta, margin: 2.0 * delta / ((agents - 1.0) * diameter * diameter) })
    }

    /// What is amiss, if the network is less reliable than the theorems assume.
    pub fn objection(plan: &Plan) -> Option<&'static str> {
        if plan.rules.drops_messages() {
            Some("messages are dropped")
        } else if plan.rules.has_absences() {
            Some("agents are at times away")
        } else {
            (!plan.changes.stays_connected()).then_some("the graph is at times disconnected")
        }
    }

    /// The factor by which one averaging contracts the variance, in expectation.
    pub fn lambda(self) -> f64 {
        1.0 - self.margin
    }

    /// sqrt(lambda) / (1 - sqrt(lambda)), the constant of the rate theorem, in a form that cancels no digits.
    pub fn k(self) -> f64 {
        let root = self.lambda().sqrt();
        root * (1.0 + root) / self.margin
    }
}
