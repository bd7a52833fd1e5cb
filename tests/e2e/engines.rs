//! The network and the simulator give the same bytes.

use dissent_numerics::{Draws, Purpose};

use crate::support::*;

#[test]
fn the_engines_agree_on_random_graphs() {
    let sandbox = Sandbox::new();
    for (seed, scheme) in (0..3).flat_map(|seed| SCHEMES.map(|scheme| (seed, scheme))) {
        let mut draws = Draws::new(seed, Purpose::Graph, scheme.len() as u64, 0);
        let nodes = 2 + draws.below(9);
        let dimension = [1, 3, 19][draws.below(3)];
        let precision = ["f32", "f64"][draws.below(2)];
        let start = ["normal", "zeros"][draws.below(2)];
        sandbox.assert_engines_agree(&format!(
            "--scheme {scheme} --seed {seed} --ticks 150 --set graph.kind=erdos-renyi --set graph.nodes={nodes} \
             --set graph.seed={seed} --set problem.dimension={dimension} --set problem.start={start} \
             --set wire.precision={precision} --set telemetry.every=7"
        ));
    }
}

#[test]
fn the_engines_agree_on_images() {
    let sandbox = Sandbox::new().with_digits();
    for scheme in SCHEMES {
        sandbox.assert_engines_agree(&format!("{DIGITS} --scheme {scheme}"));
        let rows = sandbox.table("run/metrics.csv");
        assert!((number(&rows[0], "loss") - 2f64.ln()).abs() < 1e-12 && rows[0]["error"].is_empty());
        assert!(number(&rows[40], "loss") < 0.69);
    }
}

#[test]
fn the_message_log_changes_no_total() {
    let sandbox = Sandbox::new();
    let dense = "--set graph.kind=erdos-renyi --set graph.nodes=40 --set problem.start=zeros --ticks 60";
    for (scheme, graph) in SCHEMES.into_iter().flat_map(|scheme| [(scheme, "--ticks 500"), (scheme, dense)]) {
        sandbox.succeed(&format!("simulate --scheme {scheme} {graph} --out logged --force"));
        sandbox
            .succeed(&format!("simulate --scheme {scheme} {graph} --set telemetry.messages=false --out quiet --force"));
        for name in ["bits.csv", "metrics.csv"] {
            assert_eq!(sandbox.read(&format!("logged/{name}")), sandbox.read(&format!("quiet/{name}")));
        }
        let logged: f64 = sandbox.table("logged/messages.csv").iter().map(|row| number(row, "bits")).sum();
        assert_eq!(sandbox.summary("quiet")["bits"], logged as u64);
    }
}

#[test]
fn a_million_values_pass_on_both_kinds_of_link() {
    let flags =
        "--set graph.nodes=2 --set problem.dimension=1000000 --set wire.precision=f64 --scheme global-max --ticks 2";
    Sandbox::new().assert_engines_agree(flags);
}

#[test]
fn a_clean_run_warns_of_nothing_and_measures_more_bytes_than_bits() {
    let sandbox = Sandbox::new();
    let mut run = sandbox.start("run --out run");
    run.ends_with(0, &["finished", "dissent bits run"]);
    assert!(!run.log().contains("WARN") && !run.log().to_lowercase().contains("error"), "{}", run.log());
    let agents = sandbox.json("bits run --by agent --format json");
    assert_eq!(agents.as_array().unwrap().len(), 20);
    for agent in agents.as_array().unwrap() {
        assert!(8 * agent["peer_bytes"].as_u64().unwrap() > agent["bits"].as_u64().unwrap());
    }
}

#[test]
fn an_overflow_stops_both_engines_at_the_same_tick() {
    let sandbox = Sandbox::new();
    for precision in ["f32", "f64"] {
        for engine in ["run", "simulate"] {
            let flags =
                format!("--set step.scale=50 --set step.power=0 --set wire.precision={precision} --set graph.nodes=6");
            sandbox
                .start(&format!("{engine} {flags} --out {engine} --force"))
                .ends_with(1, &["agent", "tick", "smaller step.scale"]);
            assert_eq!(sandbox.summary(engine)["status"], "failed");
            assert!(!sandbox.path(engine).join("estimates.csv").exists());
        }
        sandbox.assert_failed_alike("run", "simulate");
        let metrics = sandbox.read("run/metrics.csv");
        assert!(
            metrics == sandbox.read("simulate/metrics.csv") && !metrics.contains("NaN") && !metrics.contains("inf")
        );
    }
}

#[test]
#[ignore = "starts 180 processes, with 13,000 sockets"]
fn the_papers_largest_network_equals_the_simulator() {
    Sandbox::new().assert_engines_agree("--set graph.kind=erdos-renyi --set graph.nodes=180 --ticks 500");
}
