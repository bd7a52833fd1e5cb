//! The values that tuning tries: twelve in each decade, with two digits each.

const MANTISSAS: [f64; 12] = [1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2];
const PER_DECADE: i32 = MANTISSAS.len() as i32;
const DECADES: i32 = 12;

/// One key that is searched. A value is known by its level, where 1 has level 0.
#[derive(Clone, Debug)]
pub(super) struct Axis {
    pub(super) key: String,
    pub(super) start: i32,
    pub(super) levels: std::ops::RangeInclusive<i32>,
}

impl Axis {
    /// Has the values from 1e-12 to 1e12 that `allows` does, and starts at the first that is at least `start`.
    /// Gives nothing if there are none.
    pub(super) fn new(key: &str, start: f64, allows: impl Fn(f64) -> bool) -> Option<Self> {
        let allowed = || (-DECADES * PER_DECADE..=DECADES * PER_DECADE).filter(|&level| allows(value(level)));
        let levels = allowed().next()?..=allowed().next_back()?;
        let start = allowed().find(|&level| value(level) >= start).unwrap_or(*levels.end());
        Some(Self { key: key.to_owned(), start, levels })
    }

    pub(super) fn clamp(&self, level: i32) -> i32 {
        level.clamp(*self.levels.start(), *self.levels.end())
    }
}

/// Going through text gives the very number that an experiment file would.
pub(super) fn value(level: i32) -> f64 {
    let text = format!("{}e{}", MANTISSAS[level.rem_euclid(PER_DECADE) as usize], level.div_euclid(PER_DECADE));
    text.parse().expect("it is written as a number")
}
