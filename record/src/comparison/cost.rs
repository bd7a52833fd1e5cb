//! What it cost one run to reach the target, as far as its rows tell.

use std::path::Path;

use crate::history::{Sample, Unit, for_each_sample};
use crate::{Metric, Result, Summary};

/// Reaching the target does not count if the run later gets more than this many times as far from the best value as the
/// target is.
const REBOUND_FACTOR: f64 = 10.0;
/// Nor does an accuracy count that later falls so far below the target.
const ACCURACY_REBOUND: f64 = 0.01;
/// Growth by less than this factor is treated as noise.
const RISE_FACTOR: f64 = 1.25;
/// A run that ends within this share of its first distance from the best value has only rounding left.
const SETTLED: f64 = 1e-10;

/// What one run spent to reach the target, in one [`Unit`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cost {
    /// It reached the target between two logged rows, so the true cost is from `least` to `most`.
    Reached {
        least: f64,
        most: f64,
    },
    /// It finished without reaching the target, having spent this much.
    MoreThan(f64),
    Diverged,
    Unfinished,
}

/// The rows around the first that has come down to the target, or the last row where none has.
#[derive(Default)]
pub(super) struct TargetCrossing {
    before: Sample,
    at: Option<Sample>,
}

impl Cost {
    /// The cost at the first logged row on target, as the table shows it. Infinite if there is no such row.
    pub(super) fn logged(self) -> f64 {
        if let Self::Reached { most, .. } = self { most } else { f64::INFINITY }
    }

    /// A lower bound on the true cost. `None` if the run diverged or is unfinished.
    pub(super) fn least(self) -> Option<f64> {
        match self {
            Self::Reached { least, .. } | Self::MoreThan(least) => Some(least),
            Self::Diverged | Self::Unfinished => None,
        }
    }
}

impl TargetCrossing {
    /// Two kinds of row below the target do not count: those before the value has first been above it, as with the
    /// variance of a common start, and a dip, as when the mean estimate passes the optimum on its way elsewhere.
    pub(super) fn find(folder: &Path, summary: &Summary, metric: Metric, target: f64) -> Result<Self> {
        let target = metric.badness(target);
        let floor = floor(folder, summary, metric)?.min(target);
        let ceiling =
            if metric.is_accuracy() { target + ACCURACY_REBOUND } else { floor + REBOUND_FACTOR * (target - floor) };
        let mut crossing = Self::default();
        let mut has_been_above = false;
        let mut ceiling_at_the_end = ceiling;
        for_each_sample(folder, summary, |sample| {
            let value = metric.badness_at(&sample).unwrap_or(f64::INFINITY);
            // A run that diverges slowly may end half way back to its start, and yet near a target that is high.
            if sample.metrics.tick == 0 && value > target {
                ceiling_at_the_end = ceiling.min(floor + (value - floor).sqrt() * (target - floor).sqrt());
            }
            let is_last = sample.metrics.tick == summary.ticks && summary.is_final();
            let has_rebounded = value > if is_last { ceiling_at_the_end } else { ceiling };
            if value <= target {
                crossing.at.get_or_insert(sample);
            } else if crossing.at.is_none() || !has_been_above || has_rebounded {
                has_been_above = true;
                crossing = Self { before: sample, at: None };
            }
        })?;
        Ok(crossing)
    }

    /// Whether the agents evaluated other than one gradient each in every tick.
    pub(super) fn has_uneven_gradients(&self, agents: usize) -> bool {
        let last = self.at.as_ref().unwrap_or(&self.before);
        last.metrics.gradients.unwrap_or(0) != agents as u64 * last.metrics.tick
    }

    pub(super) fn has_reached_target(&self) -> bool {
        self.at.is_some()
    }

    pub(super) fn cost(&self, unit: Unit) -> Cost {
        let before = unit.of(&self.before);
        let Some(at) = &self.at else { return Cost::MoreThan(before) };
        let most = unit.of(at);
        // At best, it arrived one tick after the row before.
        match at.metrics.tick - self.before.metrics.tick {
            0 | 1 => Cost::Reached { least: most, most },
            ticks => Cost::Reached { least: before + (most - before) / ticks as f64, most },
        }
    }
}

/// Whether every row of a finished run's last tenth is farther from the best value than any in its fifth tenth.
/// That is how a divergence looks before it is large enough to be called one.
pub(super) fn is_rising(folder: &Path, summary: &Summary, metric: Metric) -> Result<bool> {
    let floor = floor(folder, summary, metric)?;
    let mut first = None;
    let mut middle = Vec::new();
    let mut end = Vec::new();
    for_each_sample(folder, summary, |sample| {
        let distance = metric.badness_at(&sample).map(|value| (value - floor).abs());
        first = first.or(distance);
        match 10 * u128::from(sample.metrics.tick) / u128::from(summary.ticks.max(1)) {
            4 => middle.extend(distance),
            9.. => end.extend(distance),
            _ => {}
        }
    })?;
    // Fewer rows would show only noise.
    let has_rows = middle.len().min(end.len()) >= 5;
    let is_settled = first.is_some_and(|first| end.iter().all(|&distance| distance < SETTLED * first));
    Ok(has_rows
        && !is_settled
        && end.into_iter().reduce(f64::min) > middle.into_iter().reduce(f64::max).map(|most| RISE_FACTOR * most))
}

