//! What every agent of a run has to agree on.

mod phases;

use std::sync::Arc;

use dissent_numerics::{Constraint, MAX_DIMENSION, Parameter, ParameterError, Parameters, Rescaling};
pub(crate) use phases::{Parcel, Phase, Step};
use serde::{Deserialize, Serialize};

use crate::wire::Format;
use crate::{Code, LoggedTicks, Method, NetworkModel, Precision, Scheme, StepSchedule, StepSize, Wire};

/// The settings that every agent of a run follows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rules {
    pub scheme: Scheme,
    pub method: Method,
    /// Those of the scheme and of the method. One that is left out has its default.
    pub parameters: Parameters,
    /// Drives the clock and every other random choice of a tick.
    pub seed: u64,
    pub agents: usize,
    /// How many values an estimate has.
    pub dimension: usize,
    /// So many values at its end are running statistics, which no step size or method applies to.
    pub statistics: usize,
    pub step: StepSize,
    pub schedule: StepSchedule,
    /// How many steps an agent takes after each mixing.
    pub local_steps: u64,
    /// The set that each estimate is projected onto, after its step. The start must lie in it.
    pub constraint: Option<Constraint>,
    /// With one, the agents' state is rescaled. Samples and evaluations stay in the user's units.
    pub rescaling: Option<Arc<Rescaling>>,
    pub wire: Wire,
    /// With none, the network is perfect and no time is modelled.
    pub network: Option<NetworkModel>,
    pub logged_ticks: LoggedTicks,
    /// Whether every charged message is logged.
    pub log_messages: bool,
    /// Whether agents keep the step-weighted time average of W.
    pub time_average: bool,
}

/// Why no driver could follow some rules.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Unsound {
    #[error("this program has no algorithm named `{0}`")]
    Lacking(Scheme),
    #[error("`{0}` cannot run on a directed graph")]
    Directed(Scheme),
    #[error("`parameters.{0}` {1}")]
    Parameter(String, ParameterError),
    #[error("a dropped message would leave the two ends of an edge out of step")]
    Drops,
    #[error("a value is out of range, or a list has the wrong length")]
    OutOfRange,
    #[error("the state has the wrong shape, or is not finite")]
    State,
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            scheme: Scheme::default(),
            method: Method::default(),
            parameters: Parameters::new(),
            seed: 1,
            agents: 2,
            dimension: 1,
            statistics: 0,
            step: StepSize::default(),
            schedule: StepSchedule::default(),
            local_steps: 1,
            constraint: None,
            rescaling: None,
            wire: Wire::default(),
            network: None,
            logged_ticks: LoggedTicks::every(1),
            log_messages: false,
            time_average: false,
        }
    }
}

impl Rules {
    /// The most steps that a tick may have.
    pub const MOST_LOCAL_STEPS: u64 = 1_000_000;

    /// alpha at a tick, from 1.
    #[inline]
    pub fn step_at(&self, tick: u64) -> f64 {
        self.step.at(tick) * self.schedule.at(tick)
    }

    /// The scheme's parameters that differ from their defaults, as text.
    pub fn chosen_parameters(&self) -> impl Iterator<Item = String> {
        let is_chosen = |&(name, &value): &(&String, &f64)| {
            let is_default = |parameter: &Parameter| parameter.name() == name && parameter.default() == Some(value);
            let is_of_method = self.method.spec().parameters.iter().any(|parameter| parameter.name() == name);
            !is_of_method && !self.scheme.spec().parameters().iter().any(is_default)
        };
        self.parameters.iter().filter(is_chosen).map(|(name, value)| format!("{name} {value:?}"))
    }

    /// What is turned on that the paper does not have.
    pub fn options(&self) -> Vec<String> {
        let mut options = Vec::from_iter((self.wire.sketch > 0).then(|| format!("sketch {}", self.wire.sketch)));
        options.extend(match self.wire.code {
            Code::Whole => None,
            Code::Quantized(bits) => Some(format!("quantize {bits}")),
            Code::Top(count) => Some(format!("top {count}")),
            Code::Adaptive => Some("quantize adaptive".to_owned()),
        });
        options.extend((self.method != Method::Subgradient).then(|| self.method.name().to_owned()));
        options.extend((self.local_steps > 1).then(|| format!("local steps {}", self.local_steps)));
        options.extend(self.wire.precision.is_half().then(|| self.wire.precision.name().to_owned()));
        options
    }

