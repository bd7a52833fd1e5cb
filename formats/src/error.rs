//! What is wrong with a file, and where.

use std::io;
use std::path::{Path, PathBuf};

use dissent_numerics::graph::MAX_EDGES;

/// A [`Fault`] from a [`Cause`], or from what `format!` takes. The number of a line may come first.
macro_rules! fault {
    ($text:literal $($values:tt)*) => { fault!($crate::error::Cause::Particular(format!($text $($values)*))) };
    ($line:expr, $($cause:tt)+) => { fault!($($cause)+).at($line) };
    ($cause:expr) => { $crate::error::Fault::from($cause) };
}

macro_rules! bail {
    ($($fault:tt)+) => { return Err(fault!($($fault)+)) };
}

macro_rules! ensure {
    ($holds:expr, $($fault:tt)+) => { if !$holds { bail!($($fault)+) } };
}

pub(crate) const DAMAGED: &str = "the file is truncated or damaged, so fetch or copy it again";

pub(crate) type Result<T, E = Fault> = std::result::Result<T, E>;

/// Says where a file is wrong, why, and what to do about it.
#[derive(Debug, thiserror::Error)]
#[error("{}{}: {}", path.display(), fault.place.map(|place| format!(", {place}")).unwrap_or_default(), fault.cause)]
pub struct FileError {
    path: PathBuf,
    fault: Fault,
}

/// An error or a warning about what a file holds. The caller that knows the line, or the file's name, adds it.
#[derive(Debug)]
pub(crate) struct Fault {
    place: Option<Place>,
    pub(crate) cause: Cause,
}

#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(crate) enum Place {
    #[error("line {0}")]
    Line(usize),
    #[error("row {0} (counted from 0)")]
    Row(usize),
}

impl From<usize> for Place {
    fn from(line: usize) -> Self {
        Self::Line(line)
    }
}

/// Completes a sentence about a file or a line.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error("cannot read it: {}; {}", .0, remedy(.0))]
    Unreadable(#[from] io::Error),
    #[error("is not a text file; export it as plain text or CSV, in UTF-8, or name UTF-16 as its `encoding`")]
    NotText,
    #[error("opens a quote that is never closed; close it, or remove it")]
    OpenQuote,
    #[error("ends in the middle of the graph; the file is truncated, so export or copy it again")]
    CutShort,
    #[error("begins a second graph; keep one graph in a file")]
    SecondGraph,
    #[error("is nested deeper than the limit of {0}; export it flat, or as an edge list")]
    TooDeep(usize),
    #[error("brings the edges above the limit of {MAX_EDGES}; use a part of the graph")]
    TooManyEdges,
    /// What only one reader finds is worded there.
    #[error("{0}")]
    Particular(String),
}

fn remedy(error: &io::Error) -> &str {
    match error.kind() {
        io::ErrorKind::NotFound => "check the path",
        io::ErrorKind::IsADirectory => "name a file, not a folder",
        io::ErrorKind::PermissionDenied => "check its permissions",
        _ => DAMAGED,
    }
}

impl<C: Into<Cause>> From<C> for Fault {
    fn from(cause: C) -> Self {
        Self { place: None, cause: cause.into() }
    }
}

impl Fault {
    /// Lines count from 1. One that is already known stays.
    pub(crate) fn at(self, place: impl Into<Place>) -> Self {
        Self { place: self.place.or(Some(place.into())), ..self }
    }

    pub(crate) fn in_file(self, path: &Path) -> FileError {
        FileError { path: path.to_owned(), fault: self }
    }
}

/// Adds the file's name to the fault that `read` gives, or else to its notes, which become warnings.
pub(crate) fn reading<T>(
    path: &Path,
    warnings: &mut Vec<String>,
    read: impl FnOnce(&mut Vec<Fault>) -> Result<T>,
) -> Result<T, FileError> {
    let mut notes = Vec::new();
    let content = read(&mut notes).map_err(|fault| fault.in_file(path))?;
    warnings.extend(notes.into_iter().map(|note| note.in_file(path).to_string()));
    Ok(content)
}

pub fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// The line on which `part`, a slice of `text`, begins.
pub(crate) fn line_of(text: &str, part: &str) -> usize {
    line_at(text, part.as_ptr().addr().saturating_sub(text.as_ptr().addr()))
}
