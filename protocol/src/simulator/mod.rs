//! The engine that runs every agent in one process.

mod meter;
mod slots;
mod transit;

use std::sync::Arc;

use dissent_numerics::draws::WakeDraws;
use dissent_numerics::objective::value_and_gradient;
use dissent_numerics::{Objective, Score};

use crate::algorithm::{Clock, Route};
use crate::driver::{Driver, ask_oracle};
use crate::mail::{Ranking, Scene};
use crate::rules::{Phase, Step};
use crate::{Cohort, Engine, NetworkLog, Plan, RunError, State, Timetable, Window};

use meter::Meter;
use transit::Transit;

/// The [`Engine`] that runs every agent in one process, with the same results as a network.
///
/// ```
/// use std::sync::Arc;
///
/// use dissent_numerics::{graph, objective};
/// use dissent_protocol::{Engine, Plan, Rules, Scheme, Simulator, State};
///
/// let rules = Rules { scheme: Scheme::GlobalMax, ..Rules::default() };
/// let plan = Plan::new(rules, graph::generate::line(3).into());
/// let start = State::initial(&plan.rules, vec![0.0, 1.0, 5.0], plan.graph.slot_count());
/// let window = Simulator::new(Arc::new(plan), Arc::new(objective::Constant)).advance(&start, 1)?;
/// assert_eq!(window.state.estimates, [0.0, 3.0, 3.0]);
/// assert_eq!(window.state.total_sent().bits, 64);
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

/// What becomes of the messages that the driver sends.
enum Carrier {
    /// They arrive at once, and need only be counted.
    Perfect(Meter),
    Imperfect(Transit),
}

impl Simulator {
    /// `objective` holds the functions of all agents.
    pub fn new(plan: Arc<Plan>, objective: Arc<dyn Objective>) -> Self {
        Self { plan, objective, simulation: None }
    }

    fn start_from(&self, state: &State) -> Result<Simulation, RunError> {
        let Plan { rules, graph, changes, parameters, top, network, .. } = &*self.plan;
        let rescaling = self.plan.rescaling.clone();
        let mut cohort = Cohort::rescaled(rules.clone(), 0, self.objective.clone(), state.clone(), rescaling);
        cohort.constraint.clone_from(&self.plan.constraint);
        cohort.logged_ticks = self.plan.logged_ticks();
        if let Some(network) = network {
            cohort.join_network(network, graph.arcs()).map_err(RunError::Failed)?;
        }
        let everyone = 0..graph.nodes() as u32;
        let (mut driver, phases) =
            Driver::new(cohort, parameters, *top, graph.nodes(), graph, everyone).map_err(RunError::Failed)?;
        let everyone_probes = matches!(driver.declared.probe, Some((_, Route::All)));
        let hears_everyone = !changes.any() && !self.plan.drops_messages() && !self.plan.has_absences();
        if everyone_probes && driver.mail.probes().width == 1 && hears_everyone {
            driver.mail.ranking = Ranking::where_it_pays(graph);
        }
        let carrier = match network {
            None => Carrier::Perfect(Meter::new(&self.plan, &driver.cohort, &phases)),
            Some(_) => Carrier::Imperfect(Transit::new(graph, &driver, &phases)),
        };
        Ok(Simulation { driver, phases, carrier })
    }
}

impl Simulation {
    fn take_ticks(&mut self, plan: &Plan, last: u64) {
        let Self { driver, phases, carrier } = self;
        match carrier {
            Carrier::Perfect(meter) => {
                for_each_tick(driver, phases, plan, last, |driver, scene, _| {
                    for (index, phase) in phases.iter().enumerate() {
                        driver.send(phase, scene);
                        consult_oracle(driver, phase, scene);
                        meter.charge(driver, index, phase, scene);
                    }
                });
                meter.settle(&mut driver.cohort, &plan.graph);
            }
            Carrier::Imperfect(transit) => for_each_tick(driver, phases, plan, last, |driver, scene, is_new_graph| {
                if is_new_graph && driver.declared.spec.clock() == Clock::Everyone {
                    transit.list_arcs(scene);
                }
                for (index, phase) in phases.iter().enumerate() {
                    transit.take_phase(driver, index, phase, scene);
                    consult_oracle(driver, phase, scene);
                }
            }),
        }
    }
}

/// `take_phases` is also told whether the graph may differ from that of the tick before.
#[inline(never)]
fn for_each_tick(
    driver: &mut Driver,
    phases: &[Phase],
    plan: &Plan,
    last: u64,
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
        let (waker, called) = plan.activation_by(clock, graph, || wakes.at(tick)).waker_and_called(graph);
        let scene = Scene { whole: &plan.graph, graph, tree: timetable.tree(), waker, called, ids: &[], degrees: &[] };
        driver.prepare(&scene);
        take_phases(driver, &scene, is_new_graph);
        driver.close(phases, &scene);
    }
}

#[inline(always)]
fn consult_oracle(driver: &mut Driver, phase: &Phase, scene: &Scene) {
    if phase.step == Step::Oracle {
        let edge = oracles_edge(driver, scene);
        driver.hear_oracle(phase, edge);
    }
}

fn oracles_edge(driver: &mut Driver, scene: &Scene) -> Option<(u32, u32)> {
    if scene.graph.edge_count() == 0 {
        return None;
    }
    let edge = ask_oracle(&*driver.algorithm, scene.graph, &driver.mail.probes().values);
    edge.map(|(i, j)| (i as u32, j as u32)).map_err(|cause| driver.cohort.fail(0, cause)).ok()
}

impl Engine for Simulator {
    fn advance(&mut self, from: &State, last: u64) -> Result<Window, RunError> {
        let mut simulation = match self.simulation.take() {
            Some(simulation) if simulation.driver.cohort.tick() == from.tick => simulation,
            _ => self.start_from(from)?,
        };
        simulation.driver.cohort.begin(last);
        simulation.take_ticks(&self.plan, last);
        let window = simulation.driver.cohort.end()?;
        self.simulation = Some(simulation);
        Ok(window)
    }

    fn evaluate(&mut self, _at: &State, points: &[f64]) -> Result<Vec<Score>, RunError> {
        self.objective.totals(points, self.plan.rules.dimension).map_err(|error| RunError::Failed(error.to_string()))
    }

    fn gradient(&mut self, _at: &State, point: &[f64]) -> Result<Option<(f64, Vec<f64>)>, RunError> {
        Ok(value_and_gradient(&*self.objective, 0..self.plan.graph.nodes(), point).ok())
    }

    fn test(&mut self, _at: &State, points: &[f64]) -> Result<Vec<Vec<Score>>, RunError> {
        Ok(points.chunks_exact(self.plan.rules.dimension).map(|point| self.objective.tests(point)).collect())
    }

    fn gradient_counts(&self) -> Vec<u64> {
        self.simulation.as_ref().map_or(Vec::new(), |simulation| simulation.driver.cohort.gradient_counts().to_vec())
    }

    fn network_log(&self) -> NetworkLog {
        self.simulation.as_ref().map(|simulation| simulation.driver.cohort.network_log()).unwrap_or_default()
    }
}
