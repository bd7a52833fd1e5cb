//! Rows with labels: tables, LIBSVM's format, and folders of IDX images.
//!
//! `tables` leads a typed table through its steps: the roles of its columns, missing cells, totals, categories, and then
//! features and labels. `rows` makes such a table of text or a sheet.

mod arff;
mod categories;
mod data_file;
mod encoding;
mod features;
mod idx;
mod incomplete;
mod labels;
mod libsvm;
mod missing;
mod new_rows;
mod options;
mod recipe;
mod roles;
mod rows;
mod spellings;
mod tables;
mod totals;
mod value;

use std::path::Path;

use data_file::Content;
pub use data_file::{Columns, DataFile};
use incomplete::IncompleteRows;
pub use labels::{Labels, MAX_CLASSES};
pub use new_rows::Origin;
pub use options::{Categories, Format, Missing, Options};
pub use recipe::Recipe;
pub use value::{AFFIRMATIVE, NEGATIVE, TomlValue, Value};

use crate::error::{Fault, FileError, Result, reading};
use crate::file::{self, Held, Saving};

/// `set` says which files of a folder of images are meant: `train` or `t10k`.
pub fn read(path: &Path, set: &str, options: &Options, warnings: &mut Vec<String>) -> Result<DataFile, FileError> {
    if names_images(path, options.format) {
        options.check_for(Format::Idx).map_err(|fault| fault.in_file(path))?;
        let images = idx::Images::open(path, set)?;
        let mut labels = Labels::default();
        labels.values.extend(images.labels.iter().map(|&label| Value::Number(label.into())));
        return Ok(DataFile::new(labels, Columns::Pixels(images.width), Content::Images(images)));
    }
    reading(path, warnings, |notes| {
        let (held, options) = open(path, options, libsvm::matches_format, notes)?;
        let mut incomplete = IncompleteRows::new(options.drop_incomplete);
        let data_file = match options.format {
            Some(Format::Libsvm) => libsvm::read(&held, &options, &mut incomplete, notes)?,
            _ => tables::read(held, &options, &mut incomplete, notes)?,
        };
        let dropped = incomplete.dropped.note("incomplete row(s) that were dropped");
        let leave_out = "leave out the columns that hold no numbers with `data.ignore`";
        let remedy = if dropped.is_some() { leave_out } else { "check the file" };
        ensure!(!data_file.labels.values.is_empty(), "has no complete row of data; {remedy}");
        notes.extend(dropped);
        Ok(data_file)
    })
}

pub fn has_test_images(folder: &Path) -> bool {
    idx::find(folder, "t10k", "images-idx3").is_some()
}

/// Whether the data is a folder of IDX files.
pub fn names_images(path: &Path, format: Option<Format>) -> bool {
    path.is_dir() || format == Some(Format::Idx) || (!path.exists() && path.ends_with("mnist"))
}

/// What a file of rows holds, and the options to read that by, which now have its format.
fn open(
    path: &Path,
    options: &Options,
    is_libsvm: impl Fn(&str) -> bool,
    notes: &mut Vec<Fault>,
) -> Result<(Held, Options)> {
    let (encoding, sheet) = (options.encoding.as_deref(), options.sheet.as_deref());
    let saving = Saving { table: "data", encoding, sheet, as_released: options.as_written == Some(false) };
    let held = file::read(path, &saving, notes)?;
    // An experiment that says where in the file its rows are, gets those.
    let is_described = options.skip.is_some() || options.header.is_some();
    if !is_described && options.format.is_none() {
        refuse_unread(held.text())?;
    }
    let has_rows_above = options.skip > Some(0) || options.header == Some(true);
    let (held, format) = match held {
        Held::Text(text) if !is_described && arff::recognizes(&text) => (Held::Table(arff::read(&text)?), Format::Csv),
        Held::Text(text) => {
            let format = options.format.unwrap_or_else(|| if is_libsvm(&text) { Format::Libsvm } else { Format::Csv });
            (Held::Text(text), format)
        }
        Held::Table(table) if table.sparse.is_some() => (Held::Table(table), Format::Libsvm),
        Held::Table(table) if has_rows_above && !table.has_header() => (Held::Sheet(table), Format::Csv),
        held => (held, Format::Csv),
    };
    options.check_for(format)?;
    Ok((held, Options { format: Some(format), ..options.clone() }))
}

/// Formats of text that are known and not read.
fn refuse_unread(text: &str) -> Result<()> {
    let start: String = text.chars().filter(|letter| !letter.is_whitespace()).take(16).collect();
    let has = |marks: &[&str]| marks.iter().any(|mark| start.to_lowercase().starts_with(mark));
    let (name, remedy) = if has(&["{\"", "[{"]) {
        ("JSON", "convert it with `pandas.read_json(FILE).to_csv(NEW, index=False)`")
    } else if has(&["<!doctypehtml", "<html"]) {
        ("a web page", "if it was downloaded, follow its link to the raw file")
    } else if has(&["<?xml"]) {
        ("XML", "convert it with `pandas.read_xml(FILE).to_csv(NEW, index=False)`")
    } else {
        return Ok(());
    };
    Err(fault!("is {name}, which is not read as data; {remedy}"))
}
