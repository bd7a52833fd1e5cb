//! Where the rows of an edge list have their values: in a column, or in the dictionary that NetworkX writes.

use crate::error::Result;
use crate::graph::attributes::{Collector, UNNAMED};
use crate::graph::rows::{CONNECTORS, EdgeTable};
use crate::text::Row;

pub(super) struct Values<'a> {
    /// The file's own lines, since the rows have lost their dictionaries.
    lines: Vec<&'a str>,
    /// Those whose heading is the wanted name.
    columns: Vec<usize>,
    /// How many cells a row may have, if there is a header.
    width: Option<usize>,
    ends: [usize; 2],
}

impl<'a> Values<'a> {
    pub(super) fn new(text: &'a str, table: &EdgeTable, collector: &mut Collector) -> Self {
        let others = table.names.iter().enumerate().filter(|(column, _)| !table.ends.contains(column));
        Self {
            lines: text.lines().collect(),
            columns: others.filter(|(_, name)| collector.holds_values(name)).map(|(column, _)| column).collect(),
            width: table
                .has_header
                .then(|| table.names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1)),
            ends: table.ends,
        }
    }

    /// The value of a row's edge, if it has one.
    pub(super) fn of_row<'b>(&'b self, row: &'b Row, collector: &mut Collector) -> Result<Option<&'b str>> {
        let line = self.lines.get(row.line - 1).copied().unwrap_or_default();
        if let Some((_, value)) = dictionary(line).into_iter().find(|(key, _)| collector.holds_values(key)) {
            return Ok(Some(value));
        }
        let Some(width) = self.width else { return self.of_row_with_no_header(row, collector) };
        match self.columns[..] {
            [] => Ok(None),
            [_] if row.len() > width => Err(fault!(
                "has {} cells under {width} headings, so its value is in doubt; write it as one number, with a \
                 decimal point",
                row.len()
            )),
            [column] => Ok(row.get(column)),
            _ => Err(fault!("has two columns with the name of the values; rename one of them")),
        }
    }

    fn of_row_with_no_header<'b>(&self, row: &'b Row, collector: &mut Collector) -> Result<Option<&'b str>> {
        let after_ends = row.iter().skip(self.ends[0].max(self.ends[1]) + 1);
        let has_connector = self.ends[1] == 1 && CONNECTORS.contains(&row.cell(1));
        match after_ends.skip(usize::from(has_connector)).collect::<Vec<_>>()[..] {
            [] => Ok(None),
            _ if !collector.holds_values(UNNAMED) => Ok(None),
            [cell] | [cell, "ms"] => Ok(Some(cell)),
            _ => Err(fault!("has several cells after its two nodes, so its value is in doubt; add a header")),
        }
    }
}

/// The keys and values of `{'delay': 5, 'kind': 'fibre'}` at the end of a line.
fn dictionary(line: &str) -> Vec<(&str, &str)> {
    let Some(inside) = line.find("{'").map(|start| &line[start + 1..]) else { return Vec::new() };
    let mut pairs = Vec::new();
    let (mut start, mut depth, mut quote) = (0, 0usize, None);
    for (at, letter) in inside.char_indices() {
        match (letter, quote) {
            (_, Some(open)) => quote = quote.filter(|_| letter != open),
            ('\'' | '"', None) => quote = Some(letter),
            (',' | '}', None) if depth == 0 => {
                pairs.extend(inside[start..at].split_once("':").map(|(key, value)| (unquoted(key), unquoted(value))));
                start = at + 1;
            }
            ('(' | '[' | '{', None) => depth += 1,
            (')' | ']' | '}', None) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    pairs
}

fn unquoted(text: &str) -> &str {
    text.trim().trim_matches('\'')
}
