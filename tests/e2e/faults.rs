//! Agents and coordinators that die or freeze.

use std::time::Duration;

use dissent_numerics::{Draws, Purpose};

use crate::support::*;

#[test]
fn a_child_that_dies_fails_the_run_by_name() {
    let sandbox = Sandbox::new();
    let mut run = sandbox.start(&format!("run {ENDLESS} --timeout 1000 --out run"));
    sandbox.await_progress("run");
    let children = run.children();
    rustix::process::kill_process(children[2], Signal::KILL).unwrap();
    run.ends_with(1, &["died (signal: 9"]);
    assert!(sandbox.summary("run")["reason"].as_str().unwrap().starts_with("agent "));
    assert!(!children.into_iter().any(is_running) && sandbox.table("run/metrics.csv").len() > 1);
    sandbox.assert_resumes("run");
}

#[test]
fn a_killed_agent_is_replaced_with_or_without_its_id() {
    let sandbox = Sandbox::new();
    let (coordinator, address) =
        sandbox.coordinator(&format!("--set graph.nodes=4 --scheme load-balancing --ticks {}", lasting_ticks(24_000)));
    let mut agents = sandbox.agents(&address, 0..4, "");
    for (id, flag) in [(1, "--id 1"), (2, "")] {
        sandbox.await_progress("run");
        agents[id].signal(Signal::KILL);
        coordinator.await_log(&format!("agent {id} "));
        agents[id] = sandbox.start(&format!("agent --coordinator {address} {flag}"));
    }
    agents[2].ends_with(0, &["agent=2", "sent_bits="]);
    all_succeed(agents.into_iter().chain([coordinator]));
    sandbox.assert_equals_simulation("run");
}

#[test]
fn a_frozen_agent_is_named_and_waited_for_until_the_timeout() {
    let sandbox = Sandbox::new();
    let (mut coordinator, address) = sandbox.coordinator(&format!("{ENDLESS} --timeout 4"));
    let mut agents = sandbox.agents(&address, 0..4, "");
    sandbox.await_progress("run");
    agents[3].signal(Signal::STOP);
    coordinator.await_log("it stopped answering");
    agents[3].signal(Signal::CONT);
    coordinator.await_log("whole again");
    sandbox.await_progress("run");

    agents[1].signal(Signal::STOP);
    coordinator.ends_with(1, &["gave up after 4 s (--timeout) of waiting for agent 1 "]);
    agents[0].ends_with(1, &["agent 1"]);
    sandbox.assert_resumes("run");
}

/// What the later rounds add. Only the first two suit the baselines.
const VARIANTS: [&str; 5] = [
    "",
    "--set network.loss=0.1 --set network.delay_ms=5 --set telemetry.per_decade=5",
    "--set method=corrected --set step.scale=auto --set wire.quantize=adaptive",
    "--set method=tracking --set step.power=0 --set step.scale=0.002",
    "--set wire.quantize=6 --set telemetry.time_average=true",
];

/// `CHAOS_ROUNDS` sets how many rounds there are.
#[test]
fn random_kills_never_change_the_files() {
    let schemes = [&SCHEMES[..], &BASELINES].concat();
    let rounds = std::env::var("CHAOS_ROUNDS").map_or(schemes.len() as u64, |rounds| rounds.parse().unwrap());
    let mut agent_kills = 0;
    let mut coordinator_kills = 0;
    for round in 0..rounds {
        let sandbox = Sandbox::new();
        let mut draws = Draws::new(round, Purpose::Wake, 0, 0);
        let scheme = schemes[round as usize % schemes.len()];
        let ticks = lasting_ticks(if ["randomized", "local-max"].contains(&scheme) { 28_000 } else { 8000 });
        let host = own_loopback_address();
        // Three is prime to the number of schemes, so each meets every spacing of checkpoints in turn.
        let checkpoints = ["", "--checkpoint 0", "--checkpoint 1000"][round as usize % 3];
        let variants = if SCHEMES.contains(&scheme) { &VARIANTS[..] } else { &VARIANTS[..2] };
        let variant = variants[round as usize / schemes.len() % variants.len()];
        let (mut coordinator, address) = sandbox.coordinator(&format!(
            "--listen {host}:0 --scheme {scheme} --seed {round} --ticks {ticks} --set graph.nodes=6 \
             --set problem.dimension=3 {variant} {checkpoints}"
        ));
        let mut agents = sandbox.agents(&address, 0..6, "");
        for _ in 0..4 {
            // This is no wait for anything: it picks the moment of the kill.
            std::thread::sleep(Duration::from_millis(draws.below(600) as u64));
            // With the coordinator held still, a run that has not finished cannot finish before the kill.
            if coordinator.has_ended() {
                break;
            }
            coordinator.signal(Signal::STOP);
            if sandbox.summary("run")["status"] != "running" {
                coordinator.signal(Signal::CONT);
                break;
            }
            let victim = draws.below(9);
            if victim < 6 {
                agents[victim].signal(Signal::KILL);
                agents[victim] = sandbox.start(&format!("agent --coordinator {address} --id {victim}"));
                coordinator.signal(Signal::CONT);
                agent_kills += 1;
            } else {
                drop(coordinator);
                coordinator = sandbox.start(&format!("resume run --listen {address} {checkpoints}"));
                coordinator_kills += 1;
            }
        }
        all_succeed([coordinator].into_iter().chain(agents));
        sandbox.assert_equals_simulation("run");
    }
    println!(
        "{rounds} rounds ended identical, after {agent_kills} kills of agents and {coordinator_kills} of coordinators"
    );
    assert!(agent_kills > 0 && coordinator_kills > 0);
}
