//! The keys that say how a run goes, and the limits on its size.

use dissent_analysis::Evaluator;
use dissent_numerics::Graph;
use dissent_protocol::algorithm::Clock;
use dissent_protocol::{Declarations, LoggedTicks, WorstTests};

use crate::error::{Result, require, within};
use crate::spec::{MAX_TICKS, Messages, Spec, WireSpec};
use crate::step;
use crate::stop::Stop;

/// Every agent's function is evaluated at every agent's time average or estimate, so the cost is quadratic.
pub(super) const MAX_AVERAGED_AGENTS: usize = 4096;
const MAX_AVERAGED_VALUES: usize = 1 << 24;
/// Limits on the values that the method, the wire and the algorithm keep: per agent, since they must fit in its report,
/// and for all agents together.
const MAX_KEPT: [usize; 2] = [1 << 28, 1 << 33];
const MAX_SKETCHED: usize = 1 << 26;
/// With no end in sight, the rows are spread as if a run took about so many factors of ten.
const DECADES: u64 = 4;
/// The most bytes of a message log that the user has not asked for.
const MOST_UNASKED_BYTES: f64 = 100e6;

pub(super) fn check(spec: &mut Spec) -> Result {
    within("ticks", spec.ticks(), 1..=MAX_TICKS)?;
    step::check(spec)?;
    if let Some(stop) = &mut spec.stop {
        stop.check()?;
        stop.strict.get_or_insert(true);
    }
    let stops_on_worst_gap = spec.stop.is_some_and(|stop| stop.worst_gap.is_some());
    spec.telemetry.worst_gap = (stops_on_worst_gap || spec.telemetry.worst_gap == Some(true)).then_some(true);
    let (is_convex, telemetry) = (spec.problem.is_convex(), &mut spec.telemetry);
    for column in [&mut telemetry.worst_test_accuracy, &mut telemetry.worst_test_loss] {
        column.take_if(|is_on| !*is_on && is_convex);
    }
    let is_stretch =
        |listed: &Vec<u64>| matches!(listed.len(), 1 | 2) && listed.iter().all(|it| (1..=MAX_TICKS).contains(it));
    let is_sound = telemetry.earlier.iter().all(is_stretch) && telemetry.earlier.is_sorted_by(|a, b| a[0] < b[0]);
    require(is_sound, "telemetry.earlier", "must list [tick, every] by rising tick; restore it, or remove it")?;
    within("telemetry.every", telemetry.every.unwrap_or(1), 1..=MAX_TICKS)?;
    within("telemetry.worst_every", telemetry.worst_every.unwrap_or(1), 1..=MAX_TICKS)?;
    within("telemetry.per_decade", telemetry.per_decade.unwrap_or(1), 1..=LoggedTicks::MOST_PER_DECADE.into())
}

/// Spreads about so many rows over a run whose length is known, unless the user has said which to log.
pub(super) fn choose_interval(spec: &mut Spec, rows: u64) {
    let (ticks, is_open_ended) = (spec.ticks(), spec.is_open_ended());
    let telemetry = &mut spec.telemetry;
    if is_open_ended && telemetry.every.is_none() {
        telemetry.per_decade.get_or_insert((rows / DECADES).clamp(1, LoggedTicks::MOST_PER_DECADE.into()));
    } else if telemetry.per_decade.is_none() {
        telemetry.every.get_or_insert(ticks.div_ceil(rows));
    }
}

/// Keeps a message log that the user has not asked for only if it is sure to stay small. Says whether it is kept.
/// `loss` is the greatest of any arc.
pub(super) fn limit_messages(spec: &mut Spec, graph: &Graph, dimension: usize, loss: f64) -> bool {
    let is_wanted = spec.telemetry.messages != Messages::Stated(false);
    let is_kept = is_wanted && message_bytes(spec, graph, dimension) / (1.0 - loss).max(1e-3) <= MOST_UNASKED_BYTES;
    spec.telemetry.messages = Messages::Stated(is_kept);
    is_kept
}

/// As if every kind of message crossed every arc that a tick can use, and every number had its most digits.
fn message_bytes(spec: &Spec, graph: &Graph, dimension: usize) -> f64 {
    let arcs = match spec.scheme.spec().clock() {
        Clock::OneEdge => 1.0,
        Clock::OneAgent => graph.slot_count() as f64 / graph.nodes() as f64,
        _ => graph.slot_count() as f64,
    };
    let digits = |number: u64| number.max(1).ilog10() as usize + 1;
    let numbers = digits(spec.ticks()) + 2 * digits(graph.nodes() as u64) + digits(6400 + 128 * dimension as u64);
    let rows: usize = spec.rules(dimension).kinds().iter().map(|kind| kind.len() + numbers + ",,,,,0\n".len()).sum();
    spec.ticks() as f64 * arcs * rows as f64
}

