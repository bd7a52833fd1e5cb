//! The engine that runs every agent in one process.

mod bulk;
mod meter;
mod transit;

use std::sync::Arc;

use dissent_numerics::draws::WakeDraws;
use dissent_numerics::objective::value_and_gradient;
use dissent_numerics::{Objective, Score};
use meter::Meter;
use transit::Transit;

use crate::algorithm::Route;
use crate::driver::{Driver, ask_oracle};
use crate::mail::{Ranking, Scene};
use crate::rules::{Phase, Step};
use crate::{Engine, OnSample, Plan, RunError, State, Timetable, Window};

/// The [`Engine`] that runs every agent in one process, with the same results as a network.
///
/// ```
/// use std::sync::Arc;
///
/// use dissent_numerics::{graph, objective};
/// use dissent_protocol::{Engine, Plan, Rules, Simulator, State};
///
/// let plan = Plan::new(Rules::default(), graph::generate::line(2).into());
/// let start = Arc::new(State::initial(vec![1.0, 5.0]));
/// let mut simulator = Simulator::new(Arc::new(plan), Arc::new(objective::Constant));
/// let window = simulator.advance(&start, 0, 1, &mut |sample| assert_eq!(*sample.mixed, [3.0, 3.0]))?;
/// assert_eq!(window.totals.bits(), 1 + 32 + 32);
/// # Ok::<(), dissent_protocol::RunError>(())
/// ```
pub struct Simulator {
    plan: Arc<Plan>,
    objective: Arc<dyn Objective>,
    /// As the last window left it.
    simulation: Option<Simulation>,
}

struct Simulation {
    driver: Driver,
    phases: Vec<Phase>,
    carrier: Carrier,
}

/// How the messages that the driver sends go through the channel.
enum Carrier {
    /// They arrive at once, and need only be counted.
    Counted(Meter),
    Carried(Transit),
}

impl Simulator {
    /// `objective` holds the functions of all agents.
    pub fn new(plan: Arc<Plan>, objective: Arc<dyn Objective>) -> Self {
        Self { plan, objective, simulation: None }
    }

    /// Takes ticks from a state, and gives the state after them.
    pub fn run(mut self, from: State, last: u64) -> Result<State, RunError> {
        Ok(self.standing_at(&from, last)?.0.driver.cohort.save())
    }

    /// Also tells whether it had to go back to `saved`.
    fn standing_at(&mut self, saved: &State, tick: u64) -> Result<(Simulation, bool), RunError> {
        if let Some(simulation) = self.simulation.take().filter(|it| it.driver.cohort.tick() == tick) {
            return Ok((simulation, false));
        }
        let mut simulation = Simulation::new(&self.plan, self.objective.clone(), saved)?;
        // The ticks that are taken again have been logged already.
        let (mut messages, mut waits) = (None, Vec::new());
        let mut swap_logs = |simulation: &mut Simulation| {
            let channel = &mut simulation.driver.cohort.channel;
            std::mem::swap(&mut channel.ledger.log, &mut messages);
            channel.medium.iter_mut().for_each(|medium| std::mem::swap(&mut medium.clocks.logs, &mut waits));
        };
        swap_logs(&mut simulation);
        simulation.take_ticks(&self.plan, tick, &mut |_| {})?;
        swap_logs(&mut simulation);
        Ok((simulation, saved.tick < tick))
    }
}

impl Simulation {
    fn new(plan: &Plan, objective: Arc<dyn Objective>, state: &State) -> Result<Self, RunError> {
        let Plan { rules, graph, changes, .. } = plan;
        let driver = Driver::new(rules.clone(), (graph, &[]), 0..graph.nodes() as u32, objective, state);
        let mut driver = driver.map_err(|unsound| RunError::Failed(unsound.to_string()))?;
        let everyone_probes = matches!(driver.declared.probe, Some((_, Route::All)));
        let hears_everyone = !changes.any() && !rules.drops_messages() && !rules.has_absences();
        if everyone_probes && driver.mail.probes().width == 1 && hears_everyone {
            driver.mail.ranking = Ranking::where_it_pays(graph);
        }
        let phases = rules.phases();
        let carrier = match Meter::new(plan, &driver.slots, &phases) {
            Some(meter) => Carrier::Counted(meter),
            None => Carrier::Carried(Transit::new(rules, &phases)),
        };
        Ok(Self { driver, phases, carrier })
    }

