//! `[stop]`, and the gap of the worst agent.

use crate::support::*;

const FAST: &str = "--set method=corrected --set graph.nodes=4 --set telemetry.every=7";

#[test]
fn the_worst_gap_is_that_of_the_worst_estimate() {
    let sandbox = Sandbox::new();
    sandbox.assert_engines_agree(
        "--set graph.nodes=4 --set problem.measurements=[0,1,2,9] --set problem.precisions=[1,1,1,1] --ticks 30 \
         --set telemetry.worst_gap=true",
    );
    // J(w) - J(3) is (w - 3)².
    let gaps = sandbox.table("run/estimates.csv").into_iter().map(|row| (number(&row, "w0") - 3.0).powi(2));
    let worst = gaps.fold(0.0, f64::max);
    let rows = sandbox.table("run/metrics.csv");
    assert!((number(&rows[30], "worst_gap") - worst).abs() < 1e-12 && number(&rows[30], "gap") < worst / 2.0);
    assert_eq!(sandbox.summary("run")["worst_gap"], number(&rows[30], "worst_gap"));
    // This drops some rows and replays others.
    sandbox.succeed("resume run --ticks 900");
    sandbox.assert_equals_simulation("run");

    sandbox.succeed("simulate --ticks 1 --out plain");
    assert!(!sandbox.read("plain/metrics.csv").contains("worst_gap"));
}

#[test]
fn a_comparison_ranks_and_tunes_by_the_worst_gap() {
    let sandbox = Sandbox::new().with_table();
    let compare = format!("compare {TABLE} --set method=corrected --schemes local-max,metropolis --ticks 300");
    let printed = sandbox.succeed(&format!("{compare} --metric worst_gap --target 1e-8 --tune --out all"));
    assert!(printed.contains("first per tick: metropolis"), "{printed}");
    let rows = sandbox.table("all/comparison.csv");
    assert!(rows.iter().all(|row| number(row, "worst_gap") >= number(row, "gap") - 1e-15));
    sandbox.succeed("report all");
    assert!(sandbox.path("all/figures/worst-gap-bits.svg").exists());
}

#[test]
fn a_stop_that_is_not_strict_ends_at_the_first_row_that_reaches_a_value() {
    let sandbox = Sandbox::new().with_table();
    let flags =
        format!("{TABLE} {FAST} --set data.test=0.3 --set problem.optimum=solve --set telemetry.worst_gap=true");
    sandbox.succeed(&format!("simulate {flags} --ticks 700 --out whole"));
    let whole = sandbox.table("whole/metrics.csv");
    for metric in ["error", "gap", "worst_gap", "loss", "variance", "test_loss", "accuracy", "test_accuracy", "bits"] {
        let value = number(&whole[6], metric);
        let rises = ["accuracy", "test_accuracy", "bits"].contains(&metric);
        let reaches = |row: &Row| if rises { number(row, metric) >= value } else { number(row, metric) <= value };
        // Agents that start alike have no variance.
        let first = (usize::from(metric == "variance")..).find(|&row| reaches(&whole[row])).unwrap();
        sandbox.assert_engines_agree(&format!(
            "{flags} --ticks 700 --set stop.{metric}={value:e} --set stop.strict=false"
        ));
        assert_eq!(sandbox.table("run/metrics.csv"), whole[..=first], "{metric}");
    }
}

#[test]
fn a_stopped_run_stays_so_and_one_that_fell_short_goes_on_to_the_same_end() {
    let sandbox = Sandbox::new();
    let flags = format!("{FAST} --set stop.worst_gap=1e-9");
    sandbox.start(&format!("run {flags} --ticks 1000000 --out run")).ends_with(0, &["reached a value in [stop]"]);
    let ticks = sandbox.ticks("run");
    assert!((30..1000).contains(&ticks));
    sandbox.succeed("report run");
    for flags in ["", "--ticks 2000000"] {
        sandbox.succeed(&format!("resume run {flags}"));
        assert_eq!(sandbox.ticks("run"), ticks);
    }
    sandbox.start(&format!("simulate {flags} --ticks 30 --out short")).ends_with(0, &["the ticks ran out"]);
    sandbox.succeed("resume short --ticks 5000");
    assert!(sandbox.ticks("short") == ticks && sandbox.summary("short")["digest"] == sandbox.summary("run")["digest"]);
    sandbox.assert_equals_simulation("short");
}

#[test]
fn a_run_that_starts_at_its_value_takes_no_tick() {
    let sandbox = Sandbox::new();
    sandbox.assert_engines_agree("--set graph.nodes=4 --set stop.error=1e9");
    assert_eq!(sandbox.table("run/metrics.csv").len(), 1);
    sandbox.succeed("report run");
    sandbox.succeed("bits run");
}

#[test]
fn a_comparison_of_stopped_runs_aims_at_their_value() {
    let sandbox = Sandbox::new();
    let compare = format!("compare {FAST} --schemes randomized,metropolis --set stop.gap=1e-9 --force --out all");
    for (flags, metric) in [("", "worst_gap"), ("--metric gap --target 1e-9", "gap")] {
        let printed = sandbox.succeed(&format!("{compare} {flags}"));
        assert!(
            printed.contains(&format!("the {metric} down to 1e-9")) && printed.contains("first per tick: metropolis"),
            "{printed}"
        );
    }
    sandbox.succeed("report all");
    for beyond in ["--metric gap --target 1e-12", "--metric worst_gap --target 1e-12", "--metric error --target 1"] {
        sandbox.refuse(&format!("{compare} {beyond}"), &["`stop.gap` may end the runs before"]);
    }
}

#[test]
fn tuning_ends_its_trials_where_the_runs_end() {
    let sandbox = Sandbox::new();
    let error_within_budget = |flags: &str, out: &str| {
        sandbox.succeed(&format!(
            "compare --schemes dgd --repeats 1 --tune --fix step.power=0 --set telemetry.every=1 {flags} --out {out}"
        ));
        number(&sandbox.table(&format!("{out}/comparison.csv"))[20], "error")
    };
    // A tick takes 56 × 32 bits.
    assert!(error_within_budget("--set stop.bits=35840", "budget") < error_within_budget("", "whole"));
}

#[test]
fn a_value_that_could_never_be_judged_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("empty.toml", "[stop]\n");
    let external = "--set problem.kind=external";
    for (flags, words) in [
        ("empty.toml", "names no metric"),
        ("--set stop.eror=1", "`error`"),
        ("--set stop.gap=0", "`stop.gap` must be above 0"),
        ("--set stop.loss=nan", "must be a finite number"),
        ("--set stop.accuracy=90", "a share from 0 to 1"),
        ("--set stop.accuracy=0.9", "a problem that classifies"),
        ("--set stop.test_loss=1", "give `data.test`"),
        (&format!("{external} --set stop.gap=1"), "give `problem.optimum`"),
        (&format!("{external} --set telemetry.worst_gap=true"), "give `problem.optimum`"),
        ("--set data.partition=own --set stop.worst_gap=1", "`stop.worst_gap` needs the optimum"),
        ("--set graph.nodes=5000 --set telemetry.worst_gap=true", "limited to 4096 agents"),
    ] {
        sandbox.refuse(&format!("check {flags}"), &[words]);
    }
}
