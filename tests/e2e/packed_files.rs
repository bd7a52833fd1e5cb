//! Compressed files, workbooks and other binary formats.

use std::io::{Cursor, Write};

use crate::graph_files::edges;
use crate::support::*;

const CHECK: &str = "check --json --set graph.nodes=2 --data";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/fixtures/tables", ".");
    sandbox
}

fn zipped(files: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_ref()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Each sheet has a name, and its rows in XML.
pub(crate) fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let each = |part: &dyn Fn(usize, &str) -> String| {
        (1..).zip(sheets).map(|(id, (name, _))| part(id, name)).collect::<String>()
    };
    let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let relation =
        |id, kind: &str, target: &str| format!("<Relationship Id='r{id}' Type='{kinds}/{kind}' Target='{target}'/>");
    let listed = each(&|id, name| format!("<sheet name='{name}' sheetId='{id}' r:id='r{id}'/>"));
    let relations = each(&|id, name| relation(id, "worksheet", &format!("worksheets/{name}.xml")));
    let paths: Vec<_> = sheets.iter().map(|(name, _)| format!("xl/worksheets/{name}.xml")).collect();
    let mut files = vec![
        ("_rels/.rels", format!("<Relationships>{}</Relationships>", relation(0, "officeDocument", "xl/workbook.xml"))),
        ("xl/workbook.xml", format!("<workbook xmlns:r='{kinds}'><sheets>{listed}</sheets></workbook>")),
        ("xl/_rels/workbook.xml.rels", format!("<Relationships>{relations}</Relationships>")),
    ];
    let contents = sheets.iter().map(|(_, rows)| format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"));
    files.extend(paths.iter().map(String::as_str).zip(contents));
    zipped(&files)
}

/// The rows of a sheet, from cells that are separated by `|`.
pub(crate) fn rows(text: &str) -> String {
    let cell = |cell: &str| match cell.parse::<f64>() {
        Ok(_) => format!("<c><v>{cell}</v></c>"),
        Err(_) => format!("<c t='inlineStr'><is><t>{cell}</t></is></c>"),
    };
    let row = |(number, line): (usize, &str)| {
        format!("<row r='{number}'>{}</row>", line.split('|').map(cell).collect::<String>())
    };
    (1..).zip(text.lines()).filter(|(_, line)| !line.is_empty()).map(row).collect()
}

#[test]
fn each_sample_gives_its_rows_or_is_named() {
    let sandbox = sandbox();
    for (name, features) in [("rows.svm.bz2", 3), ("rows.svm.xz", 3), ("rows.xlsx", 2), ("rows.parquet", 2)] {
        let facts = sandbox.json(&format!("{CHECK} {name}"));
        assert_eq!([&facts["rows"], &facts["dimension"]], [4, features + 1], "{name}");
        let whole = std::fs::read(sandbox.path(name)).unwrap();
        sandbox.write("cut", &whole[..whole.len() - 9]);
        sandbox.refuse(&format!("{CHECK} cut"), &["truncated"]);
    }
    sandbox.write("net.mat", b"MATLAB 5.0 MAT-file\0\x01IM");
    sandbox.refuse("check --set graph.path=net.mat", &["MATLAB", "writematrix"]);
}

#[test]
fn a_zip_archive_must_hold_one_file() {
    let sandbox = sandbox();
    let archive = zipped(&[("net/", ""), ("net/edges.txt", "a b\nb c\n"), ("__MACOSX/net/._edges.txt", "\0")]);
    assert_eq!(edges(&sandbox, archive, ""), ["a-b", "b-c"]);
    sandbox.write("data.zip", zipped(&[("rows.svm.xz", std::fs::read(sandbox.path("rows.svm.xz")).unwrap())]));
    assert_eq!(sandbox.json(&format!("{CHECK} data.zip"))["rows"], 4);
    sandbox.write("data.zip", zipped(&[("train.csv", "1,0\n"), ("test.csv", "1,0\n")]));
    sandbox.refuse(&format!("{CHECK} data.zip"), &["2 files", "`train.csv`", "unpack"]);
}

#[test]
fn the_limit_of_size_holds_once_a_file_is_unpacked() {
    let sandbox = sandbox();
    sandbox.write("padded.zip", zipped(&[("a.toml", vec![b'\n'; 65 << 20])]));
    for name in ["padded.zip", "padded.toml.bz2", "padded.toml.xz"] {
        sandbox.refuse(&format!("check {name}"), &[name, "larger, unpacked, than the limit"]);
    }
}

#[test]
fn a_workbook_is_read_as_its_one_sheet_or_the_one_that_is_named() {
    let sandbox = Sandbox::new();
    let links = rows("Source|Target\nOslo, Norway|Bern\nBern|7");
    assert_eq!(edges(&sandbox, workbook(&[("Empty", ""), ("Links", &links)]), ""), ["7-Bern", "Bern-Oslo, Norway"]);

    let notes = rows("Made by hand\nin May");
    assert_eq!(edges(&sandbox, workbook(&[("Notes", &notes), ("Links", &links)]), ""), ["7-Bern", "Bern-Oslo, Norway"]);

    let table = rows("x|y\n1.5|0\n\n2|1\n3|0\noops|1");
    sandbox.write("data.xlsx", workbook(&[("Links", &links), ("Data", &table)]));
    sandbox.refuse(&format!("{CHECK} data.xlsx"), &["`Links`, `Data`", "data.sheet"]);
    sandbox.refuse(&format!("{CHECK} data.xlsx --set data.sheet=Date"), &["did you mean `Data`"]);
    sandbox.refuse(&format!("{CHECK} data.xlsx --set data.sheet=data"), &["line 6", "`oops`"]);
    let flags = "--set graph.nodes=2 --data data.xlsx --set data.sheet=Data --set data.drop_incomplete=true --ticks 9";
    sandbox.assert_engines_agree(flags);
}
