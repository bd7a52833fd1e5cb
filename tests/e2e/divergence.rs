//! Which runs count as diverged, and what they leave.

use crate::support::*;

const TRACKING: &str = "--set method=tracking --set step.power=0";
const CORRELATED: &str = "--set step.scale=1 --set problem.penalize_bias=true --ticks 2000 \
    --data correlated.csv --set problem.kind=least-squares --set data.standardize=true";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("correlated.csv", include_str!("../fixtures/correlated.csv"));
    sandbox
}

#[test]
fn a_slow_divergence_stops_at_one_tick_in_any_engine_and_at_any_logging_interval() {
    let sandbox = Sandbox::new();
    let flags = format!("{TRACKING} --scheme global-max --ticks 10000 --set step.scale=0.01");
    for (engine, every, out) in [("simulate", 1000, "simulate"), ("run", 1000, "run"), ("simulate", 1, "fine")] {
        let command = format!("{engine} {flags} --set telemetry.every={every} --out {out}");
        sandbox.start(&command).ends_with(1, &["tracking has diverged"]);
    }
    sandbox.assert_failed_alike("run", "simulate");
    assert_eq!(sandbox.summary("fine")["reason"], sandbox.summary("run")["reason"]);
    assert_eq!(sandbox.read("fine/bits.csv"), sandbox.read("run/bits.csv"));
    assert_eq!(sandbox.table("fine/metrics.csv").last(), sandbox.table("run/metrics.csv").last());

    sandbox.start("resume run").ends_with(1, &["tracking has diverged"]);
    sandbox.assert_failed_alike("run", "simulate");
}

/// The tick at which six agents end, and whether they have diverged. Powers of two change no digit.
fn ending(sandbox: &Sandbox, step: f64, loss_unit: f64, length_unit: f64, every: u64) -> (u64, bool) {
    let measurements = [-30.0, 10.0, 55.0, -20.0, 5.0, -20.0].map(|value| value * length_unit);
    let precisions = [1.0, 0.5, 0.25, 0.75, 1.0, 0.5].map(|value| value * loss_unit);
    let problem = format!("measurements = {measurements:?}\nprecisions = {precisions:?}\nstart = 'zeros'");
    sandbox.write("a.toml", format!("ticks = 6000\ngraph.nodes = 6\nwire.precision = 'f64'\n[problem]\n{problem}"));
    let step = step / loss_unit;
    let flags = format!("{TRACKING} --set step.scale={step:?} --set telemetry.every={every}");
    let code = sandbox.start(&format!("simulate a.toml {flags} --out run --force")).exit_code();
    let summary = sandbox.summary("run");
    let diverged = summary["diverged"] == true;
    assert_eq!(code, Some(i32::from(diverged)));
    assert!(diverged || summary["error"].as_f64().unwrap() < 1e-9 * length_unit, "{summary}");
    (sandbox.ticks("run"), diverged)
}

#[test]
fn the_verdict_does_not_depend_on_units() {
    let sandbox = Sandbox::new();
    for (step, diverges) in [(0.02, false), (0.6, true)] {
        let expected = ending(&sandbox, step, 1.0, 1.0, 100);
        assert_eq!(expected.1, diverges);
        let [small, large] = [2f64.powi(-20), 2f64.powi(20)];
        for (loss_unit, length_unit) in [(small, 1.0), (large, 1.0), (1.0, small), (1.0, large), (small, large)] {
            assert_eq!(ending(&sandbox, step, loss_unit, length_unit, 1), expected, "{loss_unit} and {length_unit}");
        }
    }
}

#[test]
fn a_run_that_ends_far_worse_than_it_began_has_diverged() {
    let sandbox = sandbox();
    for engine in ["run", "simulate"] {
        let command = format!("{engine} {CORRELATED} --out {engine}");
        sandbox.start(&command).ends_with(1, &["has diverged", "by tick 2000", "smaller step.scale"]);
    }
    sandbox.assert_failed_alike("run", "simulate");
    assert_eq!(sandbox.summary("run")["diverged"], true);
    sandbox.start("resume simulate").ends_with(1, &["has diverged"]);
    sandbox.succeed(&format!("solve {CORRELATED} --out optimum.json"));
    let optimum: serde_json::Value = serde_json::from_str(&sandbox.read("optimum.json")).unwrap();
    assert!((optimum["loss"].as_f64().unwrap() - 0.4568).abs() < 5e-5, "{optimum}");

    let flags = "--schemes local-max --sweep step.scale=0.05,1 --repeats 2 --out all";
    let table = sandbox.succeed(&format!("compare {CORRELATED} {flags}"));
    let is_marked = |name: &str| table.lines().find(|line| line.contains(name)).unwrap().ends_with("diverged");
    assert!(is_marked("step.scale=1 ") && !is_marked("step.scale=0.05 "), "{table}");
    for row in sandbox.table("all/comparison.csv") {
        assert_eq!(row["status"], if row["step.scale"] == "1" { "diverged" } else { "finished" });
    }
}

#[test]
fn a_shrinking_step_may_bring_a_run_back_from_far_away() {
    let sandbox = Sandbox::new();
    for option in ["", "--set wire.quantize=12"] {
        sandbox.succeed(&format!(
            "simulate --scheme randomized --set graph.nodes=2 --set step.scale=20 --set telemetry.every=1 {option} \
             --out run --force"
        ));
        let errors: Vec<_> = sandbox.table("run/metrics.csv").iter().map(|row| number(row, "error")).collect();
        assert!(errors.iter().any(|&error| error > 1e3 * errors[0]) && errors[2000] < errors[0]);
    }
}

#[test]
fn disagreement_counts_though_the_mean_is_right() {
    let command = "simulate --scheme randomized --set problem.kind=average --set problem.dimension=500 --ticks 1500";
    let sandbox = Sandbox::new();
    sandbox.succeed(&format!("{command} --set wire.quantize=4"));
    sandbox.start(&format!("{command} --set wire.quantize=2")).ends_with(1, &["has diverged", "typical agent"]);
}

#[test]
fn agents_that_leave_a_start_at_the_optimum_and_come_back_have_not_diverged() {
    let sandbox = Sandbox::new();
    let problem = format!("measurements = [-300, 100, 550, -200, 50, -200]\nprecisions = {:?}", [1e-6; 6]);
    sandbox.write("a.toml", format!("graph.nodes = 6\nwire.precision = 'f64'\n[problem]\nstart = 'zeros'\n{problem}"));
    let flags = format!("{TRACKING} --set step.scale=2e4 --set telemetry.every=1 --ticks 6000");
    let mut run = sandbox.start(&format!("simulate a.toml {flags} --out run"));
    run.ends_with(0, &[]);
    assert!(sandbox.summary("run")["error"].as_f64().unwrap() < 1e-12 && !run.log().contains("WARN"), "{}", run.log());
}
