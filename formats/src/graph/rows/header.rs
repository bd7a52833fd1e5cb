//! Where an edge list's edges begin, and which columns hold their ends.

use super::{Counts, Rows, ends, id, is_numbering};
use crate::error::{Fault, Result};
use crate::graph::{Layout, whole_numbers};
use crate::number::is_number;
use crate::text::{Column, Row, SAMPLE, counts_rows, normalize_name};

/// How many rows a title and a header may take.
const PREAMBLE: usize = 20;

/// The usual names of the two ends.
const NAMES: [(&str, &str); 12] = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "trg"),
    ("source", "destination"),
    ("origin", "destination"),
    ("start", "end"),
    ("tail", "head"),
    ("sender", "receiver"),
    ("parent", "child"),
    ("quelle", "ziel"),
];

pub(crate) struct EdgeTable {
    pub(crate) first_line: usize,
    pub(crate) ends: [usize; 2],
    /// Whether the header calls them so, as `Source` and `Target` do.
    pub(crate) has_named_ends: bool,
    /// Gephi's column that says whether an edge is directed.
    pub(crate) kind: Option<usize>,
    pub(crate) has_header: bool,
    /// The heading of each column, which is empty where there is none.
    pub(crate) names: Vec<String>,
    pub(crate) counts: Option<Counts>,
}

impl EdgeTable {
    pub(crate) fn locate(rows: &Rows, layout: &Layout, notes: &mut Vec<Fault>) -> Result<Self> {
        let sample = &rows.sample[..rows.sample.len().min(SAMPLE)];
        let is_title = |row: &&Row| is_one_text(row) && whole_numbers(&row[0], 3).is_none();
        let title = sample.iter().take(PREAMBLE).take_while(is_title).count();
        let counts = Counts::of(rows, title, layout)?;
        let top = title + counts.as_ref().map_or(0, |counts| counts.rows);
        let (header, first) = match layout.header {
            _ if top == sample.len() => (None, 0),
            Some(true) => (Some(top), top + 1),
            Some(false) => (None, top),
            None => guess(sample, top, layout)?,
        };
        let passed = sample.iter().enumerate().take(header.unwrap_or(first));
        let titles: Vec<_> = passed.filter(|(index, _)| !(title..top).contains(index)).map(|(_, row)| row).collect();
        if titles.iter().filter(|row| is_edge(row, true)).count() > 1 {
            let remedy = "keep only the edges in the file, or pass over what is above them with `graph.skip`";
            bail!(sample[first - 1].line, "begins a second section; {remedy}");
        }
        notes.extend(titles.into_iter().map(Row::as_title));

        let width = sample[first..].iter().map(|row| row.len()).max().unwrap_or(2);
        let mut names: Vec<_> = header.iter().flat_map(|&header| &sample[header].cells).map(str::to_owned).collect();
        // R and pandas may number the rows, with no heading over the numbers.
        if header.is_some() && names.len() + 1 == width && names.len() > 1 && counts_rows(sample[first..].iter(), 0) {
            names.insert(0, String::new());
        }
        let has_index = names.len() > 2
            && ["", "id", "index", "edge", "edgeid", "unnamed:0"].contains(&normalize_name(&names[0]).as_str());
        names.resize(names.len().max(width), String::new());
        let named = named_ends(names.iter().map(String::as_str));
        let ends = match &layout.ends {
            Some([from, to]) => [from.find("`graph.ends`", &names)?, to.find("`graph.ends`", &names)?],
            None => named.unwrap_or(if has_index { [1, 2] } else { [0, 1] }),
        };
        Ok(Self {
            first_line: first.checked_sub(1).map_or(0, |last| sample[last].line + 1),
            ends,
            has_named_ends: named.is_some() && !is_numbering(&names[usize::from(has_index)..]),
            kind: names.iter().position(|name| normalize_name(name) == "type"),
            has_header: header.is_some(),
            names,
            counts,
        })
    }
}

fn is_one_text(row: &Row) -> bool {
    row.iter().filter(|cell| !cell.is_empty()).count() == 1 && row.iter().all(|cell| !is_number(cell))
}

