//! What a method declares, and the calls that a driver makes of it.

use std::ops::Range;

use dissent_numerics::{Parameter, Parameters};

use crate::store::{Kept, Store};

pub struct MethodSpec {
    pub name: &'static str,
    /// What each agent keeps. It starts at 0, and the run has diverged if it does not stay finite.
    pub keeps: Vec<Kept>,
    /// Its keys of `[parameters]`.
    pub parameters: Vec<Parameter>,
    /// Whether a constant step takes it to the optimum, if the functions are smooth.
    pub is_exact: bool,
    /// Whether it leaves an l1 term to a proximal step.
    pub is_proximal: bool,
    /// How many times as long as the plain method's its steps are, by its parameters. With none, they have a length of
    /// their own, whatever the gradient's.
    pub reach: fn(&[f64]) -> Option<f64>,
    pub(crate) gradient: Gradient,
    /// Whether it reads [`Stepping::unmixed`].
    pub(crate) needs_unmixed: bool,
    /// Whether the first vector that it keeps travels with each estimate, for [`Hooks::exchange`].
    pub(crate) has_tracker: bool,
    /// Whether it treats every coordinate alike and apart. A lockstep driver then calls it once for many agents, with
    /// their vectors end to end.
    pub(crate) is_by_coordinate: bool,
}

impl MethodSpec {
    /// Whether it can take several steps between two mixings.
    pub fn takes_local_steps(&self) -> bool {
        !self.has_tracker
    }

    /// Those of its parameters, in the order of their declaration.
    pub(crate) fn values_of(&self, parameters: &Parameters) -> Vec<f64> {
        self.parameters.iter().filter_map(|it| parameters.get(it.name()).copied().or(it.default())).collect()
    }

    pub(super) fn new(name: &'static str) -> Self {
        Self {
            name,
            keeps: Vec::new(),
            parameters: Vec::new(),
            is_exact: false,
            is_proximal: false,
            reach: |_| Some(1.0),
            gradient: Gradient::Scaled,
            needs_unmixed: false,
            has_tracker: false,
            is_by_coordinate: false,
        }
    }
}

/// When an agent finds its gradient.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Gradient {
    /// [`Hooks::step`] finds it in `descent`, times the step size.
    Scaled,
    /// [`Hooks::step`] finds it in `descent`.
    BeforeStep,
    /// At the start too. [`Hooks::take_gradient`] finds it in `descent`.
    AfterStep,
}

impl Gradient {
    pub(crate) fn count(self, steps: u64) -> u64 {
        steps + u64::from(self == Self::AfterStep && steps > 0)
    }
}

/// No hook is told the tick or sees another agent, so none depends on agents stepping together.
pub(crate) trait Hooks: Sync {
    fn spec(&self) -> MethodSpec;

    /// Leaves in `descent` what is to be subtracted from the estimate.
    fn step(&self, me: Stepping);

    /// Takes in a gradient that was found [after the step](Gradient::AfterStep).
    fn take_gradient(&self, _me: Stepping) {}

    /// The agent has mixed with a partner.
    fn exchange(&self, _edge: Exchange) {}
}

/// One agent, at one step of its own.
pub(crate) struct Stepping<'a> {
    pub(crate) step_size: f64,
    /// At the first step since the agent could mix, how many it will take until it can again. At the others it is 0.
    pub(crate) steps_to_mixing: u64,
    /// In the order of their declaration.
    pub(crate) parameters: &'a [f64],
    pub(crate) estimate: &'a [f64],
    /// The estimate as the last step left it.
    pub(crate) unmixed: &'a [f64],
    pub(crate) descent: &'a mut [f64],
    pub(crate) store: &'a mut Store,
    pub(crate) rows: Range<usize>,
}

impl<'a> Stepping<'a> {
    /// `descent`, and what the agent keeps, in the order of its declaration.
    pub(super) fn into_vectors<const N: usize>(self) -> (&'a mut [f64], [&'a mut [f64]; N]) {
        (self.descent, self.store.rows_mut(self.rows))
    }
}

/// One end of an edge.
pub(crate) struct Exchange<'a> {
    /// That with which the estimates were mixed.
    pub(crate) weight: f64,
    pub(crate) tracker: &'a mut [f64],
    /// The two trackers, as they travelled.
    pub(crate) told: &'a [f64],
    pub(crate) heard: &'a [f64],
}

/// A running mean of zeros would end among the subnormal numbers, which are slow, and stay there.
#[inline(always)]
pub(super) fn flushed(value: f64) -> f64 {
    if value.abs() < 1e-200 { 0.0 } else { value }
}
