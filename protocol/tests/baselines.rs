//! The field's algorithms do what their papers claim.

mod support;

use dissent_numerics::graph::{Changes, generate};
use dissent_numerics::objective::{Constant, Estimation, FunctionError};
use dissent_numerics::*;
use dissent_protocol::*;
use support::{Taken, built_in, take};

const EXACT: [&str; 5] = ["extra", "nids", "diging", "admm", "push-diging"];
const INEXACT: [&str; 3] = ["dgd", "choco", "push-sum"];
const AGENTS: usize = 6;
const DIMENSION: usize = 3;

fn functions() -> Estimation {
    Estimation::draw(1, AGENTS, &[1.0; DIMENSION])
}

fn start() -> Vec<f64> {
    Estimation::draw(2, AGENTS, &[0.0; DIMENSION]).measurements
}

/// In f64 and with a constant step, on a graph with unequal degrees. It is directed if the scheme allows that.
fn plan(name: &str) -> Plan {
    let scheme = built_in(name);
    let edges = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 0), (0, 2), (0, 3)];
    let graph = Graph::from_edges(AGENTS, edges, scheme.spec().takes_directed_graphs());
    let step = StepSize { scale: 0.02, power: 0.0, offset: 0.0 };
    let wire = Wire { precision: Precision::F64, ..Wire::default() };
    let rules =
        Rules { scheme, dimension: DIMENSION, step, wire, logged_ticks: LoggedTicks::every(1000), ..Rules::default() };
    let mut plan = Plan::new(rules, graph.into());
    plan.rules.parameters = [("rho".to_owned(), 0.7), ("gamma".to_owned(), 0.3)].into();
    plan
}

fn simulate(plan: &Plan, functions: impl Objective + 'static, ticks: u64) -> Taken {
    take(plan, functions, &State::initial(start()), ticks).unwrap()
}

/// At every thousandth tick.
fn errors(plan: &Plan, ticks: u64) -> Vec<f64> {
    let optimum = functions().optimum();
    simulate(plan, functions(), ticks)
        .samples
        .iter()
        .map(|sample| vector::spread(&sample.mixed, &optimum).sqrt())
        .collect()
}

fn final_error(plan: &Plan, ticks: u64) -> f64 {
    errors(plan, ticks).pop().unwrap()
}

#[test]
fn each_exact_method_reaches_the_optimum_with_a_constant_step() {
    for name in EXACT {
        let error = final_error(&plan(name), 5000);
        assert!(error < 1e-12, "{name}: {error}");
    }
}

#[test]
fn dgd_and_its_kin_stop_short_by_a_distance_in_proportion_to_the_step() {
    for name in INEXACT {
        let mut plan = plan(name);
        plan.rules.step.scale = 0.002;
        let at_full_step = errors(&plan, 40_000);
        assert!(at_full_step[39] > 0.01 && (at_full_step[39] - at_full_step[29]).abs() < 1e-9, "{name}");
        plan.rules.step.scale = 0.001;
        let ratio = final_error(&plan, 40_000) / at_full_step[39];
        assert!((0.48..0.53).contains(&ratio), "{name}: {ratio}");
    }
}

#[test]
fn a_shrinking_step_takes_them_to_the_optimum() {
    for name in INEXACT {
        let mut plan = plan(name);
        plan.rules.step = StepSize { scale: 2.0, power: 1.0, offset: 10.0 };
        plan.rules.wire.code = Code::Top(1);
        let errors = errors(&plan, 100_000);
        assert!(errors[99] < 0.005 && errors[99] < 0.15 * errors[9], "{name}: {}", errors[99]);
    }
}

#[test]
fn in_f32_the_exact_methods_settle_at_rounding_error_and_stay_there_for_a_million_ticks() {
    for name in EXACT {
        let mut plan = plan(name);
        plan.rules.wire.precision = Precision::F32;
        let errors = errors(&plan, 1_000_000);
        let worst = |errors: &[f64]| errors.iter().copied().fold(0.0, f64::max);
        let [early, late] = [worst(&errors[5..105]), worst(&errors[900..])];
        assert!(worst(&errors[5..]) < 1e-6 && late < 1.5 * early, "{name}: {early} and then {late}");
    }
}

