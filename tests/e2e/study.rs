//! Sites that have names, and the record of who came and went.

use crate::support::*;

const SITES: [&str; 3] = ["Denver", "Houston", "Atlanta"];
const STUDY: &str = "--graph sites.csv --set data.partition=own --set data.ignore=site --set data.standardize=true \
                     --set telemetry.every=7";

fn study() -> Sandbox {
    let sandbox = Sandbox::new().with_table().with_private_files();
    sandbox.write("sites.csv", "from,to\nDenver,Houston\nHouston,Atlanta\n");
    for (id, name) in SITES.iter().enumerate() {
        sandbox.write(&format!("{name}.csv"), sandbox.read(&format!("own-{id}.csv")));
    }
    sandbox
}

fn agent(sandbox: &Sandbox, address: &str, flags: &str) -> Process {
    sandbox.start(&format!("agent --coordinator {address} {flags}"))
}

fn by_name(sandbox: &Sandbox, address: &str) -> Vec<Process> {
    SITES.iter().map(|name| agent(sandbox, address, &format!("--id {name} --data {{name}}.csv"))).collect()
}

/// Each as `event name`.
fn events(sandbox: &Sandbox) -> Vec<String> {
    let event = |row: &Row| format!("{} {}", row["event"], row["name"]).trim().to_owned();
    sandbox.table("run/events.csv").iter().map(event).collect()
}

#[test]
fn sites_go_by_their_names() {
    let sandbox = study();
    let listing = sandbox.succeed(&format!("check {STUDY} --data {{name}}.csv"));
    let line = listing.lines().find(|line| line.contains("Houston")).unwrap();
    assert!(line.trim().starts_with("1 ") && line.ends_with("Houston.csv"), "{listing}");

    let (coordinator, address) = sandbox.coordinator(&format!("{STUDY} --ticks 50"));
    let first = agent(&sandbox, &address, "--id denver --data {name}.csv");
    coordinator.await_log("waiting for agents 1 (Houston), 2 (Atlanta)");
    let missing = || std::fs::read_to_string(sandbox.path("run/missing-agents.json")).ok();
    wait_for("the list", || missing().filter(|list| list.contains("Houston") && !list.contains("Denver")));
    agent(&sandbox, &address, "--id Huston").ends_with(2, &["`Huston`", "did you mean `Houston`?"]);
    agent(&sandbox, &address, "--id Denver --data Denver.csv").ends_with(2, &["id 0 (Denver) is already taken"]);
    let others = ["Houston", "2"].map(|id| agent(&sandbox, &address, &format!("--id {id} --data {{name}}.csv")));
    others[1].await_log("Atlanta");
    all_succeed(others.into_iter().chain([first, coordinator]));

    sandbox.succeed(&format!("run {STUDY} --ticks 50 --data {{name}}.csv --out named"));
    sandbox.succeed(&format!("simulate {STUDY} --ticks 50 --data own-{{id}}.csv --out numbered"));
    sandbox.assert_same("run", "named");
    sandbox.assert_same("run", "numbered");
}

#[test]
fn a_coordinator_that_gives_up_before_tick_1_leaves_its_record() {
    let sandbox = study();
    sandbox.start(&format!("coordinator {STUDY} --listen 127.0.0.1:0 --wait 0.2 --out run")).ends_with(1, &["--wait"]);
    assert!(sandbox.read("run/missing-agents.json").contains("Houston"));
    assert_eq!(events(&sandbox), ["start", "end"]);

    let (coordinator, address) = sandbox.coordinator(&format!("{STUDY} --ticks 50"));
    all_succeed(by_name(&sandbox, &address).into_iter().chain([coordinator]));
    assert_eq!(events(&sandbox)[..3], ["start", "end", "start"]);
}

#[test]
fn a_name_leads_to_no_other_folder() {
    let sandbox = study();
    sandbox.write("sites.csv", "from,to\n../Denver,Houston\n");
    sandbox.write("own/Houston.csv", sandbox.read("Houston.csv"));
    sandbox.refuse(&format!("check {STUDY} --data own/{{name}}.csv"), &["own/_._Denver.csv"]);
}

