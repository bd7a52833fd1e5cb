//! The known answers on public data. `PUBLIC_DATA` names the folder; docs/development.md says what it holds.

use crate::support::*;

/// A sandbox in which `public` leads to the data, and `examples` holds the examples.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    let data = std::env::var("PUBLIC_DATA").expect("PUBLIC_DATA names the public data");
    std::os::unix::fs::symlink(std::fs::canonicalize(data).unwrap(), sandbox.path("public")).unwrap();
    sandbox.copy("examples", "examples");
    sandbox
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn mnist_has_the_reference_losses_and_variances() {
    let sandbox = sandbox();
    for (scheme, variances) in
        SCHEMES.into_iter().zip([[0.11, 0.012], [0.079, 0.0013], [0.058, 0.00056], [0.0015, 0.000013]])
    {
        let flags = format!("examples/mnist.toml --data public/mnist --scheme {scheme}");
        sandbox.assert_engines_agree(&flags);
        let rows = sandbox.table("run/metrics.csv");
        let at = |tick: f64, column| number(rows.iter().find(|row| number(row, "tick") == tick).unwrap(), column);
        assert!((at(0.0, "loss") - 2f64.ln()).abs() < 1e-12);
        assert!((at(100.0, "loss") - 0.467).abs() < 1e-3, "{scheme}");
        assert!((0.44845..0.44875).contains(&at(1000.0, "loss")), "{scheme}");
        assert!((at(1000.0, "test_accuracy") - 0.818).abs() < 1e-3, "{scheme}");
        // The reference is one draw of another generator. Early on, one agent that is seldom woken can decide a draw.
        let mut early = [1, 2, 3].map(|seed| {
            sandbox.succeed(&format!(
                "simulate {flags} --ticks 100 --set telemetry.every=100 --seed {seed} --out early --force"
            ));
            number(sandbox.table("early/metrics.csv").last().unwrap(), "variance")
        });
        early.sort_by(f64::total_cmp);
        assert!((0.75..1.33).contains(&(early[1] / variances[0])), "{scheme}: {early:?}");
        assert!((0.6..1.6).contains(&(at(1000.0, "variance") / variances[1])), "{scheme}");
    }
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn mnist_is_fetched_and_a_damaged_copy_is_replaced() {
    let sandbox = sandbox();
    let files = sandbox.path("public/mnist");
    let url =
        crate::fetch::mirror(move |name| std::fs::read(files.join(name)).map(|bytes| (bytes.len(), bytes)).unwrap());
    sandbox.write("mnist/train-labels-idx1-ubyte.gz", "damaged");
    let mut fetch = sandbox.start(&format!("fetch mnist --mirror {url}"));
    fetch.ends_with(0, &[]);
    sandbox.paste(&fetch.hints()[0]).ends_with(0, &["0.448"]);
    assert!(!fetch.stdout().contains("examples/"));
    let facts = sandbox.json("check examples/mnist.toml --data mnist --json");
    assert_eq!([&facts["rows"], &facts["dimension"]], [56_000, 785]);
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn mnist_has_the_reference_optimum() {
    let solution = sandbox().json("solve examples/mnist.toml --data public/mnist --json");
    assert!((solution["loss"].as_f64().unwrap() - 0.328_331).abs() < 1e-6);
    assert!((solution["test_accuracy"].as_f64().unwrap() - 0.8712).abs() < 2e-4);
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn public_graphs_have_their_known_sizes() {
    let sandbox = sandbox();
    for (name, expected) in [
        ("Abilene.gml", [11, 14, 5]),
        ("Cogentco.gml", [197, 243, 28]),
        ("Geant2012.graphml", [40, 61, 8]),
        ("karate.mtx", [34, 78, 5]),
        ("karate-1based.edgelist", [34, 77, 5]),
        ("dolphins-weighted.csv", [62, 159, 8]),
        ("Petersen.dot", [10, 15, 2]),
    ] {
        let facts = sandbox.json(&format!("check --json --set graph.path=public/graphs/{name}"));
        assert_eq!(["nodes", "edges", "diameter"].map(|fact| &facts[fact]), expected, "{name}");
    }
    for (name, words) in [
        ("hartford_drug", "212 nodes and 284 edges are in 9 components"),
        ("nx-empty-dicts", "74 nodes and 70 edges are in 8 components"),
    ] {
        let check = format!("check --set graph.path=public/graphs/{name}.edgelist");
        sandbox.refuse(&check, &[words]);
        sandbox.succeed(&format!("{check} --set graph.largest_component=true"));
    }
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn public_tables_have_their_known_sizes_and_labels() {
    let sandbox = sandbox();
    // At the zero start every row is called negative, and a least-squares loss is half the mean square label.
    for (name, kind, [rows, features], (column, at_start)) in [
        ("heart_scale", "logistic", [270, 13], ("accuracy", 150.0 / 270.0)),
        ("breast-cancer.libsvm", "logistic", [683, 10], ("accuracy", 444.0 / 683.0)),
        ("diabetes.csv", "logistic", [768, 8], ("accuracy", 500.0 / 768.0)),
        ("housing_scale", "least-squares", [506, 13], ("loss", 296.073_458)),
        ("winequality-red.csv", "least-squares", [1599, 11], ("loss", 16.208_255)),
    ] {
        let flags = format!("--data public/tables/{name} --set problem.kind={kind}");
        let facts = sandbox.json(&format!("check --json {flags}"));
        assert_eq!([&facts["rows"], &facts["dimension"]], [rows, features + 1], "{name}");
        assert_eq!(warnings(&facts), "", "{name}");
        let stated = sandbox.json(&format!("check --json {flags} --set step.scale=1"));
        assert_eq!(warnings(&stated).is_empty(), name.ends_with("_scale"), "{name}");
        sandbox.succeed(&format!("simulate {flags} --ticks 1 --out run --force"));
        assert!((number(&sandbox.table("run/metrics.csv")[0], column) - at_start).abs() < 1e-6, "{name}");
    }
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn public_tables_approach_their_optima_over_real_topologies() {
    let sandbox = sandbox();
    for graph in ["Abilene.gml", "Geant2012.graphml"] {
        for (table, kind, scale) in [
            ("heart_scale", "logistic", 1.0),
            ("diabetes.csv", "logistic", 0.3),
            ("winequality-red.csv", "least-squares", 0.1),
        ] {
            let standardize = !table.ends_with("_scale");
            sandbox.assert_engines_agree(&format!(
                "--set graph.path=public/graphs/{graph} --data public/tables/{table} --set problem.kind={kind} \
                 --set data.standardize={standardize} --set data.partition=shuffled --set problem.optimum=solve \
                 --set problem.penalize_bias=true --set step.scale={scale} --set step.power=0.5 --ticks 5000"
            ));
            let rows = sandbox.table("run/metrics.csv");
            let first = number(&rows[0], "gap");
            let last = number(rows.last().unwrap(), "gap");
            eprintln!("{table} over {graph}: the gap falls from {first:.3e} to {last:.3e}");
            assert!((0.0..first / 100.0).contains(&last));
        }
    }
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn mnist_takes_a_tenth_of_the_bits_with_a_sketch_and_quantization() {
    let sandbox = sandbox();
    let [plain, lean] = ["", "--set wire.sketch=16 --set wire.quantize=4"].map(|options| {
        let mut sums = [0.0; 2];
        for seed in 1..=3 {
            sandbox.succeed(&format!(
                "simulate examples/mnist.toml --data public/mnist {options} --seed {seed} --out run --force"
            ));
            let rows = sandbox.table("run/metrics.csv");
            sums[0] += number(&rows[200], "bits");
            sums[1] += rows[180..].iter().map(|row| number(row, "variance")).sum::<f64>();
        }
        sums
    });
    assert!(plain[0] > 10.0 * lean[0] && lean[1] < 1.5 * plain[1], "{plain:?} against {lean:?}");
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn every_agent_reaches_the_optimum_of_every_public_table_with_no_step() {
    let sandbox = sandbox();
    for (table, kind) in [
        ("heart_scale", "logistic"),
        ("breast-cancer.libsvm", "logistic"),
        ("diabetes.csv", "logistic"),
        ("housing_scale", "least-squares"),
        ("housing_scale", "huber"),
        ("winequality-red.csv", "least-squares"),
    ] {
        for partition in ["consecutive", "sorted"] {
            for scheme in SCHEMES.into_iter().chain(["extra", "nids", "admm"]) {
                sandbox.succeed(&format!(
                    "simulate --scheme {scheme} --data public/tables/{table} --set problem.kind={kind} \
                     --set data.partition={partition} --set telemetry.worst_gap=true --out run --force"
                ));
                let summary = sandbox.summary("run");
                let [gap, loss] = ["worst_gap", "loss"].map(|key| summary[key].as_f64().unwrap());
                assert!(gap <= 1e-6 * loss && sandbox.ticks("run") <= 25_000, "{table}, {partition}: {summary}");
            }
        }
    }
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn the_few_bits_problem_takes_few_bits_in_both_engines() {
    let sandbox = sandbox();
    for (wire, most) in [("--set wire.sketch=16 --set wire.quantize=4", 4e7), ("", 1.3e7)] {
        sandbox.assert_engines_agree(&format!("examples/few-bits.toml --data public/mnist {wire}"));
        let last = sandbox.table("run/metrics.csv").pop().unwrap();
        assert!((number(&last, "loss") - number(&last, "gap") - 0.375_831).abs() < 1e-6);
        let bits = number(&last, "bits") + sandbox.summary("run")["setup_bits"].as_f64().unwrap();
        assert!(number(&last, "worst_gap") < 1e-4 && bits < most, "{last:?}");
    }
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn softmax_learns_the_ten_digits_where_each_agent_sees_one() {
    let sandbox = sandbox();
    sandbox.assert_engines_agree(
        "--scheme metropolis --set method=corrected --set graph.nodes=10 --data public/mnist --set data.rows=2000 \
         --set data.partition=sorted --set problem.kind=softmax --set problem.l2=0.05 --set stop.worst_gap=1e-6 \
         --set telemetry.every=200 --set telemetry.messages=false --ticks 10000",
    );
    let summary = sandbox.summary("run");
    assert!(summary["worst_gap"].as_f64().unwrap() <= 1e-6 && summary["test_accuracy"].as_f64().unwrap() > 0.8);
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn the_topology_zoo_has_delays_by_distance() {
    let sandbox = sandbox();
    let check =
        |name: &str| format!("check --json --set graph.path=public/graphs/{name} --set network.delay_ms=distance");
    // From Chicago to Indianapolis is 263 km, and from Los Angeles to Houston 2,207 km.
    assert_eq!(sandbox.json(&check("Abilene.gml"))["network"], "a delay of 1.317 to 11.03 ms");
    for name in ["Cogentco.gml", "Geant2012.graphml"] {
        sandbox.refuse(&check(name), &["the edge between", "lacks a latitude", "`network.default_delay_ms`"]);
        sandbox.succeed(&format!("{} --set network.default_delay_ms=5", check(name)));
    }
    sandbox.assert_engines_agree("--set graph.path=public/graphs/Abilene.gml --set network.delay_ms=distance");
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn sparse_telemetry_takes_at_most_twice_the_bytes_of_compressed_gossip() {
    let sandbox = sandbox();
    sandbox.assert_engines_agree(
        "examples/mnist.toml --data public/mnist --set wire.sketch=16 --set wire.quantize=4 \
         --set telemetry.every=1000 --checkpoint 60",
    );
    let peers: f64 = sandbox.table("run/traffic.csv").iter().map(|row| number(row, "peer_bytes")).sum();
    assert!(sandbox.coordinator_bytes("run") <= 2.0 * peers, "{} beside {peers}", sandbox.coordinator_bytes("run"));
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn one_command_names_the_bottleneck_of_geant() {
    let sandbox = sandbox();
    let flags = "--graph public/graphs/Geant2012.graphml --set network.delay_ms=distance --set network.default_delay_ms=5 \
                 --set network.default_bandwidth_mbps=1000 --set network.bandwidth_mbps=LinkSpeed";
    sandbox.refuse(&format!("simulate {flags}"), &["name `LinkSpeedRaw`"]);
    sandbox.start(&format!("simulate {flags}Raw --out run")).ends_with(0, &["the delay of 14.94 ms between DE and IL"]);
    let speeds: Vec<_> = sandbox.table("run/links.csv").iter().map(|row| number(row, "bandwidth_mbps")).collect();
    assert!(speeds.contains(&155.0) && speeds.contains(&10_000.0));
}

#[test]
#[ignore = "needs PUBLIC_DATA"]
fn the_built_in_network_learns_mnist_by_default_and_as_pytorch_does() {
    let sandbox = sandbox();
    let benchmark = "--scheme dgd --graph ring:16 --set step.scale=0.1 --ticks 3000";
    for (keys, least) in [("", 0.96), (benchmark, 0.955)] {
        sandbox.succeed(&format!("simulate --set problem.kind=mlp --data public/mnist {keys} --out run --force"));
        let summary = sandbox.summary("run");
        assert!(summary["worst_test_accuracy"].as_f64().unwrap() > least, "{summary:#}");
        assert!(summary["test_accuracy"].as_f64().unwrap() > least, "{summary:#}");
    }
}
