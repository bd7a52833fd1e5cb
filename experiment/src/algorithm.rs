//! The keys that choose an algorithm: `scheme`, `[parameters]`, and whether the rest of the experiment suits them.
//!
//! Nothing here knows any scheme. What one can be combined with follows from its declaration.

use std::fmt::Display;

use dissent_analysis::{Metrics, RUN_LABELS};
use dissent_numerics::{MAX_COLUMNS, Name, Parameter};
use dissent_protocol::algorithm::{Need, Spec as Declaration};
use dissent_protocol::{Code, Method, MethodSpec, Registry, Scheme, StepSize, Topology};
use toml::Table;

use crate::defaults::is_automatic;
use crate::error::{KeyError, KeyFault, Result, require};
use crate::keys::{fill_parameters, not_among, unregistered};
use crate::spec::{ProblemKind, Spec, WireSpec};

fn names(registry: &Registry) -> Vec<&'static str> {
    registry.schemes().iter().map(|scheme| scheme.name().as_str()).collect()
}

/// A text that no scheme could be called is refused here, where the nearest name can be suggested.
pub(super) fn check_spelling(table: &Table, registry: &Registry) -> Result {
    let listed = table.get("compare").and_then(|compare| compare.get("schemes")?.as_array()).into_iter().flatten();
    let listed = listed.enumerate().map(|(index, value)| (format!("compare.schemes[{index}]"), value));
    for (key, value) in table.get("scheme").map(|value| ("scheme".to_owned(), value)).into_iter().chain(listed) {
        if let Some(text) = value.as_str().filter(|text| Name::new(text).is_none()) {
            return Err(KeyError::new(&key, not_among(text, &names(registry))));
        }
    }
    Ok(())
}

/// Refuses a scheme that `key` names, if the registry lacks it.
pub(super) fn known(registry: &Registry, name: Name, key: &str) -> Result<Scheme> {
    let lacking = || unregistered(key, name.as_str(), &names(registry));
    Some(registry.scheme(name)).filter(|scheme| !scheme.is_lacking()).ok_or_else(lacking)
}

pub(super) fn check(spec: &mut Spec, warnings: &mut Vec<String>) -> Result {
    known(&spec.registry, spec.scheme.name(), "scheme")?;
    // A comparison also has a column for each key that it sweeps.
    let of_comparison = RUN_LABELS.into_iter().chain(["seconds", "method", "ticks"]);
    let taken: Vec<_> = Metrics::HEADER.split(',').chain(Metrics::OCCASIONAL).chain(of_comparison).collect();
    let is_taken = |column: &&str| taken.contains(column);
    if let Some(column) = spec.scheme.spec().kept()[0].iter().filter_map(|kept| kept.column.as_deref()).find(is_taken) {
        let cause =
            format_args!("is `{}`, which logs `{column}`, but dissent has such a column; rename it", spec.scheme);
        return Err(KeyError::new("scheme", cause));
    }
    check_parameters(spec, warnings)?;
    spec.wire.top.take_if(|top| *top == 0);
    check_wire(spec, warnings)?;
    check_method(spec, warnings)?;
    check_network(spec, warnings)?;
    check_needs(spec, warnings)
}

/// Refuses a scheme that does not suit, and names those that would.
fn require_scheme(spec: &Spec, why: impl Display, suits: impl Fn(&Declaration) -> bool) -> Result {
    let cause = format_args!("is `{}`, which {why}; use one of {}", spec.scheme, names_where(spec, &suits));
    require(suits(spec.scheme.spec()), "scheme", cause).map_err(|error| error.of_kind(KeyFault::UnsuitedScheme))
}

fn names_where(spec: &Spec, holds: impl Fn(&Declaration) -> bool) -> String {
    let schemes = spec.registry.schemes().iter().filter(|other| holds(other.spec()));
    schemes.map(|other| format!("`{other}`")).collect::<Vec<_>>().join(", ")
}

