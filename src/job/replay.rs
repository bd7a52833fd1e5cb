//! Runs a stored run's ticks again in the simulator, to recompute its logs.

use std::time::Instant;

use dissent_experiment::Experiment;
use dissent_protocol::{Engine, Plan, Simulator};
use dissent_record::Replay;

use super::measure::Rows;
use super::pace::Pace;
use super::settings::Settings;
use crate::error::Result;

/// Up to about a minute. The limit is on operations and not on seconds, so that no file depends on the machine.
const MAX_OPERATIONS: f64 = 3e10;
/// The cost of a row and of a message, in operations. The first also bounds the rows that are held in memory.
const ROW_COST: f64 = 1e5;
const MESSAGE_COST: f64 = 50.0;
const GRADIENTS_PER_SOLVE: f64 = 30.0;

/// The logs up to tick `last`. Returns `None` if this process cannot evaluate the functions, or if it would take long.
pub(super) fn replay(experiment: &Experiment, last: u64, settings: &Settings) -> Result<Option<Replay>> {
    let objective = experiment.problem.objective();
    let Some(objective) = objective.filter(|it| operations(&experiment.plan, it.work(), last) <= MAX_OPERATIONS) else {
        return Ok(None);
    };
    let stop = (settings.stop)()?;
    let mut engine = Simulator::new(experiment.plan.clone(), objective);
    let mut evaluator = experiment.evaluator();
    let mut pace = Pace::new(&experiment.plan);
    let mut replay = Replay::new(experiment.plan.clone());
    let mut state = experiment.initial_state();

    let start = Rows::at_start(experiment, &state, &mut evaluator, &mut engine, &state)?;
    replay.record(&start.metrics, &start.extras, &[], &[]);
    while state.tick < last {
        stop.check()?;
        let started = Instant::now();
        let window = engine.advance(&state, pace.window_end(state.tick).min(last))?;
        let advanced = Instant::now();
        let rows = Rows::of(&experiment.plan, &window.samples, &mut evaluator, &mut engine, &window.state)?;
        replay.record(&rows.metrics, &rows.extras, &window.messages, &rows.lost);
        pace.update(window.state.tick - state.tick, window.messages.len(), advanced - started, advanced.elapsed());
        state = window.state;
    }
    Ok(Some(replay))
}

/// A rough upper bound. `work` is that of all the functions at one point.
fn operations(plan: &Plan, work: usize, ticks: u64) -> f64 {
    let Plan { rules, graph, .. } = plan;
    let visits_messages = rules.log_messages || plan.changes.any() || plan.network.is_some();
    let per_arc = rules.dimension as f64 + if visits_messages { MESSAGE_COST } else { 0.0 };
    let gradients = if rules.has_local_solve() { GRADIENTS_PER_SOLVE } else { 1.0 };
    let tick = gradients * work as f64 + graph.slot_count() as f64 * per_arc;
    let points = 1 + graph.nodes() * (usize::from(rules.time_average) + usize::from(plan.logs_worst_gap));
    let row = ROW_COST + work as f64 * points as f64;
    ticks as f64 * tick + plan.logged_ticks().most_up_to(ticks) as f64 * row
}
