//! What stands under one heading of a report, and what a report is of.

use dissent_protocol::Plan;
use serde::Serialize;

use crate::{Table, html};

/// What a stored experiment says of its run.
pub struct Outline {
    pub plan: Plan,
    /// By id. Empty unless the graph came from a file.
    pub names: Vec<String>,
    /// How far east and north each node is. Empty unless that file says so.
    pub places: Vec<Option<[f64; 2]>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Subject {
    Run,
    Comparison,
    /// Any runs, laid over one another.
    Overlay,
}

#[derive(Serialize)]
pub(super) struct Figure {
    pub(super) name: String,
    pub(super) svg: String,
}

#[derive(Serialize)]
pub(super) struct Part {
    pub(super) heading: &'static str,
    text: String,
    /// As HTML.
    table: String,
    /// Whether the table follows the figures, and is shown only on request.
    pub(super) is_folded: bool,
    pub(super) figures: Vec<Figure>,
}

impl Part {
    pub(super) fn new(heading: &'static str, text: String, table: Option<Table>, figures: Vec<Figure>) -> Self {
        Self { heading, text, table: table.as_ref().map(html::table).unwrap_or_default(), is_folded: false, figures }
    }
}