/// Gives the header, if there is one, and the first edge.
fn guess(sample: &[Row], title: usize, layout: &Layout) -> Result<(Option<usize>, usize)> {
    let recurs = |index: usize, cell: &str| {
        sample[index + 1..].iter().any(|row| row.iter().take(16).any(|other| id(other) == id(cell)))
    };
    let is_header = |index: usize| {
        let cells = &sample[index].cells;
        let has = |name: &str| cells.iter().any(|cell| normalize_name(cell) == normalize_name(name));
        let is_named = named_ends(cells.iter()).is_some_and(|ends| !ends.iter().any(|&end| recurs(index, &cells[end])));
        is_named || layout.ends.iter().flatten().any(|end| matches!(end, Column::Name(name) if has(name)))
    };
    let early = title..sample.len().min(title + PREAMBLE);
    let is_loose = |index: &usize| sample[*index].iter().take(2).all(|cell| !is_number(cell) && !recurs(*index, cell));
    if let Some(header) = early.clone().find(|&index| {
        is_header(index) && (title..index).all(|above| is_loose(&above) || !is_edge(&sample[above], true))
    }) {
        return Ok((Some(header), header + 1));
    }
    // Among numbered nodes, a row of words is a title or a header.
    let first = sample
        .iter()
        .rposition(|row| row.len() > 1 && !is_edge(row, true) && is_edge(row, false))
        .map_or(title, |last| last + 1)
        .max(title);
    if early.contains(&first) && first > title {
        let is_mostly_text = |index: usize| sample[index].iter().take(2).all(|cell| !is_number(cell));
        let is_node = |index: usize| sample[index].iter().take(2).any(|cell| !is_number(cell) && recurs(index, cell));
        let is_tied = |index: usize| sample[index].iter().take(2).any(|cell| recurs(index, cell));
        if (title..first).any(is_node) {
            return Ok((None, title));
        } else if let Some(doubtful) = (title..first).find(|&index| !is_mostly_text(index) && is_tied(index)) {
            let remedy =
                "set `graph.header = false` if it is an edge, or `graph.skip` to the lines above the first edge";
            bail!(sample[doubtful].line, "may be a title or an edge; {remedy}");
        }
        return Ok((Some(first - 1), first));
    }
    // Among named nodes, a word above a column of weights marks a header.
    let has_weight = |row: &Row| row.iter().skip(2).any(is_number);
    let heads_weights =
        sample[title].len() > 2 && !has_weight(&sample[title]) && sample[title + 1..].iter().all(has_weight);
    let has_index = sample[title][0].is_empty();
    Ok(if has_index || (heads_weights && is_loose(&title) && sample.len() > title + 1) {
        (Some(title), title + 1)
    } else {
        (None, title)
    })
}

fn is_edge(row: &Row, numbered: bool) -> bool {
    ends(row, [0, 1]).is_some_and(|ends| !numbered || ends.into_iter().all(is_number))
}

/// `Source` and `Target`, `FromNodeId` and `ToNodeId`, `node1` and `node2`, `u` and `v`, and so on.
fn named_ends<'a>(cells: impl Iterator<Item = &'a str>) -> Option<[usize; 2]> {
    let names: Vec<_> = cells.take(1000).map(normalize_name).collect();
    let pair = |from: &str, to: &str| {
        Some([names.iter().position(|name| name == from)?, names.iter().position(|name| name == to)?])
    };
    let endings = ["", "id", "node", "nodeid", "name", "vertex"];
    let usual = endings.iter().find_map(|ending| {
        NAMES.iter().find_map(|(from, to)| pair(&format!("{from}{ending}"), &format!("{to}{ending}")))
    });
    let counted = |stem: &&str| {
        [("1", "2"), ("a", "b")].iter().find_map(|(from, to)| pair(&format!("{stem}{from}"), &format!("{stem}{to}")))
    };
    // `From Bus` and `To Bus`, or `bus_from` and `bus_to`.
    let alike = |name: &String| {
        let leading = name.strip_prefix("from").and_then(|what| pair(name, &format!("to{what}")));
        leading.or_else(|| pair(name, &format!("{}to", name.strip_suffix("from")?)))
    };
    let of_grids = || pair("fbus", "tbus").or_else(|| pair("bus0", "bus1")).or_else(|| pair("bus1", "bus2"));
    usual
        .or_else(|| ["node", "id", "vertex", "v"].iter().find_map(counted))
        .or_else(|| pair("u", "v"))
        .or_else(|| names.iter().find_map(alike))
        .or_else(of_grids)
}
