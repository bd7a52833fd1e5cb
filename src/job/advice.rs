//! What to tell the user of a run that has diverged, or has ended far from its optimum.

use dissent_analysis::{ConvergenceTest, Growth, Metrics};
use dissent_experiment::Experiment;
use dissent_numerics::Rescale;
use dissent_protocol::algorithm::Need;
use dissent_protocol::{Code, Decay, Method, RunError};
use dissent_record::{Progress, units};

/// A gap below this fraction of the loss is rounding error.
const RELATIVE_TOLERANCE: f64 = 1e-12;
/// A run is far from its optimum if it could still shed this share of its loss, and of all that it had to shed.
const FAR: f64 = 0.05;
/// This share of the way from guessing to no error is as good as none.
const LITTLE: f64 = 0.1;
/// Neither rounding nor an optimum that is given to a few digits makes the gap negative by this share of the loss.
const BELOW: f64 = 1e-3;

pub(super) fn diverged(experiment: &Experiment, how: &str) -> RunError {
    let what = if experiment.plan.rules.method == Method::Tracking { "gradient tracking" } else { "the run" };
    RunError::Diverged(format!("{what} has diverged: {how}; try {}", steadier(experiment)))
}

/// `earlier` is the relative gap at a quarter of the ticks, unless they have run out.
pub(super) fn gave_up(experiment: &Experiment, end: &Progress, earlier: Option<f64>) -> RunError {
    let gap = end.nearness.map_or(f64::NAN, |nearness| nearness.gap);
    let pace = earlier.map_or(String::new(), |earlier| {
        let [tick, most] = [end.state.tick / 4, ConvergenceTest::MOST_TICKS].map(units::count);
        format!(", after {earlier:.1e} at tick {tick}, and so would not arrive in {most} ticks")
    });
    let (tick, why) = (units::count(end.state.tick), hindrance(experiment, end));
    RunError::GaveUp(format!("gave up at tick {tick}: the worst agent's relative gap is {gap:.1e}{pace}. {why}"))
}

