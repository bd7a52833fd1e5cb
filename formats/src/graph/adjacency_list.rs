//! Adjacency lists: a row is a node, and then its neighbours.

use std::collections::{HashMap, HashSet};

use super::rows::{Rows, has_time_stamp, id, whole, without_comments};
use super::{GraphBuilder, Layout, filled_lines};
use crate::error::Result;
use crate::file::Held;
use crate::number::is_number;
use crate::text::{self, Grid, Row, SAMPLE};

/// How many neighbours of a node are looked at to tell the format.
const JUDGED: usize = 256;
const MARKS: [char; 3] = [',', ';', ':'];

/// The words of each line by its first, if spaces alone separate them. A name may then be `host,port` or `host:port`.
fn spaced(text: &str) -> HashMap<&str, Vec<&str>> {
    let lines = filled_lines(text).take(100 * SAMPLE).filter(|(_, line)| !line.starts_with('#'));
    let words = lines.map(|(_, line)| line.split_whitespace().take(JUDGED).map(|word| word.trim_end_matches(MARKS)));
    words.filter_map(|mut words| Some((words.next()?, words.filter(|word| !word.is_empty()).collect()))).collect()
}

/// Named nodes that each list the other are no edge list with a further column.
pub(super) fn recognizes(text: &str) -> bool {
    let lists = spaced(text);
    let is_mutual = |(head, list): (&&str, &Vec<&str>)| {
        !is_number(head)
            && list.iter().all(|word| word != head && lists.get(word).is_some_and(|back| back.contains(head)))
    };
    lists.values().any(|list| list.len() > 1) && lists.iter().all(is_mutual)
}

/// Each node heads one row, and the rows differ in length or name each other in return. Neighbours may share a cell.
pub(super) fn fits(rows: &[Row]) -> bool {
    let rows = if rows.first().is_some_and(|row| is_count(row, rows.len() - 1)) { &rows[1..] } else { rows };
    let neighbours = |row| -> Vec<_> {
        let cells = csv::StringRecord::iter(row).skip(1);
        let splits = |letter| " ,".contains(letter) && !rows.iter().take(3).any(|row| row[0].contains(letter));
        cells.flat_map(|cell| cell.split(splits)).filter(|word| !word.is_empty()).take(JUDGED).collect()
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

pub(super) fn read(held: &Held, layout: &Layout, builder: &mut GraphBuilder) -> Result<()> {
    let (body, lines_before, _) = text::body(held.text(), layout.skip);
    let mut body = without_comments(body);
    let mut separator = layout.separator;
    if separator.is_none() && !body.contains('"') {
        let lists = spaced(&body);
        let is_in_names = lists.values().flatten().any(|word| word.contains(MARKS) && lists.contains_key(word));
        // NetworkX uses one delimiter throughout, so beside any other a space is part of a name.
        let is_delimiter = |mark: &u8| !is_in_names && has_time_stamp(held.text()) && body.as_bytes().contains(mark);
        separator = b"\t;,|".iter().copied().find(is_delimiter);
        let at_ends = |text: String, mark| text.replace(&format!("{mark} "), " ").replace(&format!("{mark}\n"), "\n");
        if is_in_names {
            body = MARKS.into_iter().fold(body, at_ends);
        } else if separator.is_none() {
            body = body.replace(MARKS, " ");
        }
    }
    let mut below = filled_lines(&body).count().checked_sub(1);
    let grid = if let Held::Sheet(table) | Held::Table(table) = held {
        Rows::of(held, layout)?.check_names(|_| true)?;
        Grid::Cells { table, skip: layout.skip.max(usize::from(table.has_header())) }
    } else {
        Grid::of_text(body, separator.unwrap_or(b' '), lines_before)
    };
    grid.for_each_row(|row| {
        let mut first = None;
        let is_count = below.take().is_some_and(|below| is_count(row, below));
        for cell in row.iter().filter(|cell| !cell.is_empty() && !is_count) {
            let node = builder.node(&id(cell)).map_err(|fault| fault.at(row.line))?;
            if let Some(first) = first {
                builder.edge(first, node, None).map_err(|fault| fault.at(row.line))?;
            }
            first.get_or_insert(node);
        }
        Ok(true)
    })
}
