//! The paper's claims, and those of the options beyond it, on the simulator itself.
//! Expectations are exact: every outcome of a tick is found and weighed.

#[path = "../../protocol/tests/support/mod.rs"]
mod support;

use std::collections::BTreeMap;

use dissent_analysis::Theory;
use dissent_numerics::graph::{Changes, generate};
use dissent_numerics::objective::{Constant, Estimation, Median};
use dissent_numerics::vector::{mean, squared_distance, variance};
use dissent_numerics::*;
use dissent_protocol::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use support::{Taken, built_in, take};

const SCHEMES: [&str; 5] = Scheme::CLASSIC;

#[derive(Clone, Debug)]
struct Network {
    graph: Graph,
    dimension: usize,
    estimates: Vec<f64>,
}

/// Half of them hold small whole numbers, which tie often.
fn networks() -> impl Strategy<Value = Network> {
    (2..6u32, 1..4usize, any::<u64>(), any::<bool>()).prop_map(|(nodes, dimension, seed, has_ties)| {
        let mut draws = Draws::new(seed, Purpose::Start, 0, 0);
        let value = |_| if has_ties { draws.below(3) as f64 } else { draws.normal() };
        let graph = generate::connected(seed, |draws| generate::erdos_renyi(nodes, 0.5, draws)).unwrap();
        Network { graph, dimension, estimates: (0..nodes as usize * dimension).map(value).collect() }
    })
}

impl Network {
    fn plan(&self, scheme: &str, seed: u64) -> Plan {
        let wire = Wire { precision: Precision::F64, ..Wire::default() };
        let rules = Rules {
            scheme: built_in(scheme),
            seed,
            dimension: self.dimension,
            wire,
            log_messages: true,
            ..Rules::default()
        };
        Plan::new(rules, self.graph.clone().into())
    }

    fn run(&self, plan: Plan, objective: impl Objective + 'static, ticks: u64) -> Taken {
        let state = State::initial(self.estimates.clone());
        take(&plan, objective, &state, ticks).unwrap()
    }

    fn dissent(&self, i: usize, j: usize) -> f64 {
        let row = |agent: usize| &self.estimates[agent * self.dimension..][..self.dimension];
        squared_distance(row(i), row(j))
    }

    fn neighbours(&self, i: usize) -> impl Iterator<Item = usize> {
        self.graph.neighbours(i).iter().map(|&j| j as usize)
    }

    fn is_farthest(&self, i: usize, j: usize) -> bool {
        self.neighbours(i).all(|other| self.dissent(i, other) <= self.dissent(i, j))
    }

    /// Every way that tick 1 can go, with its probability.
    fn outcomes(&self, scheme: &str) -> Vec<(f64, Taken)> {
        let agents = self.graph.nodes();
        let mutual =
            |i| self.neighbours(i).filter(|&j| self.is_farthest(i, j) && self.is_farthest(j, i)).count().max(1);
        let count = match scheme {
            "randomized" => self.graph.slot_count(),
            "local-max" => agents,
            "load-balancing" => (0..agents).map(mutual).product(),
            _ => 1,
        };
        let mut found = BTreeMap::new();
        let mut seeds = 0..100_000;
        while found.len() < count {
            let window = self.run(self.plan(scheme, seeds.next().expect("every outcome occurs")), Constant, 1);
            found.insert(window.messages.clone(), window);
        }
        let chance = |window: &Taken| match scheme {
            "randomized" => 1.0 / (agents * self.graph.degree(window.messages[0].from as usize)) as f64,
            _ => 1.0 / count as f64,
        };
        found.into_values().map(|window| (chance(&window), window)).collect()
    }

    /// The averaging matrix A, from the messages alone.
    fn matrix(&self, scheme: &str, window: &Taken) -> Vec<Vec<f64>> {
        let agents = self.graph.nodes();
        let weight = |i, j| match scheme {
            "metropolis" if self.graph.has_edge(i, j) => {
                1.0 / (1 + self.graph.degree(i).max(self.graph.degree(j))) as f64
            }
            _ => f64::from(have_paired(window, i, j)) / 2.0,
        };
        let entry =
            |i, j| if i == j { 1.0 - (0..agents).map(|other| weight(i, other)).sum::<f64>() } else { weight(i, j) };
        (0..agents).map(|i| (0..agents).map(|j| entry(i, j)).collect()).collect()
    }

    /// (A'A)_ij
    fn overlap(&self, scheme: &str, window: &Taken, i: usize, j: usize) -> f64 {
        self.matrix(scheme, window).iter().map(|row| row[i] * row[j]).sum()
    }

    fn variance_after(&self, window: &Taken) -> f64 {
        variance(&window.samples[0].mixed, self.dimension)
    }
}