/// The best value that the metric could have. Where the least loss is unknown, the run's own least stands for it.
fn floor(folder: &Path, summary: &Summary, metric: Metric) -> Result<f64> {
    if metric != Metric::Loss {
        return Ok(0.0);
    }
    if let Some(loss) = summary.optimal_loss() {
        return Ok(loss);
    }
    let mut least = f64::INFINITY;
    for_each_sample(folder, summary, |sample| least = least.min(sample.metrics.loss))?;
    Ok(least)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::comparison::test_runs::write_run;

    fn crossing(errors: &[(u64, f64)], metric: Metric, target: f64) -> TargetCrossing {
        let folder = tempfile::tempdir().unwrap();
        let summary = write_run(folder.path(), "global-max", errors);
        TargetCrossing::find(folder.path(), &summary, metric, target).unwrap()
    }

    /// The ticks to an error of 1, for a run that logs every tick.
    fn ticks_to_one(errors: &[f64]) -> Cost {
        let rows: Vec<_> = (0..).zip(errors.iter().copied()).collect();
        crossing(&rows, Metric::Error, 1.0).cost(Unit::Ticks)
    }

    fn exactly(cost: f64) -> Cost {
        Cost::Reached { least: cost, most: cost }
    }

    #[test]
    fn the_cost_lies_between_one_tick_after_the_last_row_above_target_and_the_next_row() {
        let found = crossing(&[(0, 8.0), (10, 4.0), (20, 1.0), (40, 0.5)], Metric::Error, 1.0);
        assert_eq!(found.cost(Unit::Ticks), Cost::Reached { least: 11.0, most: 20.0 });
        assert_eq!(found.cost(Unit::Bits), Cost::Reached { least: 1100.0, most: 2000.0 });
        assert_eq!(found.cost(Unit::OracleBits), Cost::Reached { least: 11_000.0, most: 20_000.0 });
        assert_eq!(found.cost(Unit::AllBits), Cost::Reached { least: 12_100.0, most: 22_000.0 });
        assert_eq!(found.cost(Unit::Seconds), Cost::Reached { least: 5.5, most: 10.0 });
        assert_eq!(found.cost(Unit::Gradients), Cost::Reached { least: 22.0, most: 40.0 });
    }

    #[test]
    fn a_run_that_misses_the_target_costs_more_than_it_spent() {
        assert_eq!(ticks_to_one(&[8.0, 4.0, 2.0]), Cost::MoreThan(2.0));
    }

    #[test]
    fn a_dip_does_not_count_if_the_error_rebounds_past_ten_times_the_target() {
        assert_eq!(ticks_to_one(&[50.0, 0.5, 10.0, 1.0, 0.5]), exactly(1.0));
        assert_eq!(ticks_to_one(&[50.0, 0.5, 10.5, 1.0, 0.5]), exactly(3.0));
    }

    #[test]
    fn a_rebound_of_the_loss_is_measured_from_the_optimal_loss() {
        let ticks = |peak| crossing(&[(0, 50.0), (1, 0.5), (2, peak), (3, 0.5)], Metric::Loss, 101.0).cost(Unit::Ticks);
        assert_eq!(ticks(9.0), exactly(1.0));
        assert_eq!(ticks(11.0), exactly(3.0));
    }

    #[test]
    fn a_run_must_end_below_the_geometric_mean_of_its_start_and_the_target() {
        assert_eq!(ticks_to_one(&[9.0, 0.5, 2.9]), exactly(1.0));
        assert_eq!(ticks_to_one(&[9.0, 0.5, 3.1]), Cost::MoreThan(2.0));
    }

    #[test]
    fn a_start_below_the_target_counts_only_if_the_run_stays_there() {
        assert_eq!(ticks_to_one(&[0.0, 2.0, 0.5]), exactly(2.0));
        assert_eq!(ticks_to_one(&[0.0, 0.9, 0.5]), exactly(0.0));
    }

    #[test]
    fn a_run_is_rising_if_enough_rows_show_it_a_quarter_worse_at_the_end_than_in_the_middle() {
        let rises = |every, end| {
            let folder = tempfile::tempdir().unwrap();
            let rows: Vec<_> = (0..=100).step_by(every).map(|tick| (tick, if tick < 90 { 1.0 } else { end })).collect();
            let summary = write_run(folder.path(), "local-max", &rows);
            is_rising(folder.path(), &summary, Metric::Error).unwrap()
        };
        assert!(rises(2, 1.3));
        assert!(!rises(2, 1.2));
        assert!(!rises(5, 1.3), "two rows in the middle are too few");
    }

    #[test]
    fn a_run_that_has_settled_at_rounding_error_is_not_rising() {
        let folder = tempfile::tempdir().unwrap();
        let error = |tick| if tick == 0 { 1.0 } else { tick as f64 * 1e-16 };
        let rows: Vec<_> = (0..=100).map(|tick| (tick, error(tick))).collect();
        let summary = write_run(folder.path(), "local-max", &rows);
        assert!(!is_rising(folder.path(), &summary, Metric::Error).unwrap());
    }
}
