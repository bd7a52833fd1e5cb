//! Rows with labels: delimited tables, ARFF, LIBSVM's format, and folders of IDX images.

mod arff;
mod data_file;
mod idx;
mod libsvm;
mod new_rows;
mod options;
mod recipe;
mod table;
mod value;

use std::path::Path;

pub use data_file::{Columns, DataFile, LabelSpellings, MAX_CLASSES};
use data_file::{Content, IncompleteRows};
pub use new_rows::Origin;
pub use options::{Categories, Format, Options};
pub use recipe::Recipe;
pub use value::{AFFIRMATIVE, TomlValue, Value};

use crate::error::{Fault, FileError, Result, reading};
use crate::file::{self, Saving};

/// `set` says which files of a folder of images are meant: `train` or `t10k`.
pub fn read(path: &Path, set: &str, options: &Options, warnings: &mut Vec<String>) -> Result<DataFile, FileError> {
    if names_images(path, options) {
        options.check_for(Format::Idx).map_err(|fault| fault.in_file(path))?;
        let images = idx::Images::open(path, set)?;
        let labels = images.labels.iter().map(|&label| Value::Number(label.into())).collect();
        return Ok(DataFile::new(labels, Columns::Pixels(images.width), Content::Images(images)));
    }
    reading(path, warnings, |notes| {
        let (text, options) = open(path, options, libsvm::matches_format, notes)?;
        let mut incomplete = IncompleteRows::new(options.drop_incomplete);
        let data_file = match options.format {
            Some(Format::Libsvm) => libsvm::read(&text, &options, &mut incomplete)?,
            _ => table::read(&text, &options, &mut incomplete, notes)?,
        };
        let dropped = incomplete.dropped.note("incomplete row(s) that were dropped");
        let leave_out = "leave out the columns that hold no numbers with `data.ignore`";
        let remedy = if dropped.is_some() { leave_out } else { "check the file" };
        ensure!(!data_file.labels.is_empty(), "has no complete row of data; {remedy}");
        notes.extend(dropped);
        Ok(data_file)
    })
}

pub fn has_test_images(folder: &Path) -> bool {
    idx::find(folder, "t10k", "images-idx3").is_some()
}

fn names_images(path: &Path, options: &Options) -> bool {
    path.is_dir() || options.format == Some(Format::Idx) || (!path.exists() && path.ends_with("mnist"))
}

/// A file of rows as text, and the options to read that by, which now have its format.
fn open(
    path: &Path,
    options: &Options,
    is_libsvm: impl Fn(&str) -> bool,
    notes: &mut Vec<Fault>,
) -> Result<(String, Options)> {
    let saving = Saving { table: "data", encoding: options.encoding.as_deref(), sheet: options.sheet.as_deref() };
    let (mut text, has_cells) = file::read(path, &saving, notes)?;
    // An experiment that says where in the file its rows are, gets those.
    let is_described = options.skip.is_some() || options.header.is_some();
    let is_arff = !is_described && arff::recognizes(&text);
    if !is_described && options.format.is_none() {
        refuse_unread(&text)?;
    }
    let is_libsvm = !has_cells && !is_arff && is_libsvm(&text);
    let format = options.format.unwrap_or(if is_libsvm { Format::Libsvm } else { Format::Csv });
    options.check_for(format)?;
    let mut options = Options { format: Some(format), ..options.clone() };
    if has_cells || is_arff {
        options.separator = Some(b',');
    }
    if is_arff {
        text = arff::to_csv(&text)?;
        options.header = Some(true);
    }
    Ok((text, options))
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
