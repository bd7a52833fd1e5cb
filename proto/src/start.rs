//! Settings that travel in the same JSON object as older ones. An agent of the first release passes over them.

use std::sync::Arc;

use dissent_numerics::{Constraint, Parameters, Rescaling};
use dissent_protocol::NetworkModel;
use dissent_protocol::agent_driver::{Directions, TreeLinks};
use serde::{Deserialize, Serialize};

/// What `Start.rules` holds beside the `Rules`. A coordinator of the first release sends none of it.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct RulesSupplement {
    /// How many agents the run has.
    pub agents: usize,
    /// Those of the algorithm.
    pub parameters: Parameters,
    /// `wire.top`
    pub top: usize,
    /// `telemetry.per_decade`
    pub rows_per_decade: u32,
    /// `telemetry.earlier`
    pub earlier_rows: Vec<(u64, u64)>,
    /// The set that estimates are held to.
    pub constraint: Option<Constraint>,
    /// That of the agents' state.
    pub rescaling: Option<Arc<Rescaling>>,
    /// The agent's part of `[network]`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<NetworkModel>,
    /// The agent's place in the spanning tree, if the algorithm needs one.
    pub tree: TreeLinks,
    /// Which way the agent's edges point, if the graph is directed.
    pub directions: Option<Directions>,
}

/// One object with the keys of two. [`from_json`](crate::from_json) reads either back.
pub fn to_merged_json(first: &impl Serialize, second: &impl Serialize) -> String {
    #[derive(Serialize)]
    struct Merged<A, B> {
        #[serde(flatten)]
        first: A,
        #[serde(flatten)]
        second: B,
    }
    crate::convert::to_json(&Merged { first, second })
}
