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
