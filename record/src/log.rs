//! A CSV file that grows by whole rows.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use crate::{Folder, RecordError};

pub(crate) struct Log {
    path: PathBuf,
    file: File,
    length: u64,
}

impl Log {
    /// Keeps the first `length` bytes, which a checkpoint vouches for. With none, it begins with `header`.
    pub(crate) fn open(folder: &Folder, name: &str, header: &str, length: u64) -> Result<Self, RecordError> {
        let path = folder.path().join(name);
        if path.metadata().map_or(0, |metadata| metadata.len()) < length {
            let remedy = "restore it, or delete checkpoint.bin to resume from tick 0";
            return Err(RecordError::invalid(
                &path,
                format_args!("is shorter than it was at the last checkpoint; {remedy}"),
            ));
        }
        let file =
            File::options().create(true).append(true).open(&path).and_then(|file| file.set_len(length).map(|()| file));
        let mut log = Self { file: file.map_err(|error| RecordError::unwritable(&path, &error))?, path, length };
        if length == 0 {
            log.append([header], |text, header| write!(text, "{header}"))?;
        }
        Ok(log)
    }

    pub(crate) fn append<T>(
        &mut self,
        rows: impl IntoIterator<Item = T>,
        write: impl Fn(&mut Vec<u8>, T) -> io::Result<()>,
    ) -> Result<(), RecordError> {
        let mut text = Vec::new();
        let formatted = rows.into_iter().try_for_each(|row| write(&mut text, row).map(|()| text.push(b'\n')));
        formatted.and_then(|()| self.file.write_all(&text)).map_err(|error| {
            // Half a row would read as a wrong number.
            let _ = self.file.set_len(self.length);
            RecordError::unwritable(&self.path, &error)
        })?;
        self.length += text.len() as u64;
        Ok(())
    }

    /// Makes the rows so far durable, and gives their length.
    pub(crate) fn sync(&self) -> Result<u64, RecordError> {
        self.file.sync_data().map(|()| self.length).map_err(|error| RecordError::unwritable(&self.path, &error))
    }
}