    /// The `kind` in the logs of each column of the ledger. Two columns may have the same.
    pub fn kinds(&self) -> Vec<String> {
        phases::of(self).1
    }

    pub(crate) fn phases(&self) -> Vec<Phase> {
        phases::of(self).0
    }

    /// That of what an agent shows so that a partner can be chosen.
    pub(crate) fn probe_format(&self) -> Format {
        match self.wire.sketch {
            0 => Format::Values(self.wire.precision, self.dimension),
            width => Format::Values(Precision::F32, width),
        }
    }

    /// Whether partners tell each other compressed differences, which both ends of each edge must then remember.
    pub fn codes_estimates(&self) -> bool {
        let spec = self.scheme.spec();
        spec.has_partners()
            && (self.wire.code.quantizes() || (self.wire.code != Code::Whole && !spec.has_compressed_round()))
    }

    /// Whether the algorithm takes its own steps. The logs are then about X after each tick, and not about W.
    pub fn has_own_step(&self) -> bool {
        self.scheme.spec().has_own_step()
    }

    pub fn has_local_solve(&self) -> bool {
        self.scheme.spec().has_local_solve()
    }

    pub fn has_absences(&self) -> bool {
        self.network.as_ref().is_some_and(NetworkModel::has_absences)
    }

    pub fn logs_waits(&self) -> bool {
        self.network.as_ref().is_some_and(|network| network.logs_waits)
    }

    pub fn loses_messages(&self) -> bool {
        self.network.as_ref().is_some_and(NetworkModel::loses)
    }

    /// Whether any message never arrives.
    pub fn drops_messages(&self) -> bool {
        self.network.as_ref().is_some_and(NetworkModel::drops)
    }

    /// Points in the user's units, as agents hold them.
    pub fn as_held(&self, points: &[f64]) -> Vec<f64> {
        let mut points = points.to_vec();
        self.rescaling.iter().for_each(|rescaling| rescaling.apply(&mut points));
        points
    }

    /// Points that agents hold, in the user's units.
    pub fn in_user_units(&self, points: &[f64]) -> Vec<f64> {
        let mut points = points.to_vec();
        self.rescaling.iter().for_each(|rescaling| rescaling.undo(&mut points));
        points
    }

    /// Moves a point that an agent holds to the nearest that meets the constraint.
    #[inline]
    pub fn project(&self, point: &mut [f64]) {
        match (&self.constraint, &self.rescaling) {
            (Some(constraint), Some(rescaling)) => rescaling.project(constraint, point),
            (Some(constraint), None) => constraint.project(point),
            (None, _) => {}
        }
    }

    /// The same rules with every parameter filled in, if a driver of so many agents and slots can follow them.
    pub(crate) fn checked(mut self, agents: usize, slots: usize, is_directed: bool) -> Result<Self, Unsound> {
        let spec = self.scheme.spec();
        let is_in_range = (1..=MAX_DIMENSION).contains(&self.dimension)
            && self.statistics <= self.dimension
            && (1..=Self::MOST_LOCAL_STEPS).contains(&self.local_steps)
            && u32::try_from(self.agents).is_ok()
            && self.logged_ticks.is_sound()
            && self.wire.sketch <= MAX_DIMENSION
            && !matches!(self.wire.code, Code::Quantized(bits) if !Code::BITS.contains(&bits))
            && self.wire.code != Code::Top(0)
            && self.constraint.as_ref().is_none_or(|constraint| constraint.fits(self.dimension))
            && self.rescaling.as_ref().is_none_or(|rescaling| rescaling.fits(self.dimension))
            && self.network.as_ref().is_none_or(|network| network.fits(agents, slots));
        if self.scheme.is_lacking() {
            return Err(Unsound::Lacking(self.scheme));
        } else if is_directed && !spec.takes_directed_graphs() {
            return Err(Unsound::Directed(self.scheme));
        } else if !is_in_range {
            return Err(Unsound::OutOfRange);
        } else if self.drops_messages() && (self.codes_estimates() || !spec.takes_drops()) {
            return Err(Unsound::Drops);
        }
        let given = std::mem::take(&mut self.parameters);
        for parameter in spec.parameters().iter().chain(&self.method.spec().parameters) {
            let name = parameter.name().to_owned();
            let value = parameter.value(given.get(&name).copied());
            self.parameters.insert(name.clone(), value.map_err(|cause| Unsound::Parameter(name, cause))?);
        }
        Ok(self)
    }
}
