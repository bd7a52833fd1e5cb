//! Drift correction.

use crate::support::*;

const CORRECTED: &str = "--set method=corrected --set telemetry.messages=false";

#[test]
fn it_follows_the_rule_as_written_and_sends_nothing_more() {
    const STEP: f64 = 0.1;
    const GAIN: f64 = 0.2;
    let [measurements, precisions, mut x] = [[3.0, -1.0, 0.5, 8.0], [1.0, 0.2, 0.7, 0.4], [0.0, 1.0, -2.0, 4.0]];
    let flags = format!(
        "--scheme randomized --ticks 40 --set graph.nodes=4 --set wire.precision=f64 --set step.scale={STEP} \
         --set problem.measurements={} --set problem.precisions={} --set problem.start={}",
        serde_json::json!(measurements),
        serde_json::json!(precisions),
        serde_json::json!(x),
    );
    let sandbox = Sandbox::new();
    sandbox.assert_engines_agree(&format!("{flags} --set method=corrected --set parameters.gain={GAIN}"));
    sandbox.succeed(&format!("simulate {flags} --out plain"));
    assert_eq!(sandbox.read("run/messages.csv"), sandbox.read("plain/messages.csv"));

    let mut h = [0.0; 4];
    let mut w = x;
    for offer in sandbox.table("run/messages.csv").iter().filter(|row| row["kind"] == "offer") {
        let [i, j] = ["from", "to"].map(|end| number(offer, end) as usize);
        w = x;
        [w[i], w[j]] = [f64::midpoint(x[i], x[j]); 2];
        for k in 0..4 {
            h[k] += GAIN * (w[k] - x[k]) / STEP;
            x[k] = w[k] - STEP * (2.0 * precisions[k] * (w[k] - measurements[k]) - h[k]);
        }
    }
    for (row, expected) in sandbox.table("run/estimates.csv").iter().zip(w) {
        assert!((number(row, "w0") - expected).abs() < 1e-12, "{row:?} against {expected}");
    }
}

#[test]
fn every_option_agrees_in_both_engines_resumes_and_reaches_the_optimum() {
    let sandbox = Sandbox::new();
    let options = [
        "",
        "--set wire.quantize=4 --set wire.sketch=3",
        "--set wire.quantize=adaptive --set wire.sketch=2 --set graph.drop=0.3",
        r#"--set graph.kind=sequence --set graph.sequence=["ring","star"]"#,
    ];
    for (scheme, option) in SCHEMES.iter().flat_map(|scheme| options.map(|option| (scheme, option))) {
        let unsketched = if ["randomized", "metropolis"].contains(scheme) { "--set wire.sketch=0" } else { "" };
        let flags = format!(
            "--scheme {scheme} {CORRECTED} {option} {unsketched} --set graph.nodes=6 --set problem.dimension=9"
        );
        sandbox.succeed(&format!("run {flags} --set telemetry.every=7 --ticks 50 --out run --force"));
        sandbox.assert_resumes("run");
        sandbox.succeed(&format!("simulate {flags} --ticks 3000 --out long --force"));
        let error = sandbox.summary("long")["error"].as_f64().unwrap();
        assert!(error < 1e-5, "{scheme} {option}: {error}");
    }
}

/// Gives the tick at which the error reached 1e-9.
fn ticks_to_the_optimum(sandbox: &Sandbox, scheme: &str, graph: &str) -> u64 {
    sandbox.succeed(&format!(
        "simulate --scheme {scheme} {CORRECTED} --set graph.kind={graph} --set wire.precision=f64 --ticks 50000 \
         --set stop.error=1e-9 --out run --force"
    ));
    let error = sandbox.summary("run")["error"].as_f64().unwrap();
    assert!(error <= 1e-9, "{scheme} on {graph}: {error}");
    sandbox.ticks("run")
}

#[test]
fn estimation_reaches_the_optimum_on_every_kind_of_graph_with_no_step() {
    let sandbox = Sandbox::new();
    let any_size = ["ladder", "complete", "line", "ring", "star", "barbell", "grid", "exponential", "erdos-renyi"];
    let large = any_size.into_iter().chain(["torus", "regular", "small-world", "geometric"]);
    let graphs = (any_size.map(|kind| (kind, 6)).into_iter().chain(large.map(|kind| (kind, 50))))
        .chain([("line", 2), ("hypercube", 32), ("erdos-renyi", 180)])
        .map(|(kind, nodes)| format!("{kind} --set graph.nodes={nodes}"));
    for graph in graphs {
        let ticks = SCHEMES.map(|scheme| ticks_to_the_optimum(&sandbox, scheme, &graph));
        eprintln!("{graph}: {ticks:?}");
    }
}

#[test]
fn it_reaches_the_solvers_optimum_on_a_table() {
    let sandbox = Sandbox::new().with_table();
    for kind in ["logistic", "least-squares", "huber"] {
        sandbox.assert_engines_agree(&format!(
            "{TABLE} {CORRECTED} --set problem.kind={kind} --set data.partition=sorted --set wire.precision=f64 \
             --set stop.error=1e-9 --set telemetry.every=50 --ticks 5000"
        ));
        assert!(sandbox.ticks("run") < 5000, "{kind}");
    }
}

#[test]
fn the_hospitals_need_no_step() {
    let sandbox = Sandbox::new();
    sandbox.copy("examples/hospitals", ".");
    assert!(!sandbox.read("study.toml").contains("[step]"));
    sandbox.succeed("simulate study.toml --set telemetry.worst_gap=true --out run");
    assert!(sandbox.summary("run")["worst_gap"].as_f64().unwrap() < 1e-8);
}

#[test]
fn what_it_cannot_do_is_refused_or_warned_of() {
    let sandbox = Sandbox::new().with_table();
    for (flags, words) in [
        ("--scheme nids", "takes its own steps"),
        ("--set problem.kind=median", "needs a smooth objective"),
        (&format!("{TABLE} --set problem.kind=hinge"), "use `subgradient`"),
        ("--set parameters.gain=0", "`parameters.gain` must be above 0 and at most 2"),
        ("--set parameters.gain=nan", "`parameters.gain` must be above 0"),
    ] {
        sandbox.refuse_and_change_nothing(&format!("run {CORRECTED} {flags} --out run"), &[words]);
    }
    for (flags, words) in [
        (format!("{CORRECTED} --set step.power=0.5"), "only with a constant step"),
        (format!("{CORRECTED} {TABLE} --set problem.batch=2"), "noise of the batches"),
        ("--set parameters.gain=0.1".to_owned(), "`parameters.gain` is ignored"),
    ] {
        sandbox.start(&format!("check {flags}")).ends_with(0, &[words]);
    }
}

#[test]
fn too_great_a_gain_is_named_however_far_the_run_has_blown_up() {
    let sandbox = Sandbox::new().with_table();
    let eager =
        format!("simulate {CORRECTED} --data table.csv --set data.standardize=true --set problem.kind=least-squares");
    for (flags, code, words) in [
        ("", 1, "has diverged"),
        ("--set stop.bits=1e6", 1, "has diverged"),
        ("--set problem.radius=10", 0, "the loss of a typical agent grew"),
    ] {
        sandbox
            .start(&format!("{eager} --set parameters.gain=1 --ticks 2000 {flags} --out run --force"))
            .ends_with(code, &["far above its default of 0.05", words, "try a smaller parameters.gain"]);
    }
}
