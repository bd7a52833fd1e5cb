//! The one place where files are opened, unpacked and decoded.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::MultiGzDecoder;

use crate::InputError;

pub(crate) const MIB: u64 = 1 << 20;

pub(crate) fn unreadable(path: &Path, error: &io::Error) -> InputError {
    let remedy = match error.kind() {
        io::ErrorKind::NotFound => "check the path",
        io::ErrorKind::IsADirectory => "name a file, not a folder",
        io::ErrorKind::PermissionDenied => "check its permissions",
        _ => "the file is truncated or damaged, so fetch or copy it again",
    };
    InputError::in_file(path, format_args!("cannot read it: {error}; {remedy}"))
}

/// Opens a file, and unpacks it if its content is gzipped.
pub(crate) fn open(path: &Path) -> Result<Box<dyn Read>, InputError> {
    let open = || -> io::Result<Box<dyn Read>> {
        let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
        Ok(if file.fill_buf()?.starts_with(&[0x1f, 0x8b]) {
            Box::new(BufReader::with_capacity(1 << 16, MultiGzDecoder::new(file)))
        } else {
            Box::new(file)
        })
    };
    open().map_err(|error| unreadable(path, &error))
}

/// Reads a text file of at most `limit` bytes once unpacked. Lines come back ending in `\n`.
pub(crate) fn read_text(path: &Path, limit: u64) -> Result<String, InputError> {
    let too_large = || InputError::in_file(path, format_args!("is larger than the limit of {} MiB", limit / MIB));
    let metadata = path.metadata().map_err(|error| unreadable(path, &error))?;
    if metadata.len() > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    open(path)?.take(limit + 1).read_to_end(&mut bytes).map_err(|error| unreadable(path, &error))?;
    if bytes.len() as u64 > limit {
        return Err(too_large());
    }
    decode(bytes).map_err(|cause| InputError::in_file(path, cause))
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
        return Err("is not a text file; export it as plain text or CSV, in UTF-8");
    }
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
