//! A cell keeps its type, a label is what was written, and a test file is matched by its names.

use serde_json::{Value, json};

use crate::misread::predictions;
use crate::packed_files::{rows, workbook};
use crate::support::*;

const DATA: &str = "--set graph.nodes=2 --data data";
const SOFTMAX: &str = "--set problem.kind=softmax";

fn solved(sandbox: &Sandbox, content: impl AsRef<[u8]>, flags: &str) -> Value {
    sandbox.write("data", content);
    sandbox.json(&format!("solve --json {DATA} {flags}"))
}

#[test]
fn a_label_is_what_was_written() {
    let sandbox = Sandbox::new();
    let table = |labels: [&str; 3]| {
        "x,y\n".to_owned() + &(0..9).map(|row| format!("{}.5,{}\n", row % 4, labels[row % 3])).collect::<String>()
    };
    for (labels, flags, classes) in [
        (["\"1.1\"", "\"1.10\"", "\"2\""], "", json!(["1.1", "2", "1.10"])),
        (["1.1", "1.10", "2"], "", json!(["1.1", "2"])),
        (["\"EU\"", "\"eu\"", "\"NA\""], "", json!(["EU", "NA", "eu"])),
        (["\"Yes\"", "\"YES\"", "\"no\""], "", json!(["no", "yes"])),
        (["\"No\"", "\"NO\"", "\"SE\""], "", json!(["NO", "No", "SE"])),
        (["9007199254740993", "9007199254740992", "7"], "", json!(["7", "9007199254740992", "9007199254740993"])),
        (["EU", "eu", "AS"], "", json!(["as", "eu"])),
        (["EU", "eu", "AS"], "--set data.as_written=true", json!(["AS", "EU", "eu"])),
        (["EU", "eu", "NA"], "--set data.classes=[\"EU\",\"eu\",\"NA\"]", json!(["EU", "eu", "NA"])),
    ] {
        assert_eq!(solved(&sandbox, table(labels), &format!("{SOFTMAX} {flags}"))["classes"], classes, "{labels:?}");
    }
    // The label's comma says nothing of how the numbers are written.
    let points = "x,y\n1.137,\"1,5\"\n1.5,\"b\"\n2,\"1,5\"\n1,\"b\"\n";
    assert_eq!(solved(&sandbox, points, "")["optimum"], solved(&sandbox, points.replace("1,5", "a"), "")["optimum"]);
    sandbox.write("data", table(["EU", "eu", "AS"]));
    assert!(warnings(&sandbox.json(&format!("check --json {DATA}"))).contains("`data.as_written = true`"));

    sandbox.write("data", table(["\"1.1\"", "\"1.10\"", "\"NA\""]));
    sandbox.assert_engines_agree(&format!("--set graph.nodes=2 --data data {SOFTMAX} --ticks 9"));
    sandbox.succeed(&format!("simulate {DATA} {SOFTMAX} --ticks 5 --out first"));
    sandbox.succeed("resume first --ticks 9");
    let predicted = sandbox.succeed("predict first --data data");
    assert!(predicted.contains("probability_1.1,probability_1.10,probability_NA"), "{predicted}");
}

#[test]
fn binary_tables_keep_their_types() {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/fixtures/tables", ".");
    let text = "x,doors,new,y\n1.5,2,true,\"EU\"\n2,4,false,\"eu\"\n3,2,false,\"NA\"\n4.25,5,true,\"EU\"\n";
    let of = |file: &str| solved(&sandbox, std::fs::read(sandbox.path(file)).unwrap(), SOFTMAX);
    assert_eq!(of("records.npy"), solved(&sandbox, text, SOFTMAX));
    assert_eq!(of("kinds.arrow"), solved(&sandbox, text, &format!("{SOFTMAX} --set data.categories.doors=[2,4,5]")));

    let sheet = rows("id|x|y\n# 1|1|2\n# 2|2|3\n# 1|3|5\n# 2|5|4\nTotal|11|14");
    let flags = "--set problem.kind=least-squares";
    let text = "id,x,y\na,1,2\nb,2,3\na,3,5\nb,5,4\n";
    assert_eq!(solved(&sandbox, workbook(&[("Rows", &sheet)]), flags), solved(&sandbox, text, flags));
}

