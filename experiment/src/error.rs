//! Messages about bad input.

use std::fmt::Display;
use std::path::Path;

use dissent_formats::FileError;

/// Says where the input is wrong, why, and what to do about it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct InputError(pub(crate) String);

impl InputError {
    pub(crate) fn in_file(path: &Path, message: impl Display) -> Self {
        Self(format!("{}: {message}", path.display()))
    }
}

impl From<FileError> for InputError {
    fn from(error: FileError) -> Self {
        Self(error.to_string())
    }
}

/// A fault in the value of one dotted key. The experiment's source knows where that key was set.
#[derive(Debug)]
pub(crate) struct KeyError {
    pub(crate) key: String,
    pub(crate) message: String,
}

impl KeyError {
    pub(crate) fn new(key: &str, message: impl Display) -> Self {
        Self { key: key.to_owned(), message: message.to_string() }
    }
}

pub(crate) fn require(holds: bool, key: &str, message: impl Display) -> Result<(), KeyError> {
    if holds { Ok(()) } else { Err(KeyError::new(key, message)) }
}
