//! What is wrong with a file, and where.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// Says where a file is wrong, why, and what to do about it.
#[derive(Debug, thiserror::Error)]
#[error("{}{}: {}", path.display(), if fault.line == 0 { String::new() } else { format!(", line {}", fault.line) }, fault.message)]
pub struct FileError {
    path: PathBuf,
    fault: TextError,
}

impl FileError {
    pub(crate) fn in_file(path: &Path, message: impl Display) -> Self {
        TextError::whole(message).in_file(path)
    }
}

/// An error or a warning about a file's text. The caller that opened the file adds its name.
#[derive(Debug)]
pub(crate) struct TextError {
    /// From 1, or 0 for the file as a whole.
    line: usize,
    message: String,
}

impl TextError {
    pub(crate) fn at(line: usize, message: impl Display) -> Self {
        Self { line, message: message.to_string() }
    }

    pub(crate) fn at_byte(text: &str, offset: usize, message: impl Display) -> Self {
        Self::at(line_at(text, offset), message)
    }

    /// `part` is a slice of `text`.
    pub(crate) fn at_part(text: &str, part: &str, message: impl Display) -> Self {
        Self::at_byte(text, part.as_ptr().addr().saturating_sub(text.as_ptr().addr()), message)
    }

    pub(crate) fn whole(message: impl Display) -> Self {
        Self::at(0, message)
    }

    pub(crate) fn in_file(self, path: &Path) -> FileError {
        FileError { path: path.to_owned(), fault: self }
    }
}

pub fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}