fn have_paired(window: &Taken, i: usize, j: usize) -> bool {
    let sent = |kind: &str, from, to| {
        let is_it =
            |it: &Message| (&*window.kinds[usize::from(it.kind)], it.from as usize, it.to as usize) == (kind, from, to);
        window.messages.iter().any(is_it)
    };
    sent("offer", i, j) || sent("offer", j, i) || (sent("ack", i, j) && sent("ack", j, i))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 128, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn averaging_keeps_the_mean(network in networks(), seed: u64, drop in 0.0..1.0) {
        for (scheme, precision) in SCHEMES.into_iter().flat_map(|scheme| [(scheme, Precision::F32), (scheme, Precision::F64)]) {
            let mut plan = network.plan(scheme, seed);
            plan.rules.wire.precision = precision;
            plan.changes = Changes { drop, seed, ..Changes::default() };
            let after = network.run(plan, Constant, 50).state.estimates().to_vec();
            let [before, after] = [&network.estimates, &after].map(|matrix| mean(matrix, network.dimension));
            prop_assert!(squared_distance(&before, &after) < 1e-28);
        }
    }

    #[test]
    fn compression_keeps_the_sum(network in networks(), seed: u64, sketch in 0..3usize, quantize in 2..=16u32) {
        for scheme in SCHEMES {
            let mut plan = network.plan(scheme, seed);
            plan.rules.wire = Wire { sketch, code: Code::Quantized(quantize), ..Wire::default() };
            let after = network.run(plan, Constant, 50).state.estimates().to_vec();
            let [before, after] = [&network.estimates, &after].map(|matrix| mean(matrix, network.dimension));
            prop_assert!(squared_distance(&before, &after) < 1e-26);
        }
    }

    #[test]
    fn the_trackers_sum_to_the_gradients(network in networks(), seed: u64, ticks in 1..60u64, code in prop::sample::select(&[Code::Whole, Code::Quantized(4)][..])) {
        let dimension = network.dimension;
        let estimation = Estimation::draw(seed, network.graph.nodes(), &vec![1.0; network.dimension]);
        for scheme in SCHEMES {
            let mut plan = network.plan(scheme, seed);
            let step = StepSize { scale: 0.01, power: 0.0, offset: 0.0 };
            plan.rules = Rules { method: Method::Tracking, step, wire: Wire { code, ..Wire::default() }, ..plan.rules };
            let state = network.run(plan, estimation.clone(), ticks).state;
            let mut gradients = network.estimates.clone();
            estimation.subgradients(Occasion::default(), 1.0, state.estimates(), &mut gradients).unwrap();
            prop_assert!(squared_distance(&mean(state.get("method.tracker"), dimension), &mean(&gradients, dimension)) < 1e-24);
        }
    }

    #[test]
    fn the_lyapunov_function_falls_by_what_the_lemma_says(network in networks(), seed: u64) {
        for scheme in SCHEMES {
            let window = network.run(network.plan(scheme, seed), Constant, 1);
            let pairs = generate::complete(network.graph.nodes() as u32);
            let fall: f64 = pairs.edges().map(|(i, j)| network.overlap(scheme, &window, i, j) * network.dissent(i, j)).sum();
            let before = variance(&network.estimates, network.dimension);
            prop_assert!((before - fall - network.variance_after(&window)).abs() < 1e-12, "{scheme}");
        }
    }

    #[test]
    fn load_balancing_pairs_only_local_maxima_and_every_strict_one(network in networks(), seed: u64) {
        let window = network.run(network.plan("load-balancing", seed), Constant, 1);
        for (i, j) in network.graph.edges() {
            let rivals = |i, j| network.neighbours(i).filter(move |&other| other != j).map(move |other| (i, other));
            let rival = rivals(i, j).chain(rivals(j, i)).map(|(a, b)| network.dissent(a, b)).fold(-1.0, f64::max);
            prop_assert!(!have_paired(&window, i, j) || network.dissent(i, j) >= rival);
            prop_assert!(have_paired(&window, i, j) || network.dissent(i, j) <= rival);
        }
    }

    #[test]
    fn the_edge_of_most_dissent_has_an_expected_weight_of_delta(network in networks()) {
        let (i, j) = dissent::max_edge(&network.graph, &network.estimates);
        for scheme in SCHEMES {
            let weight: f64 = network.outcomes(scheme).iter().map(|(chance, window)| chance * network.overlap(scheme, window, i, j)).sum();
            prop_assert!(weight >= Theory::of(&network.plan(scheme, 0)).unwrap().delta - 1e-12, "{scheme}");
        }
    }

    #[test]
    fn every_scheme_contracts_the_variance_by_lambda(network in networks()) {
        for scheme in SCHEMES {
            let outcomes = network.outcomes(scheme);
            prop_assert!((outcomes.iter().map(|(chance, _)| chance).sum::<f64>() - 1.0).abs() < 1e-12);
            let expected: f64 = outcomes.iter().map(|(chance, window)| chance * network.variance_after(window)).sum();
            let lambda = Theory::of(&network.plan(scheme, 0)).unwrap().lambda();
            prop_assert!(expected <= lambda * variance(&network.estimates, network.dimension) + 1e-12, "{scheme}");
        }
    }

    #[test]
    fn a_graph_that_drops_links_is_connected_at_every_tick(network in networks(), seed: u64, drop in 0.0..=1.0) {
        let mut plan = network.plan("local-max", 0);
        plan.changes = Changes { drop, seed, ..Changes::default() };
        for graph in (1..20).map(|tick| plan.graph_at(tick)) {
            prop_assert!(graph.is_connected() && graph.edges().all(|(i, j)| network.graph.has_edge(i, j)));
        }
    }
}

#[test]
fn every_scheme_converges_on_a_nonsmooth_function() {
    let network = Network { graph: generate::line(5), dimension: 1, estimates: vec![0.0; 5] };
    for scheme in SCHEMES {
        let mut plan = network.plan(scheme, 1);
        plan.rules = Rules { logged_ticks: LoggedTicks::every(50_000), log_messages: false, ..plan.rules };
        let window = network.run(plan, Median { dimension: 1, measurements: vec![-3.0, 9.0, 0.5, 0.0, 40.0] }, 50_000);
        assert!(window.state.estimates().iter().all(|value| (value - 0.5).abs() < 0.01), "{scheme}");
    }
}