fn check_needs(spec: &Spec, warnings: &mut Vec<String>) -> Result {
    let declared = spec.scheme.spec();
    if let Some(cause) = spec.problem.nonsmooth_reason() {
        require_scheme(spec, format!("needs a smooth objective, but {cause}"), |it| {
            !it.has_need(Need::SmoothFunctions)
        })?;
    }
    let has_gradients = spec.problem.kind != Some(ProblemKind::Average);
    let why = "minimizes the agents' functions and forgets their start, so it cannot find an `average`";
    require_scheme(spec, why, |it| has_gradients || !it.has_local_solve())?;
    if spec.local_steps.is_some() {
        require(!declared.has_own_step(), "local_steps", unsuited(declared, "takes its own steps"))?;
        let cause = format!("does not apply to `{}`, which steps once for each exchange", spec.method().name());
        require(spec.method().spec().takes_local_steps(), "local_steps", cause)?;
    }
    let why = "solves each agent's problem, and so needs a convex one";
    require_scheme(spec, why, |it| spec.problem.is_convex() || !it.has_local_solve())?;
    let cause = unsuited(declared, "solves over all of an agent's rows");
    require(spec.problem.batch.is_none() || !declared.has_local_solve(), "problem.batch", cause)?;
    if let Some(key) = spec.problem.constraint_key() {
        require_scheme(spec, format!("takes its own steps, and so cannot keep to `{key}`"), |it| !it.has_own_step())?;
    }
    if !declared.has_step_size()
        && (spec.step.size() != StepSize::default() || spec.step.schedule() != Default::default())
    {
        warnings.push(format!("`[step]` is ignored by `{}`, which takes no steps", declared.name()));
    }
    if declared.has_need(Need::ConstantStep) && spec.step.shrinks() && has_gradients {
        warnings.push(format!(
            "`{}` needs a constant step, and may miss the optimum with this one; set `step.power = 0` and a small \
             `step.scale`, or remove `[step]`",
            declared.name()
        ));
    }
    Ok(())
}

/// Refuses what would leave the two ends of an edge out of step.
fn check_network(spec: &Spec, warnings: &mut Vec<String>) -> Result {
    let declared = spec.scheme.spec();
    let Some(network) = &spec.network else { return Ok(()) };
    let why = "needs every edge at every tick, but `network.offline` takes agents away";
    require_scheme(spec, why, |it| !network.has_absences() || it.takes_absences())?;
    if !network.drops() {
        return Ok(());
    }
    if declared.has_need(Need::ConstantStep) || spec.method().spec().is_exact {
        warnings.push(
            "this method relies on a sum that dropped messages do not keep, so the agents may agree on a point that is \
             not the optimum; go by `error`, and not by `variance`"
                .to_owned(),
        );
    }
    let key = "network.on_loss";
    let cause = format_args!(
        "is `drop`, but `{}` needs every message to keep the two ends of an edge in step; use `resend`, or one of {}",
        declared.name(),
        names_where(spec, Declaration::takes_drops)
    );
    require(declared.takes_drops(), key, cause)?;
    let cause = format!(
        "is `drop`, which would leave the two ends of an edge with different memories of what `{}` has sent; use \
         `resend`, or turn that off",
        spec.wire.key_of_code()
    );
    require(!spec.rules(1).codes_estimates(), key, cause)
}

pub(super) fn check_graph(spec: &Spec, Topology { graph, changes, .. }: &Topology) -> Result {
    let suits_directions = |it: &Declaration| !graph.is_directed() || it.takes_directed_graphs();
    let why = match suits_directions(spec.scheme.spec()) {
        true => "needs every edge at every tick, but the graph varies",
        false => "needs both directions of every edge, but the graph is directed",
    };
    require_scheme(spec, why, |it| suits_directions(it) && !(changes.any() && it.has_need(Need::FixedGraph)))
}

/// A parameter of another scheme only warns, so that one file can be run under several.
fn check_parameters(spec: &mut Spec, warnings: &mut Vec<String>) -> Result {
    let gain = take_gain(spec, warnings)?;
    let Spec { scheme, registry, parameters, method, .. } = spec;
    let mut own = method.unwrap_or_default().spec().parameters;
    own.retain(|parameter| parameter.name() != Method::GAIN);
    own.extend_from_slice(scheme.spec().parameters());
    let takes = |declared: &[Parameter], name: &str| declared.iter().any(|known| known.name() == name);
    parameters.retain(|name, _| {
        let owner =
            registry.schemes().iter().find(|other| takes(other.spec().parameters(), name) && !takes(&own, name));
        warnings
            .extend(owner.map(|owner| format!("`parameters.{name}` is ignored by `{scheme}`: it is for `{owner}`")));
        let is_of = |other: &&Method| takes(&other.spec().parameters, name) && !takes(&own, name);
        let method = Method::ALL.iter().find(is_of).filter(|_| owner.is_none());
        warnings
            .extend(method.map(|it| format!("`parameters.{name}` is ignored: it is for `method = \"{}\"`", it.name())));
        owner.is_none() && method.is_none()
    });
    own.retain(|parameter| parameters.contains_key(parameter.name()) || !is_automatic(scheme, parameter.name()));
    fill_parameters(parameters, "parameters", scheme.name().as_str(), &own)?;
    parameters.extend(gain);
    Ok(())
}

