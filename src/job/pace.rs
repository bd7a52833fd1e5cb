//! How many ticks a window gets. No result depends on it.

use std::time::Duration;

use dissent_protocol::{LoggedTicks, Plan, Window};

/// Short enough that progress and Ctrl-C are prompt.
const TARGET_DURATION: Duration = Duration::from_millis(250);
/// Where rows are slow to measure, windows grow up to this long.
const MAX_DURATION: Duration = Duration::from_secs(1);
/// A window should last this many times as long as its overhead.
const OVERHEAD_FACTOR: u32 = 32;

/// On a network, which can be stopped within a window, that holds for windows of up to this long.
const LONG_DURATION: Duration = Duration::from_secs(20);
/// However great the fixed cost of a window is, the window lasts this many times as long.
const LEAST_OVERHEAD_FACTOR: u32 = 8;
/// After so many windows, one of a single tick measures the fixed cost again.
const WINDOWS_PER_MEASUREMENT: u32 = 32;

const MAX_SAMPLED_VALUES: usize = 1 << 18;
/// Each window copies the estimates. To spread that cost, a large run gets at least this many samples per window,
/// as long as they fit the higher bound below.
const MIN_SAMPLES: usize = 16;
const MAX_SAMPLED_VALUES_IF_LARGE: usize = 1 << 22;
const ACCOUNTS_PER_WEIGHT: usize = 4096;

/// These bound the memory of a window, and how far its length can overshoot.
#[derive(Clone, Copy)]
struct Limits {
    ticks: u64,
    messages: f64,
    /// A window has at most this many times the ticks of the one before.
    growth: f64,
}

impl Limits {
    const SIMULATOR: Self = Self { ticks: 1 << 16, messages: 32_768.0, growth: 8.0 };
    const NETWORK: Self = Self { ticks: 1 << 17, messages: 524_288.0, growth: 32.0 };
}

pub(super) struct Pace {
    logged: LoggedTicks,
    ticks: u64,
    max_rows: usize,
    limits: Limits,
    /// Empty in the simulator.
    fixed_cost: Option<FixedCost>,
}

/// What a window on a network takes however few ticks it has: a round trip, and the turn of every process to run.
struct FixedCost {
    /// The shortest window since the last one of a single tick.
    at_most: Duration,
    windows_until_measured: u32,
}

impl Pace {
    pub(super) fn new(plan: &Plan) -> Self {
        Self::for_state(plan.graph.nodes() * plan.rules.dimension, plan.rules.logged_ticks.clone())
    }

    /// As [`new`](Self::new), for agents that are reached over sockets.
    pub(super) fn on_network(plan: &Plan) -> Self {
        Self::new(plan).with_fixed_cost()
    }

    /// `values` is the size of one sample: agents times dimension.
    fn for_state(values: usize, logged: LoggedTicks) -> Self {
        let max_rows =
            (MAX_SAMPLED_VALUES / values).clamp((MAX_SAMPLED_VALUES_IF_LARGE / values).clamp(1, MIN_SAMPLES), 4096);
        Self { logged, ticks: 1, max_rows, limits: Limits::SIMULATOR, fixed_cost: None }
    }

    fn with_fixed_cost(self) -> Self {
        let fixed_cost = FixedCost { at_most: Duration::ZERO, windows_until_measured: 0 };
        Self { limits: Limits::NETWORK, fixed_cost: Some(fixed_cost), ..self }
    }

    /// A window ends on a tick that is sampled anyway, if it holds one.
    pub(super) fn window_end(&self, after: u64) -> u64 {
        let is_measuring = self.fixed_cost.as_ref().is_some_and(|cost| cost.windows_until_measured == 0);
        let last = after + if is_measuring { 1 } else { self.ticks };
        self.logged.after(after).take(self.max_rows).take_while(|&row| row <= last).last().unwrap_or(last)
    }

    /// What a window's logs hold, in messages. Each window goes over all the arcs for its waits, so a large graph gets
    /// more of those.
    pub(super) fn weight_of(window: &Window) -> usize {
        let waits: usize = window.waits.iter().map(|own| own.list.len()).sum();
        window.messages.len().max(waits / (1 + window.totals.sent.len() / ACCOUNTS_PER_WEIGHT))
    }

    /// `overhead` is the time that went into measuring and recording the window.
    pub(super) fn update(&mut self, ticks: u64, messages: usize, taken: Duration, overhead: Duration) {
        let mut target = (overhead * OVERHEAD_FACTOR).clamp(TARGET_DURATION, MAX_DURATION);
        let mut least = 1;
        if let Some(cost) = &mut self.fixed_cost {
            if cost.windows_until_measured == 0 {
                *cost = FixedCost { at_most: taken, windows_until_measured: WINDOWS_PER_MEASUREMENT };
                // One tick says little of how long many take.
                least = self.ticks;
            } else {
                cost.at_most = cost.at_most.min(taken);
                cost.windows_until_measured -= 1;
            }
            target = target.max(cost.worthwhile_duration());
        }
        let factor = target.div_duration_f64(taken).min(self.limits.messages / messages as f64);
        let wanted = (ticks as f64 * factor).min(self.ticks as f64 * self.limits.growth);
        self.ticks = (wanted as u64).clamp(least, self.limits.ticks);
    }
}

