//! Telling how near a run is to the optimum, without knowing that.
//!
//! The worst agent's loss is held against the least that a [probe](probe) finds from the mean estimate. Both need only
//! sums of the agents' values and gradients. The test has ticks of its own, so no logging interval moves its verdict.

mod probe;

use std::collections::BTreeMap;

use dissent_numerics::vector::{self, squared_distance};
use dissent_protocol::{Engine, Plan, RunError};
use serde::{Deserialize, Serialize};

use crate::{Automatic, LossFloor};

use probe::Probe;

/// Half a millionth, which leaves the other half for what the probe may miss.
const CONVERGED: f64 = 5e-7;
/// Under a constant step each further digit costs the same, and two more settle the predictions too.
const LINEAR_AIM: f64 = 5e-9;
/// At a kink the gap shrinks only as a power of the ticks. From this tick on, so small a gap will do.
const KINKS: (u64, f64) = (1 << 18, 1e-3);
/// It is judged at each multiple of this tick that has at most four significant bits: eight times a doubling.
const FIRST_CHECK: u64 = 64;
/// No run is given up before this tick, nor before the graph has mixed so many times.
const LEAST_PATIENCE: (u64, f64) = (1 << 15, 64.0);
/// Every function is evaluated at the estimates of so many agents: those farthest from the mean.
const JUDGED_AGENTS: usize = 256;
/// The gradients that a probe spends on how far a run is, once it is sure that the run is not there.
const GLANCE: usize = 6;
/// Agents cannot tell apart values that differ by fewer roundings of the wire.
const ROUNDINGS: f64 = 4.0;
/// A loss that has shed all but this share of itself counts as having reached 0.
const VANISHED: f64 = 1e-12;

/// How far the worst agent is from the optimum.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Nearness {
    /// Its loss less the least that is known, as a share of that. The true share is no smaller.
    pub gap: f64,
    /// The least loss that is known.
    pub least: f64,
    /// The gap at which a run with no last tick would end.
    pub aim: f64,
}

impl Nearness {
    /// Whether every agent is within a relative 1e-6 of the optimum.
    pub fn has_converged(self) -> bool {
        self.gap <= CONVERGED
    }

    /// From 0 to 1: how many of the digits that it aims for it has.
    pub fn share_done(self) -> f64 {
        (libm::log(self.gap) / libm::log(self.aim)).clamp(0.0, 1.0)
    }
}

/// The worst agent's loss at each tick so far that is a power of two. It is all that a resumed test needs.
pub type Milestones = BTreeMap<u64, f64>;

/// What a run with no last tick should do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outlook {
    GoOn,
    /// It is as near as it is worth taking it.
    Arrived,
    /// At its pace it would not arrive within [`ConvergenceTest::MOST_TICKS`].
    Stalled {
        /// The relative gap at a quarter of its ticks.
        earlier: f64,
    },
}

/// Judges one run.
pub struct ConvergenceTest<'a> {
    pub plan: &'a Plan,
    /// X(0), in the user's units.
    pub start: &'a [f64],
    /// What its losses are measured from.
    pub floor: LossFloor,
    /// The optimum, where a formula gives it. No probe is then needed.
    pub formula: Option<&'a [f64]>,
    /// The weight of l1 on each value, if there is such a term.
    pub l1: Vec<f64>,
    /// Whether the gradients that agents step along may jump.
    pub has_kinks: bool,
    /// Whether the run has a target that may lie beyond convergence, and so goes on while it makes progress.
    pub presses_on: bool,
}

/// The losses that a relative gap is made of.
struct Losses {
    worst: f64,
    least: f64,
    /// That of the model which knows nothing.
    reference: f64,
    /// What the wire's rounding alone may cost.
    rounding: f64,
    floor: LossFloor,
    has_kinks: bool,
}

