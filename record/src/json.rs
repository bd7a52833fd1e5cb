//! The JSON files of a folder. Each states its `format`.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{FORMAT, RecordError, Result};

pub(crate) fn write_json(file: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *file, value)?;
    writeln!(file)
}

pub(crate) fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let text = std::fs::read(path).map_err(|error| RecordError::unreadable(path, error))?;
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text);
    let value: serde_json::Value =
        serde_json::from_slice(text).map_err(|error| RecordError::unreadable(path, error))?;
    match value["format"].as_u64() {
        Some(format) if format > u64::from(FORMAT) => {
            Err(RecordError::Newer { path: path.into(), format: format as u32, known: FORMAT })
        }
        _ => serde_json::from_value(value).map_err(|error| RecordError::unreadable(path, error)),
    }
}

pub(crate) fn read_json_if_any<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    path.exists().then(|| read_json(path)).transpose()
}
