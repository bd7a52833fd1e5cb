//! The paper's variations and its experiments.

use crate::support::*;

#[test]
fn varying_graphs_and_time_averages_agree_in_both_engines_and_resume() {
    let sandbox = Sandbox::new();
    let graphs = [
        "--set graph.drop=0.4",
        "--set graph.kind=sequence --set graph.hold=3 --set graph.sequence=[\"star\",[[0,1],[1,2],[2,3],[3,4],[4,5]],\"ring\"]",
    ];
    for (scheme, graph) in SCHEMES.into_iter().flat_map(|scheme| graphs.map(|graph| (scheme, graph))) {
        let flags =
            "--set graph.nodes=6 --set problem.dimension=3 --set telemetry.time_average=true --set telemetry.every=7";
        sandbox.succeed(&format!("run --scheme {scheme} {graph} {flags} --ticks 60 --out run --force"));
        sandbox.assert_resumes("run");
    }
}

#[test]
fn a_sequence_uses_only_the_edges_of_the_tick() {
    let sandbox = Sandbox::new();
    let sequence =
        "--set graph.kind=sequence --set graph.nodes=5 --set graph.hold=2 --set graph.sequence=[\"star\",\"line\"]";
    for scheme in SCHEMES {
        sandbox.succeed(&format!("simulate --scheme {scheme} {sequence} --ticks 40 --out run --force"));
        for row in sandbox.table("run/messages.csv") {
            let [tick, from, to] = ["tick", "from", "to"].map(|column| number(&row, column) as u64);
            assert!(if (tick - 1) % 4 < 2 { from.min(to) == 0 } else { from.abs_diff(to) == 1 }, "{scheme}: {row:?}");
        }
    }
}

#[test]
fn a_sequence_may_be_connected_only_in_union() {
    let sandbox = Sandbox::new();
    let sequence = "--set problem.kind=average --set graph.kind=sequence --set graph.nodes=4 \
                    --set graph.sequence=[[[0,1]],[],[[1,2],[2,3]],[[0,1],[2,3]]]";
    for scheme in SCHEMES.into_iter().chain(["dgd", "diging", "push-sum"]) {
        sandbox.assert_engines_agree(&format!("--scheme {scheme} {sequence} --ticks 600"));
        assert!(sandbox.summary("run")["error"].as_f64().unwrap() < 1e-5, "{scheme}");
    }
    let facts = sandbox.json(&format!("check {sequence} --json"));
    assert!(facts["lambda"].is_null() && facts["warnings"][0].as_str().unwrap().contains("theorem does not apply"));
    sandbox.refuse(&format!("check {sequence} --set graph.sequence=[[[0,1]],[[2,3]]]"), &["disconnected"]);
}

#[test]
fn neighbours_are_called_with_their_given_probabilities() {
    let sandbox = Sandbox::new();
    let flags = "--scheme randomized --set graph.kind=line --set graph.nodes=3 --set graph.probabilities=";
    sandbox.assert_engines_agree(&format!("{flags}[[1],[0.9,0,0.1],[1]] --ticks 6000"));
    let totals = sandbox.table("run/bits.csv");
    let offers = |to| {
        number(
            totals.iter().find(|row| row["from"] == "1" && row["to"] == to && row["kind"] == "offer").unwrap(),
            "messages",
        )
    };
    assert!((0.88..0.92).contains(&(offers("0") / (offers("0") + offers("2")))));
    assert_eq!(sandbox.json(&format!("check --json {flags}[[1],[0.9,0.1],[1]]"))["delta"], 0.1 / 3.0);
    sandbox.refuse(&format!("check {flags}[[1],[0.9,0.9],[1]]"), &["agent 1", "sum to 1"]);
    sandbox.refuse(&format!("check {flags}[[0,0.5,0.5],[0.9,0.1],[1]]"), &["no neighbour"]);
}

