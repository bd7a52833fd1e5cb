//! The keys of `[step]` that warm the step up and let it decay.

use dissent_protocol::{Decay, StepSchedule};

use crate::error::{Result, require, within};
use crate::spec::{MAX_TICKS, ScheduleKind, Spec, StepSpec};

const USUAL_MILESTONES: [f64; 2] = [0.5, 0.75];
const USUAL_FACTOR: f64 = 0.1;
const MOST_MILESTONES: usize = 1000;

pub(super) fn check(step: &mut StepSpec) -> Result {
    let stepwise = [("step.milestones", step.milestones.is_some()), ("step.factor", step.factor.is_some())];
    if let Some((key, _)) = stepwise.into_iter().find(|&(_, is_set)| is_set) {
        let is_used = *step.schedule.get_or_insert(ScheduleKind::Stepwise) == ScheduleKind::Stepwise;
        require(is_used, key, "is only for `step.schedule = \"stepwise\"`; remove it")?;
    }
    let is_moment =
        |moment: f64| (0.0..1.0).contains(&moment) || (moment.fract() == 0.0 && (1.0..=1e12).contains(&moment));
    let moments = "a whole number of ticks, or a share of the run below 1";
    require(step.warmup.is_none_or(is_moment), "step.warmup", format_args!("must be {moments}"))?;
    if step.schedule == Some(ScheduleKind::Stepwise) {
        let milestones = step.milestones.get_or_insert(USUAL_MILESTONES.into());
        let is_sound = (1..=MOST_MILESTONES).contains(&milestones.len()) && milestones.iter().all(|&it| is_moment(it));
        require(is_sound, "step.milestones", format_args!("must list from 1 to {MOST_MILESTONES}, each {moments}"))?;
        let factor = *step.factor.get_or_insert(USUAL_FACTOR);
        require(
            factor > 0.0 && factor <= 1.0,
            "step.factor",
            format_args!("must be above 0 and at most 1, not {factor}"),
        )?;
    }
    require(
        step.period.is_none() || step.has_period(),
        "step.period",
        "is only for a cosine, or for shares; remove it",
    )?;
    within("step.period", step.period.unwrap_or(1), 1..=MAX_TICKS)
}

/// Lays the schedule over the run, whose length must be known.
pub(super) fn settle(spec: &mut Spec, warnings: &mut Vec<String>) -> Result {
    let ticks = spec.ticks();
    if spec.step.has_period() {
        let cause = "is \"auto\", but the step's schedule needs to know how long the run is; give a number";
        require(!spec.is_open_ended() || spec.step.period.is_some(), "ticks", cause)?;
        spec.step.period.get_or_insert(ticks);
    }
    let ends = Vec::from_iter(spec.step.period.iter().chain(&spec.step.later));
    let is_sound = spec.step.schedule == Some(ScheduleKind::Cosine) && ends.is_sorted_by(|left, right| left < right);
    require(
        is_sound || spec.step.later.is_empty(),
        "step.later",
        "must rise from the `period` of a cosine; remove it",
    )?;
    let StepSchedule { warmup, decay } = spec.step.schedule();
    let milestones = if let Decay::Stepwise { milestones, .. } = decay { milestones } else { Vec::new() };
    for (key, latest) in [("step.warmup", Some(warmup)), ("step.milestones", milestones.into_iter().max())] {
        let beyond = latest.filter(|&latest| latest > ticks);
        warnings
            .extend(beyond.map(|tick| format!("`{key}` reaches to tick {tick}, but the run ends with tick {ticks}")));
    }
    Ok(())
}

impl StepSpec {
    fn has_period(&self) -> bool {
        let has_share =
            self.milestones.iter().flatten().chain(&self.warmup).any(|&moment| moment > 0.0 && moment < 1.0);
        has_share || self.schedule == Some(ScheduleKind::Cosine)
    }

    /// The tick with which its last stated cosine ends.
    pub(super) fn end_of_cosines(&self) -> Option<u64> {
        self.later.last().copied().or(self.period).filter(|_| self.schedule == Some(ScheduleKind::Cosine))
    }

    pub(super) fn schedule(&self) -> StepSchedule {
        let period = self.period.unwrap_or(1);
        let tick = |&moment: &f64| if moment < 1.0 { (moment * period as f64).round() } else { moment } as u64;
        let decay = match self.schedule {
            None | Some(ScheduleKind::None) => Decay::None,
            Some(ScheduleKind::Cosine) => Decay::Cosine { period, later: self.later.clone() },
            Some(ScheduleKind::Stepwise) => Decay::Stepwise {
                milestones: self.milestones.iter().flatten().map(tick).collect(),
                factor: self.factor.unwrap_or(USUAL_FACTOR),
            },
        };
        StepSchedule { warmup: self.warmup.as_ref().map_or(0, tick), decay }
    }
}