#[test]
fn arff_declares_its_categories_and_its_classes() {
    let sandbox = Sandbox::new();
    let head = "@relation r\n@attribute doors {2,4,5}\n@attribute y {u,v,w}\n@data\n";
    let facts = solved(&sandbox, format!("{head}2,u\n4,v\n2,v\n4,u\n4,u\n"), SOFTMAX);
    assert_eq!((&facts["classes"], &facts["dimension"]), (&json!(["u", "v", "w"]), &json!(12)));
}

#[test]
fn a_row_of_totals_is_no_data_and_gets_no_prediction() {
    let sandbox = Sandbox::new();
    sandbox.write("data", "a,y\n1,2\n2,5\n4,7\n3,3\n10,17\n");
    let flags = format!("{DATA} --set problem.kind=least-squares");
    let facts = sandbox.json(&format!("check --json {flags}"));
    assert!(facts["rows"] == 4 && warnings(&facts).contains("line 6: is taken for a row of totals"), "{facts}");
    assert_eq!(sandbox.json(&format!("check --json {flags} --set data.totals=false"))["rows"], 5);
    sandbox.succeed(&format!("simulate {flags} --ticks 5 --out run"));
    sandbox.write("new", "day,a\nMo,1\nTu,2\nWe,4\nTh,3\nTotal,10\n");
    assert!(matches!(predictions(&sandbox, "new")[3..], [Some(_), None]));
    sandbox.write("new", workbook(&[("New", &rows("a\n1\n\n2"))]));
    assert!(matches!(predictions(&sandbox, "new")[..], [Some(_), None, Some(_)]));
    for (last, rows) in [("Total,10,17\nAverage,2.5,4.25", 4), ("Mean,2.5,4.25", 4), ("average,2,6", 5)] {
        sandbox.write("data", format!("grade,a,y\ngood,1,2\npoor,2,5\ngood,4,7\npoor,3,3\n{last}\n"));
        assert_eq!(sandbox.json(&format!("check --json {flags}"))["rows"], rows, "{last}");
    }
}

#[test]
fn a_test_file_is_matched_by_name_and_has_its_own_lines_to_skip() {
    let sandbox = Sandbox::new();
    let training = "a,kind,b,y\n1,u,5,no\n2,v,3,yes\n3,u,1,yes\n0,v,4,no\n";
    let loss = |training: &str, test: &str, flags: &str| {
        sandbox.write("test", test);
        solved(&sandbox, training, &format!("--set data.test=test {flags}"))["test_loss"].as_f64().unwrap()
    };
    let right = loss(training, "a,kind,b,y\n2,u,4,no\n4,v,1,yes\n1,v,2,no\n", "");
    let swapped = "y,note,B,kind,A\nno,x,4,u,2\nyes,x,1,v,4\nno,x,2,v,1\n";
    assert_eq!(loss(training, swapped, ""), right);
    assert_eq!(loss(training, "2,u,4,no\n4,v,1,yes\n1,v,2,no\n", ""), right);
    assert_eq!(loss(&format!("9,9,9,9\n{training}"), swapped, "--set data.skip=1"), right);
    assert_eq!(loss(training, &format!("9,9,9,9,9\n{swapped}"), "--set data.test_skip=1"), right);
    sandbox.write("test", "a,kind,c,y\n2,u,4,no\n4,v,1,yes\n");
    sandbox.refuse(&format!("check --json {DATA} --set data.test=test"), &["test", "one column `b`"]);

    let dotted = "|1x3 Cross validator\n2, u, 4, no.\n4, v, 1, yes.\n1, v, 2, no.\n";
    sandbox.write("test", dotted);
    for kind in ["logistic", "softmax"] {
        let check = format!("check --json {DATA} --set data.test=test --set problem.kind={kind}");
        sandbox.refuse(&check, &["`no.`", "only by a final dot", "`data.label_suffix = \".\"`"]);
    }
    assert_eq!(loss(training, dotted, "--set data.label_suffix=\".\""), right);
}

/// The sample has a skip that cut its test file too, labels in two cases, a quoted `NA`, a last row of sums, and
/// a category in GBK that was read as Windows-1252.
#[test]
fn a_run_of_the_release_reads_its_data_as_it_did() {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/fixtures/untyped", "run");
    // The release took UTF-16 with no byte-order mark too.
    let test = std::fs::read(sandbox.path("run/test.csv")).unwrap();
    sandbox.write("run/test.csv", test.into_iter().flat_map(|byte| [byte, 0]).collect::<Vec<_>>());
    sandbox.succeed("resume run --ticks 20");
    assert_eq!(sandbox.read("run/estimates.csv"), sandbox.read("run/estimates-at-20.csv"));
}
