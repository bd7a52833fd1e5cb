//! How much memory a run takes, so that one which cannot fit is refused before it begins.

use dissent_numerics::Graph;
use dissent_protocol::{Declarations, Rules};
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::error::{InputError, KeyError, Result};

/// Bytes that any process takes, whatever its run.
const BASE: f64 = 64e6;
/// Any machine has so many bytes, so it need not be asked.
const SMALL: f64 = 200e6;

/// How many copies are held at the peak: of the estimates, and of all else that agents keep. These are measured and
/// rounded up; docs/performance.md has the method.
#[derive(Clone, Copy, Debug)]
struct Usage {
    resident: [f64; 2],
    /// A buffer that doubles as it grows takes addresses that it never touches.
    addressed: [f64; 2],
    /// Bytes for the process of each agent.
    process: f64,
    purpose: &'static str,
}

const LOADING: Usage = Usage { resident: [3.0, 0.0], addressed: [3.0, 0.0], process: 0.0, purpose: "to be loaded" };
const SIMULATOR: Usage = Usage { resident: [12.0, 4.0], addressed: [13.0, 7.0], process: 0.0, purpose: "to run" };
const COORDINATOR: Usage =
    Usage { resident: [20.0, 5.0], addressed: [26.0, 7.0], process: 0.0, purpose: "at their coordinator" };
/// Each agent has addresses of its own, and fewer than the coordinator.
const WITH_AGENTS: Usage = Usage { resident: [50.0, 10.0], process: 2e6, purpose: "as processes", ..COORDINATOR };

/// The size of a run's state.
#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    agents: usize,
    dimension: usize,
    /// The values beside the estimates, over all agents.
    kept: usize,
}

/// What is needed under one limit, in bytes.
#[derive(Debug, thiserror::Error)]
#[error(
    "{} agents of dimension {} need about {:.1} GB of memory {purpose}, but {bound} {:.1} GB; take fewer agents or a \
     smaller dimension, or allow more memory",
    run.agents, run.dimension, needed / 1e9, limit / 1e9
)]
struct Demand {
    run: Footprint,
    purpose: &'static str,
    needed: f64,
    bound: &'static str,
    limit: f64,
}

impl Footprint {
    pub fn of(rules: &Rules, graph: &Graph) -> Self {
        let [per_agent, per_edge] = Declarations::of(rules).kept_values();
        // Time averages are sampled too.
        let sampled = usize::from(rules.time_average) * rules.dimension;
        let kept = graph.nodes() * (per_agent + sampled) + graph.slot_count() * per_edge;
        Self { agents: graph.nodes(), dimension: rules.dimension, kept }
    }

    /// How many such simulations fit side by side. It is at least 1.
    pub fn simulations_that_fit(self) -> usize {
        let demands = self.demands(SIMULATOR);
        demands.iter().map(|demand| (demand.limit / demand.needed) as usize).min().unwrap_or(usize::MAX).max(1)
    }

    /// Refuses a run on a network whose coordinator would not fit, with its agents if they are on this machine.
    pub fn check_network(self, has_agents: bool) -> Result<(), InputError> {
        self.fits(if has_agents { WITH_AGENTS } else { COORDINATOR }).map_err(|unmet| InputError::Memory(unmet.into()))
    }

    /// No engine takes less than the simulator.
    pub(super) fn check(self, is_only_read: bool) -> Result {
        self.fits(if is_only_read { LOADING } else { SIMULATOR })
            .map_err(|unmet| KeyError::new("problem.dimension", format_args!("is too large: {unmet}")))
    }

    fn fits(self, usage: Usage) -> Result<(), Demand> {
        self.demands(usage).into_iter().find(|demand| demand.needed > demand.limit).map_or(Ok(()), Err)
    }

    fn demands(self, Usage { resident, addressed, process, purpose }: Usage) -> Vec<Demand> {
        let bytes = |[of_estimates, of_kept]: [f64; 2]| {
            BASE + 8.0 * (of_estimates * (self.agents * self.dimension) as f64 + of_kept * self.kept as f64)
        };
        let (resident, addressed) = (bytes(resident) + self.agents as f64 * process, bytes(addressed));
        if resident.max(addressed) < SMALL {
            return Vec::new();
        }
        let system = System::new_with_specifics(RefreshKind::nothing().with_memory(MemoryRefreshKind::everything()));
        let container = system.cgroup_limits().map_or(0, |cgroup| cgroup.total_memory + cgroup.free_swap);
        let limits = [
            (addressed, "ulimit -v allows", rlimit::Resource::AS.get_soft().unwrap_or(0)),
            (addressed, "ulimit -d allows", rlimit::Resource::DATA.get_soft().unwrap_or(0)),
            (resident, "this machine has", system.total_memory() + system.total_swap()),
            (resident, "this container has", container),
        ];
        let known = limits.into_iter().filter(|&(.., limit)| limit > 0);
        known.map(|(needed, bound, limit)| Demand { run: self, purpose, needed, bound, limit: limit as f64 }).collect()
    }
}
