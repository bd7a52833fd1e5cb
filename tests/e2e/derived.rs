//! What a stored experiment has derived lasts only as long as what it came from.

use crate::support::*;

const STUDY: &str =
    "--set graph.kind=ring --set graph.nodes=3 --data table.csv --set data.ignore=site --set stop.gap=1e-6";

#[track_caller]
fn assert_same_run(sandbox: &Sandbox, stored: &str, original: &str) {
    sandbox.succeed(&format!("simulate {stored} --out changed --force"));
    sandbox.succeed(&format!("simulate {original} --out fresh --force"));
    sandbox.assert_same("changed", "fresh");
    assert_eq!(sandbox.read("changed/experiment.toml"), sandbox.read("fresh/experiment.toml"), "{stored}");
}

#[test]
fn a_change_to_a_stored_experiment_is_a_change_to_the_original() {
    let sandbox = Sandbox::new().with_table();
    let grid = "--set graph.kind=grid --set graph.nodes=9 --set method=corrected";
    for (original, changes) in [
        (STUDY, &["", "--set problem.l2=0.5", "--set data.rows=20", "--set graph.nodes=5", "--scheme admm"][..]),
        (STUDY, &["--set problem.kind=least-squares", "--set data.standardize=true", "--set parameters.gain=0.1"]),
        (grid, &["--set graph.nodes=16", "--set problem.dimension=3", "--ticks 7000", "--set graph.kind=geometric"]),
        ("--set graph.nodes=4 --set step.scale=0.01 --ticks 50", &["--data table.csv", "--set method=corrected"]),
    ] {
        sandbox.succeed(&format!("simulate {original} --out first --force"));
        for change in changes {
            assert_same_run(&sandbox, &format!("first/experiment.toml {change}"), &format!("{original} {change}"));
        }
    }
}

#[test]
fn an_edit_to_the_file_or_to_the_data_counts_too() {
    let sandbox = Sandbox::new().with_table();
    sandbox.succeed(&format!("simulate {STUDY} --set problem.l2=0.01 --out first"));
    sandbox.write("edited.toml", sandbox.read("first/experiment.toml").replace("l2 = 0.01", "l2 = 0.5"));
    assert_same_run(&sandbox, "edited.toml", &format!("{STUDY} --set problem.l2=0.5"));

    let table = sandbox.read("table.csv");
    sandbox.write("table.csv", table.lines().take(21).collect::<Vec<_>>().join("\n"));
    assert_same_run(&sandbox, "first/experiment.toml", &format!("{STUDY} --set problem.l2=0.01"));
    let [stored, fresh] = ["first/experiment.toml".to_owned(), format!("{STUDY} --set problem.l2=0.01")]
        .map(|experiment| sandbox.json(&format!("solve --json {experiment}")));
    assert_eq!(stored, fresh);
}

#[test]
fn a_new_step_keeps_the_method_and_the_units_that_it_is_given_in() {
    let sandbox = Sandbox::new().with_table();
    sandbox.succeed(&format!("simulate {STUDY} --out first"));
    sandbox.succeed("simulate first/experiment.toml --set step.scale=0.01 --ticks 50 --out second");
    let facts = sandbox.json("check --json second/experiment.toml --seed 2");
    assert!(facts["step"]["scale"] == 0.01 && facts["step"]["power"] == 0.0 && facts["rescale"] == "whiten", "{facts}");
    assert_eq!(facts["options"][0], "corrected");
}

#[test]
fn a_comparison_of_a_stored_experiment_is_that_of_the_original() {
    let sandbox = Sandbox::new().with_table();
    for original in [STUDY, "--set graph.nodes=4"] {
        sandbox.succeed(&format!("simulate {original} --out first --force"));
        for (experiment, out) in [("first/experiment.toml", "stored"), (original, "fresh")] {
            sandbox.succeed(&format!("compare {experiment} --schemes local-max --repeats 1 --out {out} --force"));
        }
        sandbox.assert_same("stored/local-max-1", "fresh/local-max-1");
    }
}

#[test]
fn the_optimum_in_a_file_of_an_earlier_release_is_solved_for_again() {
    let sandbox = Sandbox::new().with_table();
    sandbox.succeed(&format!("simulate {STUDY} --out first"));
    sandbox.write("old.toml", sandbox.read("first/experiment.toml").split("[derived]").next().unwrap());
    sandbox.succeed("simulate old.toml --out same");
    sandbox.assert_same("first", "same");
    sandbox.succeed("simulate old.toml --set problem.l2=0.5 --out changed");
    let least = sandbox.json(&format!("solve --json {STUDY} --set problem.l2=0.5"))["loss"].as_f64().unwrap();
    let [loss, gap] = ["loss", "gap"].map(|key| sandbox.summary("changed")[key].as_f64().unwrap());
    assert!((loss - gap - least).abs() < 1e-12 && (0.0..=1e-6).contains(&gap), "{loss} {gap} {least}");
}

#[test]
fn a_run_whose_file_has_been_edited_is_not_resumed_with_other_values() {
    let sandbox = Sandbox::new().with_table();
    sandbox.succeed(&format!("simulate {TABLE} --set problem.l2=0.01 --ticks 20 --out run"));
    sandbox.edit("run/experiment.toml", "l2 = 0.01", "l2 = 0.5");
    sandbox.refuse_and_change_nothing("resume run --ticks 40", &["`problem.l2` has changed"]);
    sandbox.edit("run/experiment.toml", "from_keys", "form_keys");
    sandbox.refuse("check run/experiment.toml", &["`derived`", "remove the table"]);
}