    fn take_ticks(&mut self, plan: &Plan, last: u64, on_sample: OnSample) -> Result<Window, RunError> {
        let Self { driver, phases, carrier } = self;
        driver.cohort.begin(last);
        match carrier {
            Carrier::Counted(meter) => {
                for_each_tick(driver, phases, plan, last, on_sample, |driver, scene, _| {
                    for phase in phases.iter() {
                        driver.send(phase, scene);
                        consult_oracle(driver, phase, scene);
                        meter.charge(driver, phase, scene);
                    }
                });
                meter.settle(&mut driver.cohort.channel.ledger, &plan.graph);
            }
            Carrier::Carried(transit) => {
                for_each_tick(driver, phases, plan, last, on_sample, |driver, scene, is_new| {
                    if is_new {
                        transit.note_graph(driver, scene);
                    }
                    for phase in phases.iter() {
                        transit.take_phase(driver, phase, scene);
                        consult_oracle(driver, phase, scene);
                    }
                })
            }
        }
        Ok(driver.cohort.end()?)
    }
}

/// `take_phases` is also told whether the graph may differ from that of the tick before.
#[inline(never)]
fn for_each_tick(
    driver: &mut Driver,
    phases: &[Phase],
    plan: &Plan,
    last: u64,
    on_sample: OnSample,
    mut take_phases: impl FnMut(&mut Driver, &Scene, bool),
) {
    let clock = driver.declared.spec.clock();
    let mut wakes = WakeDraws::new(plan.rules.seed);
    let mut timetable = Timetable::new(plan, driver.declared.spec.has_tree());
    while driver.cohort.tick() < last && !driver.cohort.has_failed() {
        driver.open();
        let tick = driver.cohort.tick();
        let is_new_graph = timetable.go_to(tick);
        let graph = timetable.graph();
        let (waker, called) = plan.waker_and_called(clock, graph, || wakes.at(tick));
        let scene = Scene { whole: &plan.graph, graph, tree: timetable.tree(), waker, called, ids: &[], degrees: &[] };
        driver.prepare(&scene);
        take_phases(driver, &scene, is_new_graph);
        driver.close(phases, &scene, on_sample);
    }
}

#[inline(always)]
fn consult_oracle(driver: &mut Driver, phase: &Phase, scene: &Scene) {
    if phase.step == Step::Oracle {
        let edge = ask_oracle(&*driver.algorithm, scene.graph, &driver.mail.probes().values);
        let edge = edge.map_err(|cause| driver.cohort.fail(0, cause)).unwrap_or_default();
        driver.hear_oracle(phase, edge, driver.last_probe);
    }
}

impl Engine for Simulator {
    fn advance(&mut self, saved: &Arc<State>, after: u64, last: u64, on_sample: OnSample) -> Result<Window, RunError> {
        let (mut simulation, was_delayed) = self.standing_at(saved, after)?;
        let window = simulation.take_ticks(&self.plan, last, on_sample)?;
        self.simulation = Some(simulation);
        Ok(Window { was_delayed, ..window })
    }

    fn recall(&mut self, saved: &Arc<State>, tick: u64, on_sample: Option<OnSample>) -> Result<Arc<State>, RunError> {
        let (simulation, _) = self.standing_at(saved, tick)?;
        let cohort = &mut self.simulation.insert(simulation).driver.cohort;
        if let Some(on_sample) = on_sample {
            on_sample(cohort.last_sample());
        }
        Ok(Arc::new(cohort.save()))
    }

    fn evaluate(&mut self, points: &[f64]) -> Result<Vec<Score>, RunError> {
        Ok(self.objective.totals(points, self.plan.rules.dimension)?)
    }

    fn gradient(&mut self, point: &[f64]) -> Result<Option<(f64, Vec<f64>)>, RunError> {
        Ok(value_and_gradient(&*self.objective, 0..self.plan.graph.nodes(), point).ok())
    }

    fn test(&mut self, points: &[f64]) -> Result<Vec<Vec<Score>>, RunError> {
        points.chunks_exact(self.plan.rules.dimension).map(|point| Ok(self.objective.tests(point)?)).collect()
    }
}
