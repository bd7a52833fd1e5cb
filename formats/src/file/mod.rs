//! The one place where files are opened, unpacked and decoded.

mod arrow;
mod binary;
mod encoding;
mod npy;
mod packing;
mod xlsx;

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

pub use arrow::{PACKED, SPARSE_WIDTH};
pub use encoding::{ENCODING_NAMES, encoding_named};

use crate::error::{DAMAGED, Fault, FileError, Result, reading};
use crate::table::Table;
use crate::wording::excerpt;

pub const MIB: u64 = 1 << 20;
/// For a graph or a table, once unpacked.
const SIZE_LIMIT: u64 = 1024 * MIB;
/// A pipe does not tell its size, and so is refused only once this much of it is in memory.
const PIPE_LIMIT: u64 = 64 * MIB;
const BUFFER: usize = 1 << 16;

/// What an experiment says about how a file was saved.
#[derive(Default)]
pub struct Saving<'a> {
    /// The table that holds these keys, for messages.
    pub table: &'static str,
    pub encoding: Option<&'a str>,
    pub sheet: Option<&'a str>,
    /// Whether to decode as the stored runs of earlier releases did: as UTF-16 if it looks so, and else Windows-1252.
    pub as_released: bool,
}

/// Opens a file as a stream, which is decompressed if it needs to be.
pub(crate) fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    packing::decompress(BufReader::with_capacity(BUFFER, File::open(path)?))
}

/// What a file of a graph or of data holds.
pub(crate) enum Held {
    /// Its lines end in `\n`.
    Text(String),
    /// Cells among which there may be a title and a header.
    Sheet(Table),
    Table(Table),
}

impl Held {
    /// Empty if it holds cells.
    pub(crate) fn text(&self) -> &str {
        if let Self::Text(text) = self { text } else { "" }
    }
}

pub(crate) fn read(path: &Path, saving: &Saving, notes: &mut Vec<Fault>) -> Result<Held> {
    let bytes = read_unpacked(path, SIZE_LIMIT)?;
    if packing::is_workbook(&bytes) {
        xlsx::read(&bytes, saving, notes).map(Held::Sheet)
    } else if saving.sheet.is_some() {
        bail!("is no .xlsx workbook, so `{}.sheet` does not apply; remove that key", saving.table)
    } else if bytes.starts_with(npy::MAGIC) {
        npy::read(&bytes).map(Held::Table)
    } else if arrow::recognizes(&bytes) {
        arrow::read(bytes).map(Held::Table)
    } else {
        text_of(bytes, saving, notes).map(Held::Text)
    }
}

fn text_of(bytes: Vec<u8>, saving: &Saving, notes: &mut Vec<Fault>) -> Result<String> {
    binary::refusal(&bytes).map_or_else(|| encoding::decode(bytes, saving, notes), Err)
}

/// Reads a file that can only be text, such as an experiment, of at most `limit` bytes once unpacked.
pub fn read_text(path: &Path, limit: u64) -> Result<String, FileError> {
    reading(path, &mut Vec::new(), |notes| text_of(read_unpacked(path, limit)?, &Saving::default(), notes))
}

fn read_unpacked(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let metadata = path.metadata()?;
    let stored_limit = if metadata.is_file() { limit } else { limit.min(PIPE_LIMIT) };
    check_size(metadata.len(), stored_limit)?;
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    File::open(path)?.take(stored_limit + 1).read_to_end(&mut bytes)?;
    check_size(bytes.len() as u64, stored_limit)?;
    packing::unpack(bytes, limit)
}

fn check_size(size: u64, limit: u64) -> Result<()> {
    ensure!(size <= limit, "is larger, unpacked, than the limit of {} MiB; use a part of it", limit / MIB);
    Ok(())
}

fn damaged(error: impl std::fmt::Display) -> Fault {
    fault!("cannot read it: {}; {DAMAGED}", excerpt(&error.to_string()))
}