/// Asks for the optimum if a key rests on it.
pub(super) fn check_optimum(spec: &mut Spec) -> Result {
    let key = spec.stop.and_then(|stop| stop.key_that_needs_optimum());
    let key = key.or(spec.telemetry.worst_gap.and(Some("telemetry.worst_gap")));
    let of_variance = spec.stop.filter(Stop::may_lie_beyond_convergence).map(|_| "stop.variance");
    if let Some(key) = key.or(of_variance) {
        let cause = "rests on the optimum, but this problem is not convex; go by a loss or an accuracy";
        require(spec.problem.is_convex(), key, cause)?;
    }
    let Some(key) = key else { return Ok(()) };
    let cause = "needs the optimum, which cannot be solved for when only the agents have the rows; list its weights \
                 in `problem.optimum`, or go by `loss` or `variance`";
    require(!spec.lacks_data() || spec.problem.optimum.is_some(), key, cause)?;
    spec.ask_for_optimum();
    Ok(())
}

/// Refuses keys that rest on a metric which the run cannot measure.
pub(super) fn check_measured(spec: &Spec, evaluator: &Evaluator) -> Result {
    if let Some(stop) = &spec.stop {
        stop.check_measured(evaluator)?;
    }
    let is_tested = evaluator.test_set.as_ref().is_some_and(|test_set| test_set.classifies);
    let WorstTests { accuracy, loss, only_at } = evaluator.plan.worst_tests;
    let cause = "needs a problem that classifies, and a test set; give `data.test`";
    require(is_tested || !accuracy, "telemetry.worst_test_accuracy", cause)?;
    require(evaluator.test_set.is_some() || !loss, "telemetry.worst_test_loss", "needs a test set; give `data.test`")?;
    let cause = "is for `telemetry.worst_test_accuracy` and `worst_test_loss`, which are off; remove it";
    require(accuracy || loss || only_at.is_none(), "telemetry.worst_every", cause)?;
    let is_known = spec.telemetry.worst_gap.is_none() || evaluator.optimum.is_some();
    require(is_known, "telemetry.worst_gap", "needs the optimum; give `problem.optimum`")
}

pub(super) fn check_sizes(spec: &Spec, graph: &Graph, dimension: usize, warnings: &mut Vec<String>) -> Result {
    let agents = graph.nodes();
    let WireSpec { sketch, top, .. } = spec.wire;
    let rules = spec.rules(dimension);
    let can_average = agents <= MAX_AVERAGED_AGENTS && agents * dimension <= MAX_AVERAGED_VALUES;
    let limits =
        format_args!("is limited to {MAX_AVERAGED_AGENTS} agents and {MAX_AVERAGED_VALUES} values in all; turn it off");
    require(can_average || !spec.telemetry.time_average, "telemetry.time_average", limits)?;
    require(can_average || spec.telemetry.worst_gap.is_none(), "telemetry.worst_gap", limits)?;
    let can_test = can_average || spec.telemetry.worst_test_accuracy.is_none() || !spec.problem.is_convex();
    require(can_test, "telemetry.worst_test_accuracy", limits)?;

    let [per_agent, per_edge] = Declarations::of(&rules).kept_values();
    let most_of_one = per_agent + graph.max_degree() * per_edge;
    let in_all = agents * per_agent + graph.slot_count() * per_edge;
    let [kept_by_one, kept_by_all] = MAX_KEPT;
    let limits = format_args!(
        "would keep {most_of_one} values at one agent and {in_all} in all, but the limits are {kept_by_one} and \
         {kept_by_all}; use a smaller dimension or a sparser graph"
    );
    require(most_of_one <= kept_by_one && in_all <= kept_by_all, "scheme", limits)?;
    let limit = format_args!("times {agents} agents is above the limit of {MAX_SKETCHED} values");
    require(agents * sketch <= MAX_SKETCHED, "wire.sketch", limit)?;
    if let Some(top) = top {
        let limit = format_args!("must be at most {dimension}, not {top}: an estimate has {dimension} value(s)");
        require(top <= dimension, "wire.top", limit)?;
        if top == dimension {
            warnings.push(format!("`wire.top` saves nothing, since it keeps all {dimension} value(s) of an estimate"));
        }
    }
    if sketch >= dimension {
        warnings.push(format!("a sketch of {sketch} values saves nothing, since an estimate has {dimension}"));
    }
    Ok(())
}
