//! The one place where files are opened, unpacked and decoded.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::MultiGzDecoder;

use crate::InputError;

pub(crate) const MIB: u64 = 1 << 20;
const PIPE_LIMIT: u64 = 64 * MIB;
const NOT_TEXT: &str = "is not a text file; export it as plain text or CSV, in UTF-8";

pub(crate) fn unreadable(path: &Path, error: &io::Error) -> InputError {
    let remedy = match error.kind() {
        io::ErrorKind::NotFound => "check the path",
        io::ErrorKind::IsADirectory => "name a file, not a folder",
        io::ErrorKind::PermissionDenied => "check its permissions",
        _ => "the file is truncated or damaged, so fetch or copy it again",
    };
    InputError::in_file(path, format_args!("cannot read it: {error}; {remedy}"))
}

const GZIP: &[u8] = &[0x1f, 0x8b];
const BUFFER: usize = 1 << 16;

/// Opens a file, and unpacks it if its content is gzipped.
pub(crate) fn open(path: &Path) -> Result<Box<dyn Read>, InputError> {
    let open = || -> io::Result<Box<dyn Read>> {
        let mut file = BufReader::with_capacity(BUFFER, File::open(path)?);
        Ok(if file.fill_buf()?.starts_with(GZIP) {
            Box::new(BufReader::with_capacity(BUFFER, MultiGzDecoder::new(file)))
        } else {
            Box::new(file)
        })
    };
    open().map_err(|error| unreadable(path, &error))
}

fn is_gzipped(path: &Path) -> io::Result<bool> {
    Ok(BufReader::new(File::open(path)?).fill_buf()?.starts_with(GZIP))
}

/// Reads a text file of at most `limit` bytes once unpacked. Lines come back ending in `\n`.
pub(crate) fn read_text(path: &Path, limit: u64) -> Result<String, InputError> {
    let failed = |error| unreadable(path, &error);
    let within = |size: u64, limit: u64| match size <= limit {
        true => Ok(size),
        false => Err(InputError::in_file(
            path,
            format_args!("is larger, unpacked, than the limit of {} MiB; use a part of it", limit / MIB),
        )),
    };
    let metadata = path.metadata().map_err(failed)?;
    let mut bytes = Vec::new();
    // Measure the unpacked size before allocating, so that a gzip bomb costs no memory. A pipe can be read only once,
    // so it gets a lower limit instead.
    let limit = if metadata.is_file() { limit } else { limit.min(PIPE_LIMIT) };
    if metadata.is_file() {
        within(metadata.len(), limit)?;
        let mut file = open(path)?.take(limit + 1);
        let mut start = Vec::new();
        file.by_ref().take(4096).read_to_end(&mut start).map_err(failed)?;
        refuse_binary(&start).map_err(|cause| InputError::in_file(path, cause))?;
        let size = match is_gzipped(path).map_err(failed)? {
            true => start.len() as u64 + io::copy(&mut file, &mut io::sink()).map_err(failed)?,
            false => metadata.len(),
        };
        bytes.reserve_exact(within(size, limit)? as usize);
    }
    open(path)?.take(limit + 1).read_to_end(&mut bytes).map_err(failed)?;
    within(bytes.len() as u64, limit)?;
    decode(bytes).map_err(|cause| InputError::in_file(path, cause))
}

fn refuse_binary(start: &[u8]) -> Result<(), &'static str> {
    match start {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            Err("is a spreadsheet or a zip archive; save it as CSV, or unpack it")
        }
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] | [0xfd, b'7', b'z', ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            Err("is packed with something other than gzip; unpack it")
        }
        _ if start.windows(4).any(|bytes| bytes == [0; 4]) => Err(NOT_TEXT),
        _ => Ok(()),
    }
}

fn decode(bytes: Vec<u8>) -> Result<String, &'static str> {
    let marked = Encoding::for_bom(&bytes).or_else(|| unmarked_utf16(&bytes).map(|encoding| (encoding, 0)));
    let text = match marked {
        Some((encoding, mark)) => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            .ok_or("is damaged, or mixes encodings; save it again as UTF-8")?
            .into_owned(),
        None => String::from_utf8(bytes)
            .unwrap_or_else(|error| WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned()),
    };
    if text.contains('\0') {
        return Err(NOT_TEXT);
    }
    // Files that were concatenated, or saved twice, have byte order marks after the start.
    let text = if text.contains('\u{feff}') { text.replace('\u{feff}', "") } else { text };
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

/// In UTF-16, every other byte of Latin text is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}
