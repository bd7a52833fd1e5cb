//! No row is lost or mislabelled, and each goes to the right agent.

use crate::support::*;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/fixtures/shares", ".");
    sandbox
}

#[test]
fn an_id_that_begins_with_a_hash_is_no_comment() {
    let sandbox = sandbox();
    let check = "check --json --set graph.nodes=2 --data";
    let facts = sandbox.json(&format!("{check} hash-ids.csv --set data.ignore=id"));
    assert_eq!(facts["rows"], 6);
    assert!(warnings(&facts).contains("line 2: is the first of 3 row(s) that begin with `#` and are taken for data"));
    assert_eq!(sandbox.json(&format!("{check} hash-ids.csv --set data.ignore=id --set data.comments=true"))["rows"], 3);

    for (content, rows) in
        [("# 1,1,0\n# 2,2,1\n# 3,3,0\n", 3), ("id,x,y\n# a note, and more, words\n# 1,1,0\n2,2,1\n", 2)]
    {
        sandbox.write("data.csv", content);
        assert_eq!(sandbox.json(&format!("{check} data.csv --set data.ignore=0"))["rows"], rows, "{content}");
    }
}

#[test]
fn a_row_with_such_an_id_is_read_like_any_other() {
    let sandbox = sandbox();
    let check = "check --json --set graph.nodes=2 --data data.csv --set data.ignore=id";
    for separator in ["\t", ", ", ";"] {
        sandbox.write("data.csv", sandbox.read("hash-ids.csv").replace(',', separator));
        assert_eq!(sandbox.json(check)["rows"], 6, "{separator:?}");
    }
    for (row, words) in [("# 2,#DIV/0!,1", "`#DIV/0!`"), ("# 2,inf,yes", "`inf`"), ("# 2,5", "`y` is empty")] {
        sandbox.write("data.csv", format!("id,x,y\n1,1,0\n{row}\n3,3,1\n4,4,0\n5,5,1\n"));
        sandbox.refuse(check, &["line 3", words]);
    }
}

#[test]
fn a_row_that_is_commented_out_is_never_dropped_or_kept_in_silence() {
    let sandbox = Sandbox::new();
    let check = "check --json --set graph.nodes=2 --data data.csv";
    sandbox.write("data.csv", "a,b,y\n1,2,0\n# 1,4,1\n0,6,1\n");
    let facts = sandbox.json(check);
    assert!(facts["rows"] == 2 && warnings(&facts).contains("taken for comments"), "{facts}");
    sandbox.refuse(&format!("{check} --set data.label=a"), &["line 3", "`# 1`", "data.comments"]);
    let facts = sandbox.json(&format!("{check} --set data.label=a --set data.comments=true"));
    assert!(facts["rows"] == 2 && warnings(&facts).is_empty(), "{facts}");
}

#[test]
fn a_misspelt_site_or_label_is_pointed_out() {
    let sandbox = sandbox();
    let check = "check --json --set graph.kind=ring --set graph.nodes=3 --set data.by=site --data site-typo.csv";
    assert!(warnings(&sandbox.json(check)).contains("line 2: `North.` in column `site` is like `North`"));

    let table = sandbox.read("site-typo.csv");
    sandbox.write("site-typo.csv", table.replace("North.", "Nroth"));
    assert!(warnings(&sandbox.json(check)).contains("`Nroth` in column `site` is like `North`"));
    sandbox.write("site-typo.csv", table.replace("North.", "Ward B").replace("North", "Ward A"));
    assert_eq!(warnings(&sandbox.json(check)), "");

    sandbox.write("data.csv", "x,y\n1,yes\n0,no\n1,Yes!\n0,yes\n");
    let facts = sandbox.json("check --json --set graph.nodes=2 --data data.csv --set data.positive=yes");
    assert!(warnings(&facts).contains("`Yes!` in column `y` is like `yes`"));

    sandbox.write("data.csv", "x,y\n1,1\n0,0\n1,#REF!\n0,1\n");
    let facts = sandbox.json("check --json --set graph.nodes=2 --data data.csv --set data.positive=1");
    assert!(warnings(&facts).contains("line 4: `#REF!` in column `y` is text among numbers"), "{facts}");
}

#[test]
fn a_numbered_site_goes_to_the_node_of_its_number_or_nowhere() {
    let sandbox = sandbox();
    let flags = "--set graph.path=nodes-123.txt --data numbered-sites.csv --set data.by=site \
                 --set problem.kind=least-squares";
    sandbox.refuse(&format!("check {flags}"), &["numbered-sites.csv", "`0`, which is no node"]);

    sandbox.write("numbered-sites.csv", "site,x,y\n0,0,1\n1,0,2\n2,0,3\n");
    sandbox.refuse(&format!("check {flags}"), &["`0`, which is no node"]);
    sandbox.write("numbered-sites.csv", "site,x,y\n7,0,1\n8,0,2\n9,0,3\n");
    assert!(warnings(&sandbox.json(&format!("check --json {flags}"))).contains("dealt out in sorted order"));

    sandbox.write("numbered-sites.csv", "site,x,y\n3,0,3\n1,0,1\n2,0,2\n");
    sandbox.succeed(&format!("simulate {flags} --scheme metropolis --set step.scale=1 --ticks 2 --out run"));
    let biases: Vec<_> = sandbox.table("run/estimates.csv").iter().map(|row| number(row, "w1")).collect();
    assert!(biases.is_sorted() && (biases[1] - 2.0).abs() < 1e-9, "{biases:?}");
}

#[test]
fn a_continuous_label_is_dealt_as_evenly_as_alpha_says() {
    let sandbox = sandbox();
    let flags = "--data continuous-label.csv --set problem.kind=least-squares --set data.partition=dirichlet \
                 --set graph.kind=ring --set graph.nodes=5";
    let sizes = |flags: &str| {
        let sizes = &sandbox.json(&format!("check --json {flags}"))["rows_an_agent"];
        [0, 1].map(|end| sizes[end].as_u64().unwrap())
    };
    for seed in 1..=5 {
        let [fewest, most] = sizes(&format!("{flags} --set data.alpha=1000 --set data.seed={seed}"));
        assert!(fewest >= 7 && most <= 9, "{fewest} to {most}");
    }
    let [fewest, most] = sizes(&format!("{flags} --set data.alpha=0.01"));
    assert!(most >= fewest + 4, "{fewest} to {most}");
    sandbox.assert_engines_agree(&format!("{flags} --set step.scale=0.1 --ticks 50"));

    // Ten classes of one row each.
    let [fewest, most] = sizes(&format!("{flags} --set data.alpha=1e6 --set data.rows=10"));
    assert_eq!([fewest, most], [2, 2]);
}

#[test]
fn rows_of_one_class_train_no_classifier() {
    let sandbox = Sandbox::new();
    sandbox.write("data.csv", "x,y\n1,0\n2,0\n1,1\n");
    sandbox.refuse("check --set graph.nodes=2 --data data.csv --set data.rows=2", &["only one class", "data.rows"]);
}
