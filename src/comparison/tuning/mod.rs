//! `compare --tune`: finds the step and the parameters of one scheme. docs/compare.md states the rule.

mod grid;
mod search;
mod trial;

use dissent_experiment::{Experiment, is_automatic};
use dissent_protocol::algorithm::{Need, Spec};
use dissent_protocol::{Plan, Scheme};
use dissent_record::Metric;

use super::schemes::{STEP_KEYS, parameter_in};
use super::study::Study;
use crate::error::{Error, Result};

use grid::Axis;
use search::{Outcome, Search};
use trial::Trials;

/// Added to the first seed. A comparison has fewer repeats than this, so no trial has the seed of a reported run.
const SEED_OFFSETS: [u64; 2] = [1_000_000, 1_000_001];
const POWERS: [f64; 3] = [0.0, 0.5, 1.0];
const FIRST_SCALE: f64 = 100.0;
const FIRST_OFFSET: f64 = 10.0;
/// The search for a network begins at so many times the experiment's own step.
const ABOVE_A_NETWORKS: f64 = 2.0;

const SCALE: &str = STEP_KEYS[0];
const POWER: &str = STEP_KEYS[1];
const OFFSET: &str = STEP_KEYS[2];

/// What tuning chose for one scheme.
#[derive(Clone, Default)]
pub(super) struct Tuned {
    /// Keys and their values.
    pub(super) settings: Vec<(String, String)>,
    pub(super) trials: usize,
    pub(super) note: Option<String>,
}

/// A network's trials are long, and its batches vary too little from seed to seed to be worth a second.
pub(super) fn seeds(study: &Study, is_convex: bool) -> Vec<u64> {
    SEED_OFFSETS.iter().take(if is_convex { 2 } else { 1 }).map(|&offset| study.seed(offset)).collect()
}

/// Stands in for a search's result, so that an experiment can be validated although it lacks the tuned parameters.
pub(super) fn placeholder(scheme: &Scheme, is_held: &dyn Fn(&str) -> bool) -> Tuned {
    let needs_none = |key: &str| is_held(key) || parameter_in(key).is_some_and(|name| is_automatic(scheme, name));
    let axes = parameter_axes(scheme.spec(), &needs_none);
    let settings = axes.iter().map(|axis| (axis.key.clone(), grid::value(axis.start)));
    Tuned { settings: as_text(settings), ..Tuned::default() }
}

/// Keys for which `is_held` is true keep the experiment's values.
pub(super) fn tune(experiment: &Experiment, study: &Study, is_held: &dyn Fn(&str) -> bool) -> Result<Tuned> {
    let mut schedules = schedules(experiment, is_held);
    let has_axes = schedules.iter().any(|schedule| !schedule.search.axes.is_empty());
    let Some(objective) = study.settings.objective_for(experiment).filter(|_| has_axes) else {
        let given = schedules.into_iter().flat_map(|schedule| schedule.given);
        return Ok(Tuned { settings: as_text(given), ..Tuned::default() });
    };
    let stop = study.settings.stop_signal()?;
    let goal = match study.metric_of(experiment) {
        Some(Metric::Variance) if has_functions(experiment) => {
            let cause = "`compare.metric` is `variance`, which the least step would win, so it cannot be tuned for";
            return Err(Error::Input(format!("{cause}; choose `error`, `gap` or `loss`")));
        }
        // Tuning on the test set would flatter the accuracy that is then reported.
        _ if !experiment.is_convex() => (Metric::Loss, None),
        Some(metric) if metric.is_accuracy() => (Metric::WorstGap, None),
        Some(metric) => (metric, study.design.target),
        None if experiment.problem.optimum.is_some() => (Metric::Error, study.design.target),
        None => (Metric::Loss, study.design.target),
    };
    let mut trials = Trials::new(experiment, objective, goal, seeds(study, experiment.is_convex()), &stop)?;
    let mut best = 0;
    for index in 0..schedules.len() {
        schedules[index].search(&experiment.plan, &mut trials);
        stop.check()?;
        if schedules[index].search.outcome < schedules[best].search.outcome {
            best = index;
        }
    }

    let count = schedules.iter().map(|schedule| schedule.search.trials()).sum();
    let Schedule { given, search } = &schedules[best];
    let note = match search.outcome {
        Outcome::Reached { .. } | Outcome::Progressed(_) => None,
        Outcome::Stalled(_) => Some("no trial improved on the start".to_owned()),
        Outcome::Lost => {
            let scheme = experiment.plan.rules.scheme.clone();
            let cause = trials.failure.unwrap_or_else(|| "they diverged".to_owned());
            return Err(Error::Run(format!("cannot tune `{scheme}`: all {count} trials failed; at the last, {cause}")));
        }
    };
    let settings = [as_text(values(&search.axes, &search.best, given)), experiment.choices_beside_the_step()].concat();
    Ok(Tuned { settings, trials: count, note })
}

