//! Slow is not dead: thin links, a far coordinator, and agents that pause.

use std::time::Duration;

use crate::relay::{Link, Relay};
use crate::support::*;

fn through(link: Link, target: &str) -> String {
    let relay = Relay::bind(link).unwrap();
    let address = relay.address().unwrap().to_string();
    relay.lead_to(target.parse().unwrap());
    address
}

#[track_caller]
fn all_succeed_with_no_alarm(processes: impl IntoIterator<Item = Process>) {
    for mut process in processes {
        process.ends_with(0, &[]);
        assert!(!["lost", "missing: ", "cannot reach"].iter().any(|word| process.log().contains(word)));
    }
}

/// Each message takes 5 s, and flows one way only. The edge is given up after 4 s of silence.
#[test]
fn a_message_may_take_longer_than_the_patience_to_cross_an_edge() {
    let sandbox = Sandbox::new();
    sandbox.succeed("certs");
    let (coordinator, address) = sandbox.coordinator(
        "--scheme randomized --ticks 1 --set graph.nodes=2 --set problem.dimension=10000 --patience 2 --tls certs",
    );
    let relay = Relay::bind(Link { delay: Duration::ZERO, bandwidth_mbps: 0.064 }).unwrap();
    let flags = format!("--tls certs --listen 127.0.0.1:0 --advertise {}", relay.address().unwrap());
    let mut agents = sandbox.agents(&address, [1], &flags);
    relay.lead_to(agents[0].logged("listening").parse().unwrap());
    agents.extend(sandbox.agents(&address, [0], "--tls certs"));
    all_succeed_with_no_alarm(agents.into_iter().chain([coordinator]));
    sandbox.assert_equals_simulation("run");
}

/// The start takes 3 s to go down, and the last report 6 s to go up.
#[test]
fn a_message_may_take_longer_than_the_patience_to_reach_the_coordinator() {
    let sandbox = Sandbox::new();
    let (coordinator, address) = sandbox.coordinator(
        "--ticks 3 --set telemetry.every=3 --set graph.nodes=2 --set problem.kind=average \
         --set problem.dimension=10000 --patience 2 --checkpoint 1000",
    );
    let thin = through(Link { delay: Duration::ZERO, bandwidth_mbps: 0.32 }, &address);
    all_succeed_with_no_alarm(sandbox.agents(&thin, 0..2, "").into_iter().chain([coordinator]));
    sandbox.assert_equals_simulation("run");
}

#[test]
fn a_far_coordinator_grants_few_and_long_windows() {
    let sandbox = Sandbox::new();
    let (coordinator, address) = sandbox.coordinator("--set graph.nodes=6 --set telemetry.every=1");
    let far = through(Link { delay: Duration::from_millis(300), bandwidth_mbps: f64::INFINITY }, &address);
    all_succeed_with_no_alarm(sandbox.agents(&far, 0..6, "").into_iter().chain([coordinator]));
    sandbox.assert_equals_simulation("run");
    // Every window has a row, and so a reading of the clock.
    let windows = sandbox.table("run/timing.csv").len() - 1;
    assert!(windows <= 10, "2,000 ticks took {windows} windows");
}

#[test]
fn an_agent_that_was_only_paused_costs_no_tick_and_one_that_stays_so_is_replaced() {
    let sandbox = Sandbox::new();
    let (mut coordinator, address) = sandbox.coordinator(&format!("{ENDLESS} --patience 3 --timeout 1000"));
    let agents = sandbox.agents(&address, 0..4, "");
    sandbox.await_progress("run");
    // Nobody dials agent 0, so no neighbour gives up an edge to it.
    agents[0].signal(Signal::STOP);
    coordinator.await_log("agent 0 at 127.0.0.1");
    agents[0].signal(Signal::CONT);
    coordinator.await_log("whole again");
    sandbox.await_progress("run");
    assert!(!coordinator.log().contains("goes on after"), "{}", coordinator.log());

    agents[2].signal(Signal::STOP);
    let _replacement = sandbox.agents(&address, [2], "");
    coordinator.await_log("was lost: it stopped answering");
    sandbox.await_progress("run");
    coordinator.signal(Signal::INT);
    coordinator.ends_with(130, &["--patience 3"]);
    sandbox.assert_resumes("run");
    sandbox.refuse("run --patience 0.5", &["--patience", "from 1 to"]);
}