impl Losses {
    /// A user's function may hold any constant, so there the way that it has come is the measure.
    fn scale(&self, least: f64) -> f64 {
        let descent = (self.reference - least).max(0.0);
        let size = match self.floor {
            LossFloor::Zero => least,
            LossFloor::Unknown if !self.has_kinks => least.abs().min(descent),
            _ => descent,
        };
        size.max(VANISHED * descent).max(f64::MIN_POSITIVE)
    }

    fn gap(&self, worst: f64, least: f64) -> f64 {
        ((worst - least - self.rounding - 1e-14 * least.abs()).max(0.0) / self.scale(least)).min(f64::MAX)
    }

    fn nearness(&self, aim: f64) -> Nearness {
        Nearness { gap: self.gap(self.worst, self.least), least: self.least.min(f64::MAX), aim }
    }
}

impl ConvergenceTest<'_> {
    /// Where a run with no last tick ends at the latest.
    pub const MOST_TICKS: u64 = 100_000_000;

    /// The first tick after `tick` that is judged. A window must not pass it.
    pub fn next_check(tick: u64) -> u64 {
        (tick + 1).next_multiple_of(((1 << tick.max(1).ilog2()) / 8).max(FIRST_CHECK))
    }

    /// The relative gap at which a run with no last tick ends, by this tick.
    fn aim(&self, tick: u64) -> f64 {
        match self.plan.rules.step.power {
            _ if self.has_kinks && tick >= KINKS.0 => KINKS.1,
            power if power == 0.0 || self.plan.rules.has_local_solve() => LINEAR_AIM,
            _ => CONVERGED,
        }
    }

    /// How near `mixed` is. Once it is sure that the run has not converged, it spends up to so many `gradients` on
    /// how far it is.
    pub fn nearness(&self, engine: &mut dyn Engine, mixed: &[f64], gradients: usize) -> Result<Nearness, RunError> {
        Ok(self.losses(engine, mixed, CONVERGED, gradients.max(GLANCE))?.nearness(CONVERGED))
    }

    /// Judges a tick that is [due](Self::next_check), where `mixed` is W.
    pub fn judge(
        &self,
        engine: &mut dyn Engine,
        tick: u64,
        mixed: &[f64],
        milestones: &mut Milestones,
    ) -> Result<(Nearness, Outlook), RunError> {
        let aim = self.aim(tick);
        let is_milestone = tick.is_power_of_two() && tick >= LEAST_PATIENCE.0 / 4;
        let losses = self.losses(engine, mixed, aim, if is_milestone { usize::MAX } else { GLANCE })?;
        let nearness = losses.nearness(aim);
        let mut earlier = None;
        if is_milestone {
            milestones.insert(tick, losses.worst.min(f64::MAX));
            earlier = milestones.get(&(tick / 4)).map(|&worst| losses.gap(worst, losses.least));
        }
        let outlook = match earlier {
            _ if nearness.gap <= aim && !self.presses_on => Outlook::Arrived,
            Some(earlier) if nearness.gap <= aim && earlier <= 2.0 * nearness.gap => Outlook::Arrived,
            Some(earlier) if nearness.gap > aim && self.is_hopeless(tick, earlier, nearness.gap) => {
                if nearness.has_converged() { Outlook::Arrived } else { Outlook::Stalled { earlier } }
            }
            _ => Outlook::GoOn,
        };
        Ok((nearness, outlook))
    }

    /// The gap falls by equal factors in equal times under a constant step, and else in equal factors of time.
    fn is_hopeless(&self, tick: u64, earlier: f64, gap: f64) -> bool {
        let tick = tick as f64;
        if tick * Automatic::mixing_rate(self.plan) < LEAST_PATIENCE.1 || (self.has_kinks && tick <= KINKS.0 as f64) {
            return false;
        }
        let aim = self.aim(Self::MOST_TICKS);
        let stretches = libm::log(gap / aim) / libm::log(earlier / gap);
        let needed = if aim == LINEAR_AIM { tick * (1.0 + 0.75 * stretches) } else { tick * libm::pow(4.0, stretches) };
        gap > aim && (earlier <= gap || needed > Self::MOST_TICKS as f64)
    }

    fn losses(&self, engine: &mut dyn Engine, mixed: &[f64], aim: f64, gradients: usize) -> Result<Losses, RunError> {
        let rules = &self.plan.rules;
        let rescaling = &rules.rescaling;
        let held = self.plan.rules.as_held(mixed);
        let mean = vector::mean(&held, rules.dimension);
        let mut by_distance: Vec<_> =
            held.chunks_exact(rules.dimension).map(|row| squared_distance(row, &mean)).zip(0..).collect();
        by_distance.sort_by(|a: &(f64, usize), b| b.0.total_cmp(&a.0));
        let agents: Vec<_> = by_distance
            .iter()
            .take(JUDGED_AGENTS)
            .map(|&(_, agent)| &mixed[agent * rules.dimension..][..rules.dimension])
            .collect();

        // What 16 bits round away is no mere last digit, and so is not forgiven.
        let blur = (ROUNDINGS * rules.wire.precision.epsilon().min(f32::EPSILON.into())).max(VANISHED);
        let blurred =
            |factor: f64| self.plan.rules.in_user_units(&mean.iter().map(|value| value * factor).collect::<Vec<_>>());
        let start = &self.start[..rules.dimension];
        let reference = if rescaling.is_some() { blurred(0.0) } else { start.to_vec() };
        let points = [agents[0], &reference, &blurred(1.0), &blurred(1.0 - blur), &blurred(1.0 + blur), start].concat();
        let [worst, reference, centre, below, above, first] = self.at(engine, &points)?[..] else { unreachable!() };
        // Labels that are all alike leave no other measure than the last digits of f64.
        let last_digits = if rescaling.is_some() { (ROUNDINGS * f64::EPSILON).powi(2) * first } else { 0.0 };
        let rounding =
            Some(below.midpoint(above) - centre + last_digits).filter(|cost| cost.is_finite()).unwrap_or(0.0).max(0.0);
        let mut losses =
            Losses { worst, least: centre, reference, rounding, floor: self.floor, has_kinks: self.has_kinks };

        // The farthest agent is mostly the worst, and the rest matter only if it passes.
        if gradients > GLANCE || losses.gap(worst, centre) <= aim {
            for some in agents[1..].chunks(1 + (1 << 20) / rules.dimension) {
                losses.worst = self.at(engine, &some.concat())?.into_iter().fold(losses.worst, f64::max);
            }
        }
        losses.least = match self.formula {
            Some(optimum) => self.at(engine, optimum)?[0],
            None => {
                let negligible = |least: f64| 1e-3 * aim.min(CONVERGED) * losses.scale(least) + 1e-3 * rounding;
                let suffices = |least: f64, spent: usize| spent >= gradients && losses.gap(losses.worst, least) > aim;
                let mut probe = Probe { plan: self.plan, l1: &self.l1, engine, gradients: 0 };
                let found = probe.least_loss(mean, negligible, suffices)?;
                // With no gradient to go by, nothing shows that the run has arrived.
                losses.worst = found.map_or(f64::INFINITY, |_| losses.worst);
                found.unwrap_or(0.0)
            }
        };
        Ok(losses)
    }

    /// J at each point, or where there are no functions the squared distance from the optimum.
    fn at(&self, engine: &mut dyn Engine, points: &[f64]) -> Result<Vec<f64>, RunError> {
        if let (LossFloor::NoFunctions, Some(optimum)) = (self.floor, self.formula) {
            return Ok(points.chunks_exact(optimum.len()).map(|point| squared_distance(point, optimum)).collect());
        }
        let agents = self.plan.graph.nodes() as f64;
        let loss = |total: f64| if total.is_nan() { f64::INFINITY } else { total / agents };
        Ok(engine.evaluate(points)?.iter().map(|score| loss(score.value)).collect())
    }
}
