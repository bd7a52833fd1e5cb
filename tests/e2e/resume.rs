//! However a run stops, `resume` leads to the files of an undisturbed one.

use crate::support::*;

#[test]
fn a_signal_checkpoints_and_says_how_to_go_on() {
    for (engine, signal) in [("run", Signal::INT), ("run", Signal::TERM), ("simulate", Signal::INT)] {
        let sandbox = Sandbox::new();
        let mut process = sandbox.start(&format!("{engine} {ENDLESS} --out run"));
        sandbox.await_progress("run");
        process.signal(signal);
        process.ends_with(130, &["interrupted", "dissent resume run"]);
        assert_eq!(sandbox.summary("run")["status"], "interrupted");
        sandbox.assert_resumes("run");
    }
}

#[test]
fn a_killed_run_leaves_no_child_and_resumes() {
    for awaited in ["experiment.toml", "checkpoint.bin"] {
        let sandbox = Sandbox::new();
        let process = sandbox.start(&format!("run {ENDLESS} --scheme load-balancing --out run"));
        wait_for(awaited, || sandbox.path("run").join(awaited).exists().then_some(()));
        let children = process.children();
        assert!(children.len() == 4 || awaited == "experiment.toml");
        drop(process);
        wait_for("the children to go", || (!children.iter().copied().any(is_running)).then_some(()));
        // As a write that was cut short would leave them.
        sandbox.write("run/.checkpoint.bin.partial", "dissent check");
        sandbox.write(
            "run/messages.csv",
            std::fs::read_to_string(sandbox.path("run/messages.csv")).unwrap_or_default() + "99,1,",
        );
        sandbox.assert_resumes("run");
    }
}

#[test]
fn a_finished_run_is_extended_as_if_it_had_been_longer() {
    let sandbox = Sandbox::new().with_digits();
    for scheme in SCHEMES.into_iter().chain(BASELINES) {
        sandbox.succeed(&format!("run {DIGITS} --scheme {scheme} --set telemetry.every=7 --out run --force"));
        sandbox.succeed("resume run");
        sandbox.assert_equals_simulation("run");
        sandbox.succeed("resume run --ticks 90");
        assert_eq!(sandbox.ticks("run"), 90);
        sandbox.assert_equals_simulation("run");
    }
}

#[test]
fn resume_refuses_to_mix_two_runs() {
    let sandbox = Sandbox::new().with_digits();
    sandbox.succeed(&format!("simulate {DIGITS} --set step.scale=1 --out run"));
    sandbox.refuse("resume run --ticks 5", &["already taken 40 ticks"]);
    sandbox.refuse("resume digits", &["holds no run"]);
    for (name, words) in [("digits/train-images-idx3-ubyte", "data has changed"), ("run/checkpoint.bin", "is damaged")]
    {
        let whole = std::fs::read(sandbox.path(name)).unwrap();
        sandbox.write(name, [&whole[..100], &[!whole[100]], &whole[101..]].concat());
        sandbox.refuse("resume run --ticks 50", &[words]);
        sandbox.write(name, whole);
    }
    sandbox.write("run/experiment.toml", sandbox.read("run/experiment.toml").replace("scale = 1.0", "scale = 2.0"));
    sandbox.refuse("resume run --ticks 50", &["`step.scale` has changed"]);
}

#[test]
fn a_write_that_fails_leaves_the_last_checkpoint_whole() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --ticks 50 --set telemetry.every=7 --out run");
    let checkpoint = std::fs::read(sandbox.path("run/checkpoint.bin")).unwrap();
    sandbox
        .start_after("ulimit -f 100", "resume run --ticks 100000")
        .ends_with(1, &["run/", "cannot write it", "free some space"]);
    assert_eq!(sandbox.summary("run")["status"], "failed");
    assert!(std::fs::read(sandbox.path("run/checkpoint.bin")).unwrap() == checkpoint);
    assert!(sandbox.read("run/messages.csv").ends_with('\n'));
    sandbox.assert_resumes("run");
}

const LOGS: [&str; 3] = ["metrics.csv", "messages.csv", "timing.csv"];

/// A new run, and one whose checkpoint has no checksums.
fn runs_of_each_format() -> [Sandbox; 2] {
    let [new, old] = [Sandbox::new(), Sandbox::new()];
    new.succeed("simulate --ticks 50 --set telemetry.every=7 --out run");
    old.copy("tests/fixtures/format-1/local-max-1", "run");
    [new, old]
}

