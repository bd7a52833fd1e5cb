//! Detects the format of a data file, and calls the reader for that format.

use std::path::Path;

use super::data_file::{Columns, Content, DataFile, IncompleteRows};
use super::spec::{Categories, DataSpec, Format};
use super::value::Value;
use super::{arff, idx, libsvm, table};
use crate::InputError;
use crate::error::TextError;
use crate::file::{self, MIB, Saving};

const SIZE_LIMIT: u64 = 1024 * MIB;

/// `set` says which files of a folder of images are meant.
pub(super) fn read(
    path: &Path,
    set: &str,
    spec: &DataSpec,
    classifies: bool,
    warnings: &mut Vec<String>,
) -> Result<DataFile, InputError> {
    if names_images(path, spec) {
        let images = check(path, spec, Format::Idx).and_then(|()| idx::Images::open(path, set))?;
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
    let Opened { text, format, spec, mut notes } = open(path, spec, libsvm::matches_format)?;
    let data_file = parse(&text, format, &spec, classifies, &mut notes).map_err(|error| error.in_file(path))?;
    warnings.extend(notes.into_iter().map(|note| note.in_file(path).0));
    Ok(data_file)
}

pub(super) fn names_images(path: &Path, spec: &DataSpec) -> bool {
    path.is_dir() || spec.format == Some(Format::Idx) || (!path.exists() && path.ends_with("mnist"))
}

fn check(path: &Path, spec: &DataSpec, format: Format) -> Result<(), InputError> {
    spec.check_for(format).map_err(|cause| InputError::in_file(path, cause))
}

/// A file of rows as text, with the keys to read that by.
pub(super) struct Opened {
    pub(super) text: String,
    pub(super) format: Format,
    pub(super) spec: DataSpec,
    pub(super) notes: Vec<TextError>,
}

pub(super) fn open(path: &Path, spec: &DataSpec, is_libsvm: impl Fn(&str) -> bool) -> Result<Opened, InputError> {
    let saving = Saving { table: "data", encoding: spec.encoding.as_deref(), sheet: spec.sheet.as_deref() };
    let file::Content { mut text, has_cells, doubt } = file::read(path, SIZE_LIMIT, &saving)?;
    // An experiment that says where in the file its rows are, gets those.
    let is_described = spec.skip.is_some() || spec.header.is_some();
    let is_arff = !is_described && arff::recognizes(&text);
    if let Some(refusal) = unread(&text).filter(|_| !is_described && spec.format.is_none()) {
        return Err(InputError::in_file(path, refusal));
    }
    let is_libsvm = !has_cells && !is_arff && is_libsvm(&text);
    let format = spec.format.unwrap_or(if is_libsvm { Format::Libsvm } else { Format::Csv });
    check(path, spec, format)?;
    let mut spec = spec.clone();
    if has_cells || is_arff {
        spec.separator = Some("comma".to_owned());
    }
    if is_arff {
        text = arff::to_csv(&text).map_err(|error| error.in_file(path))?;
        spec.header = Some(true);
    }
    Ok(Opened { text, format, spec, notes: Vec::from_iter(doubt) })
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

fn parse(
    text: &str,
    format: Format,
    spec: &DataSpec,
    classifies: bool,
    notes: &mut Vec<TextError>,
) -> Result<DataFile, TextError> {
    let mut incomplete = IncompleteRows::new(spec.drop_incomplete);
    let data_file = match format {
        Format::Libsvm => libsvm::read(text, spec, classifies, &mut incomplete)?,
        _ => table::read(text, spec, classifies, &mut incomplete, notes)?,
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
