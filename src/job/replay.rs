//! Runs a stored run's ticks again in the simulator, to recompute its logs.

use std::sync::Arc;
use std::time::Instant;

use dissent_experiment::Experiment;
use dissent_protocol::{Engine, Plan, Simulator};
use dissent_record::Replay;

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
    let stop = settings.stop_signal()?;
    let mut engine = Simulator::new(experiment.plan.clone(), objective);
    let mut evaluator = experiment.evaluator();
    let mut pace = Pace::new(&experiment.plan);
    let mut replay = Replay::new(experiment.plan.clone());
    let start = Arc::new(experiment.initial_state());
    replay.record(&[evaluator.first_row(&experiment.problem.start, &mut engine)?], &[]);
    let mut after = 0;
    while after < last {
        stop.check()?;
        let (started, end, mut readings) = (Instant::now(), pace.window_end(after).min(last), Vec::new());
        let window = engine.advance(&start, after, end, &mut |sample| readings.push(evaluator.read(sample)))?;
        let advanced = Instant::now();
        evaluator.measure(&mut readings, &mut engine)?;
        replay.record(&readings.into_iter().map(|reading| reading.row).collect::<Vec<_>>(), &window.messages);
        pace.update(end - after, window.messages.len(), advanced - started, advanced.elapsed());
        after = end;
    }
    Ok(Some(replay))
}

/// A rough upper bound. `work` is that of all the functions at one point.
fn operations(plan: &Plan, work: usize, ticks: u64) -> f64 {
    let Plan { rules, graph, .. } = plan;
    let visits_messages = rules.log_messages || plan.changes.any() || plan.rules.network.is_some();
    let per_arc = rules.dimension as f64 + if visits_messages { MESSAGE_COST } else { 0.0 };
    let gradients = if rules.has_local_solve() { GRADIENTS_PER_SOLVE } else { 1.0 };
    let tick = gradients * work as f64 + graph.slot_count() as f64 * per_arc;
    let points = 1 + graph.nodes() * (usize::from(rules.time_average) + usize::from(plan.logs_worst_gap));
    let row = ROW_COST + work as f64 * points as f64;
    ticks as f64 * tick + plan.rules.logged_ticks.most_up_to(ticks) as f64 * row
}
