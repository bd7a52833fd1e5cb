//! Data in the files that people have.

use crate::support::*;

const DATA: &str = "--set graph.nodes=2 --data data.txt";

fn loss(sandbox: &Sandbox, content: impl AsRef<[u8]>, flags: &str) -> String {
    sandbox.write("data.txt", content);
    sandbox.succeed(&format!("simulate {DATA} {flags} --set step.scale=0.001 --ticks 3 --out run --force"));
    format!("{:.10}", sandbox.summary("run")["loss"].as_f64().unwrap())
}

#[test]
fn every_form_of_a_table_gives_the_clean_result() {
    let sandbox = Sandbox::new();
    let clean = "größe,b,y\n1.5,-2,0\n0,1234.5,1\n3,0.25,1\n-4,5,0\n";
    let expected = loss(&sandbox, clean, "");
    for (content, flags) in [
        ("1.5,-2,0\n0,1234.5,1\n3,0.25,1\n-4,5,0", ""),
        ("a\tb\ty\r\n1.5\t-2\tno\r\n0\t1234.5\tYes\r\n3\t.25\tyes\r\n-4\t5\tNO\r\n", ""),
        ("\u{feff}Survey;;\n;;\na;b;y\n1,5;−2;0\n0;1.234,5;1\n\n3;0,25;1\n-4;5;0\n;;\n", ""),
        ("Results, spring\n\"a\", \"b\" ,\"y\"\n \"1.5\" , -2,2\n0,\"1,234.5\",4\n3,0.25,4\n-4,5,2\n", ""),
        ("# a b y\n1.5e+00  -2 0\n0 1234.5 1\n3 0.25 1\n-4 5 0\n", "--set data.label=y"),
        (",a,b,y\n0,1.5,-2,cat\n1,0,1234.5,dog\n2,3,0.25,dog\n3,-4,5,cat\n", ""),
        (
            "My Class,who,a,b,\n0,ann,1.5,-2,\n1,bo,0,1234.5,\n1,cy,3,0.25,\n0,di,-4,5,\n",
            "--set data.label=my_class --set data.ignore=WHO",
        ),
        (",0,1,2\n0,1.5,-2,0\n1,0,1234.5,1\n2,3,0.25,1\n3,-4,5,0\n", ""),
        ("\"a\" \"b\" \"y\"\n\"Fiat 128\" 1.5 -2 0\n\"Saab\" 0 1234.5 1\n\"Kia\" 3 0.25 1\n\"Audi\" -4 5 0\n", ""),
        (",450,500,7\n1,1.5,-2,0\n2,0,1234.5,1\n3,3,0.25,1\n4,-4,5,0\n", ""),
        (" a b y\n0 1.5 -2 0\n1 0 1234.5 1\n2 3 0.25 1\n3 -4 5 0\n", ""),
        (
            "day,a,b,y\nJan 1 2000,1.5,-2,0\nFeb 1 2000,0,1234.5,1\nMar 1 2000,3,0.25,1\nApr 1 2000,-4,5,0\n",
            "--set data.ignore=day",
        ),
        ("z,1.5,-2\nb,0,1234.5\nc,3,0.25\nz,-4,5\n", "--set data.label=0 --set data.positive=[\"b\",\"c\"]"),
        ("a,b,y\n1.5,-2,0\n?,1,1\n0,1234.5,1\n3,0.25,1\n1,1,\n-4,5,0\n", "--set data.drop_incomplete=true"),
        (
            "% A note, in prose\n@RELATION t\n@attribute a real\n@attribute 'who is' string\n@attribute b real\n\
             @attribute y{no,yes}\n\n@data\n1.5,'O\\'Hara, A',-2,no\n% a remark\n0, bo, 1234.5, 'yes'\n\
             3\t\"cy\"\t0.25\tyes % another\n-4,?,5,no\n%\n",
            "--set data.ignore=who_is --set data.label=y",
        ),
        (
            "@relation t\n@attribute a real\n@attribute b real\n@attribute y {no,yes}\n@data\n\
             {0 1.5, 1 -2}\n{1 1234.5,2 'yes'}\n3,0.25,yes\n{ 0 -4, 1 5 }\n",
            "",
        ),
        ("a,b,y\n1.5,-2,0\n0,1234.5,1\n3,0.25,1\n-4,5,0\n0.5,1237.75,2\n", ""),
        ("who,a,b,y\nAl,1.5,-2,0\nBo,0,1234.5,1\nCy,3,0.25,1\nDi,-4,5,0\nTotal:,,,2\n", "--set data.ignore=who"),
        ("-1 1:1.5 2:-2 \n+1 2:1234.5 # c\n\n+1 qid:3 2:0.25 1:3\n-1 1:-4 2:5\n", ""),
        ("0 0:1.5 1:77 2:-2\n1 2:1234.5\n1 0:3 2:0.25\n0 0:-4 2:5\n", "--set data.ignore=[1]"),
    ] {
        assert_eq!(loss(&sandbox, content, flags), expected, "{content}");
    }
    assert_eq!(loss(&sandbox, "a,y\nTrue,1\nFalse,0\nTRUE,0\n", ""), loss(&sandbox, "a,y\n1,1\n0,0\n1,0\n", ""));
    let timed = "at,a,y\n1 Jan 2000 12:30:00,1,1\n2 Jan 2000 12:45:00,0,0\n3 Jan 2000 13:00:00,1,0\n";
    assert_eq!(loss(&sandbox, timed, "--set data.ignore=at"), loss(&sandbox, "a,y\n1,1\n0,0\n1,0\n", ""));
    let utf16: Vec<_> = format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_be_bytes).collect();
    for content in [utf16, clean.chars().map(|letter| letter as u8).collect()] {
        assert_eq!(loss(&sandbox, content, ""), expected);
        assert_eq!(sandbox.table("run/weights.csv")[0]["name"], "größe");
    }
}

