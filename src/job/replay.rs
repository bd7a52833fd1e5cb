//! Takes a run's ticks again in the simulator, to learn what it has logged.

use std::time::Instant;

use dissent_input::Experiment;
use dissent_model::{Engine, Plan, Sample, Simulator};
use dissent_record::Replay;

use super::pace::Pace;
use super::settings::Settings;
use crate::error::Result;

/// Up to about a minute. The limit is on operations and not on seconds, so that no file depends on the machine.
const MOST_OPERATIONS: f64 = 3e10;
/// What one row and one message count for. The first also bounds the rows that are held in memory.
const ROW: f64 = 1e5;
const MESSAGE: f64 = 50.0;

/// The logs up to tick `last`. Gives nothing if the functions are not at hand, or if it would take long.
pub(super) fn replay(experiment: &Experiment, last: u64, settings: &Settings) -> Result<Option<Replay>> {
    let objective = experiment.problem.objective();
    let Some(objective) = objective.filter(|it| operations(&experiment.plan, it.work(), last) <= MOST_OPERATIONS)
    else {
        return Ok(None);
    };
    let stop = (settings.stop)()?;
    let mut engine = Simulator::new(experiment.plan.clone(), objective);
    let mut evaluator = experiment.evaluator();
    let mut pace = Pace::new(&experiment.plan);
    let mut replay = Replay::new(&experiment.plan.rules);
    let mut state = experiment.initial_state();

    let start = Sample { mixed: state.estimates.clone(), ..Sample::default() };
    replay.record(&evaluator.measure(&[start], &mut engine, &state)?, &[]);
    while state.tick < last {
        stop.check()?;
        let asked = Instant::now();
        let window =
            engine.advance(&state, pace.next_stop(state.tick, experiment.plan.rules.sample_every).min(last))?;
        let taken = Instant::now();
        replay.record(&evaluator.measure(&window.samples, &mut engine, &window.state)?, &window.messages);
        pace.learn(window.state.tick - state.tick, window.messages.len(), taken - asked, taken.elapsed());
        state = window.state;
    }
    Ok(Some(replay))
}

/// A rough upper bound. `work` is that of all the functions at one point.
fn operations(plan: &Plan, work: usize, ticks: u64) -> f64 {
    let Plan { rules, graph, .. } = plan;
    let per_arc = rules.dimension as f64 + if rules.log_messages || plan.changes.any() { MESSAGE } else { 0.0 };
    let tick = work as f64 + graph.slot_count() as f64 * per_arc;
    let points = if rules.time_average { 1 + graph.nodes() } else { 1 };
    let row = ROW + work as f64 * points as f64;
    ticks as f64 * (tick + row / rules.sample_every as f64)
}