#[test]
fn rounding_and_compression_never_move_the_average() {
    let average = vector::mean(&start(), DIMENSION);
    for name in EXACT.into_iter().chain(INEXACT).filter(|&name| name != "admm") {
        let mut plan = plan(name);
        plan.rules.wire.precision = Precision::F32;
        plan.rules.wire.code = Code::Top(1);
        let state = simulate(&plan, Constant, 20_000).state;
        assert!(vector::spread(state.estimates(), &average).sqrt() < 1e-6, "{name}");
        // Under the push methods, it is the shares that keep their sum. Each agent's is the first thing that it keeps.
        let kept = if name.starts_with("push") {
            state.get(&format!("scheme.{}", plan.rules.scheme.spec().kept()[0][0].name))
        } else {
            state.estimates()
        };
        let mean = vector::mean(kept, kept.len() / AGENTS);
        assert!(vector::squared_distance(&mean[..DIMENSION], &average).sqrt() < 1e-11, "{name}");
    }
}

#[test]
fn tracking_stays_exact_on_a_graph_that_varies() {
    let mut undirected = plan("diging");
    undirected.changes = Changes { drop: 0.5, seed: 3, ..Changes::default() };
    let mut one_peer = plan("push-diging");
    let powers = generate::powers_of_two(AGENTS as u32);
    one_peer.graph = generate::circulant(AGENTS as u32, powers.clone(), true);
    let sequence = powers.map(|hop| generate::circulant(AGENTS as u32, [hop], true)).collect();
    one_peer.changes = Changes { sequence, hold: 1, ..Changes::default() };
    assert!(final_error(&undirected, 5000) < 1e-12 && final_error(&one_peer, 5000) < 1e-12);
}

/// `extra` and `nids` are coded in another form than the one that defines them.
#[test]
fn the_summed_forms_follow_the_published_recurrences_under_any_step() {
    for name in ["extra", "nids"] {
        let mut plan = plan(name);
        plan.rules.step = StepSize { scale: 0.3, power: 0.7, offset: 2.0 };
        let graph = &plan.graph;
        let each = |value: &dyn Fn(usize) -> f64| (0..AGENTS * DIMENSION).map(value).collect::<Vec<_>>();
        let mixed = |x: &[f64]| {
            each(&|k| {
                let i = k / DIMENSION;
                let weight = |j: usize| 1.0 / (1 + graph.degree(i).max(graph.degree(j))) as f64;
                let pull = |&j: &u32| weight(j as usize) * (x[j as usize * DIMENSION + k % DIMENSION] - x[k]);
                x[k] + graph.neighbours(i).iter().map(pull).sum::<f64>()
            })
        };
        let Estimation { measurements, precisions } = functions();
        let gradient = |x: &[f64], k: usize| 2.0 * precisions[k / DIMENSION] * (x[k] - measurements[k]);

        let mut old = start();
        let first = if name == "extra" { mixed(&old) } else { old.clone() };
        let mut x = each(&|k| first[k] - plan.rules.step.at(1) * gradient(&old, k));
        for tick in 2..=50 {
            let descent = each(&|k| plan.rules.step.at(tick) * (gradient(&x, k) - gradient(&old, k)));
            let next = if name == "extra" {
                each(&|k| x[k] + mixed(&x)[k] - (old[k] + mixed(&old)[k]) / 2.0 - descent[k])
            } else {
                let told = each(&|k| 2.0 * x[k] - old[k] - descent[k]);
                each(&|k| (told[k] + mixed(&told)[k]) / 2.0)
            };
            old = std::mem::replace(&mut x, next);
        }
        assert!(vector::squared_distance(simulate(&plan, functions(), 50).state.estimates(), &x) < 1e-22, "{name}");
    }
}

/// The estimation problem, with only the methods that an objective must have. So nothing tells of its formula.
struct Opaque(Estimation);

impl Objective for Opaque {
    fn subgradients(&self, at: Occasion, scale: f64, points: &[f64], out: &mut [f64]) -> Result<(), FunctionError> {
        self.0.subgradients(at, scale, points, out)
    }

    fn scores(&self, point: &[f64]) -> Result<Vec<Score>, FunctionError> {
        self.0.scores(point)
    }

    fn work(&self) -> usize {
        1
    }
}

#[test]
fn the_iterative_local_solve_follows_the_formula_and_counts_its_gradients() {
    let plan = plan("admm");
    let exact = simulate(&plan, functions(), 20).state;
    let iterated = simulate(&plan, Opaque(functions()), 20).state;
    assert!(vector::squared_distance(exact.estimates(), iterated.estimates()).sqrt() < 1e-9);
    assert_eq!(exact.get::<u64>("gradients").iter().sum::<u64>(), 20 * AGENTS as u64);
    // On a round bowl, it takes one gradient at the start, one to find the curvature and one at the minimum.
    assert!((3 * 20..5 * 20).contains(&(iterated.get::<u64>("gradients").iter().sum::<u64>() / AGENTS as u64)));
}
