//! The schedule of step sizes.

use serde::{Deserialize, Serialize};

/// alpha(t) = scale / (t + offset)^power
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StepSize {
    /// Above 0.
    pub scale: f64,
    /// From 0 to 1.
    pub power: f64,
    /// At least 0.
    pub offset: f64,
}

impl Default for StepSize {
    fn default() -> Self {
        Self { scale: 1.0, power: 1.0, offset: 0.0 }
    }
}

impl StepSize {
    /// alpha at a tick, from 1.
    #[inline]
    pub fn at(&self, tick: u64) -> f64 {
        if self.power == 0.0 {
            return self.scale;
        }
        let time = tick as f64 + self.offset;
        let divisor = match self.power {
            1.0 => time,
            0.5 => time.sqrt(),
            power => libm::pow(time, power),
        };
        self.scale / divisor
    }
}

/// A factor on the step size, which follows the tick as those of neural networks do.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StepSchedule {
    /// Over so many ticks it rises in equal parts to 1.
    pub warmup: u64,
    pub decay: Decay,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Decay {
    #[default]
    None,
    /// Half a wave, from 1 at the end of the warm-up to 0 just past the period. Then all begins again, and ends
    /// with the next of the `later` ticks, or takes as long as the last time.
    Cosine { period: u64, later: Vec<u64> },
    /// It is multiplied by the factor after each of these ticks.
    Stepwise { milestones: Vec<u64>, factor: f64 },
}

impl StepSchedule {
    /// It is above 0, since some methods divide by the step.
    #[inline]
    pub fn at(&self, tick: u64) -> f64 {
        if self.warmup == 0 && matches!(self.decay, Decay::None) { 1.0 } else { self.factor(tick.max(1)) }
    }

    #[inline(never)]
    fn factor(&self, tick: u64) -> f64 {
        let rise = |tick: u64, warmup: u64| if tick < warmup { tick as f64 / warmup as f64 } else { 1.0 };
        let factor = match &self.decay {
            Decay::None => rise(tick, self.warmup),
            Decay::Cosine { period, later } => {
                let (mut start, mut end) = (0, *period);
                for &next in later {
                    (start, end) = if end < tick { (end, next) } else { break };
                }
                let length = end.saturating_sub(start).max(1);
                let warmup = (self.warmup as f64 * (length as f64 / *period as f64)) as u64;
                let taken = (tick - 1 - start) % length;
                let share = taken.saturating_sub(warmup) as f64 / length.saturating_sub(warmup).max(1) as f64;
                let cosine = libm::cos(std::f64::consts::FRAC_PI_2 * share);
                rise(taken + 1, warmup) * cosine * cosine
            }
            Decay::Stepwise { milestones, factor } => milestones
                .iter()
                .filter(|&&milestone| milestone < tick)
                .fold(rise(tick, self.warmup), |product, _| product * factor),
        };
        factor.max(1e-30)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn factors(warmup: u64, decay: Decay) -> Vec<f64> {
        let schedule = StepSchedule { warmup, decay };
        (1..=7).map(|tick| (schedule.at(tick) * 1e6).round() / 1e6).collect()
    }

    #[test]
    fn each_schedule_has_its_shape() {
        assert_eq!(factors(4, Decay::None), [0.25, 0.5, 0.75, 1.0, 1.0, 1.0, 1.0]);
        assert_eq!(factors(2, Decay::Cosine { period: 5, later: vec![] }), [0.5, 1.0, 1.0, 0.75, 0.25, 0.5, 1.0]);
        assert_eq!(factors(0, Decay::Cosine { period: 3, later: vec![5] }), [1.0, 0.75, 0.25, 1.0, 0.5, 1.0, 0.5]);
        let stepwise = Decay::Stepwise { milestones: vec![2, 5], factor: 0.1 };
        assert_eq!(factors(0, stepwise), [1.0, 1.0, 0.1, 0.1, 0.1, 0.01, 0.01]);
    }
}
