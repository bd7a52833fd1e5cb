//! How many ticks a window gets. No result depends on it.

use std::time::Duration;

use dissent_model::Plan;

/// Short enough that progress and Ctrl-C are prompt.
const TARGET_DURATION: Duration = Duration::from_millis(250);
/// Where a round trip to all agents is slow, windows grow up to this long.
const MAX_DURATION: Duration = Duration::from_secs(1);
/// A window should last this many times as long as it took to measure and record the one before.
const OVERHEAD_FACTOR: u32 = 32;
/// A window has at most this many times the ticks of the one before.
const MAX_GROWTH: f64 = 8.0;

// These three bound the memory of a window.
const MAX_TICKS: u64 = 1 << 16;
const MAX_MESSAGES: f64 = 32_768.0;
const MAX_SAMPLED_VALUES: usize = 1 << 18;
/// Each window copies the whole state. To spread that cost, a large run gets at least this many samples per window,
/// as long as they fit the higher bound below.
const MIN_SAMPLES: usize = 16;
const MAX_SAMPLED_VALUES_IF_LARGE: usize = 1 << 22;

pub(super) struct Pace {
    ticks: u64,
    max_ticks: u64,
}

impl Pace {
    pub(super) fn new(plan: &Plan) -> Self {
        let values = plan.graph.nodes() * plan.rules.dimension;
        let samples =
            (MAX_SAMPLED_VALUES / values).clamp((MAX_SAMPLED_VALUES_IF_LARGE / values).clamp(1, MIN_SAMPLES), 4096);
        Self { ticks: 1, max_ticks: (samples as u64 * plan.rules.sample_every).min(MAX_TICKS) }
    }

    /// A window ends on a tick that is sampled anyway, if it holds one.
    pub(super) fn window_end(&self, after: u64, sample_every: u64) -> u64 {
        let last = after + self.ticks;
        let sampled = last - last % sample_every;
        if sampled > after { sampled } else { last }
    }

    /// `overhead` is the time that went into measuring and recording the window.
    pub(super) fn update(&mut self, ticks: u64, messages: usize, taken: Duration, overhead: Duration) {
        let by_time = (overhead * OVERHEAD_FACTOR).clamp(TARGET_DURATION, MAX_DURATION).div_duration_f64(taken);
        let factor = by_time.min(MAX_MESSAGES / messages as f64);
        self.ticks = ((ticks as f64 * factor).min(self.ticks as f64 * MAX_GROWTH) as u64).clamp(1, self.max_ticks);
    }
}
