//! Which ticks get a row in `metrics.csv`.

/// Tick 0, each multiple of `every`, and `per_decade` ticks in each factor of ten. The last tick of a run gets a row
/// too, but is among these only once the run has been extended past it.
///
/// ```
/// use dissent_protocol::LoggedTicks;
///
/// let logged = LoggedTicks { every: 150, per_decade: 3, earlier: vec![] };
/// assert_eq!(logged.after(0).take(10).collect::<Vec<_>>(), [1, 2, 5, 10, 22, 46, 100, 150, 215, 300]);
///
/// let extended = LoggedTicks { every: 10, per_decade: 0, earlier: vec![(7, 3)] };
/// assert_eq!(extended.after(0).take(5).collect::<Vec<_>>(), [3, 6, 7, 10, 20]);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct LoggedTicks {
    /// At least 1.
    pub every: u64,
    /// The ticks are 10^(k / `per_decade`) for k = 0, 1, ..., rounded. With 0 there are none.
    pub per_decade: u32,
    /// The ticks at which the run was extended, rising, each with the `every` that held up to there.
    pub earlier: Vec<(u64, u64)>,
}

impl LoggedTicks {
    pub const MOST_PER_DECADE: u32 = 1000;

    pub fn every(every: u64) -> Self {
        Self { every, per_decade: 0, earlier: Vec::new() }
    }

    pub(crate) fn is_sound(&self) -> bool {
        let intervals = self.earlier.iter().map(|&(_, every)| every).chain([self.every]);
        intervals.min() > Some(0) && self.earlier.is_sorted() && self.per_decade <= Self::MOST_PER_DECADE
    }

    /// The first of them after `tick`.
    pub fn next_after(&self, tick: u64) -> u64 {
        let stretch = self.earlier.get(self.earlier.partition_point(|&(last, _)| last <= tick));
        let (last, every) = stretch.copied().unwrap_or((u64::MAX, self.every));
        let multiple = (tick + 1).next_multiple_of(every).min(last);
        if self.per_decade == 0 { multiple } else { multiple.min(self.next_power_after(tick)) }
    }

    /// All of them after `tick`, in order.
    pub fn after(&self, tick: u64) -> impl Iterator<Item = u64> {
        std::iter::successors(Some(self.next_after(tick)), move |&tick| Some(self.next_after(tick)))
    }

    pub fn contains(&self, tick: u64) -> bool {
        tick == 0 || self.next_after(tick - 1) == tick
    }

    /// At least as many as there are up to `tick`.
    pub fn most_up_to(&self, tick: u64) -> u64 {
        let earlier: u64 = self.earlier.iter().map(|&(last, every)| 1 + last.min(tick) / every).sum();
        1 + earlier + tick / self.every + u64::from(self.per_decade) * u64::from(tick.max(1).ilog10() + 1)
    }

    fn next_power_after(&self, tick: u64) -> u64 {
        let per_decade = f64::from(self.per_decade);
        // This is the exponent of a tick that is not too great, whatever the rounding.
        let first = (libm::log10(tick.max(1) as f64) * per_decade - 1.0).max(0.0) as u32;
        let power = |k: u32| {
            let decade = 10u64.saturating_pow(k / self.per_decade) as f64;
            libm::round(decade * libm::exp10(f64::from(k % self.per_decade) / per_decade)) as u64
        };
        (first..).map(power).find(|&power| power > tick || power == u64::MAX).unwrap_or(u64::MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn log_spaced_ticks_are_the_rounded_powers_from_any_start() {
        for per_decade in [1, 7, 20, LoggedTicks::MOST_PER_DECADE] {
            let logged = LoggedTicks { every: u64::MAX, per_decade, earlier: Vec::new() };
            let power = |k| 10f64.powf(f64::from(k) / f64::from(per_decade)).round() as u64;
            let mut powers: Vec<_> = (0..=9 * per_decade).map(power).collect();
            powers.dedup();
            assert_eq!(logged.after(0).take(powers.len()).collect::<Vec<_>>(), powers);
            for pair in powers.windows(2).filter(|pair| pair[0] + 1 < pair[1]) {
                assert!(logged.contains(pair[1]) && !logged.contains(pair[1] - 1));
                assert_eq!(logged.next_after(pair[0].midpoint(pair[1])), pair[1]);
            }
            assert!(logged.most_up_to(1_000_000_000) > powers.len() as u64);
        }
    }
}
