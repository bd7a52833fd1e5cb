//! Agents that bring private files.

use crate::support::*;

const OWN: &str = "--set graph.kind=ring --set graph.nodes=3 --set data.partition=own --set data.ignore=site --set data.standardize=true --ticks 60";

fn sandbox() -> Sandbox {
    Sandbox::new().with_table().with_private_files()
}

#[test]
fn private_files_give_the_simulation_of_the_same_shares() {
    let sandbox = sandbox();
    let (coordinator, address) = sandbox.coordinator(OWN);
    all_succeed(sandbox.agents(&address, 0..3, "--data own-{id}.csv").into_iter().chain([coordinator]));
    let resumed = sandbox.start("resume run --ticks 90 --listen 127.0.0.1:0");
    all_succeed(sandbox.agents(&resumed.logged_address(), 0..3, "--data own-{id}.csv").into_iter().chain([resumed]));

    for command in [format!("run {OWN} --data own-{{id}}.csv"), format!("simulate {TABLE} --set data.by=site")] {
        sandbox.succeed(&format!("{command} --ticks 90 --out other --force").replace("--ticks 60", ""));
        sandbox.assert_same("run", "other");
    }
    sandbox.refuse(&format!("simulate {OWN}"), &["dissent coordinator", "{id}"]);
    assert_eq!(sandbox.json(&format!("check --json {OWN}"))["nodes"], 3);
}

#[test]
fn a_private_file_that_no_agent_reads_gets_a_warning() {
    let sandbox = sandbox();
    sandbox.write("own-3.csv", sandbox.read("own-2.csv"));
    let command = format!("simulate {OWN} --data own-{{id}}.csv");
    sandbox.start(&command).ends_with(0, &["own-3.csv is left out", "agents 0 to 2"]);
}

#[test]
fn every_baseline_runs_on_private_files() {
    let sandbox = sandbox();
    for scheme in BASELINES {
        let (coordinator, address) = sandbox.coordinator(&format!("{OWN} --scheme {scheme} --force"));
        all_succeed(sandbox.agents(&address, 0..3, "--data own-{id}.csv").into_iter().chain([coordinator]));
        sandbox.succeed(&format!("simulate {TABLE} --set data.by=site --ticks 60 --scheme {scheme} --out all --force"));
        sandbox.assert_same("run", "all");
    }
}

#[test]
fn columns_that_disagree_are_refused() {
    let sandbox = sandbox();
    sandbox.write("own-2.csv", sandbox.read("own-2.csv").replace("mass,age", "age,mass"));
    let (mut coordinator, address) = sandbox.coordinator(OWN);
    let agents = sandbox.agents(&address, 0..3, "--data own-{id}.csv");
    coordinator.ends_with(2, &["agent 2", "`age`", "`mass`"]);
    for mut agent in agents {
        agent.ends_with(1, &["same columns"]);
    }
}

#[test]
fn a_bad_private_cell_is_shown_only_to_its_owner() {
    let sandbox = sandbox();
    sandbox.write("own-1.csv", sandbox.read("own-1.csv") + "\n1,secret,1,1,0");
    let (coordinator, address) = sandbox.coordinator(OWN);
    sandbox.agents(&address, [1], "--data own-1.csv")[0].ends_with(2, &["`secret`", "column `mass`"]);
    coordinator.await_log("its log says why");
    assert!(!coordinator.log().contains("secret"));
}

#[test]
fn a_positive_label_that_no_private_file_has_is_refused() {
    let sandbox = Sandbox::new();
    let flags = "--set graph.nodes=2 --set data.partition=own --set data.allow_disclosure=true --ticks 20";
    let rehearsal = format!("simulate {flags} --data own-{{id}}.csv");
    sandbox.write("own-0.csv", "x,y\n1,sick\n-1,well\n");
    sandbox.write("own-1.csv", "x,y\n-2,well\n-1,well\n");
    sandbox.refuse(&format!("{rehearsal} --set data.positive=sik"), &["no agent's file has the label `sik`"]);
    sandbox.refuse(&format!(r#"{rehearsal} --set data.positive=["sick","well"]"#), &["only one class"]);

    let (mut coordinator, address) = sandbox.coordinator(&format!("{flags} --set data.positive=sik"));
    let agents = sandbox.agents(&address, 0..2, "--data own-{id}.csv --allow-disclosure");
    coordinator.ends_with(2, &["`sik`", "data.positive"]);
    assert!(!coordinator.log().contains("well"));
    for mut agent in agents {
        agent.ends_with(1, &["`sik`"]);
    }

    let right = format!("{rehearsal} --set data.positive=sick");
    sandbox.succeed(&format!("{right} --out right"));
    assert_eq!(sandbox.table("right/metrics.csv")[0]["accuracy"], "0.75");
    sandbox.write("test.csv", "x,y\n1,1\n-1,0\n");
    sandbox.refuse(&format!("{right} --set data.test=test.csv"), &["test.csv", "lists none"]);
    sandbox.write("own-1.csv", "x,y\n2,ill\n-1,well\n");
    sandbox.start(&right).ends_with(0, &["the file of agent `1` has several labels"]);
}

#[test]
fn a_run_whose_rows_only_the_agents_have_is_extended_like_any_other() {
    let sandbox = sandbox();
    let agents = |address: &str| sandbox.agents(address, 0..3, "--data own-{id}.csv");
    let (coordinator, address) = sandbox.coordinator(&OWN.replace("--ticks 60", "--ticks 400"));
    all_succeed(agents(&address).into_iter().chain([coordinator]));
    let resumed = sandbox.start("resume run --ticks 1000 --listen 127.0.0.1:0");
    all_succeed(agents(&resumed.logged_address()).into_iter().chain([resumed]));
    sandbox.succeed("simulate run/experiment.toml --data own-{id}.csv --out long");
    sandbox.assert_same("run", "long");
    assert!(sandbox.read("run/experiment.toml").contains("every = 5\n"));
}