/// The likeliest reason why a run does not converge, with its remedy.
fn hindrance(experiment: &Experiment, end: &Progress) -> &'static str {
    let plan = &experiment.plan;
    let needs_constant_step = plan.rules.scheme.spec().has_need(Need::ConstantStep);
    let is_exact = needs_constant_step || plan.rules.method.spec().is_exact || plan.rules.has_local_solve();
    if experiment.has_great_gain {
        "The corrections may be swinging; remove parameters.gain"
    } else if plan.rules.wire.precision.is_half() {
        "Values of 16 bits have too few digits for it; remove wire.precision, or give ticks"
    } else if end.metrics.accuracy == Some(1.0) {
        "The classes can be told apart without error, so the weights grow and grow; raise problem.l2"
    } else if plan.rules.drops_messages() && !plan.rules.has_local_solve() {
        "Dropped messages keep moving the point that the agents head for; set network.on_loss = \"resend\", or use `admm`"
    } else if !is_exact && plan.rules.step.power == 0.0 {
        "With a constant step this method settles short of the optimum; remove [step]"
    } else if experiment.conditions.is_none() && experiment.rescale() == Rescale::None {
        "The step may not suit the problem; remove [step], so that it is chosen"
    } else if !experiment.has_smooth_gradients() && !experiment.is_solvable() {
        "A function that is not declared smooth gets a step that shrinks; if its gradient is continuous, say so"
    } else if !is_exact {
        "A step that shrinks is slow; on a smooth loss, use a scheme that takes method = \"corrected\", or `nids`"
    } else if experiment.problem_kind() == "huber" {
        "The loss is nearly flat in some direction; raise problem.delta to the size of a usual error"
    } else if experiment.is_solvable() && experiment.survey().is_some() {
        "The loss is nearly flat in some direction; correct values that lie far outside their column, such as 999999 \
         for a missing one, take any huge offset out of the columns, or raise problem.l2 with data.standardize = true"
    } else {
        "The loss is nearly flat in some direction; add a penalty, or scale the variables alike"
    }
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
    (start, end): (&Metrics, &Progress),
    typical: Option<Growth>,
    should_arrive: bool,
) -> Option<String> {
    let fault = on_false_optimum(&end.metrics).or_else(|| on_regress(experiment, start, &end.metrics, typical));
    if fault.is_some() || !should_arrive {
        return fault;
    }
    if let Some(guessing) = on_guessing(experiment, &end.metrics) {
        return Some(guessing);
    }
    let shortfall = on_shortfall(start, end).or_else(|| on_disagreement(&end.metrics, typical?))?;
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

/// Says so if a network is hardly better than one that always names the largest class.
fn on_guessing(experiment: &Experiment, end: &Metrics) -> Option<String> {
    let (accuracy, guessed) = end.accuracy.filter(|_| !experiment.is_convex()).zip(experiment.commonest_share())?;
    (accuracy - guessed < LITTLE * (1.0 - guessed)).then(|| {
        format!(
            "the network has learnt little: its accuracy is {accuracy:.3}, and the largest class has {guessed:.3} of \
             the rows; bring the inputs near 1, as data.standardize does, or try another step.scale or more ticks"
        )
    })
}

/// Says so if a point is known whose loss is far below that at the end.
fn on_shortfall(start: &Metrics, end: &Progress) -> Option<String> {
    let loss = end.metrics.loss;
    let (better, whose) = match end.metrics.gap {
        Some(gap) => (loss - gap, "the optimum has"),
        None => (end.nearness?.least, "the optimum has at most"),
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

/// What to try against growth. No step makes up for too great a gain or too few bits.
fn steadier(experiment: &Experiment) -> String {
    match experiment.plan.rules.wire.code {
        _ if experiment.has_great_gain => "a smaller parameters.gain, or remove that key".to_owned(),
        Code::Quantized(2) => "more bits in wire.quantize".to_owned(),
        Code::Whole | Code::Top(_) => safer(experiment) + untuned(experiment),
        _ => format!("{}, or more bits in wire.quantize{}", safer(experiment), untuned(experiment)),
    }
}

/// What to do about an end that is far from the optimum.
fn nearer(experiment: &Experiment) -> String {
    if experiment.has_great_gain {
        format!("try {}", steadier(experiment))
    } else if !experiment.is_convex() && experiment.plan.rules.schedule.decay == Decay::None {
        "let the step decay, as under step.schedule = \"cosine\"".to_owned()
    } else if !experiment.is_convex() {
        "try a smaller step.scale, or let them send more".to_owned()
    } else if experiment.plan.rules.drops_messages() {
        "dropped messages may have moved the point that it settles on; try network.on_loss = \"resend\"".to_owned()
    } else {
        format!("give it more ticks{}", untuned(experiment))
    }
}

fn safer(experiment: &Experiment) -> String {
    let rules = &experiment.plan.rules;
    let spec = rules.scheme.spec();
    if spec.has_need(Need::ConstantStep) && rules.step.power != 0.0 {
        return "step.power = 0, with a small step.scale".to_owned();
    }
    let tuned = spec.parameters().iter().filter(|parameter| parameter.tuning_start().is_some());
    let names = tuned.map(|tuned| tuned.name()).chain((rules.method == Method::Corrected).then_some("gain"));
    let step = spec.has_step_size().then(|| "step.scale".to_owned());
    let keys: Vec<_> = step.into_iter().chain(names.map(|name| format!("parameters.{name}"))).collect();
    if keys.is_empty() { "other parameters".to_owned() } else { format!("a smaller {}", keys.join(" or ")) }
}

/// The keys that need no tuning, as the end of a sentence. It is empty if the run has them already.
fn untuned(experiment: &Experiment) -> &'static str {
    let rules = &experiment.plan.rules;
    let has_rule = rules.scheme.is_built_in() || !rules.has_own_step();
    if !experiment.is_convex() {
        ""
    } else if experiment.suits_correction() && rules.method != Method::Corrected {
        ", or set method = \"corrected\" and remove [step]"
    } else if has_rule && experiment.conditions.is_none() && !rules.has_local_solve() {
        ", or set only scale = \"auto\" in [step]"
    } else {
        ""
    }
}
