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

use crate::FileError;
use crate::error::TextError;
use crate::file::{self, MIB, Saving};

const SIZE_LIMIT: u64 = 1024 * MIB;

/// `set` says which files of a folder of images are meant.
pub fn read(path: &Path, set: &str, options: &Options, warnings: &mut Vec<String>) -> Result<DataFile, FileError> {
    if names_images(path, options) {
        let images = check(path, options, Format::Idx).and_then(|()| idx::Images::open(path, set))?;
        let labels = images.labels.iter().map(|&label| Value::Number(label.into())).collect();
        return Ok(DataFile {
            labels,
            groups: Vec::new(),
            columns: Columns::Pixels(images.width),
            content: Content::Images(images),
            categories: Categories::new(),
            recipe: None,
            spellings: Default::default(),
        });
    }
    let Opened { text, format, options, mut notes } = open(path, options, libsvm::matches_format)?;
    let data_file = parse(&text, format, &options, &mut notes).map_err(|error| error.in_file(path))?;
    warnings.extend(notes.into_iter().map(|note| note.in_file(path).to_string()));
    Ok(data_file)
}

pub fn has_test_images(folder: &Path) -> bool {
    idx::find(folder, "t10k", "images-idx3").is_some()
}

fn names_images(path: &Path, options: &Options) -> bool {
    path.is_dir() || options.format == Some(Format::Idx) || (!path.exists() && path.ends_with("mnist"))
}

fn check(path: &Path, options: &Options, format: Format) -> Result<(), FileError> {
    options.check_for(format).map_err(|cause| FileError::in_file(path, cause))
}

/// A file of rows as text, with the keys to read that by.
struct Opened {
    text: String,
    format: Format,
    options: Options,
    notes: Vec<TextError>,
}

fn open(path: &Path, options: &Options, is_libsvm: impl Fn(&str) -> bool) -> Result<Opened, FileError> {
    let saving = Saving { table: "data", encoding: options.encoding.as_deref(), sheet: options.sheet.as_deref() };
    let file::Content { mut text, has_cells, doubt } = file::read(path, SIZE_LIMIT, &saving)?;
    // An experiment that says where in the file its rows are, gets those.
    let is_described = options.skip.is_some() || options.header.is_some();
    let is_arff = !is_described && arff::recognizes(&text);
    if let Some(refusal) = unread(&text).filter(|_| !is_described && options.format.is_none()) {
        return Err(FileError::in_file(path, refusal));
    }
    let is_libsvm = !has_cells && !is_arff && is_libsvm(&text);
    let format = options.format.unwrap_or(if is_libsvm { Format::Libsvm } else { Format::Csv });
    check(path, options, format)?;
    let mut options = options.clone();
    if has_cells || is_arff {
        options.separator = Some(b',');
    }
    if is_arff {
        text = arff::to_csv(&text).map_err(|error| error.in_file(path))?;
        options.header = Some(true);
    }
    Ok(Opened { text, format, options, notes: Vec::from_iter(doubt) })
}

/// Formats of text that are known and not read. Completes a sentence about the file.
fn unread(text: &str) -> Option<String> {
    let start: String = text.chars().filter(|letter| !letter.is_whitespace()).take(16).collect();
    let has = |marks: &[&str]| marks.iter().any(|mark| start.to_lowercase().starts_with(mark));
    let (name, remedy) = if has(&["{\"", "[{"]) {
        ("JSON", "convert it with `pandas.read_json(FILE).to_csv(NEW, index=False)`")
    } else if has(&["<!doctypehtml", "<html"]) {
        ("a web page", "if it was downloaded, follow its link to the raw file")
    } else if has(&["<?xml"]) {
        ("XML", "convert it with `pandas.read_xml(FILE).to_csv(NEW, index=False)`")
    } else {
        return None;
    };
    Some(format!("is {name}, which is not read as data; {remedy}"))
}

fn parse(text: &str, format: Format, options: &Options, notes: &mut Vec<TextError>) -> Result<DataFile, TextError> {
    let mut incomplete = IncompleteRows::new(options.drop_incomplete);
    let data_file = match format {
        Format::Libsvm => libsvm::read(text, options, &mut incomplete)?,
        _ => table::read(text, options, &mut incomplete, notes)?,
    };
    let IncompleteRows { dropped, first_line, .. } = incomplete;
    if data_file.labels.is_empty() {
        let remedy = if dropped > 0 {
            "leave out the columns that hold no numbers with `data.ignore`"
        } else {
            "check the file"
        };
        return Err(TextError::whole(format_args!("has no complete row of data; {remedy}")));
    }
    notes.extend((dropped > 0).then(|| {
        TextError::at(first_line, format_args!("is the first of {dropped} incomplete row(s) that were dropped"))
    }));
    Ok(data_file)
}
