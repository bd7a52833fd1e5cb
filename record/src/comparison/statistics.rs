//! The few statistics that a comparison needs.

use distrs::StudentsT;

/// The mean or median of some repeats, with their minimum and maximum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Spread {
    pub(super) centre: f64,
    pub(super) least: f64,
    pub(super) most: f64,
}

impl Spread {
    /// Of an even count, the median is half way between the two in the middle.
    pub(super) fn about_median(mut values: Vec<f64>) -> Option<Self> {
        values.sort_by(f64::total_cmp);
        let (&least, &most) = values.first().zip(values.last())?;
        Some(Self { centre: f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2]), least, most })
    }

    pub(super) fn about_mean(values: Vec<f64>) -> Option<Self> {
        let centre = values.iter().sum::<f64>() / values.len() as f64;
        // Rounding can put the mean of equal values just outside their range.
        Self::about_median(values).map(|spread| Self { centre: centre.clamp(spread.least, spread.most), ..spread })
    }
}

/// Whether `costs` are less than `others` by Welch's t-test on their logarithms, at 5% (two-sided).
/// Each side needs two, all above 0.
pub(super) fn are_less(costs: &[f64], others: &[f64]) -> bool {
    let [Some(ours), Some(theirs)] = [costs, others].map(LogMean::of) else { return false };
    let variance = ours.variance + theirs.variance;
    let freedom = variance.powi(2) / (ours.variance.powi(2) / ours.freedom + theirs.variance.powi(2) / theirs.freedom);
    // Rounding down is the stricter. Where one side has no spread, they are a whole number but for rounding error.
    let critical = StudentsT::ppf(0.975, (freedom + 1e-9).floor().max(1.0));
    theirs.value - ours.value > critical * variance.sqrt()
}

/// The mean of some logarithms, and the variance of that mean.
struct LogMean {
    value: f64,
    variance: f64,
    freedom: f64,
}

impl LogMean {
    fn of(costs: &[f64]) -> Option<Self> {
        if costs.len() < 2 || !costs.iter().all(|&cost| cost > 0.0) {
            return None;
        }
        let logs: Vec<_> = costs.iter().map(|cost| cost.ln()).collect();
        let value = Spread::about_mean(logs.clone())?.centre;
        let freedom = (logs.len() - 1) as f64;
        let squares: f64 = logs.iter().map(|log| (log - value).powi(2)).sum();
        Some(Self { value, variance: squares / freedom / logs.len() as f64, freedom })
    }
}

#[cfg(test)]
mod tests {
    use dissent_numerics::{Draws, Purpose};

    use super::*;

    #[test]
    fn the_median_of_an_even_count_lies_between_the_middle_two() {
        let median = |values: &[f64]| Spread::about_median(values.to_vec()).map(|spread| spread.centre);
        assert_eq!(median(&[9.0, 1.0, 2.0, 5.0]), Some(3.5));
        assert_eq!(median(&[9.0, 1.0, 2.0]), Some(2.0));
        assert_eq!(median(&[1.0, f64::INFINITY]), Some(f64::INFINITY));
        assert_eq!(median(&[]), None);
    }

    /// SciPy's `ttest_ind` on the logarithms gives p = 0.046 and 0.056, with 4 degrees of freedom.
    #[test]
    fn the_test_turns_at_five_percent() {
        let costs = [100.0, 110.0, 121.0];
        assert!(are_less(&costs, &costs.map(|cost| 1.25 * cost)));
        assert!(!are_less(&costs, &costs.map(|cost| 1.23 * cost)));
        assert!(!are_less(&costs.map(|cost| 1.25 * cost), &costs));
    }

    #[test]
    fn costs_with_no_spread_need_only_differ_but_one_repeat_shows_nothing() {
        assert!(are_less(&[7.0; 3], &[8.0; 3]));
        assert!(!are_less(&[7.0; 3], &[7.0; 5]) && !are_less(&[7.0; 5], &[7.0; 3]));
        assert!(!are_less(&[1.0], &[1000.0]) && !are_less(&[0.0; 3], &[8.0; 3]));
    }

    #[test]
    fn equal_schemes_are_parted_at_most_one_time_in_twenty() {
        let mut draws = Draws::new(1, Purpose::Wake, 0, 0);
        for (repeats, deviation) in [(2, 0.3), (3, 0.3), (3, 0.0), (10, 0.1)] {
            let mut costs =
                |deviation: f64| (0..repeats).map(|_| (deviation * draws.normal()).exp()).collect::<Vec<_>>();
            let pairs = (0..4000).map(|_| (costs(0.3), costs(deviation)));
            let parted = pairs.filter(|(a, b)| are_less(a, b) || are_less(b, a)).count();
            assert!((1..=240).contains(&parted), "{parted} of 4000, with {repeats} repeats");
        }
    }
}
