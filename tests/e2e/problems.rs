//! Softmax, the l1 term and constraints.

use crate::support::*;

const EXACT: &str = "--set method=corrected --set wire.precision=f64 --set telemetry.messages=false";

fn estimates(sandbox: &Sandbox) -> Vec<Vec<f64>> {
    let weights = |row: &Row| (0..row.len() - 1).map(|index| number(row, &format!("w{index}"))).collect();
    sandbox.table("run/estimates.csv").iter().map(weights).collect()
}

/// Gives the solver's optimum, which every agent must reach in both engines.
#[track_caller]
fn reach_the_optimum(sandbox: &Sandbox, problem: &str) -> Vec<f64> {
    let optimum: Vec<f64> =
        serde_json::from_value(sandbox.json(&format!("solve --json {problem}"))["optimum"].take()).unwrap();
    sandbox.assert_engines_agree(&format!(
        "{problem} {EXACT} --set stop.error=1e-9 --set telemetry.every=100 --ticks 9000"
    ));
    for estimate in estimates(sandbox) {
        assert!(estimate.iter().zip(&optimum).all(|(a, b)| (a - b).abs() < 1e-8), "{estimate:?} against {optimum:?}");
    }
    optimum
}

/// Three classes, which the first column tells apart.
fn with_species(sandbox: Sandbox) -> Sandbox {
    let row = |row: usize| format!("{},{},{}\n", row % 3 * 10 + row % 7, row % 5, ["wren", "crow", "lark"][row % 3]);
    let table = |rows: std::ops::Range<usize>| "wing,tail,species\n".to_owned() + &rows.map(row).collect::<String>();
    sandbox.write("birds.csv", table(0..42));
    sandbox.write("own-0.csv", table(0..40));
    sandbox.write("own-1.csv", table(40..42));
    sandbox
}

const BIRDS: &str = "--set problem.kind=softmax --set graph.nodes=2 --set data.standardize=true";

#[test]
fn softmax_has_a_block_of_weights_for_each_class() {
    let sandbox = with_species(Sandbox::new());
    let problem = format!("{BIRDS} --data birds.csv --set data.test=birds.csv");
    assert_eq!(
        sandbox.json(&format!("check --json {problem}"))["classes"],
        serde_json::json!(["crow", "lark", "wren"])
    );
    let optimum = reach_the_optimum(&sandbox, &problem);
    assert!(optimum.len() == 9 && optimum[3] > 1.0 && optimum[6] < -1.0, "{optimum:?}");
    assert!((number(&sandbox.table("run/metrics.csv")[0], "loss") - 3f64.ln()).abs() < 1e-14);
    assert_eq!(sandbox.summary("run")["test_accuracy"], 1.0);
    let names: Vec<_> = sandbox.table("run/weights.csv").into_iter().map(|row| row["name"].clone()).collect();
    assert_eq!(names[2..5], ["crow: (bias)", "lark: wing", "lark: tail"]);
}

