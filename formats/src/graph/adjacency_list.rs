//! Adjacency lists: a row is a node, and then its neighbours.

use std::collections::{HashMap, HashSet};

use super::rows::{id, whole, without_comments};
use super::{GraphBuilder, Layout, filled_lines};
use crate::error::Result;
use crate::text::{self, Delimited, Row, is_number};

/// How many neighbours of a node are looked at to tell the format.
const JUDGED: usize = 256;

/// Each node heads one row, and the rows differ in length or name each other in return. Neighbours may share a cell.
pub(super) fn fits(rows: &[Row]) -> bool {
    let rows = if rows.first().is_some_and(|row| is_count(row, rows.len() - 1)) { &rows[1..] } else { rows };
    let neighbours = |row| -> Vec<_> {
        let cells = csv::StringRecord::iter(row).skip(1);
        cells.flat_map(|cell| cell.split([' ', ','])).filter(|word| !word.is_empty()).take(JUDGED).collect()
    };
    let lists: HashMap<_, _> = rows.iter().map(|row| (row[0].trim_end_matches(':'), neighbours(&row.cells))).collect();
    let lengths: HashSet<_> = lists.values().map(Vec::len).collect();
    let is_node = |word: &str| lists.contains_key(word) || whole(word).is_some_and(|number| number <= 2 * rows.len());
    // Weights or a degree among the neighbours would soon repeat one of them, or the node itself.
    let is_plain = |(head, list): (&&str, &Vec<&str>)| {
        let mut seen = HashSet::from([*head]);
        list.iter().all(|word| is_node(word) && seen.insert(word))
    };
    let is_mutual = |(head, list): (&&str, &Vec<&str>)| {
        list.iter().all(|word| lists.get(word).is_some_and(|back| back.contains(head)))
    };
    lists.len() == rows.len()
        && lengths.iter().any(|&length| length > 1)
        && lists.iter().all(is_plain)
        && (lists.iter().all(is_mutual) || (lengths.len() > 1 && !has_further_numbers(rows)))
}

/// Whether each row gives its node's degree, or a weight with each neighbour, as in `1 2,5 3,7`.
pub(super) fn has_further_numbers(rows: &[Row]) -> bool {
    let has_degree = |row: &Row| row.get(1).and_then(whole).is_some_and(|degree| degree == row.len() - 2);
    let is_pair = |cell: &str| {
        cell.split_once([',', ':']).is_some_and(|(node, weight)| whole(node).is_some() && is_number(weight))
    };
    let has_pairs = |row: &Row| whole(&row[0]).is_some() && row.iter().skip(1).all(is_pair);
    (rows.len() > 2 && rows.iter().all(has_degree) && rows.iter().any(|row| row.len() > 3))
        || (rows.iter().all(has_pairs) && rows.iter().any(|row| row.len() > 2))
}

/// Whether a first row only counts those below.
fn is_count(row: &Row, below: usize) -> bool {
    row.len() == 1 && row[0].parse() == Ok(below)
}

pub(super) fn read(text: &str, layout: &Layout, builder: &mut GraphBuilder) -> Result<()> {
    let (body, lines_before, _) = text::body(text, layout.skip);
    let mut body = without_comments(body);
    if layout.separator.is_none() && !body.contains('"') {
        body = body.replace([',', ';', ':'], " ");
    }
    let mut below = filled_lines(&body).count().checked_sub(1);
    Delimited::new(&body, layout.separator.unwrap_or(b' '), lines_before).for_each_row(|row| {
        if below.take().is_some_and(|below| is_count(row, below)) {
            return Ok(true);
        }
        let mut first = None;
        for cell in row.iter().filter(|cell| !cell.is_empty()) {
            let node = builder.node(&id(cell)).map_err(|fault| fault.at(row.line))?;
            if let Some(first) = first {
                builder.edge(first, node, None).map_err(|fault| fault.at(row.line))?;
            }
            first.get_or_insert(node);
        }
        Ok(true)
    })
}
