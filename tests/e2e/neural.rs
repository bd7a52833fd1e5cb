//! The built-in network, and the keys of training.

use crate::support::*;

const MLP: &str =
    "--graph ring:4 --data digits --set problem.kind=mlp --set problem.hidden=[9,7] --set problem.batch=8";

fn sandbox() -> Sandbox {
    Sandbox::new().with_digits()
}

#[test]
fn both_engines_agree_under_every_method_and_wire() {
    let sandbox = sandbox();
    for keys in [
        "--scheme dgd --set wire.precision=bf16",
        "--set method=momentum --set local_steps=3 --set wire.top=20 --set wire.sketch=8 --set wire.precision=f16",
        "--scheme metropolis --set method=quasi-global --set step.warmup=0.2 --set step.milestones=[10,0.9]",
        "--scheme randomized --set method=adam --set problem.l2=0.01 --set network.offline=0.2 --set network.offline_ticks=3",
        "--scheme choco --set wire.top=30 --set problem.batch=70",
    ] {
        sandbox.assert_engines_agree(&format!("{MLP} --ticks 30 {keys}"));
        let rows = sandbox.table("run/metrics.csv");
        assert!(number(rows.last().unwrap(), "loss") < number(&rows[0], "loss"), "{keys}");
    }
}

#[test]
fn no_vector_width_and_no_number_of_threads_moves_a_bit() {
    let sandbox = sandbox();
    // Large enough for every sweep to be shared among threads.
    let line = format!("simulate {MLP} --set problem.hidden=[300,250] --set problem.batch=5 --scheme dgd --ticks 3");
    sandbox.succeed(&format!("{line} --out widest"));
    for (threads, width) in [(1, "portable"), (3, "avx2")] {
        let line = format!("{line} --simd {width} --out {width}");
        sandbox.start_after(&format!("export RAYON_NUM_THREADS={threads}"), &line).ends_with(0, &[]);
        sandbox.assert_same("widest", width);
    }
}

#[test]
fn with_no_other_key_it_learns_a_raw_table_claims_no_optimum_and_predicts() {
    let sandbox = Sandbox::new();
    // Two rings, in units that no step would suit.
    let row = |index: u32| {
        let (angle, radius) = (f64::from(index), f64::from(1 + index % 2));
        format!(
            "{},{},{}\n",
            5e4 + 1e3 * radius * angle.cos(),
            1e-3 * radius * angle.sin(),
            ["in", "out"][index as usize % 2]
        )
    };
    sandbox.write("rings.csv", format!("u,v,ring\n{}", (0..200).map(row).collect::<String>()));
    let mut run = sandbox.start("simulate --data rings.csv --set problem.kind=mlp --set data.test=0.2 --out run");
    run.ends_with(0, &["data.standardize = true", "problem.batch = 32", "step.schedule = \"cosine\""]);
    let summary = sandbox.summary("run");
    assert_eq!([&summary["test_accuracy"], &summary["worst_test_accuracy"]], [1.0, 1.0]);
    assert!(["converged", "error", "gap"].iter().all(|key| summary[key].is_null()), "{summary:#}");
    let predicted = sandbox.succeed("predict run --data rings.csv");
    let labels: Vec<_> = predicted.lines().skip(1).map(|line| line.split(',').next().unwrap()).collect();
    assert_eq!(labels, ["in", "out"].repeat(100));
    sandbox.succeed("report run");
    sandbox.succeed("simulate run/experiment.toml --set data.standardize=false --ticks 1 --out raw");
    assert!(sandbox.read("raw/experiment.toml").contains("standardize = false"));
}

#[test]
fn private_files_train_one_network_and_test_it_on_their_own_rows() {
    let sandbox = Sandbox::new().with_table().with_private_files();
    sandbox.assert_engines_agree(
        "--graph ring:3 --data own-{id}.csv --set problem.kind=mlp --set problem.hidden=[5] --set data.ignore=site \
         --set data.classes=[0,1] --set data.test=0.3 --set epochs=20",
    );
    assert_eq!(sandbox.table("run/held-out.csv").len(), 3);
    assert!(sandbox.summary("run")["worst_test_loss"].as_f64() >= sandbox.summary("run")["test_loss"].as_f64());
}

#[test]
fn epochs_count_passes_over_the_rows_and_the_length_that_is_set_last_wins() {
    let sandbox = sandbox();
    let rows = sandbox.json(&format!("check {MLP} --json"))["rows"].as_u64().unwrap();
    let ticks = |line: &str| sandbox.json(&format!("check {line} --json"))["ticks"].as_u64().unwrap();
    assert_eq!(ticks(&format!("{MLP} --set epochs=8")), rows / 4);
    assert_eq!(ticks(&format!("{MLP} --set epochs=8 --set local_steps=5")), rows.div_ceil(20));
    assert_eq!(ticks(&format!("{MLP} --set epochs=8 --set problem.batch=100000")), 8);
    sandbox.succeed(&format!("simulate {MLP} --set epochs=8 --set local_steps=2 --out run"));
    assert_eq!(sandbox.summary("run")["gradients"], 4 * 2 * rows.div_ceil(8));
    assert_eq!(ticks("run/experiment.toml --set epochs=16"), rows / 4);
    assert_eq!(ticks("run/experiment.toml --ticks 7"), 7);
    sandbox.write("both.toml", "ticks = 5\nepochs = 2\n");
    sandbox.refuse(&format!("check both.toml {MLP}"), &["`epochs`", "keep one of the two"]);
}

