//! An extension only adds to what a run has.

use crate::support::*;

#[test]
fn every_row_of_a_finished_run_stays_and_the_stored_experiment_gives_them_all() {
    let sandbox = Sandbox::new().with_table();
    // The interval grows by a whole factor, by none, and not at all. The last two runs end between two rows.
    for (start, lengths, rows) in [
        ("simulate --set graph.nodes=4 --ticks 2000".to_owned(), [4000, 20_000], 201 + 100 + 160),
        ("run --set graph.nodes=4 --ticks 400".to_owned(), [900, 1400], 201 + 100 + 72),
        ("run --set graph.nodes=4 --ticks 45 --set telemetry.every=7".to_owned(), [50, 70], 11 + 2),
        (format!("simulate {TABLE} --set telemetry.per_decade=1"), [20_000, 30_000], 6 + 3),
    ] {
        sandbox.succeed(&format!("{start} --out run --force"));
        for ticks in lengths {
            let logs = ["metrics.csv", "messages.csv"].map(|name| std::fs::read(sandbox.path("run").join(name)).ok());
            sandbox.succeed(&format!("resume run --ticks {ticks}"));
            for (name, before) in ["run/metrics.csv", "run/messages.csv"].into_iter().zip(logs) {
                assert!(
                    before.is_none_or(|before| sandbox.read(name).as_bytes().starts_with(&before)),
                    "{start}: {name}"
                );
            }
        }
        assert_eq!(sandbox.table("run/metrics.csv").len(), rows, "{start}");
        sandbox.succeed("run run/experiment.toml --out again --force");
        sandbox.assert_same("run", "again");
        sandbox.succeed("report run");
    }
}

#[test]
fn a_stored_run_of_each_release_keeps_its_rows() {
    for stored in ["format-1/local-max-1", "checkpoint-2", "checkpoint-3", "checkpoint-4"] {
        let sandbox = Sandbox::new().with_table();
        let data = if stored == "checkpoint-3" { "--data table.csv" } else { "" };
        sandbox.copy(&format!("tests/fixtures/{stored}"), "run");
        let before = sandbox.read("run/metrics.csv");
        sandbox.succeed(&format!("resume run {data} --ticks {}", 3 * sandbox.ticks("run") + 1000));
        assert!(sandbox.read("run/metrics.csv").starts_with(&before), "{stored}");
    }
}

/// The sample has fields of a method, of the adaptive code, of the medium and of the ledger.
#[test]
fn a_checkpoint_with_named_fields_goes_on_as_one_long_run() {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/fixtures/checkpoint-4", "run");
    sandbox.assert_resumes("run");
}

#[test]
fn a_report_follows_the_extension() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --ticks 100 --out run");
    sandbox.succeed("resume run --ticks 200");
    assert!(!sandbox.path("run/report.html").exists());
    sandbox.succeed("report run");
    let before = sandbox.read("run/report.html");
    sandbox.succeed("resume run --ticks 300");
    let after = sandbox.read("run/report.html");
    sandbox.succeed("report run");
    assert!(after != before && after == sandbox.read("run/report.html"));

    sandbox.write("run/report.html", "mine");
    sandbox.succeed("resume run --ticks 400");
    assert_eq!(sandbox.read("run/report.html"), "mine");
}

#[test]
fn an_extension_that_is_cut_short_is_taken_up_again() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --ticks 401 --out run");
    let before = ["metrics.csv", "estimates.csv"].map(|name| sandbox.read(&format!("run/{name}")));
    // The limit lets the new experiment be written, and stops the message log.
    sandbox.start_after("ulimit -f 64", "resume run --ticks 100000").ends_with(1, &["cannot write it"]);
    assert_eq!(sandbox.read("run/estimates.csv"), before[1]);
    sandbox.succeed("resume run --ticks 1000");
    assert!(sandbox.read("run/metrics.csv").starts_with(&before[0]));
    assert_eq!(sandbox.table("run/metrics.csv").len(), 135 + 120);
    sandbox.assert_equals_simulation("run");
}

#[test]
fn an_extension_that_diverges_leaves_the_estimates_of_the_finished_run() {
    for engine in ["simulate", "run"] {
        let sandbox = Sandbox::new();
        sandbox.succeed(&format!("{engine} --scheme dgd --set step.power=0 --set step.scale=0.7 --ticks 5 --out run"));
        let (estimates, digest) = (sandbox.read("run/estimates.csv"), sandbox.summary("run")["digest"].clone());
        for _ in 0..2 {
            sandbox.start("resume run --ticks 5000").ends_with(1, &["diverged", "still those of tick 5"]);
            let summary = sandbox.summary("run");
            assert!(summary["status"] == "failed" && summary["estimates_tick"] == 5 && summary["digest"] == digest);
            assert_eq!(sandbox.read("run/estimates.csv"), estimates);
        }
    }
}

#[test]
fn the_model_stays_until_an_extension_has_finished() {
    let sandbox = Sandbox::new().with_table();
    sandbox.succeed(&format!("simulate {TABLE} --ticks 30 --out run"));
    let predictions = sandbox.succeed("predict run --data table.csv");
    let mut extension = sandbox.start("resume run --ticks 1000000000");
    sandbox.await_progress("run");
    extension.signal(Signal::INT);
    extension.ends_with(130, &["still those of tick 30"]);
    sandbox.start("predict run --data table.csv").ends_with(0, &[&predictions, "model of tick 30"]);
    sandbox.succeed(&format!("resume run --ticks {}", sandbox.ticks("run")));
    assert!(sandbox.summary("run").get("estimates_tick").is_none());
    sandbox.assert_equals_simulation("run");
}

#[test]
fn a_message_log_that_was_not_asked_for_stays_small() {
    let sandbox = Sandbox::new();
    // Each run ends at its first row.
    let soon = "--set stop.bits=1";
    for (flags, has_log) in [
        ("", true),
        ("--ticks 100000", true),
        ("--ticks 10000000", false),
        ("--set graph.kind=complete --set graph.nodes=100 --scheme load-balancing", false),
        ("--ticks 10000000 --set telemetry.messages=true", true),
    ] {
        sandbox.succeed(&format!("simulate {flags} {soon} --out run --force"));
        assert_eq!(sandbox.path("run/messages.csv").exists(), has_log, "{flags}");
    }

    sandbox.succeed("simulate --ticks 50 --out run --force");
    let messages = sandbox.read("run/messages.csv");
    sandbox.start("resume run --ticks 1000000").ends_with(0, &["no message log", "earlier-messages.csv"]);
    assert_eq!(sandbox.read("run/earlier-messages.csv"), messages);
    sandbox.assert_equals_simulation("run");
    sandbox.succeed("simulate --ticks 50 --out run --force");
    assert!(!sandbox.path("run/earlier-messages.csv").exists());
}