#[test]
fn a_site_that_comes_back_with_no_id_gets_its_old_place_and_all_is_recorded() {
    let sandbox = study();
    let (mut coordinator, address) = sandbox.coordinator(&format!("{STUDY} --ticks 1000000000"));
    let mut agents = by_name(&sandbox, &address);
    sandbox.await_progress("run");
    agents.truncate(1);
    coordinator.await_log("(2 of 3 missing)");
    assert!(coordinator.log().contains("agent 1 (Houston) at"));
    agent(&sandbox, &address, "--id Houston --data Atlanta.csv").ends_with(2, &["is that of agent 2 (Atlanta)"]);
    // The first vacant place is Houston's.
    for name in ["Atlanta", "Houston"] {
        agents.push(agent(&sandbox, &address, &format!("--data {name}.csv")));
        wait_for("its return", || events(&sandbox).contains(&format!("return {name}")).then_some(()));
    }
    sandbox.await_progress("run");
    coordinator.signal(Signal::INT);
    coordinator.ends_with(130, &[]);
    drop(agents);

    let resumed = sandbox.start(&format!("resume run --listen 127.0.0.1:0 --ticks {}", sandbox.ticks("run") + 50));
    let address = resumed.logged_address();
    let start = |name| {
        let agent = agent(&sandbox, &address, &format!("--data {name}.csv"));
        agent.await_log("joined");
        agent
    };
    all_succeed(["Atlanta", "Denver", "Houston"].map(start).into_iter().chain([resumed]));
    sandbox.succeed("simulate run/experiment.toml --data {name}.csv --out simulated");
    sandbox.assert_same("run", "simulated");

    let (rows, events) = (sandbox.table("run/events.csv"), events(&sandbox));
    let of_houston: Vec<_> = events.iter().filter_map(|event| event.strip_suffix(" Houston")).collect();
    let of_houston: Vec<_> = of_houston.into_iter().filter(|&event| event != "trouble").collect();
    assert_eq!(of_houston, ["arrival", "loss", "refusal", "return", "arrival"], "{events:?}");
    let of_run: Vec<_> = events.iter().filter(|event| ["start", "resume", "end"].contains(&event.as_str())).collect();
    assert_eq!(of_run, ["start", "end", "resume", "end"]);
    assert!(rows.is_sorted_by_key(|row| row["time"].clone()));
    let row = |event: &str| &rows[events.iter().position(|it| it == event).unwrap()];
    let count = sandbox.read("Houston.csv").lines().count() - 1;
    let detail = &row("arrival Houston")["detail"];
    assert!(detail.starts_with("from 127.0.0.1") && detail.ends_with(&format!("with {count} rows")), "{detail}");
    assert!(row("return Houston")["detail"].contains("replaced") && number(row("resume"), "tick") > 0.0);

    sandbox.succeed("report run");
    let timeline = sandbox.read("run/figures/timeline-local-max-corrected.svg");
    assert_eq!(timeline.matches("<title>loss: ").count(), 2);
    assert!(timeline.contains(">Houston</text>"));
}

#[test]
fn replicas_share_the_nodes_of_any_graph_quietly() {
    for (nodes, replicas) in [(3, 6), (7, 3)] {
        let sandbox = Sandbox::new();
        let (mut coordinator, address) = sandbox.coordinator(&format!("--graph ring:{nodes} --ticks 300"));
        let flags = format!("--replicas {replicas}");
        let mut agents: Vec<_> = (0..replicas).map(|_| agent(&sandbox, &address, &flags)).collect();
        for process in agents.iter_mut().chain([&mut coordinator]) {
            process.ends_with(0, &[]);
            assert!(!["WARN", "error"].iter().any(|word| process.log().contains(word)), "{}", process.log());
        }
        let left = agents.iter().filter(|agent| agent.log().contains("so this one leaves")).count();
        assert_eq!(left, replicas - nodes.min(replicas));
        sandbox.assert_equals_simulation("run");
    }
}

#[test]
fn a_certificate_near_its_end_gets_a_warning_and_each_is_recorded() {
    for (days, is_near) in [(29, true), (32, false)] {
        let sandbox = Sandbox::new();
        sandbox.succeed(&format!("certs --days {days}"));
        let (mut coordinator, address) = sandbox.coordinator("--graph line:2 --ticks 20 --tls certs");
        for mut agent in sandbox.agents(&address, 0..2, "--tls certs") {
            agent.ends_with(0, &[]);
            assert_eq!(agent.log().contains("the certificate of this agent ends within"), is_near);
        }
        coordinator.ends_with(0, &[]);
        assert_eq!(coordinator.log().matches("ends within").count(), if is_near { 2 } else { 0 });
        let rows = sandbox.table("run/events.csv");
        assert!(rows[..3].iter().all(|row| row["detail"].contains("under certificate")), "{rows:?}");
    }
}
