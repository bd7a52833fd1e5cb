//! Formats of text that are known and not read. Their rows could pass for an edge list's.

use super::filled_lines;
use crate::error::Result;
use crate::text::SAMPLE;
use crate::wording::list;

/// How many lines from the top are searched.
const SEARCHED: usize = 50;

/// How a line of each begins, in lower case and with single spaces.
const MARKS: [(&str, &str); 20] = [
    ("nodedef>", "a GDF file"),
    ("dl n=", "UCINET's DL"),
    ("dl n =", "UCINET's DL"),
    ("format=fullmatrix", "UCINET's DL"),
    ("format = fullmatrix", "UCINET's DL"),
    ("*node data", "a VNA file"),
    ("leda.graph", "a LEDA graph"),
    ("@nodes\n", "LEMON's LGF"),
    ("size of core :", "an aSHIIP topology"),
    ("(tlp ", "a Tulip file"),
    (">>graph6<<", "graph6"),
    (">>sparse6<<", "sparse6"),
    ("33d32945 stp", "a SteinLib file"),
    ("edge_weight_type", "a TSPLIB file"),
    ("node_coord_section", "a TSPLIB file"),
    ("<number of nodes>", "a TNTP road network"),
    ("graph (#nodes", "a GT-ITM topology"),
    ("function mpc", "a MATPOWER case"),
    ("label x y", "a REPETITA topology"),
    ("@relation ", "an ARFF table"),
];

pub(super) fn refuse(text: &str) -> Result<()> {
    let sections: Vec<_> =
        filled_lines(text).take(100 * SAMPLE).map(|(_, line)| line).filter(|line| is_section(line)).collect();
    let remedy = "keep only the edges in the file, with two nodes on each line";
    ensure!(
        sections.is_empty(),
        "has the sections {}, as an INI file does, and those are not read; {remedy}",
        list(&sections)
    );
    let found = marked(text).or_else(|| lgl(text)).or_else(|| multiline(text)).or_else(|| scotch(text));
    let remedy = "convert it to GraphML or to an edge list, which has two nodes on each line";
    found.map_or(Ok(()), |(line, name)| Err(fault!(line, "looks like {name}, which is not read; {remedy}")))
}

pub(super) fn is_section(line: &str) -> bool {
    let name = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    name.is_some_and(|name| name.starts_with(char::is_alphabetic) && !name.contains([',', '[']))
}

/// `# node`, and then a line for each neighbour. Those nodes come again as neighbours, as a comment's word would not.
fn lgl<'a>(text: &'a str) -> Option<(usize, &'a str)> {
    let lines: Vec<_> = filled_lines(text).take(SAMPLE).collect();
    let first_word = |line: &'a str| line.split(' ').next().unwrap_or_default();
    // A comment may also head the edges of the node that it names.
    let head = |pair: &[(usize, &'a str)]| {
        let next = first_word(pair[1].1);
        pair[0].1.strip_prefix("# ").filter(|&head| next != "#" && next != head)
    };
    let heads: Vec<_> = lines.windows(2).filter_map(head).collect();
    let is_neighbour = |head: &&str| lines.iter().any(|(_, line)| first_word(line) == *head);
    let is_short = lines.iter().all(|(_, line)| line.split_whitespace().count() <= 2);
    (heads.len() > 1 && is_short && heads.iter().any(is_neighbour)).then(|| (lines[0].0, "an LGL file"))
}

/// NetworkX's `node degree`, and then `neighbour {}` for each.
fn multiline(text: &str) -> Option<(usize, &str)> {
    let mut lines = filled_lines(text).filter(|(_, line)| !line.starts_with('#'));
    let ((number, first), (_, second)) = lines.next().zip(lines.next())?;
    let is_neighbour = second.split_once(' ').is_some_and(|(_, rest)| rest.starts_with('{'));
    (is_neighbour && !first.contains('{')).then_some((number, "NetworkX's multiline adjacency list"))
}

/// A version, which is 0, or 2 for a part of a graph. Then come lines of two numbers, of which one ends in three flags.
fn scotch(text: &str) -> Option<(usize, &str)> {
    let mut lines = filled_lines(text);
    let (number, version) = lines.next()?;
    let before_flags = [("0", 1), ("2", 3)].into_iter().find(|&(mark, _)| mark == version)?.1;
    let (_, flags) = lines.nth(before_flags)?.1.split_once(char::is_whitespace)?;
    let are_flags = flags.trim().len() == 3 && flags.trim().bytes().all(|flag| b"01".contains(&flag));
    are_flags.then_some((number, "a Scotch graph"))
}

fn marked(text: &str) -> Option<(usize, &str)> {
    // The header of a file of positions may read the same as one of REPETITA's.
    let is_possible = |mark: &str| mark != "label x y" || text.starts_with("NODES ");
    filled_lines(text).take(SEARCHED).find_map(|(number, line)| {
        let start: String = line.chars().take(64).collect();
        let start = start.to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ") + "\n";
        let (_, name) = MARKS.iter().find(|(mark, _)| start.starts_with(mark) && is_possible(mark))?;
        Some((number, *name))
    })
}
