//! Sketches, quantization and gradient tracking.

use std::collections::BTreeMap;

use crate::support::*;

const TRACKING: &str = "--set method=tracking --set step.power=0";

#[test]
fn every_option_agrees_in_both_engines_and_resumes() {
    let sandbox = Sandbox::new();
    let tracking = format!("{TRACKING} --set step.scale=0.01");
    let options = [
        "--set wire.sketch=3",
        "--set wire.quantize=5",
        &tracking,
        &format!("{tracking} --set wire.quantize=3 --set wire.sketch=2 --set graph.drop=0.3"),
    ];
    for (scheme, option) in SCHEMES.iter().flat_map(|scheme| options.map(|option| (scheme, option))) {
        let unsketched = if ["randomized", "metropolis"].contains(scheme) { "--set wire.sketch=0" } else { "" };
        sandbox.succeed(&format!("run --scheme {scheme} {option} {unsketched} --set graph.nodes=6 --set problem.dimension=9 --set telemetry.every=7 --ticks 50 --out run --force"));
        sandbox.assert_resumes("run");
    }
}

#[test]
fn every_bit_is_charged_and_the_bytes_fall_with_them() {
    let sandbox = Sandbox::new();
    let flags = "--set graph.kind=ring --set graph.nodes=4 --set problem.dimension=1001 --ticks 100";
    let lean = "--set wire.sketch=16 --set wire.quantize=4";
    sandbox.succeed(&format!("simulate {flags} {lean} {TRACKING} --set step.scale=0.01 --out all"));
    let mut charged = BTreeMap::<_, Vec<_>>::new();
    for row in sandbox.table("all/messages.csv").iter().filter(|row| row["tick"] == "7") {
        charged.entry(row["kind"].clone()).or_default().push(number(row, "bits"));
    }
    let expected = [
        ("estimate", vec![4036.0]),
        ("offer", vec![4036.0]),
        ("sketch", vec![512.0; 2]),
        ("tracker", vec![32_032.0; 2]),
        ("wake", vec![1.0; 2]),
    ];
    assert_eq!(charged, expected.map(|(kind, bits)| (kind.to_owned(), bits)).into());

    let [plain, lean] = ["", lean].map(|options| {
        sandbox.succeed(&format!("run {flags} {options} --out run --force"));
        sandbox.table("run/traffic.csv").iter().map(|row| number(row, "peer_bytes")).sum::<f64>()
    });
    assert!(plain > 8.0 * lean, "{plain} against {lean}");
}

#[test]
fn tracking_converges_linearly_under_the_schemes_of_most_dissent() {
    let sandbox = Sandbox::new();
    sandbox.copy("examples", ".");
    sandbox.succeed("compare tracking.toml --repeats 1 --out all");
    for scheme in &SCHEMES[1..4] {
        assert!(sandbox.summary(&format!("all/{scheme}-1"))["error"].as_f64().unwrap() < 1e-9, "{scheme}");
    }
}

#[test]
fn tracking_that_diverges_is_stopped_early_at_the_same_row() {
    let sandbox = Sandbox::new();
    for engine in ["run", "simulate"] {
        let command = format!("{engine} {TRACKING} --set step.scale=0.5 --set graph.nodes=8 --out {engine}");
        sandbox.start(&command).ends_with(1, &["tracking has diverged", "smaller step.scale"]);
    }
    sandbox.assert_failed_alike("run", "simulate");
    assert!(sandbox.table("run/metrics.csv").iter().all(|row| number(row, "error") < 100.0));

    // On the ladder a step of 0.01 is just too large, and would take a million ticks to overflow.
    for scheme in ["local-max", "global-max"] {
        let ladder = format!("simulate {TRACKING} --scheme {scheme} --ticks 10000 --set step.scale=");
        sandbox.start(&format!("{ladder}0.01")).ends_with(1, &["tracking has diverged"]);
        sandbox.succeed(&format!("{ladder}0.003"));
    }
}

#[test]
fn too_few_bits_are_warned_of_and_stopped() {
    let command = "simulate --scheme randomized --set wire.quantize=2 --set problem.dimension=500 --ticks 5000";
    Sandbox::new().start(command).ends_with(1, &["try 4", "has diverged", "more bits in wire.quantize"]);
}

#[test]
fn check_refuses_what_does_not_go_together() {
    let sandbox = Sandbox::new().with_table();
    for (flags, words) in [
        ("--scheme randomized --set wire.sketch=4", "chooses no partner"),
        ("--set wire.quantize=1", "from 2 to 16"),
        ("--set method=tracking --set problem.kind=median", "nonsmooth"),
        ("--set method=tracking --set problem.kind=external", "problem.smooth"),
        ("--set method=tracking --data table.csv --set problem.kind=hinge", "nonsmooth"),
        ("--set method=tracking --data table.csv --set problem.l1=0.1", "l1 term"),
    ] {
        sandbox.refuse(&format!("check {flags}"), &[words]);
    }
}

#[test]
fn metropolis_converges_linearly_with_tracking_even_if_it_is_quantized() {
    let sandbox = Sandbox::new();
    let flags = format!("--scheme metropolis {TRACKING} --set step.scale=0.02 --set wire.precision=f64 --ticks 3000");
    for wire in ["", "--set wire.quantize=4"] {
        sandbox.succeed(&format!("simulate {flags} {wire} --set problem.dimension=5 --out run --force"));
        assert!(sandbox.summary("run")["error"].as_f64().unwrap() < 1e-9, "{wire}");
    }
}