/// Takes the gain out from among the other parameters, since its default follows from the graph.
fn take_gain(spec: &mut Spec, warnings: &mut Vec<String>) -> Result<Option<(String, f64)>> {
    let declared = spec.scheme.spec();
    let corrects = spec.method() == Method::Corrected;
    if declared.parameters().iter().any(|parameter| parameter.name() == Method::GAIN) {
        let cause = format!("is `corrected`, but `{}` has a `gain` of its own; rename that", declared.name());
        return require(!corrects, "method", cause).map(|()| None);
    }
    let Some((name, gain)) = spec.parameters.remove_entry(Method::GAIN) else { return Ok(None) };
    require(gain > 0.0 && gain <= 2.0, "parameters.gain", format_args!("must be above 0 and at most 2, not {gain}"))?;
    if !corrects {
        warnings.push("`parameters.gain` is ignored: it is for `method = \"corrected\"`".to_owned());
    }
    Ok(corrects.then_some((name, gain)))
}

fn unsuited(declared: &Declaration, why: &str) -> String {
    format!("does not apply to `{}`, which {why}; remove it, or choose another scheme", declared.name())
}

fn check_wire(spec: &Spec, warnings: &mut Vec<String>) -> Result {
    let (declared, WireSpec { sketch, top, .. }) = (spec.scheme.spec(), spec.wire);
    let code = spec.wire.for_rules().code;
    require(sketch <= MAX_COLUMNS, "wire.sketch", format_args!("must be at most {MAX_COLUMNS}"))?;
    let has_odd_bits = matches!(code, Code::Quantized(bits) if !Code::BITS.contains(&bits));
    require(!has_odd_bits, "wire.quantize", "must be from 2 to 16 bits, 0 to turn it off, or \"adaptive\"")?;
    // A key that is set must not be one that the scheme would ignore.
    let require_use = |is_set: bool, key, why, uses: fn(&Declaration) -> bool| {
        let cause = format_args!("{}: it is for {}", unsuited(declared, why), names_where(spec, uses));
        require(!is_set || uses(declared), key, cause)
    };
    require_use(sketch > 0, "wire.sketch", "chooses no partner by probes", Declaration::takes_sketches)?;
    let why = "sends nothing that can be quantized";
    require_use(code.quantizes(), "wire.quantize", why, Declaration::takes_quantization)?;
    let has_only_estimates = |declared: &Declaration| declared.has_partners() && !declared.has_compressed_round();
    let cause = format_args!(
        "is \"adaptive\", a code for estimates that `{}` cannot use; give a number of bits, or use one of {}",
        declared.name(),
        names_where(spec, has_only_estimates)
    );
    require(code != Code::Adaptive || has_only_estimates(declared), "wire.quantize", cause)?;
    let why = "sends nothing that can be cut to its greatest values";
    require_use(top.is_some(), "wire.top", why, Declaration::takes_quantization)?;
    let cause = "cannot be combined with `wire.quantize`; keep one of the two";
    require(top.is_none() || !code.quantizes(), "wire.top", cause)?;
    if code == Code::Quantized(2) {
        warnings.push(
            "with 2 bits a value, the quantizer's noise outgrows what it sends unless the dimension is small; try 4"
                .to_owned(),
        );
    }
    if spec.rules(1).codes_estimates() && sketch == 0 && declared.has_probes() {
        warnings.push(format!(
            "`{}` alone saves little under `{}`, which probes with whole estimates; add `wire.sketch`",
            spec.wire.key_of_code(),
            declared.name()
        ));
    }
    Ok(())
}

fn check_method(spec: &Spec, warnings: &mut Vec<String>) -> Result {
    let declared = spec.scheme.spec();
    if spec.method() == Method::Subgradient {
        return Ok(());
    }
    let MethodSpec { name: method, is_exact, keeps, .. } = spec.method().spec();
    let cause = |why| format!("is `{method}`, which {}", unsuited(declared, why));
    require(!declared.has_own_step(), "method", cause("takes its own steps"))?;
    require(declared.has_partners() || !is_exact, "method", cause("declares no offer or exchange"))?;
    if let Some((cause, kept)) = spec.kink_reason().filter(|_| is_exact).zip(keeps.first()) {
        let reason = format!("At a kink the gradient jumps, so the {}s would never settle", kept.name);
        let other = if spec.problem.nonsmooth_loss_reason().is_none() { "corrected" } else { "subgradient" };
        let cause = format_args!("is `{method}`, which needs a smooth objective, but {cause}. {reason}; use `{other}`");
        return Err(KeyError::new("method", cause));
    }
    if is_exact && spec.step.shrinks() {
        warnings.push(format!(
            "{method} converges linearly only with a constant step; set `step.power = 0` and a small `step.scale`, or \
             remove `[step]`"
        ));
    }
    if spec.method() == Method::Corrected && spec.problem.batch.is_some() && spec.problem.is_convex() {
        warnings.push(
            "with `problem.batch`, a constant step settles in the noise of the batches, short of the optimum"
                .to_owned(),
        );
    }
    Ok(())
}
