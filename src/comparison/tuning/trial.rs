//! One candidate's runs, in the simulator. Nothing is written.

use std::sync::Arc;

use dissent_analysis::{Evaluator, Metrics};
use dissent_coordinator::StopSignal;
use dissent_experiment::Experiment;
use dissent_numerics::Objective;
use dissent_protocol::{Engine, LoggedTicks, Plan, RunError, Sample, Simulator};
use dissent_record::Metric;

use super::search::Outcome;

/// With no target, a run aims at this share of its first error, which f32 can still resolve.
const DEFAULT_AIM: f64 = 1e-5;
/// Under a constant step, a run that has grown by this factor is not coming back.
const HOPELESS: f64 = 1e6;
/// A run is looked at so many times, to see whether it can be cut short.
const WINDOWS: u64 = 50;
/// This bounds the memory of a window.
const MOST_SAMPLED_VALUES: usize = 1 << 20;
/// The length of a trial, where the runs go on until they have converged.
const OPEN_ENDED_TICKS: u64 = 10_000;

pub(super) struct Trials<'a> {
    experiment: &'a Experiment,
    objective: Arc<dyn Objective>,
    evaluator: Evaluator,
    /// The loss is taken as the gap wherever that is known, so that it has a scale.
    metric: Metric,
    start: f64,
    aim: f64,
    seeds: Vec<u64>,
    stop: &'a StopSignal,
    /// Why the last run that failed did so.
    pub(super) failure: Option<String>,
}

impl<'a> Trials<'a> {
    pub(super) fn new(
        experiment: &'a Experiment,
        objective: Arc<dyn Objective>,
        (metric, target): (Metric, Option<f64>),
        seeds: Vec<u64>,
        stop: &'a StopSignal,
    ) -> Result<Self, RunError> {
        // The worst agent's gap is measured only where it matters.
        let plan = Plan { logs_worst_gap: false, worst_tests: Default::default(), ..Plan::clone(&experiment.plan) };
        let keeps_estimates = metric == Metric::WorstGap || experiment.stop().is_some();
        let mut evaluator = Evaluator { plan: plan.into(), test_set: None, keeps_estimates, ..experiment.evaluator() };
        let mut engine = Simulator::new(experiment.plan.clone(), objective.clone());
        let first =
            evaluator.measure_one(evaluator.declarations.first_sample(&experiment.problem.start), &mut engine)?;
        let (metric, target) = match (metric, evaluator.least_loss) {
            (Metric::Loss, Some(least)) => (Metric::Gap, target.map(|target| target - least)),
            _ => (metric, target),
        };
        let start = match metric {
            Metric::WorstGap => evaluator.worst_gaps(&[first], &mut engine)?[0],
            _ => read(metric, &first.row),
        };
        let aim = target.unwrap_or(match metric {
            Metric::Error => DEFAULT_AIM * start,
            Metric::Gap | Metric::WorstGap | Metric::Variance => DEFAULT_AIM * DEFAULT_AIM * start,
            _ => f64::NEG_INFINITY,
        });
        Ok(Self { experiment, objective, evaluator, metric, start, aim, seeds, stop, failure: None })
    }

    /// The worst outcome over the seeds. `plan` is the experiment's, with the candidate's values.
    pub(super) fn outcome(&mut self, mut plan: Plan, to_beat: Outcome) -> Outcome {
        plan.rules.log_messages = false;
        plan.rules.time_average = false;
        // A network is judged by where it ends, since a schedule leaves it far from there until then.
        if !self.experiment.is_convex() && self.experiment.stop().is_none() {
            plan.rules.logged_ticks = LoggedTicks::every(self.experiment.ticks);
        }
        plan.rules.network.iter_mut().for_each(|network| network.logs_waits = false);
        let mut outcomes = Vec::new();
        for seed in self.seeds.clone() {
            plan.rules.seed = seed;
            let outcome = self.run(Arc::new(plan.clone()), to_beat).unwrap_or_else(|error| {
                self.failure = Some(error.to_string());
                Outcome::Lost
            });
            if outcome >= to_beat {
                return outcome;
            }
            outcomes.push(outcome);
        }
        // Equal to the last bit, these show that the scheme draws nothing.
        if outcomes.windows(2).all(|pair| pair[0] == pair[1]) && outcomes[0] < Outcome::Progressed(self.start / 2.0) {
            self.seeds.truncate(1);
        }
        outcomes.into_iter().reduce(|worst, next| if next > worst { next } else { worst }).unwrap_or(Outcome::Lost)
    }

