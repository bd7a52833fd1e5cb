//! Graphs in the files that people have. The content tells the format, whatever the file is called.
//!
//! Each format is a module with a function `read`, which hands nodes and edges to a `GraphBuilder`. `detect` lists
//! them, and says which one a text has.

mod adjacency_list;
mod attributes;
mod brite;
mod builder;
mod detect;
mod dimacs;
mod dot;
mod edge_list;
mod entities;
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

use attributes::Collector;
pub use attributes::{Attributes, Coordinates, MAX_MILLISECONDS, MIN_BANDWIDTH_MBPS, Quantity, Request, Wanted};
use builder::GraphBuilder;
pub use builder::{NamedGraph, Tidying};
use serde::{Deserialize, Serialize};

pub use positions::EARTH_RADIUS_KM;
pub use stored::to_graphml;

use crate::error::{FileError, Result, reading};
use crate::file::{self, Held, Saving};
use crate::text::Column;

const MAX_NESTING: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    EdgeList,
    AdjacencyList,
    Matrix,
    Positions,
    MatrixMarket,
    Gml,
    Graphml,
    Gexf,
    Dot,
    NodeLink,
    Pajek,
    Metis,
    Dimacs,
    Sndlib,
    Inet,
    Brite,
    Rocketfuel,
}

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
    request: &Request,
    warnings: &mut Vec<String>,
) -> Result<(Format, NamedGraph), FileError> {
    reading(path, warnings, |notes| {
        let held = file::read(path, saving, notes)?;
        if matches!(&held, Held::Table(table) if table.has_header()) {
            layout.header = Some(true);
        }
        let format = layout.format.map_or_else(|| detect::format_of(&held, &layout, notes), Ok)?;
        let read_with = |wanted, notes: &mut _| {
            let mut builder = GraphBuilder::new(Collector::new(wanted, request.needs_coordinates));
            detect::read(format, &held, &layout, &mut builder)?;
            builder.finish(layout.is_directed, notes)
        };
        // A reader takes one attribute of the edges at a time, so each further one has a pass of its own.
        let mut named = read_with(request.values.first(), notes)?;
        for wanted in request.values.iter().skip(1) {
            let mut again = Vec::new();
            named.attributes.values.extend(read_with(Some(wanted), &mut again)?.attributes.values);
            again.retain(|note| notes.iter().all(|known| known.cause.to_string() != note.cause.to_string()));
            notes.append(&mut again);
        }
        Ok((format, named))
    })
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

/// Calls `read` on each line, and adds the line's number to its fault.
fn each_line<'a>(
    mut lines: impl Iterator<Item = (usize, &'a str)>,
    mut read: impl FnMut(usize, &'a str) -> Result<()>,
) -> Result<()> {
    lines.try_for_each(|(number, line)| read(number, line).map_err(|fault| fault.at(number)))
}

/// Refuses a file that has not as many of something as it declares.
fn check_count(line: usize, what: &str, declared: usize, found: usize) -> Result<()> {
    let remedy = "if the file is truncated, copy it again, or else correct the count";
    ensure!(declared == found, line, "counts {declared} {what}, but the file has {found}; {remedy}");
    Ok(())
}

/// Some writers count each edge twice, and some list it twice.
fn check_edge_count(line: usize, declared: usize, listed: usize) -> Result<()> {
    let is_doubled = declared == 2 * listed || Some(listed) == declared.checked_mul(2);
    if is_doubled { Ok(()) } else { check_count(line, "edges", declared, listed) }
}
