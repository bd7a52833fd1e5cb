//! The engine that runs every agent in one process.

mod meter;

use std::sync::Arc;

use meter::Meter;

use crate::algorithm::Route;
use crate::draws::WakeDraws;
use crate::driver::{Driver, ask_oracle};
use crate::graph::Tree;
use crate::mail::{Ranking, Scene};
use crate::rules::{Phase, Step};
use crate::{Cohort, Engine, Objective, Plan, RunError, Score, State, Window};

/// The [`Engine`] that runs every agent in one process, with the same results as a network.
///
/// ```
/// use std::sync::Arc;
///
/// use dissent_model::{Engine, Plan, Rules, Scheme, Simulator, State, graph, objective};
///
/// let rules = Rules { scheme: Scheme::GlobalMax, ..Rules::default() };
/// let plan = Plan::new(rules, graph::generate::line(3).into());
/// let start = State::initial(&plan.rules, vec![0.0, 1.0, 5.0], plan.graph.slot_count());
/// let window = Simulator::new(Arc::new(plan), Arc::new(objective::Constant)).advance(&start, 1)?;
/// assert_eq!(window.state.estimates, [0.0, 3.0, 3.0]);
/// assert_eq!(window.state.total_sent().bits, 64);
/// # Ok::<(), dissent_model::RunError>(())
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
    meter: Meter,
    /// That of the whole graph, if the algorithm needs one.
    tree: Option<Tree>,
}

impl Simulator {
    /// `objective` holds the functions of all agents.
    pub fn new(plan: Arc<Plan>, objective: Arc<dyn Objective>) -> Self {
        Self { plan, objective, simulation: None }
    }

    fn start_from(&self, state: &State) -> Result<Simulation, RunError> {
        let Plan { rules, graph, changes, parameters, top, .. } = &*self.plan;
        let mut cohort = Cohort::new(rules.clone(), 0, self.objective.clone(), state.clone());
        cohort.constraint.clone_from(&self.plan.constraint);
        let everyone = 0..graph.nodes() as u32;
        let (mut driver, phases) =
            Driver::new(cohort, parameters, *top, graph.nodes(), graph, everyone).map_err(RunError::Failed)?;
        let everyone_probes = matches!(driver.declared.probe, Some((_, Route::All)));
        if everyone_probes && driver.mail.probes().width == 1 && !changes.any() {
            driver.mail.ranking = Ranking::where_it_pays(graph);
        }
        let meter = Meter::new(&self.plan, &driver.cohort, &phases);
        let tree = driver.declared.spec.has_tree().then(|| Tree::spanning(graph));
        Ok(Simulation { driver, phases, meter, tree })
    }
}

impl Simulation {
    fn take_ticks(&mut self, plan: &Plan, last: u64) {
        let no_tree = Tree::default();
        let clock = self.driver.declared.spec.clock();
        let mut wakes = WakeDraws::new(plan.rules.seed);
        while self.driver.cohort.tick() < last && !self.driver.cohort.has_failed() {
            self.driver.open();
            let tick = self.driver.cohort.tick();
            let graph = plan.graph_at(tick);
            let tree = match &self.tree {
                Some(_) if plan.changes.any() => &Tree::spanning(&graph),
                usual => usual.as_ref().unwrap_or(&no_tree),
            };
            let (waker, called) = plan.activation_by(clock, &graph, || wakes.at(tick)).waker_and_called(&graph);
            let scene = Scene { whole: &plan.graph, graph: &graph, tree, waker, called, ids: &[], degrees: &[] };
            self.driver.prepare(&scene);
            for (index, phase) in self.phases.iter().enumerate() {
                self.driver.send(phase, &scene);
                if phase.step == Step::Oracle {
                    consult_oracle(&mut self.driver, phase, &scene);
                }
                self.meter.charge(&mut self.driver, index, phase, &scene);
            }
            self.driver.close(&scene);
        }
        self.meter.settle(&mut self.driver.cohort, &plan.graph);
    }
}

fn consult_oracle(driver: &mut Driver, phase: &Phase, scene: &Scene) {
    if scene.graph.edge_count() == 0 {
        return driver.hear_oracle(phase, None);
    }
    match ask_oracle(&*driver.algorithm, scene.graph, &driver.mail.probes().values) {
        Ok((i, j)) => driver.hear_oracle(phase, Some((i as u32, j as u32))),
        Err(cause) => {
            driver.cohort.fail(0, cause);
            driver.hear_oracle(phase, None);
        }
    }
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

    fn gradient_counts(&self) -> Vec<u64> {
        self.simulation.as_ref().map_or(Vec::new(), |simulation| simulation.driver.cohort.gradient_counts().to_vec())
    }
}
