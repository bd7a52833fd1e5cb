//! The keys that say how a run goes, and whether they suit each other.

use dissent_model::{Graph, MAX_DIMENSION, Method, Quantized, Scheme, Wire};

use super::spec::{ProblemKind, Spec};
use crate::error::{KeyError, require};
use crate::keys::name_of;

const MAX_TICKS: u64 = 1_000_000_000_000;
/// Every agent's function is evaluated at every agent's time average, so the cost is quadratic.
const MAX_AVERAGED_AGENTS: usize = 4096;
const MAX_AVERAGED_VALUES: usize = 1 << 24;
/// Limits on the values that quantization remembers for edges: per agent, since they must fit in its report, and for
/// all agents together.
const MAX_REMEMBERED: [usize; 2] = [1 << 22, 1 << 26];

pub(super) fn check(spec: &mut Spec, default_rows: u64) -> Result<(), KeyError> {
    let Spec { ticks, step, .. } = *spec;
    require((1..=MAX_TICKS).contains(&ticks), "ticks", format_args!("must be from 1 to {MAX_TICKS}, not {ticks}"))?;
    require(
        step.scale > 0.0 && step.scale.is_finite(),
        "step.scale",
        format_args!("must be above 0, not {}", step.scale),
    )?;
    require((0.0..=1.0).contains(&step.power), "step.power", format_args!("must be from 0 to 1, not {}", step.power))?;
    require(
        (0.0..=1e15).contains(&step.offset),
        "step.offset",
        format_args!("must be from 0 to 1e15, not {}", step.offset),
    )?;
    let every = *spec.telemetry.every.get_or_insert(ticks.div_ceil(default_rows));
    require(
        (1..=MAX_TICKS).contains(&every),
        "telemetry.every",
        format_args!("must be from 1 to {MAX_TICKS}, not {every}"),
    )
}

pub(super) fn check_method(spec: &Spec, warnings: &mut Vec<String>) -> Result<(), KeyError> {
    let scheme = spec.scheme;
    let Wire { sketch, quantize, .. } = spec.wire;
    require(sketch <= MAX_DIMENSION, "wire.sketch", format_args!("must be at most {MAX_DIMENSION}"))?;
    require(
        quantize == 0 || Quantized::BITS.contains(&quantize),
        "wire.quantize",
        "must be from 2 to 16 bits, or 0 to turn it off",
    )?;
    let pairs = scheme != Scheme::Metropolis;
    let probes = matches!(scheme, Scheme::LocalMax | Scheme::LoadBalancing);
    let unsuited = |why| format!("does not apply to `{scheme}`, which {why}; remove it, or choose another scheme");
    require(
        sketch == 0 || probes || scheme == Scheme::GlobalMax,
        "wire.sketch",
        unsuited("chooses no partner by dissent"),
    )?;
    require(quantize == 0 || pairs, "wire.quantize", unsuited("forms no pairs"))?;
    if quantize == 2 {
        warnings.push(
            "with 2 bits a value, the quantizer's noise outgrows what it sends unless the dimension is small; try 4"
                .to_owned(),
        );
    }
    if quantize > 0 && sketch == 0 && probes {
        warnings.push(format!(
            "`wire.quantize` alone saves little under `{scheme}`, which probes with whole estimates; add `wire.sketch`"
        ));
    }
    if spec.method != Method::Tracking {
        return Ok(());
    }
    require(pairs, "method", format_args!("is `tracking`, which {}", unsuited("forms no pairs")))?;
    if let Some(cause) = nonsmooth_reason(spec) {
        let reason = "At a kink the gradient jumps, so the trackers would never settle";
        return Err(KeyError::new(
            "method",
            format_args!("is `tracking`, which needs a smooth objective, but {cause}. {reason}; use `subgradient`"),
        ));
    }
    if spec.step.power != 0.0 {
        warnings.push(
            "tracking converges linearly only with a constant step; set `step.power = 0` and a small `step.scale`"
                .to_owned(),
        );
    }
    Ok(())
}

fn nonsmooth_reason(spec: &Spec) -> Option<String> {
    let problem = &spec.problem;
    match problem.kind? {
        ProblemKind::External if problem.smooth != Some(true) => {
            Some("an external one counts as smooth only with `problem.smooth = true`".to_owned())
        }
        kind if kind == ProblemKind::Median || problem.loss().is_some_and(|loss| !loss.is_smooth()) => {
            Some(format!("`{}` is nonsmooth", name_of(kind)))
        }
        _ => problem.l1.filter(|&l1| l1 > 0.0).map(|_| "the l1 term is nonsmooth".to_owned()),
    }
}

pub(super) fn check_sizes(
    spec: &Spec,
    graph: &Graph,
    dimension: usize,
    warnings: &mut Vec<String>,
) -> Result<(), KeyError> {
    let agents = graph.nodes();
    let Wire { sketch, quantize, .. } = spec.wire;
    let can_average = agents <= MAX_AVERAGED_AGENTS && agents * dimension <= MAX_AVERAGED_VALUES;
    let limits =
        format_args!("is limited to {MAX_AVERAGED_AGENTS} agents and {MAX_AVERAGED_VALUES} values in all; turn it off");
    require(can_average || !spec.telemetry.time_average, "telemetry.time_average", limits)?;

    let [of_one, of_all] = MAX_REMEMBERED;
    let can_remember = graph.max_degree() * dimension <= of_one && graph.slot_count() * dimension <= of_all;
    let limits = format_args!(
        "remembers an estimate for each end of each edge, up to {of_one} values an agent and {of_all} in all; turn it off"
    );
    require(can_remember || quantize == 0, "wire.quantize", limits)?;
    require(
        agents * sketch <= of_all,
        "wire.sketch",
        format_args!("times {agents} agents is above the limit of {of_all} values"),
    )?;
    if sketch >= dimension {
        warnings.push(format!("a sketch of {sketch} values saves nothing, since an estimate has {dimension}"));
    }
    Ok(())
}
