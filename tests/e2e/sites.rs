//! Private files that would give a wrong model, or would give a row away.

use crate::support::*;

const SITES: &str = "--set graph.kind=line --set graph.nodes=2 --set data.partition=own --ticks 20";
const HEADER: &str = "u,v,y\n";
const SOUND: &str = "1,2,1\n2,1,0\n3,5,1\n4,3,0\n";

fn sites(first: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("own-0.csv", format!("{HEADER}{first}"));
    sandbox.write("own-1.csv", format!("{HEADER}{SOUND}"));
    sandbox
}

#[test]
fn two_sites_with_the_same_rows_are_refused() {
    for rows in [SOUND, "4,3,0\r\n3,5,1\r\n2,1,0\r\n1.0,2,1\r\n"] {
        let sandbox = sites(rows);
        for command in ["simulate", "run", "solve", "check"] {
            let words = ["own-1.csv has the same rows as", "own-0.csv", "data.allow_duplicates"];
            sandbox.refuse_and_change_nothing(&format!("{command} {SITES} --data own-{{id}}.csv"), &words);
        }
        let (mut coordinator, address) = sandbox.coordinator(SITES);
        let _agents = sandbox.agents(&address, 0..2, "--data own-{id}.csv");
        coordinator.ends_with(2, &["the file of agent 1 has the same rows as the file of agent 0"]);
        sandbox.succeed(&format!("simulate {SITES} --data own-{{id}}.csv --set data.allow_duplicates=true"));
    }
}

#[test]
fn a_file_is_left_out_only_of_a_graph_whose_size_was_stated() {
    let sandbox = Sandbox::new();
    for site in 0..21 {
        sandbox.write(&format!("own-{site}.csv"), format!("{HEADER}{SOUND}{site},0,1\n"));
    }
    sandbox.refuse("check --data own-{id}.csv", &["own-20.csv is left out", "`graph.nodes`"]);
    sandbox.start("check --data own-{id}.csv --set graph.nodes=20").ends_with(0, &["own-20.csv is left out"]);
}

#[test]
fn a_site_of_one_or_two_rows_is_refused_on_one_machine_too() {
    for rows in ["7,8,1\n", "7,8,1\n9,6,0\n"] {
        let sandbox = sites(rows);
        let flags = format!("{SITES} --data own-{{id}}.csv --set data.standardize=true");
        sandbox.refuse_and_change_nothing(&format!("run {flags}"), &["own-0.csv has only", "data.allow_disclosure"]);
        sandbox.assert_engines_agree(&format!("{flags} --set data.allow_disclosure=true"));
        sandbox.succeed(&format!("deploy compose {flags} --set data.allow_disclosure=true --out job"));
        assert_eq!(sandbox.read("job/docker-compose.yml").matches("--allow-disclosure").count(), 2);
    }
}

#[test]
fn only_a_site_itself_can_let_its_row_be_given_away() {
    for (rows, test, words) in [
        ("7,8,1\n9,6,0\n", "", "only 2 row(s)"),
        ("7,8,1\n9,6,0\n5,4,0\n3,1,0\n", "", "a class with only one row"),
        ("7,0,1\n9,0,0\n5,4,1\n3,0,0\n", "", "differs from all the others in `v`"),
        ("7,1,1\n9,1,0\n5,0,1\n3,1,0\n", "", "differs from all the others in `v`"),
        ("7,8,1\n9,6,0\n5,4,1\n3,1,0\n6,2,1\n", "--set data.test=0.2", "only 1 test row(s)"),
    ] {
        let sandbox = sites(rows);
        let (coordinator, address) = sandbox.coordinator(&format!("{SITES} {test} --set data.allow_disclosure=true"));
        let agent = format!("agent --coordinator {address} --id 0 --data own-0.csv");
        sandbox.refuse(&agent, &["own-0.csv", words, "--allow-disclosure"]);
        coordinator.await_log("would give away a row");
        assert!(!coordinator.log().contains(words));
        let other = sandbox.agents(
            &address,
            [1],
            &format!("--data own-1.csv {}", if test.is_empty() { "" } else { "--allow-disclosure" }),
        );
        all_succeed(other.into_iter().chain([sandbox.start(&format!("{agent} --allow-disclosure")), coordinator]));
    }
}