#[test]
fn a_bad_or_doubtful_cell_is_named_with_the_key_that_settles_it() {
    let sandbox = Sandbox::new();
    for (content, words) in [
        (
            "a,b,y\n1,2,0\n\n1,oops,1\n3,4,1\n5,6,0\n",
            &["line 4", "column `b`", "`oops`", "data.drop_incomplete", "data.ignore"][..],
        ),
        ("1,,0\n1,2,1\n3,4,1\n", &["line 1", "column 1", "is empty"]),
        ("a,b,y\n1,2,0\n1,2\n3,4,1\n", &["line 3", "column `y`"]),
        ("a,b,y\n1,2,0\n1,2,3,1\n3,4,1\n3,4,1\n3,4,1\n", &["line 3", "4 cells"]),
        ("a,b,y\n1,inf,0\n3,4,1\n3,4,1\n", &["line 2", "`inf`"]),
        ("1,x,0\n1,2,1\n3,4,1\n", &["line 1", "data.header"]),
        ("0,1,2\n1,2,1\n3,4,0\n", &["line 1", "data.header"]),
        ("land,code,2019,2020\nChad,TD,1.5,0\nChad,TD,2.5,1\n", &["line 1", "data.header"]),
        (",0.5,1,2\nann,1,2,0\nbo,3,4,1\n", &["line 1", "`0.5` in column 1", "data.header"]),
        ("1990,2000,2010\n1,2,1\n3,4,0\n", &["line 1", "data.header"]),
        ("a;y\n1,234;0\n2,500;1\n", &["line 2", "data.decimal"]),
        ("a;y\n1,5;0\n2.5;1\n", &["line 3", "data.decimal"]),
        ("a,y\n1,0\n2,1\n3,2\n", &["3 different label", "data.positive"]),
        ("@relation t\n@attribute a real\n@attribute y real\n@data\n1,0\n?,1\n", &["line 6", "column `a`"]),
        ("@relation t\n@attribute a real\n@attribute y real\n@data\n{2 1}\n", &["line 5", "index below 2"]),
        ("@relation t\n@attribute a real\n@attribute y {u,v}\n@data\n1,u\n2,w\n", &["line 6", "`w`"]),
        ("@relation t\n@attribute a real\n@attribute y real\n@data\n1\n", &["line 5", "1 values for 2"]),
        ("@relation t\n@attribute a real\n@attribute y real\n@data\n1,0,{5}\n", &["line 5", "weight"]),
        ("@relation t\n@attribute a real\n", &["@data"]),
        ("1 1:2\n-1 1:x\n1 2:1\n", &["line 2", "feature 1", "`x`"]),
        ("1 1:2\n-1 99999999999:1\n", &["line 2", "limits"]),
        ("[\n  {\"a\": 1, \"y\": 0},\n  {\"a\": 2, \"y\": 1}\n]\n", &["JSON", "read_json"]),
        ("<!DOCTYPE html>\n<html><body>1,0\n2,1</body></html>\n", &["web page"]),
        ("<?xml version='1.0'?>\n<rows/>\n", &["XML", "read_xml"]),
        ("PK\x03\x04", &["truncated"]),
    ] {
        sandbox.write("data.txt", content);
        sandbox.refuse(&format!("check {DATA}"), &[&["data.txt"], words].concat());
    }
}

