//! Telling that a run has diverged, before anything overflows.
//!
//! The test compares the loss of a typical agent with that at the start. It uses only ratios of losses, so no choice of
//! units moves it, and it looks at ticks of its own, so neither does the logging interval or the length of a window.

use std::sync::Arc;

use dissent_numerics::vector::{self, dot, spread, squared_distance};
use dissent_protocol::{Engine, Method, Plan, RunError, State};

/// How many times its size at the start the loss may gain by the last tick. A step that shrinks can bring a run back
/// from far away, so most runs are judged only there.
const GROWTH_AT_THE_END: f64 = 1e3;
/// Where no loss is below 0, the mean estimate may end with at most so many times that of the start or of the zero model.
const WORSE_THAN_NOTHING: f64 = 10.0;
/// Tracking with a constant step never comes back, so it is judged on the way too, and more strictly.
const GROWTH_UNDER_TRACKING: f64 = 15.0;
/// It is judged at each multiple of this tick that has at most three significant bits: four times a doubling.
const FIRST_CHECK: u64 = 16;
/// So many roundings of the start may be mere noise.
const NOISE: f64 = 100.0;

/// What a problem's losses are measured from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LossFloor {
    /// No function goes below 0, so the loss at the start gives the scale of the problem.
    Zero,
    /// The functions may hold any constant, and may be defined only where the agents have been.
    Unknown,
    /// There are no functions. The squared distance from the mean of the start stands in for the loss.
    NoFunctions,
}

/// The loss of a typical agent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Growth {
    /// At tick 0.
    pub at_start: f64,
    /// At the tick that was judged.
    pub now: f64,
}

/// Judges one run. Its verdict at a tick depends only on the start and on the estimates at that tick.
pub struct DivergenceTest<'a> {
    plan: &'a Plan,
    start: &'a [f64],
    floor: LossFloor,
    last_tick: u64,
    latest: Option<Growth>,
    /// It is worked out when it is first needed.
    squared_gradient: Option<f64>,
}

impl<'a> DivergenceTest<'a> {
    /// `start` is X(0).
    pub fn new(plan: &'a Plan, start: &'a [f64], floor: LossFloor, last_tick: u64) -> Self {
        Self { plan, start, floor, last_tick, latest: None, squared_gradient: None }
    }

    /// Makes `tick` the last one, for a run that ends early.
    pub fn end_at(&mut self, tick: u64) {
        self.last_tick = tick;
    }

    /// The losses at the last tick that was judged, whatever the verdict was.
    pub fn latest(&self) -> Option<Growth> {
        self.latest
    }

    /// The first tick after `tick` that is judged. A window must not pass it.
    pub fn next_check(&self, tick: u64) -> u64 {
        if !self.is_steady_tracking() {
            return self.last_tick;
        }
        let stride = ((1 << tick.max(1).ilog2()) / 4).max(FIRST_CHECK);
        (tick + 1).next_multiple_of(stride).min(self.last_tick)
    }

    /// `mixed` is W at `tick`. A tick that is not due passes.
    pub fn judge(&mut self, engine: &mut dyn Engine, tick: u64, mixed: &[f64]) -> Result<Option<Growth>, RunError> {
        if tick == 0 || self.next_check(tick - 1) != tick {
            return Ok(None);
        }
        let at_start = match self.latest {
            Some(earlier) => earlier.at_start,
            None => self.greatest_loss(engine, &self.points_of_the_start())?,
        };
        let now = self.greatest_loss(engine, &typical_points(mixed, self.plan.rules.dimension))?;
        self.latest = Some(Growth { at_start, now });

        let growth = if self.is_steady_tracking() { GROWTH_UNDER_TRACKING } else { GROWTH_AT_THE_END };
        let is_within = |size: f64| now - at_start <= growth * size;
        let passes = is_within(at_start.abs())
            || (self.floor == LossFloor::Unknown && is_within(self.first_order_change(engine, tick)?));
        let passes = passes && (tick < self.last_tick || !self.is_worse_than_nothing(engine, mixed, at_start)?);
        Ok(self.latest.filter(|_| !passes))
    }

