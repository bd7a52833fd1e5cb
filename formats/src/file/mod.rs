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

use crate::error::{DAMAGED, Fault, FileError, Result, reading};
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
}

/// Opens a file as a stream, which is decompressed if it needs to be.
pub(crate) fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    packing::decompress(BufReader::with_capacity(BUFFER, File::open(path)?))
}

/// Gives the text of a graph or a table, whose lines end in `\n`, and whether the file held cells and not text. Those
/// are then separated by commas.
pub(crate) fn read(path: &Path, saving: &Saving, notes: &mut Vec<Fault>) -> Result<(String, bool)> {
    let bytes = read_unpacked(path, SIZE_LIMIT)?;
    if packing::is_workbook(&bytes) {
        Ok((xlsx::to_csv(&bytes, saving, SIZE_LIMIT)?, true))
    } else if saving.sheet.is_some() {
        bail!("is no .xlsx workbook, so `{}.sheet` does not apply; remove that key", saving.table)
    } else if npy::recognizes(&bytes) {
        Ok((npy::to_csv(&bytes, SIZE_LIMIT)?, true))
    } else {
        Ok((encoding::decode(bytes, saving, notes)?, false))
    }
}

/// Reads a file that can only be text, such as an experiment, of at most `limit` bytes once unpacked.
pub fn read_text(path: &Path, limit: u64) -> Result<String, FileError> {
    reading(path, &mut Vec::new(), |notes| encoding::decode(read_unpacked(path, limit)?, &Saving::default(), notes))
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