#[test]
fn softmax_takes_private_files_that_lack_a_class() {
    let sandbox = with_species(Sandbox::new());
    let own = format!("{BIRDS} --set data.partition=own --set method=corrected --ticks 300");
    sandbox.refuse(&format!("check {own}"), &["`data.classes` is missing"]);
    let listed = format!(r#"{own} --set data.classes=["wren","crow","lark"]"#);
    let (coordinator, address) = sandbox.coordinator(&listed);
    all_succeed(
        sandbox.agents(&address, 0..2, "--data own-{id}.csv --allow-disclosure").into_iter().chain([coordinator]),
    );
    sandbox
        .succeed(&format!("simulate {listed} --data own-{{id}}.csv --set data.allow_disclosure=true --out rehearsed"));
    sandbox.assert_same("run", "rehearsed");
    assert_eq!(sandbox.summary("run")["accuracy"], 1.0);
}

#[test]
fn softmax_runs_on_images_and_under_every_baseline() {
    let sandbox = Sandbox::new().with_digits();
    let flags = "--set graph.nodes=4 --data digits --set problem.kind=softmax --set step.scale=auto";
    for scheme in ["local-max --set problem.batch=3", "nids", "admm --set parameters.tolerance=0.01"] {
        sandbox.assert_engines_agree(&format!("{flags} --ticks 30 --scheme {scheme}"));
        let rows = sandbox.table("run/metrics.csv");
        assert!((number(&rows[0], "loss") - 10f64.ln()).abs() < 1e-12);
        assert!(number(&rows[30], "loss") < number(&rows[0], "loss"), "{scheme}");
    }
}

#[test]
fn a_class_of_one_row_gets_a_warning_unless_it_is_listed() {
    let sandbox = with_species(Sandbox::new());
    sandbox.write("marked.csv", sandbox.read("birds.csv") + "1,1,<b>wren</b>\n");
    let warns = |flags: &str| {
        let mut check = sandbox.start(&format!("check {BIRDS} {flags}"));
        check.ends_with(0, &[]);
        check.log().contains("has only one row with the label `<b>wren</b>`")
    };
    assert!(warns("--data marked.csv"));
    assert!(!warns(r#"--data marked.csv --set data.classes=["wren","crow","lark","<b>wren</b>"]"#));
}

#[test]
fn labels_that_are_no_classes_are_refused() {
    let sandbox = with_species(Sandbox::new()).with_table();
    let birds = format!("{BIRDS} --data birds.csv");
    sandbox.write("other.csv", "wing,tail,species\n1,1,swan\n");
    for (flags, words) in [
        (format!("{TABLE} --set problem.kind=softmax --set data.label=mass"), "do not look like classes"),
        (format!(r#"{birds} --set data.classes=["wren","crow"]"#), "has the label `lark`"),
        (format!(r#"{birds} --set data.classes=["wren","wren"]"#), "each once"),
        (format!("{birds} --set data.test=other.csv"), "has the label `swan`"),
    ] {
        sandbox.refuse(&format!("check {flags}"), &[words]);
    }
    sandbox.refuse(&format!("check {birds} --set problem.kind=logistic"), &["softmax"]);
    let misspelt = format!(r#"check {birds} --set data.classes=["wren","crow","lark","larc"]"#);
    sandbox.start(&misspelt).ends_with(0, &["has no row with the label `larc`"]);
}

#[test]
fn the_l1_term_brings_weights_to_zero_at_every_agent() {
    let sandbox = Sandbox::new().with_table();
    for kind in ["least-squares", "logistic"] {
        let optimum = reach_the_optimum(&sandbox, &format!("{TABLE} --set problem.kind={kind} --set problem.l1=0.1"));
        let zeros = |weights: &[f64]| weights.iter().map(|weight| weight.abs() < 1e-9).collect::<Vec<_>>();
        assert!(zeros(&optimum).contains(&true) && zeros(&optimum).contains(&false), "{optimum:?}");
    }
}

#[test]
fn a_box_and_a_ball_hold_the_optimum_and_every_agent() {
    let sandbox = Sandbox::new().with_table();
    let within = |constraint: &str| reach_the_optimum(&sandbox, &format!("{TABLE} {constraint}"));
    let free = within("");
    assert!(free.iter().any(|&weight| weight < 0.0), "{free:?}");
    let positive = within("--set problem.lower=0");
    assert!(positive.contains(&0.0) && estimates(&sandbox).concat().iter().all(|&weight| weight >= 0.0));
    let capped = within("--set problem.lower=[-inf,-inf,-inf,0.2] --set problem.upper=0.3 --set problem.l1=0.01");
    assert!(capped.contains(&0.3) && capped[3] >= 0.2, "{capped:?}");
    let short = within("--set problem.radius=0.5 --set problem.l1=0.01");
    assert!((short.iter().map(|weight| weight * weight).sum::<f64>() - 0.25).abs() < 1e-9);
}

#[test]
fn the_other_methods_keep_to_a_constraint() {
    let sandbox = Sandbox::new().with_table();
    let estimation = "--set graph.nodes=4 --set problem.measurements=[3,4,5,6] --set problem.upper=2 --ticks 200";
    sandbox.assert_engines_agree(estimation);
    assert_eq!(estimates(&sandbox).concat(), [2.0; 4]);
    assert_eq!(sandbox.summary("run")["error"], 0.0);
    sandbox.assert_engines_agree(&format!(
        "{TABLE} --set problem.kind=hinge --set problem.radius=0.5 --set problem.optimum=solve --ticks 2000"
    ));
    assert!(sandbox.summary("run")["gap"].as_f64().unwrap() < 1e-3);
    sandbox.assert_engines_agree(&format!(
        "{TABLE} --set method=tracking --set problem.lower=0 --set problem.optimum=solve --ticks 2000"
    ));
    assert!(sandbox.summary("run")["error"].as_f64().unwrap() < 1e-5);
}

#[test]
fn a_constraint_that_cannot_hold_is_refused() {
    let sandbox = Sandbox::new().with_table();
    sandbox.succeed(&format!("solve {TABLE} --set problem.radius=0.5 --out short.json"));
    sandbox.succeed(&format!("check {TABLE} --set problem.radius=0.5 --set problem.optimum=short.json"));
    for (flags, words) in [
        ("--set problem.lower=1 --set problem.upper=0", "must not be above"),
        ("--set problem.lower=[0,0]", "has 2 values, but an estimate has 4"),
        ("--set problem.lower=nan", "has NaN"),
        ("--set problem.upper=-inf", "has -inf"),
        ("--set problem.radius=0", "must be above 0"),
        ("--set problem.radius=1 --set problem.lower=0", "keep the ball or the box"),
        ("--set problem.radius=1 --scheme nids", "cannot keep to `problem.radius`"),
        ("--set problem.radius=1 --set problem.optimum=[1,1,1,1]", "lies outside the constraint"),
        ("--set problem.optimum=short.json", "solves another problem"),
    ] {
        sandbox.refuse(&format!("check {TABLE} {flags}"), &[words]);
    }
}
