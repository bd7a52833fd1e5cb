//! The `[step]` table, and the numbers that `scale = "auto"` leaves to be chosen.

use dissent_analysis::Automatic;
use dissent_numerics::objective::Curvature;
use dissent_protocol::algorithm::Conditions;
use dissent_protocol::{Method, Plan, StepSize};

use crate::error::{KeyError, Result, above_zero, require, within};
use crate::schedule;
use crate::spec::Spec;

/// Runs were seen to diverge from about this multiple of the default gain.
const GREAT_GAIN: f64 = 1.25;

pub(super) fn check(spec: &mut Spec) -> Result {
    let step = &mut spec.step;
    if spec.method == Some(Method::Corrected) {
        step.power.get_or_insert(0.0);
    }
    let StepSize { scale, power, offset } = step.size();
    if !step.is_automatic() {
        step.set_size(step.size());
    }
    schedule::check(step)?;
    above_zero("step.scale", scale)?;
    within("step.power", power, 0.0..=1.0)?;
    require((0.0..=1e15).contains(&offset), "step.offset", format_args!("must be from 0 to 1e15, not {offset}"))
}

/// Gives drift correction its gain, unless the experiment does. Says whether the run may diverge with that gain.
pub(super) fn choose_gain(spec: &mut Spec, plan: &mut Plan, warnings: &mut Vec<String>) -> bool {
    if spec.method() != Method::Corrected {
        return false;
    }
    let usual = Automatic::gain(plan);
    let is_great = *spec.parameters.entry(Method::GAIN.to_owned()).or_insert(usual) > GREAT_GAIN * usual;
    plan.rules.parameters.clone_from(&spec.parameters);
    if is_great {
        warnings.push(format!("`parameters.gain` is far above its default of {usual}, and may diverge with any step"));
    }
    is_great
}

/// Writes the step, and any parameter that is still missing, into both. Gives what they were chosen from. `age` is the
/// ticks that have led to a warm start.
pub(super) fn choose(spec: &mut Spec, plan: &mut Plan, curvatures: &[Curvature], age: u64) -> Result<Conditions> {
    let scheme = spec.scheme.clone();
    let no_rule =
        |key: &str| KeyError::new(key, format_args!("has no automatic value under `{scheme}`; set it to a number"));
    let declared = scheme.spec();
    let automatic = Automatic::new(plan, curvatures, spec.kink_reason().is_none());
    for parameter in declared.parameters() {
        let name = parameter.name();
        if !spec.parameters.contains_key(name) {
            let value =
                parameter.value(automatic.parameter(name)).map_err(|_| no_rule(&format!("parameters.{name}")))?;
            spec.parameters.insert(name.to_owned(), value);
        }
    }
    let conditions = automatic.conditions();
    let chosen = if declared.has_step_size() { automatic.step() } else { Some(StepSize::default()) };
    plan.rules.parameters.clone_from(&spec.parameters);
    if !spec.step.is_automatic() {
        return Ok(conditions);
    }
    let chosen = chosen.ok_or_else(|| no_rule("step.scale"))?;

    // A shape that the user has given keeps the first step of the rule, which is the one that must be safe.
    let power = spec.step.power.unwrap_or(chosen.power);
    let shaped = StepSize { scale: 1.0, power, offset: spec.step.offset.unwrap_or(chosen.offset) };
    let is_as_chosen = (shaped.power, shaped.offset) == (chosen.power, chosen.offset);
    let mut step = if is_as_chosen { chosen } else { StepSize { scale: chosen.at(1) / shaped.at(1), ..shaped } };
    // The long first steps would undo a warm start.
    if step.power > 0.0 && spec.step.offset.is_none() {
        step.offset += age as f64;
    }
    spec.step.set_size(step);
    let cause = format_args!("cannot be chosen, since the rule gives {}; set it to a number", step.scale);
    require(check(spec).is_ok(), "step.scale", cause)?;
    plan.rules.step = step;
    Ok(conditions)
}
