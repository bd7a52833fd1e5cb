//! The one place where files are opened, unpacked and decoded. A workbook or a NumPy array comes out as the text that
//! it would be saved as, so that the readers of graphs and tables need know only text.

mod binary;
mod encoding;
mod npy;
mod packing;
mod xlsx;

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

pub use encoding::{ENCODING_NAMES, encoding_named};

use crate::FileError;
use crate::error::TextError;

pub const MIB: u64 = 1 << 20;
/// A pipe does not tell its size, and so is refused only once this much of it is in memory.
const PIPE_LIMIT: u64 = 64 * MIB;
const BUFFER: usize = 1 << 16;
const DAMAGED: &str = "the file is truncated or damaged, so fetch or copy it again";

/// What an experiment says about how a file was saved.
#[derive(Default)]
pub struct Saving<'a> {
    /// The table that holds these keys, for messages.
    pub table: &'static str,
    pub encoding: Option<&'a str>,
    pub sheet: Option<&'a str>,
}

pub(crate) struct Content {
    /// Its lines end in `\n`.
    pub(crate) text: String,
    /// Whether the file held cells and not text. They are then separated by commas.
    pub(crate) has_cells: bool,
    /// Why the encoding may be the wrong one.
    pub(crate) doubt: Option<TextError>,
}

pub(crate) fn unreadable(path: &Path, error: &io::Error) -> FileError {
    let remedy = match error.kind() {
        io::ErrorKind::NotFound => "check the path",
        io::ErrorKind::IsADirectory => "name a file, not a folder",
        io::ErrorKind::PermissionDenied => "check its permissions",
        _ => DAMAGED,
    };
    FileError::in_file(path, format_args!("cannot read it: {error}; {remedy}"))
}

/// Opens a file as a stream, which is decompressed if it needs to be.
pub(crate) fn open(path: &Path) -> Result<Box<dyn Read>, FileError> {
    File::open(path)
        .and_then(|file| packing::decompress(BufReader::with_capacity(BUFFER, file)))
        .map_err(|error| unreadable(path, &error))
}

/// Reads a graph or a table of at most `limit` bytes once unpacked.
pub(crate) fn read(path: &Path, limit: u64, saving: &Saving) -> Result<Content, FileError> {
    let bytes = read_unpacked(path, limit)?;
    let cells = |text| Content { text, has_cells: true, doubt: None };
    let content = if packing::is_workbook(&bytes) {
        xlsx::to_csv(&bytes, saving, limit).map(cells)
    } else if saving.sheet.is_some() {
        Err(format!("is no .xlsx workbook, so `{}.sheet` does not apply; remove that key", saving.table))
    } else if npy::recognizes(&bytes) {
        npy::to_csv(&bytes, limit).map(cells)
    } else {
        encoding::decode(bytes, saving)
    };
    content.map_err(|cause| FileError::in_file(path, cause))
}

/// Reads a file that can only be text, such as an experiment.
pub fn read_text(path: &Path, limit: u64) -> Result<String, FileError> {
    let content = encoding::decode(read_unpacked(path, limit)?, &Saving::default());
    content.map(|content| content.text).map_err(|cause| FileError::in_file(path, cause))
}

fn read_unpacked(path: &Path, limit: u64) -> Result<Vec<u8>, FileError> {
    let failed = |error| unreadable(path, &error);
    let refused = |cause| FileError::in_file(path, cause);
    let metadata = path.metadata().map_err(failed)?;
    let stored_limit = if metadata.is_file() { limit } else { limit.min(PIPE_LIMIT) };
    check_size(metadata.len(), stored_limit).map_err(refused)?;
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    File::open(path).and_then(|file| file.take(stored_limit + 1).read_to_end(&mut bytes)).map_err(failed)?;
    check_size(bytes.len() as u64, stored_limit).map_err(refused)?;
    packing::unpack(bytes, limit).map_err(refused)
}

fn check_size(size: u64, limit: u64) -> Result<(), String> {
    if size <= limit {
        return Ok(());
    }
    Err(format!("is larger, unpacked, than the limit of {} MiB; use a part of it", limit / MIB))
}

fn damaged(error: impl std::fmt::Display) -> String {
    format!("cannot read it: {}; {DAMAGED}", crate::wording::excerpt(&error.to_string()))
}
