//! How much memory a run takes, so that one which cannot fit is refused before it begins.

use dissent_numerics::Graph;
use dissent_protocol::{Declarations, Rules};
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::error::KeyError;

/// Bytes that any process takes, whatever its run.
const BASE: f64 = 64e6;
/// Bytes that a further agent process takes.
const AGENT_PROCESS: f64 = 2e6;
/// Any machine has so many bytes, so it need not be asked.
const SMALL: f64 = 200e6;

/// How many copies are held at the peak: of the estimates, and of all else that agents keep. These are measured and
/// rounded up; docs/performance.md has the method.
#[derive(Clone, Copy)]
struct Copies {
    resident: [f64; 2],
    /// A buffer that doubles as it grows takes addresses that it never touches.
    addressed: [f64; 2],
}

const LOADING: Copies = Copies { resident: [3.0, 0.0], addressed: [3.0, 0.0] };
const SIMULATOR: Copies = Copies { resident: [12.0, 4.0], addressed: [13.0, 7.0] };
const COORDINATOR: Copies = Copies { resident: [20.0, 5.0], addressed: [26.0, 7.0] };
/// Each agent has addresses of its own, and fewer than the coordinator.
const WITH_AGENTS: Copies = Copies { resident: [50.0, 10.0], ..COORDINATOR };

/// The size of a run's state.
#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    agents: usize,
    dimension: usize,
    /// The values beside the estimates, over all agents.
    kept: usize,
}

/// What is needed under one limit, in bytes.
struct Demand {
    needed: f64,
    limit: f64,
    /// Stands between "but" and the limit.
    words: &'static str,
}

impl Footprint {
    /// That of a run by these rules.
    pub fn of(rules: &Rules, graph: &Graph) -> Self {
        let [per_agent, per_edge] = Declarations::of(rules).kept_values();
        // Time averages are sampled too.
        let sampled = usize::from(rules.time_average) * rules.dimension;
        let kept = graph.nodes() * (per_agent + sampled) + graph.slot_count() * per_edge;
        Self { agents: graph.nodes(), dimension: rules.dimension, kept }
    }

    /// How many such simulations fit side by side. It is at least 1.
    pub fn simulations_that_fit(self) -> usize {
        let demands = self.demands(SIMULATOR, 0.0);
        demands.iter().map(|demand| (demand.limit / demand.needed) as usize).min().unwrap_or(usize::MAX).max(1)
    }

    /// Refuses a run on a network whose coordinator would not fit, with its agents if they are on this machine.
    pub fn check_network(self, has_agents: bool) -> Result<(), String> {
        match has_agents {
            true => self.check_for(WITH_AGENTS, self.agents as f64 * AGENT_PROCESS, "as processes"),
            false => self.check_for(COORDINATOR, 0.0, "at their coordinator"),
        }
    }

    /// No engine takes less than the simulator.
    pub(super) fn check(self, is_only_read: bool) -> Result<(), KeyError> {
        let (copies, how) = if is_only_read { (LOADING, "to be loaded") } else { (SIMULATOR, "to run") };
        self.check_for(copies, 0.0, how)
            .map_err(|cause| KeyError::new("problem.dimension", format_args!("is too large: {cause}")))
    }

    fn check_for(self, copies: Copies, more: f64, how: &str) -> Result<(), String> {
        let Self { agents, dimension, .. } = self;
        let unmet = self.demands(copies, more).into_iter().find(|demand| demand.needed > demand.limit);
        unmet.map_or(Ok(()), |Demand { needed, limit, words }| {
            Err(format!(
                "{agents} agents of dimension {dimension} need about {:.1} GB of memory {how}, but {words} {:.1} GB; \
                 take fewer agents or a smaller dimension, or allow more memory",
                needed / 1e9,
                limit / 1e9
            ))
        })
    }

    fn demands(self, copies: Copies, more: f64) -> Vec<Demand> {
        let bytes = |[of_estimates, of_kept]: [f64; 2]| {
            BASE + 8.0 * (of_estimates * (self.agents * self.dimension) as f64 + of_kept * self.kept as f64)
        };
        let (resident, addressed) = (bytes(copies.resident) + more, bytes(copies.addressed));
        if resident.max(addressed) < SMALL {
            return Vec::new();
        }
        let system = System::new_with_specifics(RefreshKind::nothing().with_memory(MemoryRefreshKind::everything()));
        let soft_limit = |resource: rlimit::Resource| resource.get_soft().ok();
        let limits = [
            (addressed, soft_limit(rlimit::Resource::AS), "ulimit -v allows"),
            (addressed, soft_limit(rlimit::Resource::DATA), "ulimit -d allows"),
            (resident, Some(system.total_memory() + system.total_swap()), "this machine has"),
            (
                resident,
                system.cgroup_limits().map(|cgroup| cgroup.total_memory + cgroup.free_swap),
                "this container has",
            ),
        ];
        let demand = |(needed, limit, words): (f64, Option<u64>, _)| {
            Some(Demand { needed, limit: limit.filter(|&limit| limit > 0)? as f64, words })
        };
        limits.into_iter().filter_map(demand).collect()
    }
}
