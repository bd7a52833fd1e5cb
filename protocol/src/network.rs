//! The `[network]` table, as the drivers take it.
//!
//! Every time is computed from these settings, in milliseconds. Nothing reads a real clock, and nothing sleeps.

use std::ops::Range;

use dissent_numerics::Graph;
use serde::{Deserialize, Serialize};

/// The delays, the speeds, the losses and the absences of a run. The default is a perfect network.
///
/// A list with one value holds for all, and an empty list stands for 0.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct NetworkModel {
    /// One way, by [slot](Graph::slots).
    pub delays_ms: Vec<f64>,
    /// One way, between the oracle and each agent.
    pub oracle_delay_ms: f64,
    /// By slot, in 1e6 bits a second. At 0 there is no limit.
    pub bandwidths_mbps: Vec<f64>,
    pub oracle_bandwidth_mbps: f64,
    /// What one gradient takes, by agent.
    pub compute_ms: Vec<f64>,
    /// By slot: the share of charged messages that are lost. It is empty if no arc of the whole graph loses any.
    pub losses: Vec<f64>,
    /// The mean length of a run of losses on one arc. With none, losses are independent.
    pub burst: Option<f64>,
    pub on_loss: OnLoss,
    /// The share of the ticks in which an agent is away.
    pub offline: f64,
    /// The mean length of an absence, which must be at least 1 if there are any.
    pub offline_ticks: f64,
    /// Whether agents tell what they have waited for, so that the [`Chain`](crate::Chain) can be found.
    pub logs_waits: bool,
}

/// One way of one link.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quality {
    pub delay_ms: f64,
    /// With none, there is no limit.
    pub bandwidth_mbps: Option<f64>,
    pub loss: f64,
}

impl Quality {
    fn new(delay_ms: f64, bandwidth_mbps: f64, loss: f64) -> Self {
        Self { delay_ms, bandwidth_mbps: (bandwidth_mbps > 0.0).then_some(bandwidth_mbps), loss }
    }

    pub fn ms_per_bit(self) -> f64 {
        self.bandwidth_mbps.map_or(0.0, |bandwidth| 1.0 / (1000.0 * bandwidth))
    }
}

/// The value of `network.on_loss`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OnLoss {
    /// The sender tries again a round trip later.
    #[default]
    Resend,
    /// The receiver goes on without it.
    Drop,
}

impl NetworkModel {
    /// The greatest share of messages that can be lost and resent. Each then takes 1,000 tries.
    pub const MAX_RESENT_LOSS: f64 = 0.999;
    pub const MAX_BURST: f64 = 1e4;

    pub fn loses(&self) -> bool {
        !self.losses.is_empty()
    }

    /// Whether any message never arrives.
    pub fn drops(&self) -> bool {
        self.loses() && self.on_loss == OnLoss::Drop
    }

    pub fn has_absences(&self) -> bool {
        self.offline > 0.0
    }

    /// What the arc of a slot is like.
    pub fn arc(&self, slot: usize) -> Quality {
        let [delay_ms, bandwidth, loss] =
            [&self.delays_ms, &self.bandwidths_mbps, &self.losses].map(|it| value_at(it, slot));
        Quality::new(delay_ms, bandwidth, loss)
    }

    /// What each agent's link to the oracle is like.
    pub fn to_oracle(&self) -> Quality {
        Quality::new(self.oracle_delay_ms, self.oracle_bandwidth_mbps, 0.0)
    }

    pub fn compute_ms_of(&self, agent: usize) -> f64 {
        value_at(&self.compute_ms, agent)
    }

    /// The part that concerns one agent and the slots over which it sends.
    pub(crate) fn of_agent(&self, graph: &Graph, agent: usize) -> Self {
        let part = |values: &[f64], wanted: Range<usize>| {
            if values.len() > 1 { values[wanted].to_vec() } else { values.to_vec() }
        };
        Self {
            delays_ms: part(&self.delays_ms, graph.slots(agent)),
            bandwidths_mbps: part(&self.bandwidths_mbps, graph.slots(agent)),
            losses: part(&self.losses, graph.slots(agent)),
            compute_ms: part(&self.compute_ms, agent..agent + 1),
            ..*self
        }
    }

    /// Whether it suits so many agents and slots, and every message is done with in a finite time.
    pub(crate) fn fits(&self, agents: usize, slots: usize) -> bool {
        let is_time = |time: &f64| (0.0..=f64::MAX).contains(time);
        let lists = [
            (&self.delays_ms, slots),
            (&self.bandwidths_mbps, slots),
            (&self.losses, slots),
            (&self.compute_ms, agents),
        ];
        let most_loss = if self.drops() { 1.0 } else { Self::MAX_RESENT_LOSS };
        lists.iter().all(|(times, count)| [0, 1, *count].contains(&times.len()) && times.iter().all(is_time))
            && [self.oracle_delay_ms, self.oracle_bandwidth_mbps].iter().all(is_time)
            && !self.bandwidths_mbps.iter().chain([&self.oracle_bandwidth_mbps]).any(|it| it.is_subnormal())
            && self.losses.iter().all(|&loss| loss <= most_loss)
            && self.burst.is_none_or(|burst| (1.0..=Self::MAX_BURST).contains(&burst))
            && (0.0..1.0).contains(&self.offline)
            && (!self.has_absences() || (1.0..=f64::MAX).contains(&self.offline_ticks))
    }
}

/// One value of a list of the model's.
fn value_at(values: &[f64], index: usize) -> f64 {
    values.get(index).or(values.first()).copied().unwrap_or(0.0)
}