fn has_functions(experiment: &Experiment) -> bool {
    experiment.problem_kind() != "average"
}

/// One shape of step, with the search for its numbers.
struct Schedule {
    /// The keys that give it that shape.
    given: Vec<(String, f64)>,
    search: Search,
}

impl Schedule {
    fn search(&mut self, plan: &Plan, trials: &mut Trials) {
        let axes = self.search.axes.clone();
        self.search.run(&mut |point, to_beat| {
            let mut plan = plan.clone();
            for (key, value) in values(&axes, point, &self.given) {
                match key.as_str() {
                    SCALE => plan.rules.step.scale = value,
                    POWER => plan.rules.step.power = value,
                    OFFSET => plan.rules.step.offset = value,
                    _ => plan.rules.parameters.extend(parameter_in(&key).map(|name| (name.to_owned(), value))),
                }
            }
            trials.outcome(plan, to_beat)
        });
    }
}

/// A user who holds `step.scale` means the whole step, but it is still made constant where the scheme needs that.
fn schedules(experiment: &Experiment, is_held: &dyn Fn(&str) -> bool) -> Vec<Schedule> {
    let rules = &experiment.plan.rules;
    let spec = rules.scheme.spec();
    let parameters = parameter_axes(spec, is_held);
    let is_constant = spec.has_need(Need::ConstantStep) || rules.method.spec().is_exact;
    if !experiment.is_convex() {
        let scale = Axis::new(SCALE, ABOVE_A_NETWORKS * rules.step.scale, |_| !is_held(SCALE));
        let axes = scale.into_iter().chain(parameters);
        return vec![Schedule { given: Vec::new(), search: Search::coarse(axes.collect()) }];
    }
    if !spec.has_step_size() || !has_functions(experiment) || is_held(SCALE) {
        let given = (is_constant && !is_held(POWER)).then(|| (POWER.to_owned(), 0.0));
        return vec![Schedule { given: given.into_iter().collect(), search: Search::new(parameters) }];
    }
    let powers: &[f64] = if is_held(POWER) {
        &[rules.step.power]
    } else if is_constant {
        &[0.0]
    } else {
        &POWERS
    };
    let schedule = |power: f64, offset: Option<Axis>| {
        let has_no_offset = power > 0.0 && offset.is_none();
        let given = [(POWER, power)].into_iter().chain(has_no_offset.then_some((OFFSET, 0.0)));
        let axes = Axis::new(SCALE, FIRST_SCALE, |_| true).into_iter().chain(offset).chain(parameters.clone());
        Schedule {
            given: given.filter(|(key, _)| !is_held(key)).map(|(key, value)| (key.to_owned(), value)).collect(),
            search: Search::new(axes.collect()),
        }
    };
    let mut schedules: Vec<_> = powers.iter().map(|&power| schedule(power, None)).collect();
    // A search that has an offset to move may never find its way back to none, so both are tried.
    if let Some(&power) = powers.last().filter(|&&power| power > 0.0 && !is_held(OFFSET)) {
        schedules.push(schedule(power, Axis::new(OFFSET, FIRST_OFFSET, |offset| offset >= 1.0)));
    }
    schedules
}

fn parameter_axes(spec: &Spec, is_held: &dyn Fn(&str) -> bool) -> Vec<Axis> {
    let axes = spec.parameters().iter().filter_map(|parameter| {
        let key = format!("parameters.{}", parameter.name());
        Axis::new(&key, parameter.tuning_start()?, |value| parameter.value(Some(value)).is_ok())
    });
    axes.filter(|axis| !is_held(&axis.key)).collect()
}

/// The first axis comes first, since it is the step's scale wherever that is searched.
fn values(axes: &[Axis], point: &[i32], given: &[(String, f64)]) -> Vec<(String, f64)> {
    let mut values: Vec<_> =
        axes.iter().zip(point).map(|(axis, &level)| (axis.key.clone(), grid::value(level))).collect();
    values.splice(1..1, given.iter().cloned());
    values
}

fn as_text(values: impl IntoIterator<Item = (String, f64)>) -> Vec<(String, String)> {
    values.into_iter().map(|(key, value)| (key, format!("{value:?}").trim_end_matches(".0").to_owned())).collect()
}
