//! Graphs in the files that people have. The content tells the format, whatever the file is called.
//!
//! Each format is a module with a function `read`, which hands nodes and edges to a `GraphBuilder`. `format` lists
//! them, and `detect` says which one a text has.

mod adjacency_list;
mod attributes;
mod brite;
mod builder;
mod detect;
mod dimacs;
mod dot;
mod edge_list;
mod entities;
mod format;
mod gexf;
mod gml;
mod graphml;
mod inet;
mod matrix;
mod matrix_market;
mod metis;
mod node_link;
mod pajek;
mod positions;
mod rocketfuel;
mod rows;
mod shape;
mod sndlib;
mod stored;
mod unread;
mod xml;

use std::path::Path;

pub use attributes::{Attributes, MAX_MILLISECONDS, Wanted};
use builder::GraphBuilder;
pub use builder::NamedGraph;
pub use builder::Tidying;
pub use format::Format;
pub use positions::EARTH_RADIUS_KM;
pub use stored::to_graphml;

use crate::FileError;
use crate::error::TextError;
use crate::file::{self, Content, MIB, Saving};
use crate::text::Column;

const SIZE_LIMIT: u64 = 1024 * MIB;
const MAX_NESTING: usize = 100;

/// What the experiment says about the file. The rest is told from the content.
#[derive(Default)]
pub struct Layout {
    pub format: Option<Format>,
    pub separator: Option<u8>,
    pub header: Option<bool>,
    pub skip: usize,
    pub ends: Option<[Column; 2]>,
    /// Within this distance, two positions are joined.
    pub radius: Option<f64>,
    /// Whether an edge points from its first node to its second, unless the file says that it has no direction.
    pub is_directed: bool,
    /// Whether the graph is expected to have several components.
    pub keeps_largest: bool,
}

pub fn read(
    path: &Path,
    saving: &Saving,
    mut layout: Layout,
    wanted: Wanted,
    warnings: &mut Vec<String>,
) -> Result<(Format, NamedGraph), FileError> {
    let Content { text, has_cells, doubt } = file::read(path, SIZE_LIMIT, saving)?;
    let mut notes = Vec::from_iter(doubt);
    if has_cells {
        layout.separator = Some(b',');
    }
    let read = parse(&text, &layout, wanted, &mut notes).map_err(|error| error.in_file(path))?;
    warnings.extend(notes.into_iter().map(|note| note.in_file(path).to_string()));
    Ok(read)
}

fn parse(
    text: &str,
    layout: &Layout,
    wanted: Wanted,
    notes: &mut Vec<TextError>,
) -> Result<(Format, NamedGraph), TextError> {
    let format = layout.format.map_or_else(|| detect::format_of(text, layout, notes), Ok)?;
    let mut builder = GraphBuilder::new(wanted);
    format.reader()(text, layout, &mut builder)?;
    if layout.is_directed {
        notes.extend(builder.check_directions()?);
    }
    Ok((format, builder.finish(layout.is_directed, notes)?))
}

/// The lines with something on them, trimmed, and each with its number.
fn filled_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty())
}

/// The words of a line, if all are whole numbers and there are at most `most`.
fn whole_numbers(line: &str, most: usize) -> Option<Vec<usize>> {
    let numbers: Vec<_> =
        line.split_whitespace().take(most + 1).map(|word| word.parse().ok()).collect::<Option<_>>()?;
    (numbers.len() <= most).then_some(numbers)
}

/// Refuses a file that has not as many of something as it declares.
fn check_count(line: usize, what: &str, declared: usize, found: usize) -> Result<(), TextError> {
    if declared == found {
        return Ok(());
    }
    let remedy = "if the file is truncated, copy it again, or else correct the count";
    Err(TextError::at(line, format_args!("counts {declared} {what}, but the file has {found}; {remedy}")))
}

fn too_deep() -> String {
    format!("is nested deeper than the limit of {MAX_NESTING}; export it flat, or as an edge list")
}

const CUT_SHORT: &str = "ends in the middle of the graph; the file is truncated, so export or copy it again";
const SECOND_GRAPH: &str = "begins a second graph; keep one graph in a file";
