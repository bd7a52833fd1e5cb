//! On an imperfect network too, every algorithm gets the same bytes from both engines. An agent's clock moves only by
//! the arrivals that its messages carry, so this holds the simulator's clocks to what an agent really waits for.

use dissent_numerics::graph::Changes;
use dissent_numerics::*;
use dissent_protocol::algorithm::Need;
use dissent_protocol::*;

use crate::baselines::{BASELINES, direct, plan};
use crate::engines::{assert_engines_agree, critical_seconds, problem, simulate};
use crate::support::Taken;

const MIXING: [&str; 6] = ["randomized", "local-max", "global-max", "load-balancing", "metropolis", "tree-max"];
const CUSTOM: [&str; 6] = ["by-hand", "many-offers", "auction", "called-offers", "handshakes", "scatter"];

/// Each algorithm, with the methods, the wires and the graphs that it takes. Mostly no two links or agents are
/// alike, but now and then all are, so that arrivals tie.
fn plans() -> impl Iterator<Item = Plan> {
    let names = MIXING.into_iter().chain(BASELINES).chain(CUSTOM);
    names.flat_map(|name| (0..24).map(move |seed| varied_plan(name, seed)))
}

fn varied_plan(name: &str, seed: u64) -> Plan {
    let mut plan = plan(name, seed);
    let spec = plan.rules.scheme.spec().clone();
    let mut draws = Draws::new(seed, Purpose::Graph, 2, 0);
    if spec.takes_tracking() {
        plan.rules.method = [Method::Subgradient, Method::Tracking, Method::Corrected][draws.below(3)];
        plan.rules.parameters.insert(Method::GAIN.to_owned(), 1.0 / plan.graph.nodes() as f64);
    }
    if spec.has_partners() {
        plan.rules.wire.code = [Code::Whole, Code::Whole, Code::Quantized(6), Code::Adaptive][draws.below(4)];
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
    let (slots, agents) = if seed % 5 == 1 { (1, 1) } else { (plan.graph.slot_count(), plan.graph.nodes()) };
    let (has_limits, most_loss) = (draws.unit() < 0.7, [0.0, 0.3, 0.5][draws.below(3)]);
    plan.rules.network = Some(NetworkModel {
        delays_ms: (0..slots).map(|_| 20.0 * draws.unit()).collect(),
        oracle_delay_ms: 7.0,
        bandwidths_mbps: (0..slots).filter(|_| has_limits).map(|_| 0.002 * draws.below(4) as f64).collect(),
        oracle_bandwidth_mbps: if has_limits { 0.004 } else { 0.0 },
        compute_ms: (0..agents).map(|_| 10.0 * draws.unit()).collect(),
        losses: (0..slots).filter(|_| most_loss > 0.0).map(|_| most_loss * draws.unit()).collect(),
        logs_waits: seed % 7 != 3,
        burst: (draws.unit() < 0.5).then_some(3.0),
        ..NetworkModel::default()
    });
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
        on_perfect_network.rules.network = None;
        let [imperfect, perfect] = [&plan, &on_perfect_network].map(|plan| simulate(plan, &start, 42).unwrap());
        assert_eq!(imperfect.state.estimates(), perfect.state.estimates(), "{:?}", plan.rules);

        let mut due = perfect.totals.sent;
        for (due, lost) in due.iter_mut().zip(imperfect.totals.lost) {
            *due += lost;
        }
        assert_eq!(imperfect.totals.sent, due, "{:?}", plan.rules);
    }
}

#[test]
fn a_state_from_a_perfect_network_is_refused() {
    let imperfect = varied_plan("local-max", 1);
    let mut perfect = imperfect.clone();
    perfect.rules.network = None;
    let half_way = simulate(&perfect, &problem(&perfect).1, 7).unwrap().state;
    let refusal = simulate(&imperfect, &half_way, 14).unwrap_err();
    assert_eq!(refusal.to_string(), "the state has the wrong shape, or is not finite");
}

