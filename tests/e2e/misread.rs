//! Small files that were once misread in silence, or refused with advice that led astray.

use crate::graph_files::edges;
use crate::packed_files::{rows, workbook};
use crate::support::*;

const GRAPH: &str = "check --json --set graph.path";
const TABLE: &str = "--set problem.kind=least-squares --set graph.nodes=4 --data";
const DIRECTED: &str = "--set graph.directed=true --scheme push-sum";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/fixtures/misread", ".");
    sandbox
}

/// What the regression in `run` says of each row.
pub(crate) fn predictions(sandbox: &Sandbox, file: &str) -> Vec<Option<f64>> {
    sandbox.succeed(&format!("predict run --data {file}")).lines().skip(1).map(|line| line.parse().ok()).collect()
}

/// The names of the agents, in their order.
fn names(sandbox: &Sandbox, file: &str) -> Vec<String> {
    sandbox.succeed(&format!("simulate --set graph.path={file} --ticks 1 --out run --force"));
    sandbox.table("run/agents.csv").into_iter().map(|row| row["name"].clone()).collect()
}

#[test]
fn each_graph_has_its_nodes_and_edges() {
    let sandbox = sandbox();
    for (file, flags, nodes, edges) in [
        ("rooms.xlsx", "", 5, 5),
        ("counts-then-switches.txt", "", 8, 7),
        ("host-port-ring.txt", "", 4, 4),
        ("host-port-ring.txt", "--set graph.format=adjacency-list", 4, 4),
        ("host-port-neighbours.txt", "", 4, 5),
        ("stored-zeros.mtx", "", 4, 4),
        ("minus-one-for-no-link.txt", "", 5, 5),
        ("typed.gexf", DIRECTED, 5, 5),
        ("graphology.json", DIRECTED, 4, 5),
        ("graphology-u.json", DIRECTED, 4, 8),
    ] {
        let facts = sandbox.json(&format!("{GRAPH}={file} {flags}"));
        assert_eq!([&facts["nodes"], &facts["edges"]], [nodes, edges], "{file}");
    }
}

#[test]
fn nodes_keep_their_order_and_their_names() {
    let sandbox = sandbox();
    assert_eq!(names(&sandbox, "keyed-nodes.json"), ["zurich", "bern", "geneva"]);
    assert_eq!(names(&sandbox, "two-label-keys.graphml"), ["Alpha", "7", "Gamma"]);
    assert_eq!(names(&sandbox, "rooms.xlsx"), ["Hub", "Room # 1", "Room # 2", "Room # 3", "Lab"]);
    assert_eq!(names(&sandbox, "host-port-ring.txt")[0], "10.0.0.1,7001");
    for mark in ["\t", ",", ";"] {
        sandbox.write("net", "#\n# GMT Mon\n# \nNew York|Reno|San Jose\nReno|San Jose\nSan Jose\n".replace('|', mark));
        assert_eq!(names(&sandbox, "net"), ["New York", "Reno", "San Jose"]);
    }
}

#[test]
fn a_refusal_advises_no_key_that_gives_a_wrong_graph() {
    let sandbox = sandbox();
    for (file, words) in [
        ("tags.xlsx", &["`#N/A in A6`, `#REF! in A7`; correct"][..]),
        ("degrees-no-header.csv --set graph.radius=1.5", &["degrees?", "`id lat lon`"]),
        ("several-edges-a-line.txt", &["one edge on each line"]),
        ("several-edges-a-line.txt --set graph.largest_component=true", &["one edge on each line"]),
        ("ini-sections.txt", &["`[nodes]`, `[links]`"]),
    ] {
        let refusal = sandbox.refuse_and_change_nothing(&format!("{GRAPH}={file}"), words);
        assert!(["largest_component", "graph.ends", "pump"].iter().all(|word| !refusal.contains(word)), "{refusal}");
    }
    let headed = format!("id,lat,lon\n{}", sandbox.read("degrees-no-header.csv"));
    let line = ["501-502", "502-503", "503-504", "504-505", "505-506"];
    assert_eq!(edges(&sandbox, headed, "--set graph.radius=1.5"), line);
}

