//! What every agent of a run has to agree on.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Form, MessageKind, Precision, Wire};

/// How agents choose whom to average with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scheme {
    Randomized,
    #[default]
    LocalMax,
    GlobalMax,
    LoadBalancing,
    /// The baseline: everyone averages with all its neighbours.
    Metropolis,
}

impl Scheme {
    /// The four schemes of the paper, in its order.
    pub const PAPER: [Self; 4] = [Self::Randomized, Self::LocalMax, Self::GlobalMax, Self::LoadBalancing];

    pub fn name(self) -> &'static str {
        match self {
            Self::Randomized => "randomized",
            Self::LocalMax => "local-max",
            Self::GlobalMax => "global-max",
            Self::LoadBalancing => "load-balancing",
            Self::Metropolis => "metropolis",
        }
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

/// What an agent steps along.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// Its own subgradient.
    #[default]
    Subgradient,
    /// Its running estimate of the network's mean gradient.
    Tracking,
}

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
    #[inline]
    pub fn at(&self, tick: u64) -> f64 {
        let time = tick as f64 + self.offset;
        let divisor = match self.power {
            1.0 => time,
            0.5 => time.sqrt(),
            0.0 => 1.0,
            power => libm::pow(time, power),
        };
        self.scale / divisor
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rules {
    pub scheme: Scheme,
    pub method: Method,
    pub seed: u64,
    pub dimension: usize,
    pub step: StepSize,
    pub wire: Wire,
    /// Estimates are sampled at each multiple of this tick.
    pub sample_every: u64,
    pub log_messages: bool,
    pub time_average: bool,
}

impl Default for Rules {
    fn default() -> Self {
        let (scheme, method, step, wire) = Default::default();
        Self {
            scheme,
            method,
            seed: 1,
            dimension: 1,
            step,
            wire,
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
        let sizes = [("sketch", self.wire.sketch), ("quantize", self.wire.quantize as usize)];
        let named = sizes.into_iter().filter(|(_, size)| *size > 0).map(|(name, size)| format!("{name} {size}"));
        named.chain(self.tracks().then(|| "tracking".to_owned())).collect()
    }

    pub fn tracks(&self) -> bool {
        self.method == Method::Tracking
    }

    /// What an agent shows so that a partner can be chosen.
    #[inline]
    pub fn probe(&self) -> MessageKind {
        if self.wire.sketch > 0 { MessageKind::Sketch } else { MessageKind::Probe }
    }

    /// What a message of this act carries.
    pub fn form(&self, act: MessageKind) -> Form {
        let Wire { precision, sketch, quantize } = self.wire;
        match act {
            MessageKind::Wake | MessageKind::Request | MessageKind::Ack => Form::Signal,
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

    /// Every message that can be sent under these rules, in the order of [`MessageKind`].
    pub fn acts(&self) -> Vec<MessageKind> {
        let mut acts = match self.scheme {
            Scheme::Randomized | Scheme::GlobalMax => vec![MessageKind::Offer, MessageKind::Reply],
            Scheme::LocalMax => vec![MessageKind::Wake, self.probe(), MessageKind::Offer],
            Scheme::LoadBalancing => vec![self.probe(), MessageKind::Request, MessageKind::Ack],
            Scheme::Metropolis => vec![MessageKind::Probe],
        };
        acts.extend([MessageKind::Offer, MessageKind::Reply].into_iter().filter(|_| !self.probes_suffice()));
        acts.extend(self.tracks().then_some(MessageKind::Tracker));
        acts.sort_unstable();
        acts.dedup();
        acts
    }
}
