//! Binary formats that are not read. Each is named, with a way to convert it.

use crate::error::{Cause, Fault};

const UNPACK: &str = "unpack it, and name the file within";

/// `None` if the bytes may be text.
pub(super) fn refusal(bytes: &[u8]) -> Option<Fault> {
    let start = &bytes[..bytes.len().min(4096)];
    let has = |mark: &[u8]| start.starts_with(mark);
    let with_pandas = |reader: &str| format!("convert it with `pandas.{reader}(FILE).to_csv(NEW, index=False)`");
    // Some marks are plain letters, with which a text could begin too.
    let is_binary = start.iter().any(|&byte| byte < 9);
    let (name, remedy) = if !is_binary {
        return None;
    } else if has(b"FEA1") {
        ("a file of Feather's first version", with_pandas("read_feather"))
    } else if has(b"ORC") {
        ("an ORC file", with_pandas("read_orc"))
    } else if has(b"<stata_dta>") {
        ("a Stata file", with_pandas("read_stata"))
    } else if has(b"$FL2") || has(b"$FL3") {
        ("an SPSS file", with_pandas("read_spss"))
    } else if start.get(12..16) == Some(&[0xc2, 0xea, 0x81, 0x60]) {
        ("a SAS file", with_pandas("read_sas"))
    } else if has(b"MATLAB ") {
        ("a MATLAB .mat file", "save the matrix from MATLAB with `writematrix(A, 'NEW.csv')`".to_owned())
    } else if has(b"\x89HDF") {
        ("an HDF5 file", format!("{}, or save one array with `numpy.save`", with_pandas("read_hdf")))
    } else if has(b"RDX") || has(b"X\n\0\0\0") {
        ("a file of R's", "load it in R, and save it with `write.csv`".to_owned())
    } else if matches!(start, [0x80, 2..=5, ..]) {
        let remedy = "load it in Python if you trust it, and save it with `numpy.save`, `to_csv` or `nx.write_graphml`";
        ("a Python pickle", remedy.to_owned())
    } else if has(b"SQLite format 3") {
        ("an SQLite database", "export a table with `sqlite3 -header -csv FILE 'select * from TABLE'`".to_owned())
    } else if has(&[0xd0, 0xcf, 0x11, 0xe0]) {
        ("an old .xls spreadsheet, or one with a password", "save it as .xlsx or CSV, with no password".to_owned())
    } else if matches!(start, [0, 0, 8, 1 | 3, ..]) {
        ("one IDX file", "name the folder that holds both the images and the labels".to_owned())
    } else if start.get(257..262) == Some(b"ustar") {
        ("a tar archive", UNPACK.to_owned())
    } else if has(&[0x28, 0xb5, 0x2f, 0xfd]) {
        ("compressed with Zstandard", "unpack it with `zstd -d`".to_owned())
    } else if has(b"7z\xbc\xaf") || has(b"Rar!") {
        ("a 7z or RAR archive", UNPACK.to_owned())
    } else if start.windows(4).any(|bytes| bytes == [0; 4]) {
        return Some(Cause::NotText.into());
    } else {
        return None;
    };
    Some(fault!("is {name}, which is not read; {remedy}"))
}
