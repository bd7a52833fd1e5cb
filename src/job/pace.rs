//! How many ticks a window gets. No result depends on it.

use std::time::Duration;

use dissent_model::Plan;

/// Short enough that progress and Ctrl-C are prompt.
const USUAL: Duration = Duration::from_millis(250);
/// Where it is slow to reach all agents once, windows grow up to this.
const LONGEST: Duration = Duration::from_secs(1);
/// A window is made so many times as long as the measuring and recording of the last.
const OVERHEAD_SHARE: u32 = 32;
const GROWTH: f64 = 8.0;

// These three bound the memory of a window.
const MOST_TICKS: u64 = 1 << 16;
const MOST_MESSAGES: f64 = 32_768.0;
const MOST_SAMPLED_VALUES: usize = 1 << 18;
/// Each window copies the whole state. So a large run keeps so many samples in one, up to a greater bound.
const FEWEST_SAMPLES: usize = 16;
const MOST_SAMPLED_VALUES_IF_LARGE: usize = 1 << 22;

pub(super) struct Pace {
    ticks: u64,
    most_ticks: u64,
}

impl Pace {
    pub(super) fn new(plan: &Plan) -> Self {
        let values = plan.graph.nodes() * plan.rules.dimension;
        let samples = (MOST_SAMPLED_VALUES / values)
            .clamp((MOST_SAMPLED_VALUES_IF_LARGE / values).clamp(1, FEWEST_SAMPLES), 4096);
        Self { ticks: 1, most_ticks: (samples as u64 * plan.rules.sample_every).min(MOST_TICKS) }
    }

    /// A window ends on a tick that is sampled anyway, if it holds one.
    pub(super) fn next_stop(&self, after: u64, sample_every: u64) -> u64 {
        let last = after + self.ticks;
        let sampled = last - last % sample_every;
        if sampled > after { sampled } else { last }
    }

    /// `overhead` is the time that went into measuring and recording the window.
    pub(super) fn learn(&mut self, ticks: u64, messages: usize, taken: Duration, overhead: Duration) {
        let by_time = (overhead * OVERHEAD_SHARE).clamp(USUAL, LONGEST).div_duration_f64(taken);
        let factor = by_time.min(MOST_MESSAGES / messages as f64);
        self.ticks = ((ticks as f64 * factor).min(self.ticks as f64 * GROWTH) as u64).clamp(1, self.most_ticks);
    }
}