#[test]
fn check_describes_the_data_and_warns_of_bad_scales() {
    let sandbox = Sandbox::new().with_table();
    let facts = sandbox.json(&format!("check --json {TABLE} --set data.test=0.25"));
    assert_eq!([&facts["rows"], &facts["test_rows"], &facts["dimension"]], [45, 15, 4]);
    assert_eq!(facts["warnings"], serde_json::json!([]));
    let raw = format!("check --json {TABLE} --set data.standardize=false");
    assert_eq!(sandbox.json(&raw)["warnings"], serde_json::json!([]));
    let raw = sandbox.json(&format!("{raw} --set step.scale=1"));
    assert!(raw["warnings"][0].as_str().unwrap().contains("`mass`"));
    sandbox.write("data.txt", (0..9).map(|row| format!("{row},0.5,{}\n", row % 2)).collect::<String>());
    assert!(
        sandbox.json(&format!("check --json {DATA}"))["warnings"][0].as_str().unwrap().contains("numbers the rows")
    );
}

#[test]
fn every_loss_and_partition_agrees_in_both_engines() {
    let sandbox = Sandbox::new().with_table();
    let partitions = ["consecutive", "shuffled", "sorted", "dirichlet", "column --set data.by=site"];
    for ((kind, partition), scheme) in
        ["logistic", "hinge", "least-squares", "huber", "absolute"].into_iter().zip(partitions).zip(SCHEMES)
    {
        let extras = "--set problem.batch=5 --set problem.l1=0.01 --set data.test=0.2 --set problem.optimum=solve --set step.scale=0.5";
        sandbox.succeed(&format!("run {TABLE} --scheme {scheme} --set problem.kind={kind} --set data.partition={partition} {extras} --set step.power=0.7 --ticks 1000 --out run --force"));
        sandbox.assert_resumes("run");
        let rows = sandbox.table("run/metrics.csv");
        let last = rows.last().unwrap();
        assert!(
            (-1e-9..0.1 * number(&rows[0], "gap")).contains(&number(last, "gap")) && number(last, "test_loss") > 0.0,
            "{kind}: {last:?}"
        );
    }
    sandbox.assert_engines_agree("--set problem.kind=median --set graph.nodes=6 --set step.scale=1 --ticks 3000");
    assert!(sandbox.summary("run")["error"].as_f64().unwrap() < 0.05);
}

#[test]
fn rows_go_to_the_nodes_that_their_column_names() {
    let sandbox = Sandbox::new();
    sandbox.write("net.txt", "oslo bern\nbern rome\n");
    sandbox.write("data.txt", "city,x,y\nRome,0,3\nOslo,0,1\nBern,0,2\n");
    let flags = "--set graph.path=net.txt --data data.txt --set data.by=city --set problem.kind=least-squares --scheme metropolis";
    sandbox.assert_engines_agree(&format!("{flags} --set step.scale=1 --ticks 2"));
    let biases: Vec<_> = sandbox.table("run/estimates.csv").iter().map(|row| number(row, "w1")).collect();
    assert!(biases.is_sorted() && (biases[1] - 2.0).abs() < 1e-9, "{biases:?}");
    sandbox.write("data.txt", "city,x,y\nRom,0,3\nOslo,0,1\nBern,0,2\n");
    sandbox.refuse(&format!("check {flags}"), &["`rom`", "spell them"]);
}

#[test]
fn solve_says_what_the_reader_has_dropped_or_doubts() {
    let sandbox = Sandbox::new();
    let rows: String = (0..10).map(|row| format!("{},{},{row}\n", ["clay", "loam"][row % 2], row * row % 7)).collect();
    sandbox.write("soil.csv", format!("soil,rain,yield\n{rows}clay.,1,2\nloam,NA,3\n"));
    let flags = "--data soil.csv --set graph.nodes=2 --set problem.kind=least-squares --set data.drop_incomplete=true";
    for format in ["", "--json"] {
        let words = ["`clay.` in column `soil` is like `clay`", "1 incomplete row(s) that were dropped"];
        sandbox.start(&format!("solve {flags} {format}")).ends_with(0, &words);
    }
}