impl FixedCost {
    fn worthwhile_duration(&self) -> Duration {
        (self.at_most * OVERHEAD_FACTOR).min(LONG_DURATION).max(self.at_most * LEAST_OVERHEAD_FACTOR)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn every(every: u64) -> LoggedTicks {
        LoggedTicks { every, per_decade: 0, earlier: Vec::new() }
    }

    fn pace(ticks: u64) -> Pace {
        Pace { ticks, ..Pace::for_state(20, every(10)) }
    }

    /// The length of the window after one of 1000 ticks.
    fn after_window(messages: usize, taken_ms: u64, overhead_ms: u64) -> u64 {
        let mut pace = pace(1000);
        pace.update(1000, messages, Duration::from_millis(taken_ms), Duration::from_millis(overhead_ms));
        pace.ticks
    }

    /// Takes windows on a network, and gives the share of the time that went to their ticks.
    fn useful_share(pace: &mut Pace, windows: usize, fixed_seconds: f64, tick_seconds: f64) -> f64 {
        let mut useful = 0.0;
        for _ in 0..windows {
            let ticks = pace.window_end(0);
            useful += ticks as f64 * tick_seconds;
            pace.update(ticks, 0, Duration::from_secs_f64(fixed_seconds + ticks as f64 * tick_seconds), Duration::ZERO);
        }
        useful / (useful + windows as f64 * fixed_seconds)
    }

    #[test]
    fn instant_windows_grow_eightfold_from_one_tick_up_to_the_limit() {
        let mut pace = Pace::for_state(20, every(1));
        let mut lengths = Vec::new();
        for _ in 0..6 {
            let ticks = pace.window_end(0);
            lengths.push(ticks);
            pace.update(ticks, 0, Duration::ZERO, Duration::ZERO);
        }
        assert_eq!(lengths, [1, 8, 64, 512, 4096, 4096]);
    }

    #[test]
    fn a_window_aims_at_a_quarter_of_a_second() {
        assert_eq!(after_window(0, 125, 0), 2000);
        assert_eq!(after_window(0, 250, 0), 1000);
        assert_eq!(after_window(0, 1000, 0), 250);
    }

    #[test]
    fn overhead_lengthens_a_window_up_to_one_second() {
        assert_eq!(after_window(0, 320, 20), 2000);
        assert_eq!(after_window(0, 250, 500), 4000);
    }

    #[test]
    fn most_of_the_time_goes_to_ticks_whatever_a_window_costs() {
        for (fixed_seconds, least_share) in [(0.001, 0.95), (0.2, 0.95), (0.6, 0.95), (5.0, 0.8), (60.0, 0.8)] {
            let mut pace = Pace::for_state(20, every(1000)).with_fixed_cost();
            let share = useful_share(&mut pace, 100, fixed_seconds, 0.005);
            assert!(share > least_share, "{share} at {fixed_seconds} s");
        }
    }

    #[test]
    fn windows_follow_a_fixed_cost_that_rises_and_falls() {
        let mut pace = Pace::for_state(20, every(1000)).with_fixed_cost();
        useful_share(&mut pace, 10, 0.001, 0.001);
        useful_share(&mut pace, WINDOWS_PER_MEASUREMENT as usize, 0.24, 0.001);
        assert!(useful_share(&mut pace, 10, 0.24, 0.001) > 0.95);
        useful_share(&mut pace, WINDOWS_PER_MEASUREMENT as usize, 0.001, 0.001);
        assert!(pace.ticks <= 250, "{}", pace.ticks);
    }

    #[test]
    fn logged_messages_shorten_a_window_that_time_would_lengthen() {
        assert_eq!(after_window(65_536, 125, 0), 500);
    }

    #[test]
    fn the_slowest_window_still_has_one_tick() {
        assert_eq!(after_window(0, 1_000_000, 0), 1);
    }

    #[test]
    fn a_window_that_was_cut_short_does_not_slow_the_next() {
        let mut pace = pace(1000);
        pace.update(125, 0, Duration::from_micros(31_250), Duration::ZERO);
        assert_eq!(pace.ticks, 1000);
    }

    #[test]
    fn a_window_ends_on_its_last_sampled_tick_if_it_has_one() {
        assert_eq!(pace(25).window_end(0), 20);
        assert_eq!(pace(7).window_end(13), 20);
        assert_eq!(pace(7).window_end(20), 27);
    }

    fn longest_window(values: usize, logged: LoggedTicks) -> u64 {
        Pace { ticks: Limits::SIMULATOR.ticks, ..Pace::for_state(values, logged) }.window_end(0)
    }

    #[test]
    fn a_larger_state_gets_fewer_samples_per_window() {
        let limits = [1 << 4, 1 << 10, 1 << 16, 1 << 20, 1 << 24].map(|values| longest_window(values, every(1)));
        assert_eq!(limits, [4096, 256, 16, 4, 1]);
        assert_eq!(longest_window(1 << 20, LoggedTicks { every: 1 << 40, per_decade: 1, earlier: Vec::new() }), 1000);
    }

    #[test]
    fn sparse_sampling_allows_longer_windows_up_to_a_cap() {
        assert_eq!(longest_window(1 << 10, every(10)), 2560);
        assert_eq!(longest_window(1 << 10, every(1 << 20)), 65_536);
    }
}