#[test]
fn an_extension_changes_no_earlier_step_and_has_a_cosine_of_its_own() {
    let sandbox = sandbox();
    sandbox.succeed(&format!("simulate {MLP} --set epochs=4 --set method=adam --out run"));
    let before = sandbox.read("run/metrics.csv");
    sandbox.succeed("resume run --ticks 300");
    sandbox.succeed("resume run --ticks 320");
    assert!(sandbox.read("run/metrics.csv").starts_with(&before));
    assert!(sandbox.read("run/experiment.toml").contains("later = [300, 320]"));
    sandbox.succeed("simulate run/experiment.toml --out again");
    assert_eq!(sandbox.read("run/estimates.csv"), sandbox.read("again/estimates.csv"));
}

#[test]
fn a_run_that_is_stopped_between_its_rows_goes_on_to_the_same_bytes() {
    let sandbox = sandbox();
    let keys = "--set method=quasi-global --set step.scale=0.001 --set telemetry.every=1000000000 --ticks 1000000000 \
                --set telemetry.worst_test_loss=true";
    for (engine, signal) in [("simulate", Signal::INT), ("run", Signal::KILL)] {
        let mut run = sandbox.start(&format!("{engine} {MLP} {keys} --out {engine}"));
        sandbox.await_progress(engine);
        run.signal(signal);
        run.exit_code();
        assert_eq!(sandbox.summary(engine)["measured_tick"], 0);
        sandbox.succeed(&format!("resume {engine} --ticks {}", sandbox.ticks(engine) * 2 + 100));
        sandbox.assert_equals_simulation(engine);
    }
}

#[test]
fn a_warm_start_goes_on_from_the_network() {
    let sandbox = sandbox();
    sandbox.succeed(&format!("simulate {MLP} --ticks 200 --out first"));
    sandbox.succeed(&format!("simulate {MLP} --ticks 5 --set problem.start=first --set step.scale=0.01 --out second"));
    assert_eq!(sandbox.summary("first")["loss"], number(&sandbox.table("second/metrics.csv")[0], "loss"));
}

#[test]
fn a_comparison_tunes_networks_and_ranks_them_by_test_accuracy() {
    let sandbox = sandbox();
    let said = sandbox.succeed(&format!("compare {MLP} --ticks 60 --schemes dgd,choco --tune --repeats 1 --out both"));
    assert!(
        ["test_accuracy", "final loss on the training rows", "step.scale=", "parameters.gamma="]
            .iter()
            .all(|words| said.contains(words)),
        "{said}"
    );
    assert!(sandbox.read("both/dgd-1/experiment.toml").contains("schedule = \"cosine\""));
}

#[test]
fn top_values_take_pairs_to_the_exact_average_at_the_bits_that_they_fill() {
    let sandbox = Sandbox::new();
    for (scheme, graph) in [("randomized", "star:6"), ("local-max", "ring:6"), ("metropolis", "complete:5")] {
        sandbox.succeed(&format!(
            "simulate --scheme {scheme} --graph {graph} --set problem.kind=average --set problem.dimension=40 \
             --set wire.top=2 --set wire.precision=f16 --ticks 12000 --out run --force"
        ));
        assert!(sandbox.summary("run")["error"].as_f64().unwrap() < 1e-5, "{scheme}: {:#}", sandbox.summary("run"));
        if scheme == "randomized" {
            assert_eq!(sandbox.summary("run")["bits"], 12_000 * 2 * 2 * (16 + 6));
        }
    }
}

#[test]
fn the_methods_of_training_and_local_steps_near_a_convex_optimum_with_the_automatic_step() {
    let sandbox = Sandbox::new().with_table();
    let line = format!("simulate {TABLE} --set problem.optimum=solve --ticks 20000 --out run --force");
    for (keys, gap) in
        [("method=momentum", 1e-4), ("method=quasi-global", 1e-4), ("method=adam", 1e-2), ("local_steps=4", 1e-9)]
    {
        sandbox.succeed(&format!("{line} --set {keys}"));
        assert!(sandbox.summary("run")["gap"].as_f64().unwrap() < gap, "{keys}: {:#}", sandbox.summary("run"));
    }
}

#[test]
fn what_has_no_meaning_is_refused() {
    let sandbox = sandbox();
    for (keys, words) in [
        ("ticks=auto", "not convex"),
        ("problem.optimum=solve", "`problem.optimum` does not apply"),
        ("stop.gap=0.1", "not convex"),
        ("stop.variance=0.1", "not convex"),
        ("scheme=admm", "needs a convex one"),
        ("scheme=dgd --set method=adam", "takes its own steps"),
        ("scheme=dgd --set local_steps=2", "takes its own steps"),
        ("method=tracking --set local_steps=2", "once for each exchange"),
        ("local_steps=0", "`local_steps` must be from 1"),
        ("epochs=0", "`epochs` must be above 0"),
        ("epochs=1e300", "lower it"),
        ("method=momentum --set parameters.momentum=1", "`parameters.momentum`"),
        ("problem.hidden=[3,0]", "at least one unit"),
        ("problem.hidden=[100000,100000]", "at most 33554432 weights"),
        ("problem.l1=1", "`problem.l1` does not apply"),
        ("problem.start_scale=2", "scales a normal draw"),
        ("step.warmup=1.5", "a whole number of ticks"),
        ("step.schedule=cosine --set step.factor=0.5", "only for"),
        ("wire.top=3 --set network.loss=0.1 --set network.on_loss=drop", "what `wire.top` has sent"),
    ] {
        sandbox.refuse(&format!("check {MLP} --set {keys}"), &[words]);
    }
    sandbox.refuse(&format!("solve {MLP}"), &["not convex"]);
    sandbox.refuse("check --set epochs=3", &["has none"]);
    sandbox.refuse(&format!("compare {MLP} --metric gap"), &["not convex"]);
}
