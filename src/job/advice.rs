//! What to tell the user of a run that has diverged, or has ended far from its optimum.

use dissent_input::Experiment;
use dissent_model::algorithm::Need;
use dissent_model::{Engine, Growth, Metrics, RunError, registry, vector};
use dissent_record::{Progress, units};

/// A gap below this fraction of the loss is rounding error.
const RELATIVE_TOLERANCE: f64 = 1e-12;
/// A run is far from its optimum if it could still shed this share of its loss, and of all that it had to shed.
const FAR: f64 = 0.05;
/// Neither rounding nor an optimum that is given to a few digits makes the gap negative by this share of the loss.
const BELOW: f64 = 1e-3;
/// With no known optimum, the loss is tried at these multiples of the way that the mean estimate has come.
const EXTRAPOLATIONS: [f64; 4] = [1.25, 1.5, 2.0, 4.0];

pub(super) fn diverged(experiment: &Experiment, how: &str) -> RunError {
    let what = if experiment.plan.rules.tracks() { "gradient tracking" } else { "the run" };
    RunError::Diverged(format!("{what} has diverged: {how}; try {}", steadier(experiment)))
}

pub(super) fn describe_typical(Growth { at_start, now }: Growth) -> String {
    describe_growth(("loss of a typical agent", at_start, now))
}

fn describe_growth((name, before, now): (&str, f64, f64)) -> String {
    format!("the {name} grew from {} to {}", units::real(before), units::real(now))
}

/// The gravest thing that is amiss at the end of a run. With `should_arrive`, falling short of the optimum is one.
pub(super) fn at_the_end(
    experiment: &Experiment,
    engine: &mut dyn Engine,
    (start, end): (&Metrics, &Progress),
    typical: Option<Growth>,
    should_arrive: bool,
) -> Option<String> {
    let fault = on_false_optimum(&end.metrics).or_else(|| on_regress(experiment, start, &end.metrics, typical));
    if fault.is_some() || !should_arrive {
        return fault;
    }
    let shortfall = on_shortfall(experiment, engine, start, end).or_else(|| on_disagreement(&end.metrics, typical?))?;
    Some(format!("{shortfall}; {}", nearer(experiment)))
}

/// Says so if the run has ended below what it was told is the optimum.
fn on_false_optimum(end: &Metrics) -> Option<String> {
    let gap = end.gap.filter(|&gap| gap < -BELOW * end.loss.abs() && end.error > Some(BELOW))?;
    Some(format!("the gap is {}, so `problem.optimum` is not the optimum; correct it", units::real(gap)))
}

/// Says so if the run has ended far worse than it began.
fn on_regress(experiment: &Experiment, start: &Metrics, end: &Metrics, typical: Option<Growth>) -> Option<String> {
    // From a start at the optimum, mere rounding can double the error.
    if start.gap.is_some_and(|gap| gap.abs() < RELATIVE_TOLERANCE * start.loss.abs()) {
        return None;
    }
    let has_doubled = |growth: &Growth| growth.at_start > 0.0 && growth.now > 2.0 * growth.at_start;
    let growth = end.regress(start).map(describe_growth).or(typical.filter(has_doubled).map(describe_typical))?;
    Some(format!("{growth}, so the step may be too large; try {}", steadier(experiment)))
}

/// Says so if a point is known whose loss is far below that at the end.
fn on_shortfall(experiment: &Experiment, engine: &mut dyn Engine, start: &Metrics, end: &Progress) -> Option<String> {
    let loss = end.metrics.loss;
    let (better, whose) = match end.metrics.gap {
        Some(gap) => (loss - gap, "the optimum has"),
        None => (extrapolated_loss(experiment, engine, end)?, "the optimum has at most"),
    };
    let is_far = loss - better > FAR * loss.abs().max(start.loss - better);
    let [loss, better] = [loss, better].map(units::real);
    is_far.then(|| format!("the run has ended at a loss of {loss}, where {whose} {better}"))
}

/// Says so if a good mean estimate hides agents that are far from it.
fn on_disagreement(end: &Metrics, typical: Growth) -> Option<String> {
    let is_far = end.loss != 0.0 && typical.now - end.loss > FAR * end.loss.abs().max(typical.at_start - end.loss);
    let [own, mean] = [typical.now, end.loss].map(units::real);
    is_far.then(|| format!("the agents still disagree: a typical one has a loss of {own}, and their mean {mean}"))
}

/// A user's own function may be undefined where no agent has been, so it is not tried.
fn extrapolated_loss(experiment: &Experiment, engine: &mut dyn Engine, end: &Progress) -> Option<f64> {
    if !experiment.is_solvable() {
        return None;
    }
    let plan = &experiment.plan;
    let [from, to] = [&experiment.problem.start, &end.mixed].map(|rows| vector::mean(rows, plan.rules.dimension));
    let mut points = Vec::new();
    for factor in EXTRAPOLATIONS {
        let mut point = from.clone();
        vector::pull(&mut point, factor, &from, &to);
        if let Some(constraint) = &plan.constraint {
            constraint.project(&mut point);
        }
        points.extend(point);
    }
    let scores = engine.evaluate(&end.state, &points).ok()?;
    scores.iter().map(|score| score.value / plan.graph.nodes() as f64).reduce(f64::min)
}

/// What to try against growth. No step makes up for too great a gain or too few bits.
fn steadier(experiment: &Experiment) -> String {
    match experiment.plan.rules.wire.quantize {
        _ if experiment.has_great_gain() => "a smaller parameters.gain, or remove that key".to_owned(),
        2 => "more bits in wire.quantize".to_owned(),
        0 => safer(experiment) + untuned(experiment),
        _ => format!("{}, or more bits in wire.quantize{}", safer(experiment), untuned(experiment)),
    }
}

/// What to do about an end that is far from the optimum.
fn nearer(experiment: &Experiment) -> String {
    if experiment.has_great_gain() {
        format!("try {}", steadier(experiment))
    } else if experiment.plan.drops_messages() {
        "dropped messages may have moved the point that it settles on; try network.on_loss = \"resend\"".to_owned()
    } else {
        format!("give it more ticks{}", untuned(experiment))
    }
}

fn safer(experiment: &Experiment) -> String {
    let rules = &experiment.plan.rules;
    let Some(spec) = rules.scheme.spec() else { return String::new() };
    if spec.has_need(Need::ConstantStep) && rules.step.power != 0.0 {
        return "step.power = 0, with a small step.scale".to_owned();
    }
    let tuned = spec.parameters().iter().filter(|parameter| parameter.tuning_start().is_some());
    let names = tuned.map(|tuned| tuned.name()).chain(rules.corrects().then_some("gain"));
    let step = spec.has_step_size().then(|| "step.scale".to_owned());
    let keys: Vec<_> = step.into_iter().chain(names.map(|name| format!("parameters.{name}"))).collect();
    if keys.is_empty() { "other parameters".to_owned() } else { format!("a smaller {}", keys.join(" or ")) }
}

/// The keys that need no tuning, as the end of a sentence. It is empty if the run has them already.
fn untuned(experiment: &Experiment) -> &'static str {
    let rules = &experiment.plan.rules;
    let has_rule = registry::is_built_in(rules.scheme.name()) || !rules.has_own_step();
    if experiment.suits_correction() && !rules.corrects() {
        ", or set method = \"corrected\" and remove [step]"
    } else if has_rule && experiment.conditions().is_none() && !rules.has_local_solve() {
        ", or set only scale = \"auto\" in [step]"
    } else {
        ""
    }
}
