//! Trial runs of a user's algorithm on a fixed problem. They tell two versions of it apart, and show state that it keeps
//! outside its memory.

use std::sync::Arc;

use dissent_numerics::objective::Estimation;
use dissent_numerics::{Graph, Name, Parameters};

use crate::channel::Totals;
use crate::{LoggedTicks, Plan, Rules, RunError, Scheme, Simulator, State, StepSize};

/// Degrees from 1 to 4, with cycles of three and four.
const EDGES: [(u32, u32); 9] = [(0, 1), (0, 2), (1, 2), (1, 3), (1, 6), (2, 4), (3, 4), (4, 5), (5, 7)];
const AGENTS: usize = 8;
const DIMENSION: usize = 3;
const TICKS: u64 = 200;
/// A tick on this graph has other counts of agents and of arcs, which shifts whatever counts calls.
const OTHER_EDGES: [(u32, u32); 2] = [(0, 1), (1, 2)];

/// A hash of an algorithm's declaration and of a short run of it on a fixed problem. Gives nothing for a built-in one,
/// whose results never change, or for one that this program lacks.
///
/// Two hashes that differ show an edit, but two that match prove nothing. Stored runs hold the hash, so this must never
/// change.
///
/// An algorithm that states its version is not run, and that version is given instead.
pub fn fingerprint(scheme: &Scheme, parameters: &Parameters) -> Option<String> {
    if scheme.is_built_in() || scheme.is_lacking() {
        return None;
    } else if let Some(version) = &scheme.spec().version {
        return Some(version.clone());
    }
    let trial = Trial::new(scheme, parameters, Graph::new(AGENTS, EDGES));
    Some(format!("{:016x}", trial.hash(trial.take(&trial.start, TICKS))))
}

/// What a user's algorithm does in the trial run. It is the same at any time, unless the algorithm has state that the
/// engine does not know of. Such state is shared in the simulator, apart among processes, and in no checkpoint.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Behaviour(u64);

/// An algorithm has given two results for the same ticks.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(
    "the algorithm `{0}` gives other results when the same ticks are taken again, so it has state or random numbers \
     of its own, as in a static; declare its state with `Spec::keep`, and use `me.memory` and `me.draws()`"
)]
pub struct HiddenState(Name);

impl Behaviour {
    /// Takes the trial run, and takes it again: from its middle, as `resume` would, and from its start. It gives
    /// nothing for an algorithm that needs no such test.
    pub fn of(scheme: &Scheme, parameters: &Parameters) -> Result<Option<Self>, HiddenState> {
        if scheme.is_built_in() || scheme.is_lacking() || scheme.spec().is_guarded {
            return Ok(None);
        }
        let trial = Trial::new(scheme, parameters, Graph::new(AGENTS, EDGES));
        let middle = trial.take(&trial.start, TICKS / 2);
        let second_half = || trial.hash(middle.clone().and_then(|middle| trial.take(&middle, TICKS)));
        let [first, resumed] = [second_half(), second_half()];
        let other = Trial::new(scheme, parameters, Graph::new(OTHER_EDGES.len() + 1, OTHER_EDGES));
        let _ = other.take(&other.start, 1);
        let repeated = trial.hash(trial.take(&trial.start, TICKS));
        if first == resumed && first == repeated { Ok(Some(Self(first))) } else { Err(HiddenState(scheme.name())) }
    }

    /// State may come into play only after more ticks than the trial has, so a run ends with this.
    pub fn check_unchanged(self, scheme: &Scheme, parameters: &Parameters) -> Result<(), HiddenState> {
        if Self::of(scheme, parameters)? == Some(self) { Ok(()) } else { Err(HiddenState(scheme.name())) }
    }
}

struct Trial {
    plan: Arc<Plan>,
    objective: Arc<Estimation>,
    start: State,
}

impl Trial {
    fn new(scheme: &Scheme, parameters: &Parameters, graph: Graph) -> Self {
        let agents = graph.nodes();
        let step = StepSize { scale: 0.05, power: 0.0, offset: 0.0 };
        let (scheme, parameters, logged_ticks) = (scheme.clone(), parameters.clone(), LoggedTicks::every(TICKS));
        let rules = Rules { scheme, parameters, dimension: DIMENSION, step, logged_ticks, ..Rules::default() };
        let plan = Plan::new(rules, graph.into());
        let start = Estimation::draw(2, agents, &[0.0; DIMENSION]).measurements;
        let start = State::initial(start);
        Self { plan: Arc::new(plan), objective: Arc::new(Estimation::draw(1, agents, &[1.0; DIMENSION])), start }
    }

    fn take(&self, from: &State, last: u64) -> Result<State, RunError> {
        Simulator::new(self.plan.clone(), self.objective.clone()).run(from.clone(), last)
    }

    fn hash(&self, end: Result<State, RunError>) -> u64 {
        let mut hash = Fnv::default();
        for kind in self.plan.rules.kinds() {
            hash.add(kind.bytes());
        }
        match end {
            Ok(state) => {
                hash.add(self.values_of(&state).into_iter().flat_map(f64::to_le_bytes));
                hash.add(Totals::of(&state).sent.iter().flat_map(|tally| tally.bits.to_le_bytes()));
            }
            Err(error) => hash.add(error.to_string().bytes()),
        }
        hash.0
    }

    /// The estimates, then all that each agent keeps, and then all that is kept for each slot.
    fn values_of(&self, state: &State) -> Vec<f64> {
        let Plan { rules, graph, .. } = &*self.plan;
        let [per_agent, per_edge] = rules.scheme.spec().kept();
        let mut values = state.estimates().to_vec();
        for (kept, rows, counts) in
            [(per_agent, graph.nodes(), state.get::<u64>("gradients")), (per_edge, graph.slot_count(), &[])]
        {
            for row in 0..rows {
                values.extend(counts.get(row).map(|&count| count as f64));
                for kept in kept {
                    let width = kept.width(DIMENSION);
                    values.extend(&state.get::<f64>(&format!("scheme.{}", kept.name))[row * width..][..width]);
                }
            }
        }
        values
    }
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
