//! Directed graphs, and the graphs of the papers on them.

use crate::support::*;

const PUSH: &str = "--scheme push-sum --set graph.directed=true --ticks 3";

/// The senders and receivers of a run's messages.
fn arcs(sandbox: &Sandbox, run: &str) -> String {
    let rows = sandbox.table(&format!("{run}/bits.csv"));
    let arcs = rows.iter().filter(|row| row["kind"] == "mass").map(|row| format!("{}>{}", row["from"], row["to"]));
    arcs.collect::<Vec<_>>().join(" ")
}

#[test]
fn every_format_keeps_its_directions_and_so_does_the_stored_run() {
    let sandbox = Sandbox::new();
    for text in [
        "0 1\n1 2\n2 0\n1 0\n1 0\n2 2\n",
        "Target,Source\n1,0\n2,1\n0,2\n0,1\n",
        "Source,Target,Type\n0,1,Undirected\n1,2,Directed\n2,0,Directed\n",
        "%%MatrixMarket matrix coordinate pattern general\n3 3 4\n1 2\n2 3\n3 1\n2 1\n",
        "%%MatrixMarket matrix array real general\n3 3\n0\n1\n1\n1\n0\n0\n0\n1\n0\n",
        "digraph { 0 -> 1 -> 2 -> 0 [dir=forward]; 1 -> 0 }",
        "graph [ directed 1 node [ id 0 ] node [ id 1 ] node [ id 2 ] edge [ source 0 target 1 ] \
         edge [ source 1 target 2 ] edge [ target 0 source 2 ] edge [ source 1 target 0 ] ]",
        r#"<graphml><graph edgedefault="directed"><edge source="0" target="1" directed="false"/>
           <edge source="1" target="2"/><edge source="2" target="0"/></graph></graphml>"#,
    ] {
        sandbox.write("graph", text);
        let flags = format!("{PUSH} --set graph.path=graph");
        let facts = sandbox.json(&format!("check --json {flags}"));
        assert!(facts["edges"] == 4 && facts["diameter"] == 2 && facts["directions_dropped"] == 0, "{text}: {facts}");
        sandbox.succeed(&format!("simulate {flags} --out run --force"));
        assert_eq!(arcs(&sandbox, "run"), "0>1 1>0 1>2 2>0", "{text}");
        sandbox.assert_resumes("run");
    }
    sandbox.succeed("report run");
}

#[test]
fn directions_that_are_in_doubt_are_refused_or_warned_of() {
    let sandbox = Sandbox::new();
    sandbox.write("both.dot", "digraph { a -> b -> c -> a; c -> b [dir=both] }");
    sandbox.refuse(&format!("check {PUSH} --set graph.path=both.dot"), &["both.dot", "remove `dir`"]);
    sandbox.start("check --scheme push-sum --set graph.path=both.dot").ends_with(0, &["set `graph.directed = true`"]);
    sandbox.write("plain.dot", "graph { a -- b -- c }");
    sandbox.start(&format!("check {PUSH} --set graph.path=plain.dot")).ends_with(0, &["carries messages both ways"]);
}

#[test]
fn a_graph_that_is_not_strongly_connected_is_refused_with_a_pair_that_shows_it() {
    let sandbox = Sandbox::new();
    let listed = format!("run {PUSH} --set graph.kind=edges --set graph.edges=[[0,1],[1,0],[1,2]] --out run");
    sandbox.refuse_and_change_nothing(&listed, &["not strongly connected", "from node 2 to node 0"]);

    sandbox.write("links.csv", "from,to\nrome,oslo\noslo,bern\nbern,rome\nlima,rome\nbern,kiev\n");
    let file = format!("{PUSH} --set graph.path=links.csv");
    sandbox.refuse(&format!("check {file}"), &["links.csv", "from `rome` to `lima`", "only 3 of its 5"]);
    let kept = sandbox.json(&format!("check --json {file} --set graph.largest_component=true"));
    assert!(kept["nodes"] == 3 && kept["edges"] == 3 && kept["nodes_left_out"] == 2, "{kept}");

    sandbox.write("links.csv", "0 1\n0 2\n1 2\n");
    sandbox.refuse(&format!("check {file} --set graph.largest_component=true"), &["may be meant as undirected"]);
}

#[test]
fn a_scheme_that_needs_both_directions_is_refused_with_those_that_would_work() {
    let sandbox = Sandbox::new();
    for scheme in ["local-max", "dgd"] {
        let command = format!("run --scheme {scheme} --set graph.kind=ring --set graph.directed=true --out run");
        sandbox.refuse_and_change_nothing(&command, &["needs both directions", "use one of `push-sum`, `push-diging`"]);
    }
}