    fn run(&mut self, plan: Arc<Plan>, to_beat: Outcome) -> Result<Outcome, RunError> {
        let ticks = if self.experiment.is_open_ended() { OPEN_ENDED_TICKS } else { self.experiment.ticks };
        let logged = plan.rules.logged_ticks.clone();
        let start = Arc::new(self.experiment.initial_state());
        let convergence = self.experiment.convergence_test();
        let most_rows = (MOST_SAMPLED_VALUES / start.estimates().len()).max(1) as u64;
        let rows_per_window = (ticks / logged.every / WINDOWS).clamp(1, most_rows) as usize;
        let can_be_hopeless = plan.rules.step.power == 0.0 && self.metric != Metric::Loss && self.start > 0.0;
        let deadline = if let Outcome::Reached { tick, .. } = to_beat { tick } else { u64::MAX };
        let mut engine = Simulator::new(plan, self.objective.clone());
        let mut reached = None;
        let mut late = f64::NEG_INFINITY;
        let mut after = 0;
        'run: while after < ticks {
            self.stop.check()?;
            let last = logged.after(after).nth(rows_per_window - 1).unwrap_or(ticks).min(ticks);
            let mut readings = Vec::new();
            let on_sample = &mut |sample: Sample| readings.push(self.evaluator.read(sample));
            engine.advance(&start, after, last, on_sample)?;
            if !logged.contains(last) {
                engine.recall(&start, last, Some(on_sample))?;
            }
            after = last;
            self.evaluator.measure(&mut readings, &mut engine)?;
            for reading in &readings {
                let row = &reading.row;
                let stops = |worst_gap, engine: &mut Simulator| {
                    let Some(stop) = self.experiment.stop() else { return Ok(false) };
                    let row = Metrics { worst_gap, ..row.clone() };
                    stop.is_reached((&row, &reading.mixed), (&self.evaluator, &convergence), engine)
                };
                let is_late = row.tick >= ticks - ticks / 10;
                let mut value = read(self.metric, row);
                let mut worst_gap = None;
                let may_stop = self.experiment.plan.logs_worst_gap && stops(row.gap, &mut engine)?;
                if may_stop || (self.metric == Metric::WorstGap && (value <= self.aim || is_late)) {
                    worst_gap = self.evaluator.worst_gaps(std::slice::from_ref(reading), &mut engine)?.pop();
                    value = worst_gap.filter(|_| self.metric == Metric::WorstGap).unwrap_or(value);
                }
                let is_beaten = value > self.aim && row.tick >= deadline;
                if is_beaten || !value.is_finite() || (can_be_hopeless && value > HOPELESS * self.start) {
                    return Ok(Outcome::Lost);
                }
                reached = reached.or(Some(Outcome::Reached { tick: row.tick, value })).filter(|_| value <= self.aim);
                if is_late {
                    late = late.max(value);
                }
                if stops(worst_gap, &mut engine)? {
                    late = value;
                    break 'run;
                }
            }
        }
        Ok(reached.unwrap_or(if late < self.start { Outcome::Progressed(late) } else { Outcome::Stalled(late) }))
    }
}

/// The worst agent's gap is costly, and is never below the gap at the mean. So that stands in until it matters.
fn read(metric: Metric, row: &Metrics) -> f64 {
    if metric == Metric::WorstGap { row.gap } else { metric.of(row) }.unwrap_or(f64::INFINITY)
}
