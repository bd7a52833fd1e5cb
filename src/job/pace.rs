//! How many ticks a window gets. No result depends on it.

use std::time::Duration;

use dissent_model::Plan;

/// Short enough that progress and Ctrl-C are prompt.
const TARGET_DURATION: Duration = Duration::from_millis(250);
/// Where rows are slow to measure, windows grow up to this long.
const MAX_DURATION: Duration = Duration::from_secs(1);
/// Where the links to the agents are slow, they grow up to this long. A network can be stopped within a window.
const MAX_DURATION_ON_SLOW_LINKS: Duration = Duration::from_secs(20);
/// A window should last this many times as long as it took to measure and record the one before.
const OVERHEAD_FACTOR: u32 = 32;
/// One orders the window and brings its reports, and one measures its rows. The overhead shows only the second.
const ROUND_TRIPS_PER_WINDOW: u32 = 2;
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
    /// On a network, the least overhead of any window so far. That much is a round trip, whatever a window's length.
    fixed_overhead: Option<Duration>,
}

impl Pace {
    pub(super) fn new(plan: &Plan) -> Self {
        Self::for_state(plan.graph.nodes() * plan.rules.dimension, plan.rules.sample_every)
    }

    /// As [`new`](Self::new), for agents that are reached over sockets.
    pub(super) fn on_network(plan: &Plan) -> Self {
        Self { fixed_overhead: Some(Duration::MAX), ..Self::new(plan) }
    }

    /// `values` is the size of one sample: agents times dimension.
    fn for_state(values: usize, sample_every: u64) -> Self {
        let samples =
            (MAX_SAMPLED_VALUES / values).clamp((MAX_SAMPLED_VALUES_IF_LARGE / values).clamp(1, MIN_SAMPLES), 4096);
        Self { ticks: 1, max_ticks: (samples as u64 * sample_every).min(MAX_TICKS), fixed_overhead: None }
    }

    /// A window ends on a tick that is sampled anyway, if it holds one.
    pub(super) fn window_end(&self, after: u64, sample_every: u64) -> u64 {
        let last = after + self.ticks;
        let sampled = last - last % sample_every;
        if sampled > after { sampled } else { last }
    }

    /// `overhead` is the time that went into measuring and recording the window.
    pub(super) fn update(&mut self, ticks: u64, messages: usize, taken: Duration, overhead: Duration) {
        self.fixed_overhead = self.fixed_overhead.map(|least| least.min(overhead));
        let round_trips = self.fixed_overhead.unwrap_or_default() * ROUND_TRIPS_PER_WINDOW;
        let for_links = (round_trips * OVERHEAD_FACTOR).min(MAX_DURATION_ON_SLOW_LINKS);
        let for_rows = (overhead * OVERHEAD_FACTOR).clamp(TARGET_DURATION, MAX_DURATION);
        let by_time = for_rows.max(for_links).div_duration_f64(taken);
        let factor = by_time.min(MAX_MESSAGES / messages as f64);
        self.ticks = ((ticks as f64 * factor).min(self.ticks as f64 * MAX_GROWTH) as u64).clamp(1, self.max_ticks);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pace(ticks: u64) -> Pace {
        Pace { ticks, max_ticks: MAX_TICKS, fixed_overhead: None }
    }

    /// The length of the window after one of 1000 ticks.
    fn after_window(messages: usize, taken_ms: u64, overhead_ms: u64) -> u64 {
        let mut pace = pace(1000);
        pace.update(1000, messages, Duration::from_millis(taken_ms), Duration::from_millis(overhead_ms));
        pace.ticks
    }

    #[test]
    fn instant_windows_grow_eightfold_from_one_tick_up_to_the_limit() {
        let mut pace = Pace::for_state(20, 1);
        let mut lengths = Vec::new();
        for _ in 0..6 {
            lengths.push(pace.ticks);
            pace.update(pace.ticks, 0, Duration::ZERO, Duration::ZERO);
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
    fn on_a_network_only_the_overhead_that_every_window_has_lengthens_it_further() {
        let lengths_after = |overheads_ms: [u64; 2]| {
            let mut pace = Pace { fixed_overhead: Some(Duration::MAX), ..pace(1000) };
            overheads_ms.map(|overhead| {
                pace.update(1000, 0, Duration::from_secs(4), Duration::from_millis(overhead));
                pace.ticks
            })
        };
        assert_eq!(lengths_after([125, 500]), [2000, 2000]);
        assert_eq!(lengths_after([5000, 125]), [5000, 2000]);
        assert_eq!(lengths_after([1, 500]), [62, 250]);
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
        assert_eq!(pace(25).window_end(0, 10), 20);
        assert_eq!(pace(7).window_end(13, 10), 20);
        assert_eq!(pace(7).window_end(20, 10), 27);
    }

    #[test]
    fn a_larger_state_gets_fewer_samples_per_window() {
        let limits = [1 << 4, 1 << 10, 1 << 16, 1 << 20, 1 << 24].map(|values| Pace::for_state(values, 1).max_ticks);
        assert_eq!(limits, [4096, 256, 16, 4, 1]);
    }

    #[test]
    fn sparse_sampling_allows_longer_windows_up_to_a_cap() {
        assert_eq!(Pace::for_state(1 << 10, 10).max_ticks, 2560);
        assert_eq!(Pace::for_state(1 << 10, 1000).max_ticks, 65_536);
    }
}
