//! What every agent of a run has to agree on.

mod protocol;
mod scheme;

pub(crate) use protocol::{LastToSend, Phase, Protocol, Step};
pub use scheme::Scheme;
use serde::{Deserialize, Serialize};

use crate::algorithm::{Layout, Row};
use crate::{Form, MessageKind, Precision, StepSize, Wire};

/// What an agent steps along.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// Its own subgradient.
    #[default]
    Subgradient,
    /// Its running estimate of the network's mean gradient.
    Tracking,
    /// Its own gradient, less a correction that it learns from how far each averaging moves it.
    Corrected,
}

impl Method {
    /// The key of `[parameters]` that says how quickly the correction of [`Corrected`](Self::Corrected) learns.
    pub const GAIN: &str = "gain";

    /// The value of `method` in an experiment file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Subgradient => "subgradient",
            Self::Tracking => "tracking",
            Self::Corrected => "corrected",
        }
    }

    /// How many gradients so many agents have evaluated by the end of a tick. Each takes one in every tick, and a
    /// tracker needs one more to start from.
    pub fn gradient_count(self, agents: usize, tick: u64) -> u64 {
        agents as u64 * (tick + u64::from(self == Self::Tracking && tick > 0))
    }
}

/// The settings that every agent of a run follows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rules {
    /// Who talks in a tick, what they send, and how they mix.
    pub scheme: Scheme,
    /// How an agent steps.
    pub method: Method,
    /// Drives the clock and every other random choice of a tick.
    pub seed: u64,
    /// How many values an estimate has.
    pub dimension: usize,
    /// The schedule of step sizes.
    pub step: StepSize,
    /// How vectors travel, and what they cost.
    pub wire: Wire,
    /// Estimates are sampled at each multiple of this tick.
    pub sample_every: u64,
    /// Whether every charged message is logged.
    pub log_messages: bool,
    /// Whether agents keep the step-weighted time average of W.
    pub time_average: bool,
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            scheme: Scheme::default(),
            method: Method::default(),
            seed: 1,
            dimension: 1,
            step: StepSize::default(),
            wire: Wire::default(),
            sample_every: 1,
            log_messages: false,
            time_average: false,
        }
    }
}

impl Rules {
    /// The first tick after `tick` that is sampled, in a window that ends with `last`.
    pub fn next_sample(&self, tick: u64, last: u64) -> u64 {
        (tick + 1).next_multiple_of(self.sample_every).min(last)
    }

    /// What is turned on that the paper does not have.
    pub fn options(&self) -> Vec<String> {
        let Wire { sketch, quantize, .. } = self.wire;
        let bits = if self.wire.is_adaptive() { "adaptive".to_owned() } else { quantize.to_string() };
        let options = [
            (sketch > 0).then(|| format!("sketch {sketch}")),
            (quantize > 0).then(|| format!("quantize {bits}")),
            (self.method != Method::Subgradient).then(|| self.method.name().to_owned()),
        ];
        options.into_iter().flatten().collect()
    }

    /// Whether the method is gradient tracking.
    pub fn tracks(&self) -> bool {
        self.method == Method::Tracking
    }

    /// Whether the method is drift correction.
    pub fn corrects(&self) -> bool {
        self.method == Method::Corrected
    }

    /// What an agent shows so that a partner can be chosen.
    #[inline]
    pub fn probe(&self) -> MessageKind {
        if self.wire.sketch > 0 { MessageKind::Sketch } else { MessageKind::Probe }
    }

    /// What a message of this kind carries. An algorithm's own kinds declare that themselves, and count as signals here.
    pub fn form(&self, act: MessageKind) -> Form {
        let Wire { precision, sketch, quantize } = self.wire;
        match act {
            MessageKind::Wake | MessageKind::Request | MessageKind::Ack | MessageKind::Named { .. } => Form::Signal,
            MessageKind::Sketch => Form::Values(Precision::F32, sketch),
            MessageKind::Offer | MessageKind::Reply if quantize > 0 => {
                Form::Quantized { bits: quantize, count: self.dimension }
            }
            MessageKind::Probe | MessageKind::Offer | MessageKind::Reply | MessageKind::Tracker => {
                Form::Values(precision, self.dimension)
            }
        }
    }

    /// Whether a pair that has probed each other averages with those probes, and so need not send estimates again.
    #[inline]
    pub fn probes_suffice(&self) -> bool {
        !self.wire.compresses()
    }

    /// Every kind of message that can be sent under these rules, in the order of [`MessageKind`].
    pub fn acts(&self) -> Vec<MessageKind> {
        self.scheme.spec().map(|spec| Protocol::new(self, &spec, 0, 0).kinds).unwrap_or_default()
    }

    /// How many values the method, the wire and the algorithm keep: for each agent, and for each end of each edge.
    pub fn kept_values(&self) -> (usize, usize) {
        let layout = self.layout();
        (layout.per_agent.width, layout.per_edge.width)
    }

    pub(crate) fn layout(&self) -> Layout {
        let dimension = self.dimension;
        let tracker = if self.tracks() { dimension } else { 0 };
        let correction = if self.corrects() { dimension } else { 0 };
        let remembered = if self.wire.is_adaptive() { 4 } else { 2 };
        let quantizer = if self.quantizes_estimates() { remembered * dimension } else { 0 };
        let (per_agent, per_edge) = self.scheme.spec().map(|spec| (spec.per_agent, spec.per_edge)).unwrap_or_default();
        Layout {
            tracker,
            counts_gradients: self.has_local_solve(),
            per_agent: Row::new(tracker + correction + usize::from(self.has_local_solve()), &per_agent, dimension),
            per_edge: Row::new(quantizer, &per_edge, dimension),
        }
    }

    /// Whether partners tell each other quantized differences, which both ends of each edge must then remember.
    pub fn quantizes_estimates(&self) -> bool {
        self.wire.quantize > 0 && self.scheme.spec().is_none_or(|spec| spec.has_partners())
    }

    /// Whether the algorithm takes its own steps. The logs are then about X after each tick, and not about W.
    pub fn has_own_step(&self) -> bool {
        self.scheme.spec().is_some_and(|spec| spec.has_own_step())
    }

    /// Whether agents solve a problem of their own in each tick, so that their gradients have to be counted.
    pub fn has_local_solve(&self) -> bool {
        self.scheme.spec().is_some_and(|spec| spec.has_local_solve())
    }

    /// Whether an agent of the first release would follow these rules rightly.
    pub fn suit_first_release(&self) -> bool {
        match self.scheme {
            _ if self.corrects() => false,
            Scheme::Other(_) => false,
            Scheme::Metropolis => !self.tracks() && self.wire.quantize == 0,
            _ => true,
        }
    }
}