#[test]
fn logs_that_were_saved_again_go_on_as_they_were_written() {
    for sandbox in runs_of_each_format() {
        for name in LOGS.map(|name| format!("run/{name}")) {
            sandbox.write(&name, format!("\u{feff}{}", sandbox.read(&name).trim_end().replace('\n', "\r\n")));
        }
        sandbox.assert_resumes("run");
    }
}

#[test]
fn a_log_that_has_changed_is_refused_and_the_run_stays_finished() {
    for (sandbox, logs) in runs_of_each_format().iter().zip([&LOGS[..], &LOGS[..2]]) {
        for name in logs.iter().map(|name| format!("run/{name}")) {
            let whole = sandbox.read(&name);
            let digit = whole.find(|letter: char| letter.is_ascii_digit()).unwrap();
            sandbox.write(&name, format!("{}9{}", &whole[..digit], &whole[digit + 1..]));
            sandbox.refuse("resume run --ticks 90", &[&name, "has changed"]);
            sandbox.write(&name, &whole[..digit]);
            sandbox.refuse("resume run --ticks 90", &[&name, "is shorter"]);
            std::fs::remove_file(sandbox.path(&name)).unwrap();
            sandbox.refuse("resume run --ticks 90", &[&name, "restore it"]);
            sandbox.write(&name, whole);
        }
        assert_eq!(sandbox.summary("run")["status"], "finished");
        assert!(sandbox.path("run/estimates.csv").exists() && !sandbox.read("run/experiment.toml").contains("= 90"));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_hangup_checkpoints_unless_it_is_ignored() {
    let sandbox = Sandbox::new();
    for engine in ["run", "simulate"] {
        // These tests may themselves be run under nohup.
        let mut command = std::process::Command::new("env");
        command.args(["--default-signal=HUP", &binary(), engine, "--out", engine]).args(ENDLESS.split(' '));
        let mut process = sandbox.spawn(&mut command);
        sandbox.await_progress(engine);
        process.signal(Signal::HUP);
        process.ends_with(130, &["interrupted"]);
        assert_eq!(sandbox.summary(engine)["status"], "interrupted");
        sandbox.assert_resumes(engine);
    }

    let mut process = sandbox.start_after("trap '' HUP", &format!("run {ENDLESS} --out nohup"));
    sandbox.await_progress("nohup");
    process.signal(Signal::HUP);
    for _ in 0..3 {
        sandbox.await_progress("nohup");
    }
    assert!(!process.has_ended());
}

#[test]
fn an_interval_that_was_edited_is_not_taken_for_the_default() {
    let sandbox = Sandbox::new();
    sandbox.succeed("simulate --ticks 400 --out run");
    sandbox.edit("run/experiment.toml", "every = 2", "every = 7");
    sandbox.refuse_and_change_nothing("resume run --ticks 800", &["`telemetry.every` has changed"]);
}

#[test]
fn a_coordinator_that_a_scheduler_restarts_goes_on_with_the_same_agents() {
    let sandbox = Sandbox::new();
    let flags = format!("--set graph.nodes=4 --ticks {} --resume", lasting_ticks(160_000));
    let (mut coordinator, address) = sandbox.coordinator(&format!("{flags} --listen {}:0", own_loopback_address()));
    let again = format!("coordinator {flags} --listen {address} --out run");
    // It is stopped before its first checkpoint, and then after one.
    wait_for("the run", || sandbox.path("run/summary.json").exists().then_some(()));
    coordinator.signal(Signal::TERM);
    coordinator.ends_with(130, &[]);
    sandbox.refuse_and_change_nothing(&format!("{again} --seed 2"), &["`seed` has changed"]);
    coordinator = sandbox.start(&again);
    let agents = sandbox.agents(&address, 0..4, "");
    sandbox.await_progress("run");
    coordinator.signal(Signal::TERM);
    coordinator.ends_with(130, &[]);
    let checkpoint = sandbox.ticks("run");
    sandbox.refuse_and_change_nothing(&format!("{again} --seed 2"), &["`seed` has changed"]);

    coordinator = sandbox.start(&again);
    wait_for("the run to end", || {
        assert!(sandbox.ticks("run") >= checkpoint);
        coordinator.has_ended().then_some(())
    });
    all_succeed(agents.into_iter().chain([coordinator]));
    sandbox.assert_equals_simulation("run");
    sandbox.refuse("coordinator --resume", &["--out"]);
}
