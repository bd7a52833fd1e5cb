//! Who gets into a run that is spread over hosts.

use crate::support::*;

const SMALL: &str = "--set graph.nodes=4 --ticks 50";

#[test]
fn the_coordinator_says_who_is_missing() {
    let sandbox = Sandbox::new();
    let (mut coordinator, address) = sandbox.coordinator("--set graph.nodes=6");
    let _agents = sandbox.agents(&address, [0, 4], "");
    coordinator.await_log("waiting for agents 1-3, 5 (4 of 6 missing)");
    coordinator.signal(Signal::TERM);
    coordinator.ends_with(130, &["dissent resume run --listen"]);
    sandbox.start("coordinator --listen 127.0.0.1:0 --wait 0.1").ends_with(1, &["--wait", "agents 0-19"]);
}

#[test]
fn an_agent_with_no_id_makes_way_for_one_that_has_it() {
    let sandbox = Sandbox::new();
    let (coordinator, address) = sandbox.coordinator(SMALL);
    let mut flexible = sandbox.start(&format!("agent --coordinator {address}"));
    flexible.await_log("agent=0");
    all_succeed(sandbox.agents(&address, 0..3, "").into_iter().chain([coordinator]));
    flexible.ends_with(0, &["finished agent=3"]);
    sandbox.assert_equals_simulation("run");
}

#[test]
fn host_names_and_ipv6_work() {
    for (listen, host, flags) in [("localhost:0", "localhost", "--advertise localhost"), ("[::1]:0", "[::1]", "")] {
        if std::net::TcpListener::bind(listen).is_err() {
            std::io::Write::write_all(&mut std::io::stderr(), b"skipped: this machine has no IPv6 loopback\n").unwrap();
            continue;
        }
        let sandbox = Sandbox::new();
        let (coordinator, address) = sandbox.coordinator(&format!("{SMALL} --listen {listen}"));
        let port = address.rsplit_once(':').unwrap().1;
        all_succeed(sandbox.agents(&format!("{host}:{port}"), 0..4, flags).into_iter().chain([coordinator]));
        sandbox.assert_equals_simulation("run");
    }
}

#[test]
fn a_dead_edge_is_named_with_both_ends_and_the_address() {
    let sandbox = Sandbox::new();
    let (mut coordinator, address) = sandbox.coordinator("--set graph.nodes=2 --timeout 0.5");
    // Bound and not listening, so that it refuses and nobody else can take it.
    let closed = tokio::net::TcpSocket::new_v4().unwrap();
    closed.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let closed = closed.local_addr().map(|address| (closed, address)).unwrap();
    let _agents = [
        sandbox.agents(&address, [0], ""),
        sandbox.agents(&address, [1], &format!("--listen 127.0.0.1:0 --advertise {}", closed.1)),
    ];
    coordinator.ends_with(1, &[&format!("agent 0 cannot reach agent 1 at {}", closed.1), "--advertise"]);
    assert_eq!(sandbox.ticks("run"), 0);
}

#[test]
fn strangers_are_refused_with_the_reason_and_the_run_goes_on() {
    let sandbox = Sandbox::new();
    let (mut coordinator, address) = sandbox.coordinator(&format!("{ENDLESS} --scheme load-balancing --run-id ours"));
    let _agents = sandbox.agents(&address, 0..4, "--run-id ours");
    sandbox.await_progress("run");
    let strangers = [
        ("--run-id ours --id 2", "id 2 is already taken"),
        ("--run-id ours", "the run is full"),
        ("--run-id ours --id 4", "ids 0 to 3"),
        ("--run-id theirs", "another run"),
        ("", "no run id"),
    ];
    let started =
        strangers.map(|(flags, words)| (sandbox.start(&format!("agent --coordinator {address} {flags}")), words));
    for (mut stranger, words) in started {
        stranger.ends_with(2, &[words]);
    }
    sandbox.await_progress("run");
    coordinator.signal(Signal::INT);
    coordinator.ends_with(130, &[]);
    assert!(!coordinator.log().contains("lost"));
    sandbox.assert_resumes("run");
}

#[test]
fn data_that_differs_or_is_missing_is_refused() {
    let sandbox = Sandbox::new().with_digits();
    sandbox.copy("tests/fixtures/digits", "other");
    let mut images = std::fs::read(sandbox.path("other/train-images-idx3-ubyte")).unwrap();
    *images.last_mut().unwrap() ^= 1;
    sandbox.write("other/train-images-idx3-ubyte", images);

    let (coordinator, address) = sandbox.coordinator(DIGITS);
    sandbox.refuse(&format!("agent --coordinator {address} --data other"), &["differs from what the run has"]);
    sandbox.refuse(&format!("agent --coordinator {address}"), &["no --data"]);
    sandbox.copy("tests/fixtures/digits", "other");
    all_succeed(sandbox.agents(&address, 0..4, "--data other").into_iter().chain([coordinator]));
    sandbox.assert_equals_simulation("run");
}
