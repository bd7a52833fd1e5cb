//! What a window on an imperfect network logs beside its samples and messages.

use dissent_numerics::vector::{add_scaled, norm};

use crate::Message;

/// It is empty on a perfect network.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NetworkLog {
    /// One for each of the window's samples.
    pub samples: Vec<NetworkSample>,
    /// Those of the window's messages that were lost, in the same order.
    pub lost: Vec<Message>,
}

/// Where some agents stand once they have finished a tick.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NetworkSample {
    /// The latest of their clocks.
    pub clock_ms: f64,
    /// For how many ticks they have been away, in all.
    pub ticks_away: u64,
    /// How far the sum of their estimates has moved, other than by their steps. It may have
    /// [no values](super::NetworkModel::drift_values).
    pub drift: Vec<f64>,
}

impl NetworkLog {
    /// Puts together the parts of all agents, which come by rising id.
    pub fn join(parts: impl Iterator<Item = Self>) -> Self {
        let mut whole = Self::default();
        for part in parts {
            whole.samples.resize_with(part.samples.len(), NetworkSample::default);
            for (sample, part) in whole.samples.iter_mut().zip(part.samples) {
                sample.include(part.clock_ms, part.ticks_away, &part.drift);
            }
            whole.lost.extend(part.lost);
        }
        whole.lost.sort_unstable();
        whole
    }
}

impl NetworkSample {
    /// Adds the next agent's part.
    pub(super) fn include(&mut self, clock_ms: f64, ticks_away: u64, drift: &[f64]) {
        self.ticks_away = self.ticks_away.saturating_add(ticks_away);
        self.clock_ms = self.clock_ms.max(clock_ms);
        self.drift.resize(drift.len(), 0.0);
        add_scaled(&mut self.drift, 1.0, drift);
    }

    /// The column `network_seconds`.
    pub fn seconds(&self) -> f64 {
        self.clock_ms / 1000.0
    }

    /// The column `drift`, where it is known.
    pub fn drift_norm(&self, rescaling: Option<&dissent_numerics::Rescaling>) -> Option<f64> {
        let mut drift = self.drift.clone();
        rescaling.iter().for_each(|rescaling| rescaling.undo_moves(&mut drift));
        (!drift.is_empty()).then(|| norm(&drift))
    }
}
