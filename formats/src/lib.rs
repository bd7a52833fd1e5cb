//! From a file to a graph or to a table of rows. The content tells the format, whatever the file is called.
//!
//! [`graph::read`] and [`data::read`] are the ways in. Every failure is a [`FileError`], whose advice names the keys of
//! an experiment.

#[macro_use]
mod error;

pub mod data;
mod file;
pub mod graph;
mod number;
mod table;
mod text;
mod wording;

pub use error::{FileError, line_at};
pub use file::{ENCODING_NAMES, MIB, PACKED, SPARSE_WIDTH, Saving, encoding_named, read_text};
pub use number::Decimal;
pub use text::{Column, SEPARATOR_NAMES, normalize_name, separator_named};
pub use wording::{excerpt, list, suggest};
