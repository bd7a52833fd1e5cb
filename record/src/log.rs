//! A CSV file that grows by whole rows.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use crc32fast::Hasher;
use serde::{Deserialize, Serialize};

use crate::{Folder, LogFault, RecordError, Result};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// Far longer than any row, so that a file of another kind is never held whole.
const LONGEST_LINE: u64 = 1 << 16;

/// One value for each log.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ByLog<T> {
    pub(crate) metrics: T,
    pub(crate) timing: T,
    pub(crate) messages: T,
}

/// The prefix of a log that a checkpoint covers.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Extent {
    pub(crate) length: u64,
    /// CRC-32. A checkpoint of format 1 has none.
    pub(crate) checksum: Option<u32>,
}

/// A log whose beginning is as the checkpoint says.
pub(crate) struct VerifiedLog {
    name: &'static str,
    length: u64,
    checksum: Hasher,
    /// Whether it has gained a byte-order mark or other line endings, as an editor or git may give it.
    is_resaved: bool,
    /// The tick of its last row.
    pub(crate) last_tick: Option<u64>,
}

pub(crate) struct Log {
    path: PathBuf,
    file: File,
    length: u64,
    checksum: Hasher,
}

impl VerifiedLog {
    /// The log's columns must begin with those of `header`. Changes nothing.
    pub(crate) fn new(folder: &Path, name: &'static str, header: &str, extent: Extent) -> Result<Self> {
        let path = folder.join(name);
        Self::verify(&path, name, header, extent).map_err(|fault| RecordError::ChangedLog(path, fault))
    }

    fn verify(path: &Path, name: &'static str, header: &str, extent: Extent) -> Result<Self, LogFault> {
        let mut log = Self { name, length: 0, checksum: Hasher::new(), is_resaved: false, last_tick: None };
        let mut last_line = Vec::new();
        let mut has_header = true;
        log.is_resaved = for_each_line(path, extent.length, |line| {
            has_header &= log.length > 0 || matches!(line.strip_prefix(header.as_bytes()), Some([b'\n' | b',', ..]));
            log.length += line.len() as u64;
            log.checksum.update(line);
            line.clone_into(&mut last_line);
            Ok(())
        })?;
        log.last_tick = tick_of(&last_line);
        let has_checksum = extent.checksum.is_none_or(|checksum| checksum == log.checksum.clone().finalize());
        if log.length < extent.length {
            Err(LogFault::Shorter)
        } else if log.length > extent.length || !has_header || !has_checksum {
            Err(LogFault::Edited)
        } else if extent.length > 0 && has_added_text(path, extent.length) {
            Err(LogFault::AddedText)
        } else {
            Ok(log)
        }
    }

    /// A log that will have been replaced with `text` by the time that it is opened.
    pub(crate) fn from_pending_text(name: &'static str, text: &[u8]) -> Self {
        let mut checksum = Hasher::new();
        checksum.update(text);
        let last_tick = text.trim_ascii_end().rsplit(|&byte| byte == b'\n').next().and_then(tick_of);
        Self { name, length: text.len() as u64, checksum, is_resaved: false, last_tick }
    }

    /// Drops whatever follows the verified part. An empty log gets the header.
    pub(crate) fn open(self, folder: &Folder, header: &str) -> Result<Log> {
        let Self { name, length, checksum, is_resaved, .. } = self;
        let path = folder.path().join(name);
        if is_resaved {
            folder.replace_durably(name, |file| for_each_line(&path, length, |line| file.write_all(line)).map(drop))?;
        }
        let file = File::options().create(true).append(true).open(&path);
        let file = file.and_then(|file| file.set_len(length).map(|()| file));
        let file = file.map_err(|error| RecordError::Unwritable(path.clone(), error))?;
        let mut log = Log { path, file, length, checksum };
        if length == 0 {
            log.append(format!("{header}\n").as_bytes())?;
        }
        Ok(log)
    }
}

fn tick_of(row: &[u8]) -> Option<u64> {
    String::from_utf8_lossy(row).split(',').next()?.parse().ok()
}

/// Whether anything but rows follows the first `length` bytes, or the zeros that a power cut may leave. Such text is
/// the user's, and must not be truncated.
fn has_added_text(path: &Path, length: u64) -> bool {
    let mut passed = 0;
    let mut is_added = false;
    let _ = for_each_line(path, u64::MAX, |line| {
        is_added |= passed >= length && !matches!(line[0], b'0'..=b'9' | b'\n' | 0);
        passed += line.len() as u64;
        Ok(())
    });
    is_added
}

/// Calls `visit` on each line, up to `length` bytes in all, with the byte order mark removed and line endings
/// normalized. Returns whether any such repair was needed.
fn for_each_line(path: &Path, length: u64, mut visit: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<bool> {
    if length == 0 {
        return Ok(false);
    }
    let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
    let mut is_resaved = file.fill_buf()?.starts_with(BYTE_ORDER_MARK);
    if is_resaved {
        file.consume(BYTE_ORDER_MARK.len());
    }
    let mut line = Vec::new();
    let mut shown = 0;
    while shown < length && file.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line)? > 0 {
        if !line.ends_with(b"\n") || line.ends_with(b"\r\n") {
            line.truncate(line.trim_ascii_end().len());
            line.push(b'\n');
            is_resaved = true;
        }
        visit(&line)?;
        shown += line.len() as u64;
        line.clear();
    }
    Ok(is_resaved)
}

impl Log {
    /// `text` is whole lines.
    pub(crate) fn append(&mut self, text: &[u8]) -> Result {
        if let Err(error) = self.file.write_all(text) {
            // Half a row would read as a wrong number.
            let _ = self.file.set_len(self.length);
            return Err(RecordError::Unwritable(self.path.clone(), error));
        }
        self.length += text.len() as u64;
        self.checksum.update(text);
        Ok(())
    }

    /// Makes the rows so far durable.
    pub(crate) fn sync(&self) -> Result<Extent> {
        self.file.sync_data().map_err(|error| RecordError::Unwritable(self.path.clone(), error))?;
        Ok(Extent { length: self.length, checksum: Some(self.checksum.clone().finalize()) })
    }
}
