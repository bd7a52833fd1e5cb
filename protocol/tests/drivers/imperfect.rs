//! On an imperfect network too, every algorithm gets the same bytes from both engines. An agent's clock moves only by
//! the arrivals that its messages carry, so this holds the simulator's clocks to what an agent really waits for.

use dissent_numerics::graph::Changes;
use dissent_numerics::*;
use dissent_protocol::algorithm::Need;
use dissent_protocol::*;

use crate::baselines::{BASELINES, direct, plan};
use crate::engines::{assert_engines_agree, problem, simulate, simulate_with_log};

const MIXING: [&str; 6] = ["randomized", "local-max", "global-max", "load-balancing", "metropolis", "tree-max"];
const CUSTOM: [&str; 6] = ["by-hand", "many-offers", "auction", "called-offers", "handshakes", "scatter"];

/// Each algorithm, with the methods, the wires and the graphs that it takes. No two links or agents are alike.
fn plans() -> impl Iterator<Item = Plan> {
    let names = MIXING.into_iter().chain(BASELINES).chain(CUSTOM);
    names.flat_map(|name| (0..24).map(move |seed| varied_plan(name, seed)))
}

fn varied_plan(name: &str, seed: u64) -> Plan {
    let mut plan = plan(name, seed);
    let spec = plan.rules.scheme.spec().unwrap();
    let mut draws = Draws::new(seed, Purpose::Graph, 2, 0);
    if spec.takes_tracking() {
        plan.rules.method = [Method::Subgradient, Method::Tracking, Method::Corrected][draws.below(3)];
    }
    if spec.has_partners() {
        plan.rules.wire.quantize = [0, 0, 6, Wire::ADAPTIVE][draws.below(4)];
    }
    if spec.takes_sketches() {
        plan.rules.wire.sketch = 2 * draws.below(2);
    }
    if spec.takes_directed_graphs() && seed % 4 == 3 {
        plan.rules.step.scale = 1e-6;
        direct(&mut plan, seed > 12);
    } else if !spec.has_need(Need::FixedGraph) && seed % 4 == 2 {
        plan.changes = Changes { drop: 0.4, seed, ..Changes::default() };
    }
    let mut network = NetworkModel::default();
    network.delays_ms = (0..plan.graph.slot_count()).map(|_| 20.0 * draws.unit()).collect();
    network.oracle_delay_ms = 7.0;
    network.bandwidth_mbps = (draws.unit() < 0.7).then_some(0.004);
    network.compute_ms = (0..plan.graph.nodes()).map(|_| 10.0 * draws.unit()).collect();
    network.loss = [0.0, 0.2, 0.4][draws.below(3)];
    network.burst = (draws.unit() < 0.5).then_some(3.0);
    plan.network = Some(network);
    plan
}

#[test]
fn the_engines_agree_on_the_clocks_and_on_what_is_resent() {
    for plan in plans() {
        assert_engines_agree(&plan);
    }
}

#[test]
fn time_and_resending_change_no_estimate() {
    for plan in plans() {
        let (_, start) = problem(&plan);
        let mut on_perfect_network = plan.clone();
        let network = on_perfect_network.network.take().unwrap();
        let [imperfect, perfect] = [&plan, &on_perfect_network].map(|plan| simulate(plan, &start, 42).unwrap());
        assert_eq!(imperfect.state.estimates, perfect.state.estimates, "{:?}", plan.rules);

        let mut due = perfect.state.sent;
        for (due, lost) in due.iter_mut().zip(network.lost_in(&plan.rules, &imperfect.state)) {
            *due += lost;
        }
        assert_eq!(imperfect.state.sent, due, "{:?}", plan.rules);
    }
}

#[test]
fn a_state_from_a_perfect_network_is_refused() {
    let imperfect = varied_plan("local-max", 1);
    let mut perfect = imperfect.clone();
    perfect.network = None;
    let half_way = simulate(&perfect, &problem(&perfect).1, 7).unwrap().state;
    let refusal = simulate(&imperfect, &half_way, 14).unwrap_err();
    assert_eq!(refusal.to_string(), "the state is not that of a run on this network");
}

/// Those of the plans that can go on without a message.
fn plans_that_drop() -> impl Iterator<Item = Plan> {
    let can_drop = |plan: &Plan| plan.rules.scheme.spec().unwrap().takes_drops();
    plans().filter(can_drop).map(|mut plan| {
        plan.rules.wire.quantize = 0;
        let network = plan.network.as_mut().unwrap();
        network.loss = network.loss.max(0.05);
        network.on_loss = OnLoss::Drop;
        plan
    })
}

#[test]
fn the_engines_agree_on_what_is_dropped() {
    for plan in plans_that_drop() {
        assert_engines_agree(&plan);
    }
}

#[test]
fn the_engines_agree_where_agents_are_away() {
    for mut plan in plans().chain(plans_that_drop()).filter(|plan| plan.rules.scheme.spec().unwrap().takes_absences()) {
        let network = plan.network.as_mut().unwrap();
        network.offline = 0.3;
        network.offline_ticks = 4.0;
        assert_engines_agree(&plan);
    }
}

#[test]
fn a_network_that_happens_to_drop_nothing_changes_nothing() {
    for mut plan in plans_that_drop() {
        let (_, start) = problem(&plan);
        let mut run = |loss| {
            plan.network.as_mut().unwrap().loss = loss;
            simulate_with_log(&plan, &start, 42).unwrap()
        };
        let [(lucky, lucky_log), (lossless, log)] = [run(1e-12), run(0.0)];
        assert_eq!((lucky.samples, lucky.messages), (lossless.samples, lossless.messages), "{:?}", plan.rules);
        for (lucky, lossless) in lucky_log.samples.iter().zip(log.samples) {
            assert_eq!(lucky.clock_ms, lossless.clock_ms);
            // The made-up algorithms do not all keep the sum.
            let keeps_sum = registry::is_built_in(plan.rules.scheme.name());
            assert!(!keeps_sum || lucky.drift_norm(None).is_none_or(|drift| drift < 1e-12), "{:?}", plan.rules);
        }
    }
}
