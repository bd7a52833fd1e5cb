//! Global Max-Gossip with no oracle.

use std::collections::BTreeMap;

use crate::support::*;

#[test]
fn its_estimates_are_those_of_global_max() {
    let sandbox = Sandbox::new();
    for keys in [
        "seed=1",
        "problem.start=zeros problem.kind=median graph.kind=complete",
        "problem.start=zeros graph.kind=grid graph.nodes=16 wire.precision=f64",
        "graph.kind=erdos-renyi graph.nodes=60 graph.p=0.5",
        "problem.dimension=19 graph.drop=0.4",
        "problem.dimension=19 wire.sketch=3 wire.quantize=6",
        "method=tracking step.power=0 step.scale=0.002",
    ] {
        let settings: String = keys.split_whitespace().map(|key| format!(" --set {key}")).collect();
        for scheme in ["tree-max", "global-max"] {
            sandbox.succeed(&format!("simulate --scheme {scheme} --ticks 300 {settings} --out {scheme} --force"));
        }
        assert_eq!(sandbox.read("tree-max/estimates.csv"), sandbox.read("global-max/estimates.csv"), "{keys}");
        assert_eq!(sandbox.summary("tree-max")["oracle_bits"], 0);
    }
}

#[test]
fn every_message_of_a_tick_is_charged() {
    let sandbox = Sandbox::new();
    sandbox.assert_engines_agree("--scheme tree-max --ticks 10");
    let mut charged = BTreeMap::<_, Vec<_>>::new();
    for row in sandbox.table("run/messages.csv").iter().filter(|row| row["tick"] == "7") {
        charged.entry(row["kind"].clone()).or_default().push(number(row, "bits"));
    }
    // The ladder has 28 edges, its tree has 19, and an id takes 5 bits.
    let expected = [
        ("estimate", vec![32.0; 56]),
        ("candidate", vec![74.0; 19]),
        ("winner", vec![10.0; 19]),
        ("ack", vec![1.0; 2]),
    ];
    assert_eq!(charged, expected.map(|(kind, bits)| (kind.to_owned(), bits)).into());
}

#[test]
fn each_part_of_a_disconnected_graph_finds_a_pair_of_its_own() {
    let sandbox = Sandbox::new();
    let one_peer = "--set graph.kind=hypercube --set graph.nodes=8 --set graph.one_peer=true";
    sandbox.assert_engines_agree(&format!("--scheme tree-max {one_peer} --ticks 6"));
    let acks = sandbox.table("run/messages.csv").into_iter().filter(|row| row["kind"] == "ack");
    assert_eq!(acks.count(), 6 * 8);
}
