//! What is chosen where the user says nothing. What the user states is left as it is. docs/step.md has the rules.

use dissent_numerics::Rescale;
use dissent_protocol::algorithm::{Conditions, Need, Spec as Declaration};
use dissent_protocol::{Method, Scheme};

use crate::chosen::Chosen;
use crate::data::Dataset;
use crate::error::{Result, require};
use crate::spec::{Auto, NetworkSpec, ProblemKind, Quantize, Scale, Spec, Ticks, USUAL_TICKS};
use crate::training;

/// Whitening pools and multiplies by a triangle of the features. Up to the first count it is chosen, and up to the
/// second it can be asked for.
const MOST_WHITENED: (usize, usize) = (512, 2048);

/// Settles the method and the length, and says which numbers are to follow from the functions.
pub(super) fn choose(spec: &mut Spec) -> Result<Chosen> {
    let kind = spec.problem.kind;
    let is_users = spec.data.is_some() || spec.problem.is_own();
    let mut chosen = Chosen::default();
    training::choose(spec, &mut chosen)?;
    // The noise of batches never settles within the test's tolerance.
    let can_arrive = !spec.problem.is_noisy() && spec.problem.is_convex();
    // Any other length may depend on the rows.
    if spec.ticks.is_none() && spec.epochs.is_none() && can_arrive {
        chosen.ticks = is_users;
        spec.ticks = Some(if chosen.ticks { Ticks::Named(Auto::Auto) } else { Ticks::Count(USUAL_TICKS) });
    }
    let why =
        if spec.problem.is_convex() { "on batches never settles at the" } else { "that is not convex has no known" };
    let cause = format_args!("is \"auto\", but a run {why} optimum; give a number");
    require(!spec.is_open_ended() || can_arrive, "ticks", cause)?;
    if spec.scheme.is_lacking() {
        return Ok(chosen);
    }
    let declared = spec.scheme.spec();

    if spec.method.is_none() {
        chosen.method = is_users && declared.takes_tracking();
        let corrects = chosen.method && is_correction_exact(spec, declared);
        spec.method = Some(if corrects { Method::Corrected } else { Method::Subgradient });
    }
    let is_drawn = kind == Some(ProblemKind::Estimation) && spec.problem.measurements.is_none();
    let is_subgradient = spec.method() == Method::Subgradient && !declared.has_need(Need::ConstantStep);
    let is_papers = (is_drawn || kind == Some(ProblemKind::Average)) && is_subgradient;
    let has_own_rule = || spec.scheme.algorithm().automatic_step(&Conditions::ORDINARY).is_some();
    if !is_papers && declared.has_step_size() && (!declared.has_own_step() || has_own_rule()) {
        spec.step.scale.get_or_insert(Scale::Named(Auto::Auto));
    }
    chosen.step = spec.step.is_automatic() && declared.has_step_size();
    let names = declared.parameters().iter().map(|parameter| parameter.name());
    let is_open = |name: &&str| !spec.parameters.contains_key(*name) && is_automatic(&spec.scheme, name);
    chosen.parameters = names.filter(is_open).map(str::to_owned).collect();
    let is_scaled = if declared.has_step_size() { chosen.step } else { !chosen.parameters.is_empty() };
    if spec.method() == Method::Corrected && !spec.parameters.contains_key(Method::GAIN) {
        chosen.parameters.push(Method::GAIN.to_owned());
    }

    if spec.problem.loss().is_some() {
        chosen.rescale = is_scaled && spec.step.rescale.is_none();
        if !is_scaled {
            spec.step.rescale.get_or_insert(Rescale::None);
        }
    } else {
        let cause = "needs a built-in loss on data, whose columns say how to rescale; remove it";
        require(spec.step.rescale.take().unwrap_or_default() == Rescale::None, "step.rescale", cause)?;
    }
    Ok(chosen)
}

/// Whether a scheme's parameter has no default, but a rule.
pub fn is_automatic(scheme: &Scheme, name: &str) -> bool {
    scheme.spec().parameters().iter().any(|parameter| parameter.name() == name && parameter.default().is_none())
        && scheme.algorithm().automatic_parameter(name, &Conditions::ORDINARY).is_some()
}

/// Whether drift correction would come to rest at the optimum, with a step that is left to it.
fn is_correction_exact(spec: &Spec, declared: &Declaration) -> bool {
    let has_stated_step =
        matches!(spec.step.scale, Some(Scale::Number(_))) || spec.step.shrinks() || spec.step.offset.is_some();
    !has_stated_step
        && spec.problem.nonsmooth_loss_reason().is_none()
        && !spec.problem.is_noisy()
        && !spec.network.as_ref().is_some_and(NetworkSpec::drops)
        && spec.wire.quantize != Quantize::Bits(2)
        && declared.parameters().iter().all(|parameter| parameter.name() != Method::GAIN)
}

/// Settles `step.rescale` of a built-in loss, which depends on how wide the data is.
pub(super) fn choose_rescale(spec: &mut Spec, data: &Dataset) -> Result {
    let features = data.survey.features;
    let separate = spec.problem.constraint_key().or(spec.problem.l1.filter(|&l1| l1 > 0.0).map(|_| "problem.l1"));
    let usual = match separate {
        // The kernel for images sums in f32, whose rounding whitening would blow up.
        None if features <= MOST_WHITENED.0 && !data.survey.has_images() => Rescale::Whiten,
        _ => Rescale::Diagonal,
    };
    if *spec.step.rescale.get_or_insert(usual) != Rescale::Whiten {
        return Ok(());
    }
    let cause =
        format!("mixes the weights, but `{}` is about each alone; use \"diagonal\"", separate.unwrap_or_default());
    require(separate.is_none(), "step.rescale", cause)?;
    let cause =
        format_args!("can whiten up to {} features, but the data has {features}; use \"diagonal\"", MOST_WHITENED.1);
    require(features <= MOST_WHITENED.1, "step.rescale", cause)
}

/// No step suits a network on raw columns, and it cannot be rescaled as a linear model is.
pub(super) fn choose_standardizing(spec: &mut Spec, names: &[String], chosen: &mut Chosen) {
    let Some(data) = spec.data.as_mut().filter(|data| data.standardize.is_none()) else { return };
    let is_needed = spec.problem.kind == Some(ProblemKind::Mlp) && !data.names_images(names);
    if *data.standardize.insert(is_needed) {
        chosen.note("data.standardize", true);
    }
}