    fn is_worse_than_nothing(&self, engine: &mut dyn Engine, mixed: &[f64], at_start: f64) -> Result<bool, RunError> {
        let dimension = self.plan.rules.dimension;
        if self.floor != LossFloor::Zero {
            return Ok(false);
        }
        let loss = self.greatest_loss(engine, &vector::mean(mixed, dimension))?;
        Ok(loss > WORSE_THAN_NOTHING * at_start
            && loss > WORSE_THAN_NOTHING * self.greatest_loss(engine, &vec![0.0; dimension])?)
    }

    fn is_steady_tracking(&self) -> bool {
        self.plan.rules.method == Method::Tracking && self.plan.rules.step.power == 0.0
    }

    /// Beside the typical points, the mean as far as the wire may blur it: a quantizer's memories begin at 0.
    fn points_of_the_start(&self) -> Vec<f64> {
        let rules = &self.plan.rules;
        let mut points = typical_points(self.start, rules.dimension);
        if self.floor != LossFloor::Unknown {
            let blur = if rules.wire.code.quantizes() { 1.0 } else { NOISE * rules.wire.precision.epsilon() };
            points.extend(vector::mean(self.start, rules.dimension).iter().map(|value| value * (1.0 - blur)));
        }
        points
    }

    /// A loss that is no number counts as infinite.
    fn greatest_loss(&self, engine: &mut dyn Engine, points: &[f64]) -> Result<f64, RunError> {
        let dimension = self.plan.rules.dimension;
        let losses: Vec<_> = if self.floor == LossFloor::NoFunctions {
            let optimum = vector::mean(self.start, dimension);
            points.chunks_exact(dimension).map(|point| squared_distance(point, &optimum)).collect()
        } else {
            let mut points: Vec<_> = points.chunks_exact(dimension).collect();
            points.dedup();
            engine
                .evaluate(&points.concat())?
                .iter()
                .map(|score| score.value / self.plan.graph.nodes() as f64)
                .collect()
        };
        Ok(losses.into_iter().map(|loss| if loss.is_nan() { f64::INFINITY } else { loss }).fold(f64::MIN, f64::max))
    }

    /// By how much an agent's first gradient, followed for all the steps so far, would have changed its loss. That is
    /// the scale of a loss which happens to start near 0.
    fn first_order_change(&mut self, engine: &mut dyn Engine, tick: u64) -> Result<f64, RunError> {
        let Plan { rules, graph, .. } = self.plan;
        let squared_gradient = match self.squared_gradient {
            Some(known) => known,
            None => {
                let (start, mut mixed) = (Arc::new(State::initial(self.start.to_vec())), Vec::new());
                engine.advance(&start, 0, 1, &mut |_| {})?;
                let first = engine.recall(&start, 1, Some(&mut |sample| mixed = sample.mixed.into_owned()))?;
                let moves = first.estimates().iter().zip(if rules.has_own_step() { self.start } else { &mixed });
                let gradients: Vec<_> = moves.map(|(after, before)| (before - after) / rules.step_at(1)).collect();

                dot(&gradients, &gradients) / graph.nodes() as f64
            }
        };
        self.squared_gradient = Some(squared_gradient);
        // For a step that shrinks, this is within a logarithm of the sum of the steps.
        let steps = rules.step.at(1).max(tick as f64 * rules.step.at(tick));
        Ok(steps * squared_gradient)
    }
}

/// The mean of the rows, and the point at their root-mean-square distance from it, towards the farthest row.
/// Two evaluations then stand for those at all agents, and show both a mean that has strayed and a disagreement.
fn typical_points(matrix: &[f64], dimension: usize) -> Vec<f64> {
    let mean = vector::mean(matrix, dimension);
    let rows = matrix.chunks_exact(dimension);
    let mean_square = spread(matrix, &mean) / rows.len() as f64;
    let distances = rows.map(|row| (squared_distance(row, &mean), row));
    let (greatest, farthest) = distances.max_by(|a, b| a.0.total_cmp(&b.0)).expect("a run has agents");
    let share = if greatest > 0.0 { (mean_square / greatest).sqrt() } else { 0.0 };
    let aside = mean.iter().zip(farthest).map(|(mean, far)| mean + share * (far - mean));
    mean.iter().copied().chain(aside).collect()
}
