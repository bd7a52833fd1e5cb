//! Tells two versions of a user's algorithm apart, by what they do.

use std::sync::Arc;

use crate::objective::Estimation;
use crate::{Engine, Graph, Parameters, Plan, Rules, Scheme, Simulator, State, StepSize, registry};

/// Degrees from 1 to 4, with cycles of three and four.
const EDGES: [(u32, u32); 9] = [(0, 1), (0, 2), (1, 2), (1, 3), (1, 6), (2, 4), (3, 4), (4, 5), (5, 7)];
const AGENTS: usize = 8;
const DIMENSION: usize = 3;
const TICKS: u64 = 200;

/// A hash of an algorithm's declaration and of a short run of it on a fixed problem. Gives nothing for a built-in one,
/// whose results never change, or for one that this program lacks.
///
/// It lets a run refuse to go on with edited code, and a coordinator refuse an agent that has another version. An edit
/// that makes no difference to that short run goes unseen. Stored runs hold the hash, so this must never change.
///
/// An algorithm that states its version is not run, and that version is given instead.
pub fn fingerprint(scheme: Scheme, parameters: &Parameters) -> Option<String> {
    let entry = registry::algorithm(scheme.name()).filter(|entry| !entry.is_built_in)?;
    if let Some(version) = &entry.spec.version {
        return Some(version.clone());
    }
    let step = StepSize { scale: 0.05, power: 0.0, offset: 0.0 };
    let rules = Rules { scheme, dimension: DIMENSION, step, sample_every: TICKS, ..Rules::default() };
    let mut plan = Plan::new(rules, Graph::new(AGENTS, EDGES).into());
    plan.parameters.clone_from(parameters);
    let start = Estimation::draw(2, AGENTS, &[0.0; DIMENSION]).measurements;
    let start = State::initial(&plan.rules, start, plan.graph.slot_count());
    let objective = Estimation::draw(1, AGENTS, &[1.0; DIMENSION]);

    let mut hash = Fnv::default();
    for kind in plan.rules.acts() {
        hash.add(kind.kind().bytes());
    }
    match Simulator::new(Arc::new(plan), Arc::new(objective)).advance(&start, TICKS) {
        Ok(window) => {
            let State { estimates, trackers, memories, sent, .. } = window.state;
            hash.add([estimates, trackers, memories].iter().flatten().flat_map(|value| value.to_le_bytes()));
            hash.add(sent.iter().flat_map(|tally| tally.bits.to_le_bytes()));
        }
        Err(error) => hash.add(error.to_string().bytes()),
    }
    Some(format!("{:016x}", hash.0))
}

/// FNV-1a. It guards against accidents, and not against an adversary.
struct Fnv(u64);

impl Default for Fnv {
    fn default() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }
}

impl Fnv {
    fn add(&mut self, bytes: impl Iterator<Item = u8>) {
        for byte in bytes {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
    }
}