/// Those of the plans that can go on without a message.
fn plans_that_drop() -> impl Iterator<Item = Plan> {
    let can_drop = |plan: &Plan| plan.rules.scheme.spec().takes_drops();
    plans().filter(can_drop).map(|mut plan| {
        plan.rules.wire.code = Code::Whole;
        let network = plan.rules.network.as_mut().unwrap();
        network.losses = Some(network.losses.clone()).filter(|losses| !losses.is_empty()).unwrap_or(vec![0.05]);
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

fn plans_with_absences() -> impl Iterator<Item = Plan> {
    plans().chain(plans_that_drop()).filter(|plan| plan.rules.scheme.spec().takes_absences()).map(|mut plan| {
        let network = plan.rules.network.as_mut().unwrap();
        (network.offline, network.offline_ticks) = (0.3, 4.0);
        plan
    })
}

#[test]
fn the_engines_agree_where_agents_are_away() {
    plans_with_absences().for_each(|plan| assert_engines_agree(&plan));
}

#[test]
fn the_chain_of_waits_adds_up_to_the_modelled_time_wherever_the_windows_fall() {
    for plan in plans().chain(plans_that_drop()).chain(plans_with_absences()).filter(|it| it.rules.logs_waits()) {
        let (_, mut state) = problem(&plan);
        let whole = simulate(&plan, &state, 42).unwrap();
        let mut windows = Vec::new();
        for last in [1, 2, 3, 9, 10, 30, 41, 42] {
            let taken = simulate(&plan, &state, last).unwrap();
            state = taken.state;
            windows.push(taken.waits);
        }
        let seconds = critical_seconds(&plan, &windows.iter().map(Vec::as_slice).collect::<Vec<_>>());
        assert_eq!(seconds, critical_seconds(&plan, &[&whole.waits]), "{:?}", plan.rules);
        let latest = state.get::<f64>("medium.clock-ms").iter().copied().fold(0.0, f64::max) / 1000.0;
        assert!(latest > 0.0 && (seconds.iter().sum::<f64>() - latest).abs() < 1e-9, "{:?}", plan.rules);
    }
}

/// A message log makes the simulator take each message through the channel by itself.
#[test]
fn the_bulk_paths_equal_the_walk_over_each_arc() {
    let perfect = plans().map(|mut plan| {
        plan.rules.network = None;
        plan
    });
    for mut plan in perfect.chain(plans()).chain(plans_that_drop()).chain(plans_with_absences()) {
        let (_, start) = problem(&plan);
        let [in_bulk, one_by_one] = [false, true].map(|log_messages| {
            plan.rules.log_messages = log_messages;
            simulate(&plan, &start, 42).unwrap()
        });
        assert_eq!(one_by_one.messages.iter().map(|message| message.bits).sum::<u64>(), in_bulk.totals.bits());
        assert_eq!(in_bulk, Taken { messages: Vec::new(), ..one_by_one }, "{:?}", plan.rules);
    }
}

#[test]
fn a_network_that_happens_to_drop_nothing_changes_nothing() {
    for mut plan in plans_that_drop() {
        let (_, start) = problem(&plan);
        let mut run = |losses| {
            plan.rules.network.as_mut().unwrap().losses = losses;
            simulate(&plan, &start, 42).unwrap()
        };
        let [mut lucky, lossless] = [run(vec![1e-12]), run(Vec::new())];
        for sample in &mut lucky.samples {
            let drift = sample.gauges.remove(2).value(None);
            // The made-up algorithms do not all keep the sum.
            assert!(!plan.rules.scheme.is_built_in() || drift.is_none_or(|drift| drift < 1e-12), "{:?}", plan.rules);
        }
        assert_eq!((lucky.samples, lucky.messages), (lossless.samples, lossless.messages), "{:?}", plan.rules);
    }
}
