//! The field's algorithms get the same bytes from both engines too, with all that they can be combined with.

use dissent_numerics::graph::{Changes, generate};
use dissent_numerics::*;
use dissent_protocol::algorithm::Need;
use dissent_protocol::*;

use crate::engines::{assert_engines_agree, network, problem, simulate};

pub(crate) const BASELINES: [&str; 8] = ["dgd", "extra", "nids", "diging", "admm", "choco", "push-sum", "push-diging"];

pub(crate) fn plan(name: &str, seed: u64) -> Plan {
    let mut plan = crate::plan(name, seed);
    plan.rules.parameters = [("rho".to_owned(), 0.7), ("gamma".to_owned(), 0.2)].into();
    plan
}

/// A ring, and each edge of the plan's graph one way or both. If it varies, a third of them are up in each tick.
pub(crate) fn direct(plan: &mut Plan, varies: bool) {
    let mut draws = Draws::new(plan.rules.seed, Purpose::Graph, 1, 0);
    let nodes = plan.graph.nodes();
    let mut edges: Vec<_> = generate::directed_ring(nodes as u32).listed_edges().collect();
    for (i, j) in plan.graph.listed_edges() {
        edges.extend(&[(i, j), (j, i)][[0..1, 1..2, 0..2][draws.below(3)].clone()]);
    }
    let part = |first| Graph::directed(nodes, edges.iter().copied().skip(first).step_by(3));
    plan.changes = Changes { sequence: (0..3).filter(|_| varies).map(part).collect(), hold: 1, ..Changes::default() };
    plan.graph = Graph::directed(nodes, edges);
}

#[test]
fn each_agrees_on_every_graph_and_wire_that_it_takes() {
    for name in BASELINES {
        for seed in 0..24 {
            let mut plan = plan(name, seed);
            let spec = plan.rules.scheme.spec().clone();
            plan.rules.wire.precision = if seed % 4 < 2 { Precision::F32 } else { Precision::F64 };
            match seed / 6 {
                1 if spec.takes_quantization() => plan.rules.wire.code = Code::Quantized(5),
                2 if spec.has_compressed_round() => plan.rules.wire.code = Code::Top(plan.rules.dimension.div_ceil(2)),
                3 if !spec.has_need(Need::FixedGraph) => {
                    plan.changes = Changes { drop: 0.4, seed, ..Changes::default() }
                }
                _ => {}
            }
            assert_engines_agree(&plan);
        }
    }
}

#[test]
fn the_engines_agree_on_directed_graphs_even_where_an_agent_is_at_times_alone() {
    for name in ["push-sum", "push-diging", "scatter"] {
        for seed in 0..24 {
            let mut plan = plan(name, seed);
            plan.rules.step.scale = 1e-6;
            plan.rules.wire.code = match seed % 8 {
                ..3 => Code::Top(1),
                6.. => Code::Quantized(3),
                _ => Code::Whole,
            };
            direct(&mut plan, seed >= 12);
            assert_engines_agree(&plan);
            let window = simulate(&plan, &problem(&plan).1, 9).unwrap();
            assert!(
                window
                    .messages
                    .iter()
                    .all(|sent| plan.graph_at(sent.tick).can_send(sent.from as usize, sent.to as usize))
            );
        }
    }
}

#[test]
fn an_overflow_stops_both_engines_at_the_same_agent_and_tick() {
    for name in BASELINES.into_iter().filter(|&name| name != "admm") {
        for seed in 0..12 {
            let mut plan = plan(name, seed);
            plan.rules.step.scale = 40.0;
            plan.rules.wire.precision = if seed % 4 < 2 { Precision::F32 } else { Precision::F64 };
            plan.rules.wire.code = if seed < 6 { Code::Top(1) } else { Code::Whole };
            let (_, start) = problem(&plan);
            let [simulated, networked] = [simulate, network].map(|engine| engine(&plan, &start, 300).unwrap_err());
            assert_eq!(simulated, networked, "{name}");
            assert!(simulated.to_string().ends_with("overflowed"), "{name}: {simulated}");
        }
    }
}
