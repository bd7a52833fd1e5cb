//! Which rows are logged, and what the coordinator's links carry for them.

use crate::support::*;

fn logged_ticks(sandbox: &Sandbox, run: &str) -> Vec<u64> {
    sandbox.table(&format!("{run}/metrics.csv")).iter().map(|row| number(row, "tick") as u64).collect()
}

#[test]
fn log_spaced_rows_are_the_same_in_both_engines_and_after_an_extension() {
    let sandbox = Sandbox::new();
    sandbox.write("log.toml", "ticks = 120\n[graph]\nnodes = 4\n[telemetry]\nper_decade = 3\n");
    sandbox.assert_engines_agree("log.toml");
    assert_eq!(logged_ticks(&sandbox, "run"), [0, 1, 2, 5, 10, 22, 46, 100, 120]);
    sandbox.succeed("resume run --ticks 1000");
    assert_eq!(logged_ticks(&sandbox, "run"), [0, 1, 2, 5, 10, 22, 46, 100, 120, 215, 464, 1000]);
    sandbox.assert_equals_simulation("run");

    sandbox.succeed("simulate log.toml --set telemetry.every=40 --out both");
    assert_eq!(logged_ticks(&sandbox, "both"), [0, 1, 2, 5, 10, 22, 40, 46, 80, 100, 120]);
    sandbox.succeed("simulate log.toml --set telemetry.per_decade=1 --set stop.bits=2000 --out stopped");
    assert_eq!(logged_ticks(&sandbox, "stopped"), [0, 1, 10, 21]);
    sandbox.succeed("compare log.toml --schemes randomized,dgd --tune --out all");
    sandbox.succeed("report all");
    for count in [0, 1001] {
        sandbox.refuse(&format!("check --set telemetry.per_decade={count}"), &["per_decade", "from 1 to 1000"]);
    }
}

#[test]
fn whole_states_travel_only_for_a_checkpoint() {
    let sandbox = Sandbox::new();
    // `[stop]` ends a window at every row, so there are ten of them or more.
    let flags = "--set graph.kind=complete --set graph.nodes=6 --set problem.kind=average --set problem.dimension=500 \
                 --set wire.quantize=4 --set stop.bits=1e18 --set telemetry.every=20 --ticks 200";
    let [seldom, always] = ["1000", "0"].map(|seconds| {
        sandbox.assert_engines_agree(&format!("{flags} --checkpoint {seconds}"));
        sandbox.coordinator_bytes("run")
    });
    // An agent's state has its estimate and two vectors per edge. A row has two vectors, and the start has one.
    let vectors = |count: f64| count * 6.0 * 500.0 * 8.0;
    assert!(seldom < 1.1 * vectors(1.0 + 10.0 * 2.0 + 11.0), "{seldom}");
    assert!(always > vectors(10.0 * 11.0), "{always}");
}

/// With so few rows and checkpoints, nearly all of a run is known to the agents alone.
const SPARSE: &str = "--set graph.nodes=4 --set telemetry.every=100000000 --ticks 1000000000 --checkpoint 1000 \
                      --set method=corrected --set network.loss=0.1 --set telemetry.messages=true";

#[test]
fn an_interrupt_fetches_the_state_of_the_last_tick() {
    // The first problem is evaluated by the coordinator, and the second by the agents.
    let private = "--set graph.kind=ring --set graph.nodes=3 --set data.partition=own --set data.ignore=site";
    for (flags, agents) in [("", 4), (private, 3)] {
        let sandbox = Sandbox::new().with_table().with_private_files();
        let (mut coordinator, address) = sandbox.coordinator(&format!("{SPARSE} {flags}"));
        let _agents = sandbox.agents(&address, 0..agents, "--data own-{id}.csv");
        sandbox.await_progress("run");
        let running = sandbox.summary("run");
        assert!(running["measured_tick"] == 0 && running["digest"].is_null() && running["bits"] != 0, "{running}");
        coordinator.signal(Signal::INT);
        coordinator.ends_with(130, &["--checkpoint 1000"]);

        let ticks = sandbox.ticks("run");
        assert!(ticks >= running["ticks"].as_u64().unwrap());
        let data = if flags.is_empty() { "" } else { "--data own-{id}.csv" };
        sandbox.succeed(&format!("simulate run/experiment.toml {data} --ticks {ticks} --out simulated"));
        sandbox.assert_same("run", "simulated");
    }
}

#[test]
fn a_killed_agent_is_brought_back_from_the_last_checkpoint() {
    let sandbox = Sandbox::new();
    let (mut coordinator, address) = sandbox.coordinator(SPARSE);
    let mut agents = sandbox.agents(&address, 0..4, "");
    sandbox.await_progress("run");
    agents[1] = sandbox.agents(&address, [1], "").remove(0);
    coordinator.await_log("goes on after tick 0");
    sandbox.await_progress("run");
    sandbox.await_progress("run");
    coordinator.signal(Signal::INT);
    coordinator.ends_with(130, &[]);
    sandbox.succeed(&format!("simulate run/experiment.toml --ticks {} --out simulated", sandbox.ticks("run")));
    sandbox.assert_same("run", "simulated");
}

#[test]
fn a_run_that_fails_between_checkpoints_keeps_its_logs_and_their_totals() {
    let sandbox = Sandbox::new();
    let (mut coordinator, address) = sandbox.coordinator(&format!("{SPARSE} --timeout 0"));
    let mut agents = sandbox.agents(&address, 0..4, "");
    sandbox.await_progress("run");
    agents.pop();
    coordinator.ends_with(1, &["agent 3 at", "was lost"]);
    assert!(!coordinator.log().contains("edge"), "{}", coordinator.log());

    let ticks = sandbox.ticks("run");
    sandbox.succeed(&format!("simulate run/experiment.toml --ticks {ticks} --out simulated"));
    for name in ["bits.csv", "messages.csv"] {
        assert!(sandbox.read(&format!("run/{name}")) == sandbox.read(&format!("simulated/{name}")), "{name}");
    }
    assert_eq!(sandbox.summary("run")["bits"], sandbox.summary("simulated")["bits"]);
    assert!(ticks > 0 && !sandbox.path("run/estimates.csv").exists());
    sandbox.succeed("report run");
    sandbox.assert_resumes("run");
}