#[test]
fn an_edge_has_its_own_direction_and_its_delay() {
    let sandbox = Sandbox::new();
    let nodes = r#""nodes": {"a": {}, "b": {}, "c": {}}"#;
    let links = r#"{"source": "a", "target": "b", "directed": false}, {"source": "b", "target": "c"}, ["c", "a"]"#;
    let mutual =
        "<edge source='a' target='b' type='mutual'/><edge source='b' target='c'/><edge source='c' target='a'/>";
    for content in [
        format!(r#"{{"graph": {{"directed": true, {nodes}, "edges": [{links}]}}}}"#),
        format!(r#"{{"graphs": [{{"directed": true, {nodes}, "edges": [{links}]}}]}}"#),
        format!("<gexf><graph defaultedgetype='directed'><edges>{mutual}</edges></graph></gexf>"),
    ] {
        sandbox.write("net", &content);
        assert_eq!(sandbox.json(&format!("{GRAPH}=net {DIRECTED}"))["edges"], 4, "{content}");
    }
    let delay = "--set network.delay_ms=delay --ticks 1 --out run --force";
    sandbox.write("net", "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 delay NP.FLOAT64(1.5) ] ]");
    sandbox.succeed(&format!("simulate --set graph.path=net {delay}"));
    assert!(sandbox.read("run/agents.graphml").contains(">1.5<"));

    sandbox.write("net", workbook(&[("Links", &rows("from|to|delay\na|b|1,5\nb|c|1.137"))]));
    sandbox.refuse(&format!("simulate --set graph.path=net {delay}"), &["decimal marks differ"]);
}

#[test]
fn an_offset_or_columns_that_nearly_agree_do_not_spoil_the_fit() {
    let sandbox = sandbox();
    sandbox.succeed(&format!("simulate {TABLE} large-offset.csv --out run"));
    let rows = sandbox.table("large-offset.csv");
    let miss = |(row, prediction): (&Row, &Option<f64>)| number(row, "pressure") - prediction.unwrap();
    let squares: f64 = rows.iter().zip(&predictions(&sandbox, "large-offset.csv")).map(|pair| miss(pair).powi(2)).sum();
    assert!(((squares / rows.len() as f64).sqrt() - 0.49).abs() < 0.005, "{squares}");

    let keys = "--set problem.l2=0 --set method=corrected --set data.standardize=true";
    sandbox.succeed(&format!("simulate {TABLE} nearly-collinear.csv {keys} --out collinear"));
    let summary = sandbox.summary("collinear");
    assert!(summary["loss"].as_f64().unwrap() < 1e-6, "{summary}");
}

#[test]
fn solve_gives_the_warnings_that_check_gives() {
    let sandbox = sandbox();
    let flags = format!("{TABLE} solve-is-silent.csv --set data.drop_incomplete=true");
    let facts = sandbox.json(&format!("check --json {flags}"));
    let said: Vec<_> = facts["warnings"].as_array().unwrap().iter().filter_map(|warning| warning.as_str()).collect();
    assert_eq!(said.len(), 4, "{facts}");
    sandbox.start(&format!("solve {flags}")).ends_with(0, &said);
}

#[test]
fn a_number_stays_that_whatever_marks_the_decimals_of_text() {
    let sandbox = sandbox();
    let solved = |flags: &str| sandbox.json(&format!("solve --json {TABLE} {flags}"));
    // As 1137, the numbers would get a weight of some 0.01.
    for file in ["one-text-cell.xlsx", "decimals.npy"] {
        assert!(solved(file)["optimum"][0].as_f64().unwrap() > 15.0, "{file}");
        assert_eq!(solved(&format!("{file} --set data.decimal=,")), solved(file));
    }
    assert!(
        warnings(&sandbox.json(&format!("check --json {TABLE} one-text-cell.xlsx")))
            .contains("`1,5`, which is read as 1.5")
    );
}

#[test]
fn a_likely_mark_of_a_missing_value_gets_a_warning_and_a_key() {
    let sandbox = sandbox();
    let check = format!("check --json {TABLE} sentinel.csv");
    let said = warnings(&sandbox.json(&check));
    assert!(said.contains("line 5: `-999` in column `wind`") && said.contains("`data.missing = [-999]`"), "{said}");
    assert!(!warnings(&sandbox.json(&format!("{check} --set data.missing=[]"))).contains("-999"));
    sandbox.refuse(&format!("{check} --set data.missing=[-999]"), &["line 5", "`-999`", "drop_incomplete"]);
    sandbox.refuse(&format!("{check} --set data.missing={{wnid=-999}}"), &["did you mean `wind`"]);
    for missing in ["-999", "[-999,\"none\"]", "{Wind=[-999.0]}"] {
        let flags = format!("sentinel.csv --set data.missing={missing} --set data.drop_incomplete=true");
        assert_eq!(sandbox.json(&format!("check --json {TABLE} {flags}"))["rows"], 21);
        sandbox.succeed(&format!("simulate {TABLE} {flags} --ticks 5 --out run --force"));
        assert!(matches!(predictions(&sandbox, "sentinel.csv")[3..], [None, Some(_), ..]));
    }
}

#[test]
fn the_classes_are_those_that_arff_declares() {
    let sandbox = sandbox();
    let facts = sandbox.json("solve --json --set problem.kind=softmax --set graph.nodes=4 --data classes-by-case.arff");
    assert_eq!(facts["classes"], serde_json::json!(["A", "a", "b"]));
    assert_eq!(facts["dimension"], 3 * (3 + 3 + 1 + 1));
}
