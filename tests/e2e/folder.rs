//! The run folder, and `bits`.

use crate::support::*;

#[test]
fn a_run_is_never_overwritten_unasked() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --ticks 10");
    sandbox.succeed("simulate --ticks 10");
    assert_eq!(std::fs::read_dir(sandbox.path("runs")).unwrap().count(), 2);

    sandbox.succeed("run --ticks 10 --set graph.nodes=2 --out run");
    sandbox.refuse("simulate --ticks 20 --out run", &["already holds a run", "--force"]);
    assert_eq!(sandbox.ticks("run"), 10);
    sandbox.succeed("simulate --ticks 20 --out run --force");
    assert!(sandbox.ticks("run") == 20 && !sandbox.path("run/traffic.csv").exists());
}

#[test]
fn a_folder_has_one_writer_and_is_current_meanwhile() {
    let sandbox = Sandbox::new();
    let _running = sandbox.start(&format!("run {ENDLESS} --out run"));
    sandbox.await_progress("run");
    assert_eq!(sandbox.summary("run")["status"], "running");
    assert!(sandbox.read("run/metrics.csv").lines().count() > 2);
    sandbox.refuse("simulate --out run --force", &["still writing"]);
    sandbox.refuse("resume run", &["still writing"]);
}

#[test]
fn every_grouping_adds_up_to_the_papers_cost() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --set graph.kind=ring --set problem.dimension=3 --ticks 100 --out run");
    let expected = 100 * ((1 + 96) * 2 + 96);
    for by in ["kind", "agent", "edge"] {
        let rows = sandbox.json(&format!("bits run --by {by} --format json"));
        assert_eq!(rows.as_array().unwrap().iter().map(|row| row["bits"].as_u64().unwrap()).sum::<u64>(), expected);
        sandbox.write("table.csv", sandbox.succeed(&format!("bits run --by {by} --format csv")));
        assert_eq!(sandbox.table("table.csv").iter().map(|row| number(row, "bits")).sum::<f64>(), expected as f64);
    }
    assert!(sandbox.succeed("bits run").contains("29,000 bits"));

    let totals = sandbox.read("run/bits.csv");
    sandbox.write("run/bits.csv", totals.trim_end().rsplit_once('\n').unwrap().0);
    sandbox.refuse("bits run", &["do not add up"]);
    sandbox.refuse("bits nowhere", &["nowhere/summary.json"]);
}

#[test]
fn the_oracle_is_charged_apart() {
    let sandbox = Sandbox::new();
    sandbox.succeed("run --scheme global-max --set graph.nodes=6 --ticks 10 --out run");
    let summary = sandbox.summary("run");
    assert_eq!([&summary["bits"], &summary["oracle_bits"]], [10 * 64, 10 * 6 * 32]);
}

#[test]
fn what_format_1_stored_still_opens_and_goes_on() {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/fixtures/format-1", "all");
    sandbox.copy("tests/fixtures/format-1/local-max-1", "all/local-max-1");
    let run = "all/local-max-1";
    let stored = sandbox.table("all/local-max-1/metrics.csv");
    for command in ["resume all", "report all", &format!("report {run}")] {
        sandbox.succeed(command);
    }
    assert!(sandbox.succeed(&format!("bits {run} --by agent")).contains("Tromsø"));
    sandbox.assert_resumes(run);
    let again = sandbox.table("simulated/metrics.csv");
    assert!(
        stored.iter().zip(&again).all(|(stored, again)| stored.iter().all(|(column, value)| again[column] == *value))
    );
}

#[test]
fn the_examples_run_as_their_page_says() {
    let sandbox = Sandbox::new();
    sandbox.copy("examples/hospitals", ".");
    assert_eq!(sandbox.json("check study.toml --json")["warnings"], serde_json::json!([]));
    sandbox.assert_engines_agree("study.toml");
    assert!(
        sandbox.summary("run")["loss"].as_f64().unwrap()
            < sandbox.json("solve study.toml --json")["loss"].as_f64().unwrap() + 1e-3
    );
}

#[test]
fn a_report_refuses_logs_that_are_missing_or_cut_short() {
    let sandbox = Sandbox::new();
    sandbox.succeed("compare --set graph.nodes=2 --ticks 20 --schemes local-max --repeats 1 --engine run --out all");
    for name in ["metrics.csv", "timing.csv", "bits.csv", "traffic.csv"] {
        let path = format!("all/local-max-1/{name}");
        let whole = sandbox.read(&path);
        std::fs::remove_file(sandbox.path(&path)).unwrap();
        sandbox.refuse_and_change_nothing("report all/local-max-1", &[name]);
        sandbox.refuse_and_change_nothing("report all", &[name]);
        if name != "traffic.csv" {
            sandbox.write(&path, whole.trim_end().rsplit_once('\n').unwrap().0);
            sandbox.refuse_and_change_nothing("report all/local-max-1", &[name]);
        }
        sandbox.write(&path, whole);
    }
    sandbox.succeed("report all");
}

#[test]
fn what_a_checkpoint_of_version_2_stored_still_opens_and_goes_on() {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/fixtures/checkpoint-2", "run");
    let stored = sandbox.read("run/metrics.csv");
    sandbox.succeed("report run");
    assert!(sandbox.succeed("bits run --by agent").contains("Tromsø"));
    sandbox.assert_resumes("run");
    assert!(sandbox.read("run/metrics.csv").starts_with(&stored));
    sandbox.succeed("simulate --ticks 5 --out run --force");
}

/// They hold an algorithm's own memory, a count of gradients and a directed graph.
#[test]
fn stored_runs_of_the_baselines_still_open_and_go_on() {
    let sandbox = Sandbox::new();
    for run in ["admm", "push-diging"] {
        sandbox.copy(&format!("tests/fixtures/baselines/{run}"), run);
        sandbox.succeed(&format!("report {run}"));
        sandbox.assert_resumes(run);
    }
}

/// It holds corrections, the memories of the adaptive code, a constraint and the gap of the worst agent.
#[test]
fn a_stored_run_of_drift_correction_still_opens_and_goes_on() {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/fixtures/corrected", "run");
    sandbox.succeed("report run");
    sandbox.assert_resumes("run");
}

/// It holds Adam's state, the points that `wire.top` remembers, and the cosine of an extension.
#[test]
fn a_stored_run_of_a_neural_network_still_opens_predicts_and_goes_on() {
    let sandbox = Sandbox::new().with_digits();
    sandbox.copy("tests/fixtures/neural", "run");
    sandbox.succeed("report run");
    assert_eq!(sandbox.succeed("predict run --data digits").lines().count(), 1 + 20);
    sandbox.succeed("resume run --ticks 40 --data digits");
    sandbox.succeed("simulate run/experiment.toml --out again");
    assert_eq!(sandbox.read("run/estimates.csv"), sandbox.read("again/estimates.csv"));
}

#[test]
fn a_divergence_that_the_first_release_called_finished_is_judged_again() {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/fixtures/format-1-diverged", "all");
    sandbox.copy("tests/fixtures/format-1-diverged/randomized-1", "all/randomized-1");
    assert_eq!(sandbox.summary("all/randomized-1")["status"], "finished");
    let rows = sandbox.read("all/randomized-1/metrics.csv");

    assert!(sandbox.succeed("resume all").contains("diverged"));
    assert_eq!(sandbox.summary("all/randomized-1")["diverged"], true);
    assert_eq!(sandbox.read("all/randomized-1/metrics.csv"), rows);
}
