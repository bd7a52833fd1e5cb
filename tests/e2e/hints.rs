//! A command that is printed works when it is pasted.

use std::process::Command;

use crate::support::*;

#[test]
fn a_coordinator_is_resumed_with_its_address_its_certificates_and_its_run_id() {
    let sandbox = Sandbox::new();
    sandbox.succeed("certs --out it's");
    let guard = "--tls it's --run-id=-ours";
    // On an address of its own, nobody takes the port while the coordinator is down.
    let host = if cfg!(target_os = "linux") {
        format!("127.78.{}.1", std::process::id() % 256)
    } else {
        "127.0.0.1".to_owned()
    };
    let (mut coordinator, address) =
        sandbox.coordinator(&format!("--set graph.nodes=2 --ticks 50 --listen {host}:0 {guard}"));
    coordinator.signal(Signal::TERM);
    coordinator.ends_with(130, &[]);

    let resumed = sandbox.paste(&coordinator.hints()[0]);
    assert_eq!(resumed.logged_address(), address);
    sandbox.refuse(&format!("agent --coordinator {address} --tls it's"), &["no run id"]);
    all_succeed(sandbox.agents(&address, 0..2, guard).into_iter().chain([resumed]));
    sandbox.assert_equals_simulation("run");
}

#[test]
fn a_folder_with_an_awkward_name_is_quoted() {
    let sandbox = Sandbox::new();
    let mut run = sandbox.paste(r#"dissent simulate --ticks 5 --out="-my \$run; 'a'""#);
    run.ends_with(0, &[]);
    assert_eq!(run.hints().len(), 2);
    all_succeed(run.hints().iter().map(|hint| sandbox.paste(hint)));
}

#[test]
fn a_program_that_is_not_installed_is_named_as_it_was_called() {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(binary(), sandbox.path("dissent")).unwrap();
    let shell = |line: &str| sandbox.spawn(Command::new("sh").args(["-c", line]));
    let mut run = shell("./dissent simulate --ticks 5");
    run.ends_with(0, &["./dissent bits"]);
    all_succeed(run.hints().iter().map(|hint| shell(hint)));
}

#[test]
fn a_solution_is_found_under_any_name() {
    let sandbox = Sandbox::new().with_table();
    let mut solve = sandbox.start(&format!("solve {TABLE} --out 2024"));
    solve.ends_with(0, &[]);
    let hint = solve.hints().remove(0);
    let flag = hint.strip_prefix("add ").unwrap().split_once(" to a run").unwrap().0;
    sandbox.paste(&format!("dissent simulate {TABLE} --ticks 5 {flag}")).ends_with(0, &["gap"]);
}