#[test]
fn the_time_average_weighs_each_iterate_by_its_step() {
    let sandbox = Sandbox::new();
    let mut weighted = 0.0;
    let mut steps = 0.0;
    for tick in 1..=5 {
        sandbox.succeed(&format!(
            "simulate --ticks {tick} --set step.power=0.5 --set telemetry.time_average=true --out run --force"
        ));
        let step = f64::from(tick).powf(-0.5);
        (weighted, steps) = (weighted + step * number(&sandbox.table("run/estimates.csv")[3], "w0"), steps + step);
    }
    assert!((number(&sandbox.table("run/averages.csv")[3], "w0") - weighted / steps).abs() < 1e-14);
    assert!(sandbox.summary("run")["average_gap"].as_f64().unwrap() > 0.0);
}

#[test]
fn check_gives_the_constants_of_the_theorems() {
    let sandbox = Sandbox::new();
    for (scheme, delta) in SCHEMES.into_iter().zip([1.0 / 60.0, 1.0 / 20.0, 0.5, 0.5 / 361.0]) {
        let facts = sandbox.json(&format!("check --json --scheme {scheme}"));
        let lambda: f64 = 1.0 - 2.0 * delta / (19.0 * 100.0);
        for (name, expected) in [("delta", delta), ("lambda", lambda), ("K", lambda.sqrt() / (1.0 - lambda.sqrt()))] {
            assert!((facts[name].as_f64().unwrap() / expected - 1.0).abs() < 1e-8, "{scheme}: {name}");
        }
    }
}

/// The mean error of three repeats, at the last row in which `column` is at most `at`.
fn mean_error(rows: &[Row], kind: &str, scheme: &str, column: &str, at: f64) -> f64 {
    let of_repeat = |repeat: &str| {
        let is_wanted = |row: &&Row| row["graph.kind"] == kind && row["scheme"] == scheme && row["repeat"] == repeat;
        number(rows.iter().filter(is_wanted).rfind(|row| number(row, column) <= at).unwrap(), "error")
    };
    ["1", "2", "3"].map(of_repeat).iter().sum::<f64>() / 3.0
}

/// The rows of the shipped experiment, and by graph the final errors of the paper's four schemes.
fn estimation(flags: &str) -> (Vec<Row>, [(&'static str, [f64; 4]); 5]) {
    let sandbox = Sandbox::new();
    sandbox.copy("examples/paper", ".");
    sandbox.succeed(&format!("compare estimation.toml --repeats 3 --set telemetry.every=100 {flags} --out runs"));
    let rows = sandbox.table("runs/comparison.csv");
    let errors = ["complete", "barbell", "line", "star", "erdos-renyi"]
        .map(|kind| (kind, std::array::from_fn(|scheme| mean_error(&rows, kind, SCHEMES[scheme], "tick", 1e4))));
    (rows, errors)
}

#[test]
fn the_shipped_experiment_ranks_as_its_page_says() {
    let (rows, errors) = estimation("");
    for (kind, [randomized, local, global, balancing]) in errors {
        assert!(if kind == "star" { (0.7..1.4).contains(&(randomized / local)) } else { randomized > local }, "{kind}");
        assert!(local > global.max(balancing), "{kind}");
        match kind {
            // Rounding to f32 makes ties, after which Load-Balancing ends a little behind.
            "complete" => assert!(global < balancing && balancing < 1.05 * global),
            "star" => assert_eq!(global, balancing),
            _ => assert!(global > 2.0 * balancing, "{kind}"),
        }
    }
    let per_bit = |scheme, bits| mean_error(&rows, "erdos-renyi", scheme, "bits", bits);
    assert!(per_bit("randomized", 6e5) < per_bit("local-max", 6e5));
    assert!(per_bit("local-max", 5e7) < per_bit("load-balancing", 5e7));
}

#[test]
fn in_f64_the_schemes_rank_as_in_the_paper() {
    for (kind, [randomized, local, global, balancing]) in estimation("--set wire.precision=f64").1 {
        assert!(local > global && global >= balancing, "{kind}");
        assert!(if kind == "star" { (0.7..1.4).contains(&(randomized / local)) } else { randomized > local }, "{kind}");
        assert_eq!(global == balancing, kind == "complete" || kind == "star", "{kind}");
    }
}