#[test]
fn a_run_does_not_go_on_with_an_edge_turned_round() {
    let sandbox = Sandbox::new();
    sandbox.write("graph", "0 1\n1 2\n2 0\n1 0\n");
    sandbox.succeed(&format!("simulate {PUSH} --set graph.path=graph --out run"));
    sandbox.edit("run/agents.graphml", r#"source="1" target="0""#, r#"source="2" target="1""#);
    sandbox.refuse("resume run --ticks 9", &["has changed"]);
}

#[test]
fn a_directed_sequence_needs_paths_only_over_time() {
    let sandbox = Sandbox::new();
    let flags = "--scheme push-sum --set problem.kind=average --set graph.kind=sequence --set graph.nodes=3 \
                 --set graph.directed=true --ticks 300";
    sandbox.assert_engines_agree(&format!("{flags} --set graph.sequence=[[[0,1]],[[1,2]],[[2,0]]]"));
    assert!(sandbox.summary("run")["error"].as_f64().unwrap() < 1e-6);
    sandbox.refuse(&format!("check {flags} --set graph.sequence=[[[0,1]],[[1,2]]]"), &["not strongly connected"]);
}

#[test]
fn a_mass_that_is_too_small_to_travel_fails_the_run_and_gives_no_wrong_average() {
    let sandbox = Sandbox::new();
    let flags = "--set problem.kind=average --set graph.kind=sequence --set graph.nodes=3 --set graph.directed=true \
                 --set graph.sequence=[[[0,1]],[[1,2]],[[2,0]]] --set graph.hold=200 --set step.power=0 --force";
    for scheme in ["push-sum", "push-diging"] {
        for engine in ["run", "simulate"] {
            let mut process = sandbox.start(&format!("{engine} {flags} --scheme {scheme} --out {engine}"));
            process.ends_with(1, &["agent 0", "too little mass left for f32", "\"f64\"`, and start a new run"]);
        }
        sandbox.assert_failed_alike("run", "simulate");
        sandbox.succeed(&format!("simulate {flags} --scheme {scheme} --set wire.precision=f64 --out wide"));
        assert!(sandbox.summary("wide")["error"].as_f64().unwrap() < 1e-14);
    }
}

#[test]
fn one_peer_a_tick_finds_the_exact_average_of_sixteen_in_four_ticks() {
    let sandbox = Sandbox::new();
    let flags =
        "--set problem.kind=average --set wire.precision=f64 --set graph.nodes=16 --set graph.one_peer=true --ticks 4";
    for (scheme, kind, bits) in [("push-sum", "exponential", 128), ("dgd", "hypercube", 64)] {
        sandbox.assert_engines_agree(&format!("{flags} --scheme {scheme} --set graph.kind={kind}"));
        let rows = sandbox.table("run/metrics.csv");
        assert!(number(&rows[3], "error") > 1e-3 && number(&rows[4], "error") < 1e-14, "{kind}");
        assert_eq!(sandbox.summary("run")["bits"], 4 * 16 * bits);
    }
}

#[test]
fn a_graph_that_cannot_be_made_is_refused_with_the_key_to_change() {
    let sandbox = Sandbox::new();
    for (keys, words) in [
        ("kind=hypercube nodes=20", "try 16 or 32"),
        ("kind=torus columns=3", "20 is no multiple of 3"),
        ("kind=torus columns=0", "20 is no multiple of 0"),
        ("kind=regular nodes=7 degree=3", "must be even where `graph.nodes` is odd"),
        ("kind=regular degree=20", "must be from 1 to 19"),
        ("kind=regular degree=1", "no draw of the graph was connected"),
        ("kind=regular nodes=2000000 degree=100", "above the limit"),
        ("kind=small-world degree=3", "must be even"),
        ("kind=small-world p=2", "must be from 0 to 1"),
        ("kind=ladder directed=true", "whose edges have no direction"),
        ("kind=ring directed=true drop=0.1", "does not apply to a directed graph"),
        ("kind=exponential one_peer=true directed=false", "`hypercube` has one peer both ways"),
    ] {
        let settings: String = keys.split(' ').map(|key| format!(" --set graph.{key}")).collect();
        sandbox.refuse(&format!("check --scheme push-sum{settings}"), &[words]);
    }
}
